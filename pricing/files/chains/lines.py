"""Which lines of a table hold quotes, which hold futures, and which are notes.

Every line but the header is either a line of quotes or is listed as skipped. A skipped line may be
a note, such as a section's heading, whose expiry, forward or type holds for the quotes under it.
"""

import functools
import re
from collections.abc import Callable

from pricing.core.errors import shorten
from pricing.core.option_types import read_is_call
from pricing.files.chains.chain import Skipped
from pricing.files.chains.layout import IS_CALL_BY_FLAG, Side
from pricing.files.chains.notes import Note, read_note
from pricing.files.chains.strike_cells import looks_like_strike
from pricing.files.option_symbols import Symbol
from pricing.files.tables.numbers import is_none
from pricing.files.tables.table import Row, Table
from pricing.numerics.interruption import checkpoint

Section = dict[str, str]
"""What the headings above a line say of it, by role."""
_ZERO = re.compile("0(?:[.,]0*)?")


def type_word(is_call: bool | None) -> str:
    return "call" if is_call else "put"


def _first_columns(sides: list[Side], role: str) -> list[int]:
    """A role's likeliest column, on each side that has one."""
    return [side.columns[role][0] for side in sides if side.columns.get(role)]


def _padded(row: Row, width: int) -> Row:
    return Row(row.line, row.cells + [""] * (width - len(row.cells)))


class SortedLines:
    """A table's lines by what they hold. Quotes and futures have a cell under every heading."""

    def __init__(
        self, table: Table, sides: list[Side], symbol_in: Callable[[str], Symbol | None]
    ) -> None:
        self.quotes: list[Row] = []
        self.sections: list[Section] = []
        """The section of each line of quotes."""
        self.futures: list[Row] = []
        self.skipped: list[Skipped] = []
        self.dated_notes: list[Note] = []
        """The titles, section headings and footers that bear on the quotes' date."""
        self._table = table
        self._sides = sides
        self._symbol_in = symbol_in
        self._section: Section = {}
        has_months = bool(_first_columns(sides, "contract_month"))
        self._may_hold_futures = has_months and len(sides) == 1
        for row in table.above:
            self._take_note(row, "above the header", is_title=True)
        self._take_body()

    def _take_body(self) -> None:
        """A line holds quotes if it has a key: a strike or, in a file without strikes, a symbol."""
        header = self._table.header.cells
        width = len(header)
        strike_columns = _first_columns(self._sides, "strike")
        key_columns = strike_columns or _first_columns(self._sides, "contract") or [0]
        is_key = functools.cache(looks_like_strike) if strike_columns else self._symbol_in
        month_columns = _first_columns(self._sides, "contract_month")
        has_only_futures = self._has_only_futures(strike_columns)
        for row in self._table.body:
            checkpoint()
            if row.cells == header:
                self.skipped.append(Skipped(row.line, "the header again"))
                continue
            padded = row if len(row.cells) >= width else _padded(row, width)
            cells = padded.cells
            key = cells[key_columns[0]] or cells[key_columns[-1]]
            has_one_cell = cells.count("") == len(cells) - 1
            has_month = self._may_hold_futures and cells[month_columns[0]]
            if has_month and (has_only_futures or self._is_future(row, key)):
                self._take_future(padded)
            elif has_one_cell or not is_key(key):
                self._take_other_line(row, key)
            elif any(cells[width:]):
                reason = f"{len(cells)} cells under {width} headings; is a delimiter unquoted?"
                self.skipped.append(Skipped(row.line, reason))
            else:
                self.quotes.append(padded)
                self.sections.append(self._section)

    def _take_other_line(self, row: Row, key: str) -> None:
        first_text = key or next(filter(None, row.cells), "")
        reason = f"not a quote: {shorten(first_text)!r}"
        if self._is_other_instrument(row, key):
            self.skipped.append(Skipped(row.line, reason))
        else:
            self._take_note(row, reason, is_title=False)

    def _take_note(self, row: Row, reason: str, *, is_title: bool) -> None:
        """Skip a line that holds no quote, and keep what it says of those that follow."""
        if not any(row.cells):
            self.skipped.append(Skipped(row.line, "blank line"))
            return
        self.skipped.append(Skipped(row.line, reason))
        note = read_note(row, is_title)
        section = dict(self._section)
        if note.expiry_date:
            section["expiry_date"] = note.expiry_date
            section.pop("forward", None)
        if heading := note.expiry_date or note.period:
            section["year_heading"] = heading
        if note.forward:
            section["forward"] = note.forward
        if note.is_call is not None:
            section["option_type"] = type_word(note.is_call)
        self._section = section
        if note.valuation_date or note.days_left is not None:
            self.dated_notes.append(note)

    def _is_other_instrument(self, row: Row, key: str) -> bool:
        """Whether a line has its own time stamp and name. Its date then heads no section."""
        stamps = self._sides[0].columns.get("valuation_date")
        return bool(stamps and key and row.cell(stamps[0]))

    def _has_only_futures(self, strike_columns: list[int]) -> bool:
        """Whether the table has contract months, but no option's type, symbol or strike."""
        if not self._may_hold_futures or self._sides[0].columns.keys() & {
            "option_type",
            "contract",
        }:
            return False
        strikes = (row.cell(column) for row in self._table.body for column in strike_columns)
        return all(is_none(strike) or _ZERO.fullmatch(strike) for strike in strikes)

    def _is_future(self, row: Row, key: str) -> bool:
        """Whether a line with a contract month has neither a strike nor an option's type."""
        if not (is_none(key) or _ZERO.fullmatch(key)):
            return False
        # Under a heading of calls or puts, 0 is a strike.
        if not is_none(key) and "option_type" in self._section:
            return False
        columns = self._sides[0].columns
        if "option_type" not in columns:
            return False
        option_type = row.cell(columns["option_type"][0])
        is_option = (
            read_is_call(option_type) is not None or option_type.casefold() in IS_CALL_BY_FLAG
        )
        filled_cells = sum(map(bool, row.cells))
        return not is_option and filled_cells > 2

    def _take_future(self, row: Row) -> None:
        self.futures.append(row)
        # A report has thousands, in sections of their own.
        if self._table.format != "report":
            self.skipped.append(Skipped(row.line, "not a quote: a future"))
