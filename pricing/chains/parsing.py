"""From columns of text to numbers, types and dates; and why a quote cannot be read."""

import datetime
import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.chains.chain import Skipped
from pricing.chains.headings import PRICE_ROLES, side_of
from pricing.chains.layout import FLAGS
from pricing.chains.records import Records, quoted
from pricing.contracts.symbols import iso_month
from pricing.numerics.arrays import Flags, Floats
from pricing.numerics.interruption import checkpoint
from pricing.tables.dates import (
    DateOrder,
    find_date_order,
    is_american_clock,
    read_date,
    read_month,
    read_time,
)
from pricing.tables.numbers import EIGHTHS, DecimalMark, find_decimal_mark, read_number
from pricing.terms.errors import InvalidInputError

Days = NDArray[np.datetime64]
NO_DAY = np.iinfo(np.int64).min


def _mapped(cells: list[str], read: Callable[[str], Any], kind: Any) -> NDArray[Any]:
    """Each distinct cell is read once."""
    checkpoint()
    known = {cell: read(cell) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), kind, len(cells))


class Parser:
    """Reads the records' columns. `kept` marks the quotes that are still in the running."""

    def __init__(self, records: Records, mark: DecimalMark | None, order: DateOrder | None) -> None:
        self.records, self._order = records, order
        self.lines = np.array(records.lines, np.intp)
        self.kept = np.ones(len(self.lines), np.bool_)
        self.cells = functools.cache(records.cells)
        self.own = functools.cache(records.own)
        self.numbers = functools.cache(self._numbers)
        self._faults: list[Skipped] = []
        roles = [role for role in ("strike", "forward", *PRICE_ROLES) if records.choices(role)]
        cells = self._first_lines(*(self.own(role, 0) for role in roles))
        self._mark = mark or find_decimal_mark(
            ((line, cell) for cell, line in cells.items()), records.table.delimiter
        )

    def _first_lines(self, *columns: list[str]) -> dict[str, int]:
        found: dict[str, int] = {}
        for cells in columns:
            found |= dict.fromkeys(cells, 0)
            found.update(zip(reversed(cells), reversed(self.records.lines), strict=True))
        return found

    def drop(self, wrong: Flags, reason: Callable[[int], str], is_fault: bool = True) -> None:
        dropped = [
            Skipped(self.records.lines[row], reason(row))
            for row in np.flatnonzero(wrong & self.kept).tolist()
        ]
        self.records.skipped += dropped
        self._faults += dropped[:1] * is_fault
        self.kept &= ~wrong
        if not self.kept.any():
            line = self.records.table.header.line
            example = [
                each for each in self._faults[::-1] or self.records.skipped if each.line > line
            ][:1]
            detail = "".join(f"; line {line}: {reason}" for line, reason in example)
            raise InvalidInputError(f"no line under the header on line {line} is a quote{detail}")

    def text(self, role: str, choice: int = 0) -> list[str]:
        return (
            self.cells(role) if role in ("forward", "underlying_price") else self.own(role, choice)
        )

    def _numbers(self, role: str, choice: int = 0) -> Floats:
        """NaN where there is none, and infinite where the cell is no number."""
        if role == "strike" and not self.records.choices(role):
            symbols = self.records.symbols or [None] * len(self.lines)
            return np.array([each.strike if each else math.nan for each in symbols])
        cells = self.text(role, choice)
        in_eighths = any(EIGHTHS.fullmatch(cell) for cell in set(cells) if "'" in cell)

        def read(cell: str) -> float:
            value = read_number("0" + cell if in_eighths and cell[:1] == "'" else cell, self._mark)
            return math.inf if value is None else value

        return _mapped(cells, read, np.float64)

    def require_numbers(self, role: str, choice: int = 0) -> Floats:
        values = self.numbers(role, choice)
        self.drop(
            np.isinf(values),
            lambda row: f"{role} {quoted(self.text(role, choice)[row])} is not a number",
        )
        return values

    def types(self) -> tuple[Flags, bool]:
        """Which are calls; and whether the file says so only by 1 and 0, which may be either."""
        cells = self.cells("option_type")
        if cells and not any(cells):
            raise InvalidInputError(
                "nothing says which quotes are calls; add a column of call or put, or name it in "
                "columns, as option_type:HEADING",
                field="columns",
            )
        is_flag = not any(side_of(cell) is not None for cell in set(cells))
        sides = _mapped(
            cells, lambda cell: FLAGS.get(cell.casefold()) if is_flag else side_of(cell), np.float64
        )
        self.drop(np.isnan(sides), lambda row: f"type {quoted(cells[row])} is not call or put")
        wrong = np.isin(np.arange(len(cells)), self.records.misplaced())
        self.drop(
            wrong,
            lambda row: (
                f"a {'call' if row % 2 else 'put'} stands on the other type's side of the line"
            ),
        )
        return sides > 0, is_flag

    def products(self) -> NDArray[np.object_]:
        return _mapped(self.cells("product"), lambda cell: cell[:40].upper(), object)

    def months(self) -> NDArray[np.object_]:
        """Contract months as 2020-09; or as written, where they are not plain months."""
        if not self.records.choices("contract_month"):
            return np.full(len(self.lines), "", object)
        parts = (self.cells(f"contract_{part}") for part in ("month", "year", "day"))
        cells = [" ".join(each).strip() for each in zip(*parts, strict=True)]
        return _mapped(cells, month_label, object)

    @functools.cached_property
    def _telling_dates(self) -> dict[str, int]:
        """The dates that could show their order, with their first lines."""
        cells = self._first_lines(self.cells("valuation_date"), self.cells("expiry_date"))
        return {cell: line for cell, line in cells.items() if not cell[:4].isdigit()}

    def _order_of(self, *extra: tuple[int, str]) -> DateOrder:
        is_american = any(is_american_clock(note.text) for _, note in self.records.notes[:20])
        return self._order or find_date_order(
            self._telling_dates | {cell: line for line, cell in extra},
            "mdy" if is_american else None,
        )

    def dates(self, role: str) -> Days:
        cells, order = self.cells(role), self._order_of()

        def read(cell: str) -> int:
            return (
                (day - datetime.date(1970, 1, 1)).days
                if (day := read_date(cell, order))
                else NO_DAY
            )

        days = _mapped(cells, read, np.int64).view("datetime64[D]")
        if any(cells):
            self.drop(
                np.isnat(days),
                lambda row: (
                    f"{role} {quoted(cells[row])} is not a whole date"
                    if cells[row]
                    else f"no {role}"
                ),
            )
        return days

    def noted_date(self) -> tuple[datetime.date, datetime.datetime | None, str] | None:
        """The quotes' date, time and source, from sections' days to expiry, a title or a footer."""
        notes, order = self.records.notes, self._order_of()
        counted = Counter(
            day - datetime.timedelta(days=note.days_left)
            for _, note in notes
            if note.days_left is not None and (day := read_date(note.expiry_date or "", order))
        )
        stated = [(line, note) for line, note in notes if note.valuation_date]
        # Some screens count the days from tomorrow, so a date that is stated outright comes first.
        is_stamp = bool(stated) and not stated[0][1].is_labelled
        if len(counted) == 1 and (is_stamp or not stated):
            return next(iter(counted)), None, "the days to expiry in the sections' headings"
        titles = [each for each in stated if each[0] < self.records.table.header.line]
        for line, note in titles[::-1] or stated:
            cell = note.valuation_date or ""
            if day := read_date(cell, self._order_of((line, cell))):
                return day, read_time(note.text, day), f"line {line}"
        return None

    def latest_time(self, days: Days) -> datetime.datetime | None:
        rows = np.flatnonzero(self.kept & (days == days[self.kept].max()))
        cells = self.cells("valuation_date")
        return (
            read_time(max(cells[row] for row in rows.tolist()), days[rows[0]].item())
            if len(rows)
            else None
        )


def month_label(cell: str) -> str:
    return iso_month(month) if (month := read_month(cell[:40])) else cell[:40].upper()
