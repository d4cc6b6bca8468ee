"""What the table reader must know to find a chain: its header, and the formats peculiar to it."""

import functools
import itertools
import re
from collections.abc import Iterable
from typing import Any

from pricing.core.errors import InvalidInputError
from pricing.files.chains.formats.cme_report import cme_report_rows
from pricing.files.chains.formats.fixed_width import quote_rows
from pricing.files.chains.formats.json_chain import json_quotes
from pricing.files.chains.formats.sheets import calls_and_puts
from pricing.files.chains.headings import PRICE_ROLES, meaning_of, role_of
from pricing.files.chains.named_columns import NamedColumns
from pricing.files.option_symbols import read_symbol
from pricing.files.tables.header import HEADER_WITHIN
from pricing.files.tables.table import LONGEST_HEADING, Record, Row, Table, TableKind

MOST_COLUMNS = 500
# Under a header with no strike, this many columns are searched for an option's symbol.
SYMBOL_COLUMNS = 100
# These words change what the heading above or below them means, so they must never be dropped.
_QUALIFIER = re.compile(r"\b(?:prior|prev|previous|size|qty|implied|iv)\b", re.IGNORECASE)
_DIGIT_OUTSIDE_A_WORD = re.compile(r"(?<![A-Za-z_])\d")


def _is_all_words(row: Row) -> bool:
    cells = row.cells[:MOST_COLUMNS]
    return not any(_DIGIT_OUTSIDE_A_WORD.search(cell[:LONGEST_HEADING]) for cell in cells)


def _has_symbol(cells: tuple[str, ...]) -> bool:
    return any(map(read_symbol, cells))


def _joined_heading(upper: str, lower: str, upper_is_headings: bool, named: NamedColumns) -> str:
    both = f"{upper} {lower}".strip()
    if _QUALIFIER.search(both):
        return both
    for heading in (both, upper):
        if named.has_heading(heading):
            return heading
    # A heading that spans both lines is in the upper one. "Calls" there is a banner.
    if not lower and role_of(upper) != "side":
        return upper
    if upper_is_headings and meaning_of(both):
        return both
    if upper_is_headings and meaning_of(upper) and not meaning_of(lower):
        return upper
    return lower


class ChainTable(TableKind):
    """A table whose header names a price, and either a strike or symbols that hold one."""

    name = "chain"

    def __init__(self, named: NamedColumns, *, may_be_futures: bool = False) -> None:
        """With `may_be_futures`, products and contract months may stand in for strikes."""
        self._named = named
        self._may_be_futures = may_be_futures
        self._has_symbol = functools.cache(_has_symbol)
        self._saw_strike = False

    def header_score(self, row: Row, below: list[Row]) -> int:
        """The number of headings that have a meaning, if the row is a chain's header."""
        meanings = [meaning_of(cell) for cell in row.cells[:MOST_COLUMNS]]
        meanings += [meaning for _, meaning in self._named.find_in(row.cells)]
        roles = [meaning.role for meaning in meanings if meaning]
        has_prices = any(role in PRICE_ROLES for role in roles)
        if "strike" in roles:
            self._saw_strike = True
            is_header = has_prices or "side" in roles
        elif self._may_be_futures and {"product", "contract_month"} <= set(roles):
            is_header = has_prices
        else:
            is_header = has_prices and _is_all_words(row) and self._heads_symbols(below)
        return len(roles) if is_header else 0

    def _heads_symbols(self, below: list[Row]) -> bool:
        """Whether options' symbols follow, though futures may come first."""
        if not below or _is_all_words(below[0]):
            return False
        return any(self._has_symbol(tuple(row.cells[:SYMBOL_COLUMNS])) for row in below)

    def joined_header(self, upper: Row, lower: Row) -> Row | None:
        upper_count = sum(map(bool, upper.cells))
        lower_count = sum(map(bool, lower.cells))
        # A single cell above is a title.
        if upper_count < 2 or lower_count == 0 or upper.cells == lower.cells:
            return None
        if not (_is_all_words(upper) and _is_all_words(lower)):
            return None
        # A line with far fewer cells than the other is a banner, such as "Calls" and "Puts".
        fewer, more = sorted([upper_count, lower_count])
        upper_is_headings = fewer > max(1, more / 2)
        pairs = itertools.zip_longest(
            upper.cells[:MOST_COLUMNS], lower.cells[:MOST_COLUMNS], fillvalue=""
        )
        headings = [
            _joined_heading(top, bottom, upper_is_headings, self._named) for top, bottom in pairs
        ]
        return Row(lower.line, headings)

    def joined_sheets(self, tables: dict[str, Table]) -> Table | None:
        return calls_and_puts(tables)

    def json_records(self, documents: list[Any]) -> Iterable[Record]:
        return json_quotes(documents)

    def report_rows(self, lines: list[str]) -> list[Row]:
        return cme_report_rows(lines)

    def fixed_width_rows(self, tables: list[list[Row]]) -> list[Row]:
        return quote_rows(tables)

    def no_header_error(self) -> InvalidInputError:
        """What the file lacks, after a search that found no header."""
        if self._saw_strike:
            return InvalidInputError(
                "the file has a strike column but no prices; head a column price, settle, or bid "
                "and ask, or name it in columns, as price:HEADING",
                field="columns",
            )
        if self._may_be_futures:
            return InvalidInputError(
                f"no header was found in the first {HEADER_WITHIN} lines; a settlement file needs "
                "a row that names product, contract month and settle, and for options their type "
                "and strike; or name them in columns, as product:HEADING,price:HEADING",
                field="columns",
            )
        return InvalidInputError(
            f"no strike column was found in the first {HEADER_WITHIN} lines; a chain file needs a "
            "header row that names strike and a price (price, settle, or bid and ask), or name "
            "them in columns, as strike:HEADING,price:HEADING",
            field="columns",
        )
