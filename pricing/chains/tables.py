"""From a file of any kind to a table: a header, and the rows above and below it."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from pricing.chains.formats.cme_report import cme_report_rows
from pricing.chains.formats.fixed_width import fixed_width_rows
from pricing.chains.formats.json_chain import is_json, json_rows
from pricing.chains.headings import PRICE_ROLES, Named, meaning_of
from pricing.chains.symbols import read_symbol
from pricing.contracts.products import Products
from pricing.tables.packed import packed_kind, packed_sheets
from pricing.tables.text import DELIMITERS, Row, decode, split_lines, split_rows
from pricing.terms.errors import InvalidInputError, shorten

HEADER_WITHIN = 200
WIDEST = 500
_QUALIFIER = re.compile(r"\b(?:prior|prev|previous|size|qty|implied|iv)\b", re.IGNORECASE)


@dataclass
class Table:
    delimiter: str
    header: Row
    above: list[Row]
    body: list[Row]
    source: str = ""
    """Which sheet was chosen, if there was a choice."""
    is_cme_report: bool = False


def _roles(cells: list[str], named: Named) -> list[str]:
    found = [meaning.role for cell in cells[:WIDEST] if (meaning := meaning_of(cell))]
    return found + [meaning.role for _, meaning in named.places(cells)]


def _is_words(row: Row) -> bool:
    return not any(re.search(r"(?<![A-Za-z_])\d", cell[:60]) for cell in row.cells[:WIDEST])


def _joined(upper: Row, lower: Row) -> Row | None:
    """Two lines of headings as one, unless they are something else."""
    counts = [sum(map(bool, row.cells)) for row in (upper, lower)]
    if not min(counts) or upper.cells == lower.cells or not (_is_words(upper) and _is_words(lower)):
        return None
    is_dense, cells = min(counts) > max(1, max(counts) / 2), []
    for top, bottom in itertools.zip_longest(
        upper.cells[:WIDEST], lower.cells[:WIDEST], fillvalue=""
    ):
        both = f"{top} {bottom}".strip()
        if _QUALIFIER.search(both) or (is_dense and meaning_of(both)):
            cells.append(both)
        else:
            cells.append(top if is_dense and meaning_of(top) and not meaning_of(bottom) else bottom)
    return Row(lower.line, cells) if is_dense or counts[0] > 1 else None


class _Search:
    """Looks for the first row that names a price, and a strike or symbols that hold one."""

    def __init__(self, named: Named) -> None:
        self.named, self.saw_strike = named, False

    def _score(self, row: Row, below: list[Row]) -> int:
        roles = _roles(row.cells, self.named)
        self.saw_strike |= "strike" in roles
        if not {*roles} & {*PRICE_ROLES, "side"}:
            return 0
        symbols = (read_symbol(cell) for each in below[:3] for cell in each.cells[:100])
        return (
            len(roles)
            if "strike" in roles
            or (
                {*roles} & {*PRICE_ROLES}
                and _is_words(row)
                and any(symbols)
                and not _is_words(below[0])
            )
            else 0
        )

    def header_of(self, rows: Iterable[Row]) -> tuple[int, int, Row] | None:
        """How many columns it names, its place, and the header."""
        top = list(itertools.islice(rows, HEADER_WITHIN + 4))
        for place, row in enumerate(top[:HEADER_WITHIN]):
            joined = _joined(row, top[place + 1]) if place + 1 < len(top) else None
            if joined and (score := self._score(joined, top[place + 2 :])):
                return score, place + 1, joined
            if score := self._score(row, top[place + 1 :]):
                return score, place, row
        return None

    def table_of(self, rows: list[Row], delimiter: str = ",") -> Table | None:
        if found := self.header_of(rows):
            _, place, header = found
            return Table(delimiter, header, rows[:place], rows[place + 1 :])
        return None

    def refusal(self) -> InvalidInputError:
        if self.saw_strike:
            return InvalidInputError(
                "the file has a strike column but no prices; head a column price, settle, or bid "
                "and ask, or name it in columns, as price:HEADING",
                field="columns",
            )
        return InvalidInputError(
            f"no strike column was found in the first {HEADER_WITHIN} lines; a chain file needs a "
            "header row that names strike and a price (price, settle, or bid and ask), or name "
            "them in columns, as strike:HEADING,price:HEADING",
            field="columns",
        )


def _best_sheet(sheets: dict[str, list[Row]], wanted: str | None, search: _Search) -> Table | None:
    def listed(names: Iterable[str]) -> str:
        return ", ".join(repr(shorten(name)) for name in itertools.islice(names, 20))

    if wanted is not None:
        if not (names := [name for name in sheets if name.casefold() == wanted.casefold()]):
            raise InvalidInputError(
                f"no sheet is named {shorten(wanted)!r}; there are {listed(sheets)}", field="sheet"
            )
        return search.table_of(sheets[names[0]])
    tables = {
        name: table
        for name, rows in sheets.items()
        if (table := search.table_of(rows)) and table.body
    }
    if len(tables) > 1:
        raise InvalidInputError(
            f"several sheets hold chains ({listed(tables)}); choose one with sheet", field="sheet"
        )
    for name, table in tables.items():
        table.source = (
            f"The chain was read from the sheet {listed([name])}." if len(sheets) > 1 else ""
        )
    return next(iter(tables.values()), None)


def _text_table(text: str, most_lines: int, products: Products, search: _Search) -> Table | None:
    if is_json(text):
        return search.table_of(json_rows(text, most_lines))
    lines = split_lines(text, most_lines)
    if (rows := cme_report_rows(lines, products)) and (table := search.table_of(rows)):
        table.is_cme_report = True
        return table
    if (rows := fixed_width_rows(lines)) and (table := search.table_of(rows, " ")):
        return table
    scores = {
        delimiter: (delimiter != " ", found[0])
        for delimiter in DELIMITERS
        if (found := search.header_of(split_rows(lines, delimiter)))
    }
    delimiter = max(scores, key=scores.__getitem__, default="")
    return search.table_of(list(split_rows(lines, delimiter)), delimiter) if scores else None


def open_table(
    data: bytes | str, named: Named, sheet: str | None, limits: tuple[int, int], products: Products
) -> Table:
    """`limits` are the most lines, and the most bytes that a packed file may unpack to."""
    search = _Search(named)
    if isinstance(data, bytes) and (kind := packed_kind(data)):
        table = _best_sheet(packed_sheets(kind, data, *limits), sheet, search)
    elif sheet is not None:
        raise InvalidInputError("sheet is for workbooks, and this file is not one", field="sheet")
    else:
        table = _text_table(
            data if isinstance(data, str) else decode(data), limits[0], products, search
        )
    if table is None:
        raise search.refusal()
    return table
