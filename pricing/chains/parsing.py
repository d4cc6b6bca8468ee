"""From columns of text to numbers, types and dates; and why a quote cannot be read.

Columns keep their full length throughout. A quote that cannot be read, or is not wanted, is struck
out of `Parser.kept` and listed with its reason.
"""

import datetime
import functools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pricing.chains.chain import Skipped
from pricing.chains.headings import PRICE_ROLES
from pricing.chains.layout import IS_CALL_BY_FLAG
from pricing.chains.records import Records, quoted
from pricing.contracts.option_symbols import Symbol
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
    seconds_into_day,
)
from pricing.tables.numbers import EIGHTHS, DecimalMark, find_decimal_mark, read_number
from pricing.terms.errors import InvalidInputError
from pricing.terms.option_types import read_is_call

Days = NDArray[np.datetime64]
LONGEST_NAME = 40
NOTES_SEARCHED_FOR_A_ZONE = 20
# Feeds write a run of nines for "no price". A short run counts only if it dwarfs every strike.
_NINES = re.compile(r"9{4,}(?:\.9*0*)?")
ALWAYS_NO_PRICE = 9_999_999
NO_PRICE_OVER_STRIKE = 100
# NumPy counts days from this date, and holds "not a time" as the least integer.
_EPOCH = datetime.date(1970, 1, 1)
_NO_DAY = np.iinfo(np.int64).min


class QuoteDate(NamedTuple):
    """When the quotes stood, and where the file says so."""

    day: datetime.date
    time: datetime.datetime | None
    source: str


def month_label(cell: str) -> str:
    """A contract month as 2020-09; or in capitals as written, if it is not a plain month."""
    month = read_month(cell[:LONGEST_NAME])
    return iso_month(month) if month else cell[:LONGEST_NAME].upper()


def _read_all(cells: list[str], read: Callable[[str], Any], dtype: DTypeLike) -> NDArray[Any]:
    """Each distinct cell is read once."""
    checkpoint()
    values = {cell: read(cell) for cell in set(cells)}
    return np.fromiter(map(values.__getitem__, cells), dtype, len(cells))


def _without_number_format(cell: str) -> str:
    """A spreadsheet may save the month 203006 as 203006.0, or as 203,006."""
    if match := re.fullmatch(r"([0-9]+)\.0|([0-9]{3})[,. ]([0-9]{3})", cell):
        return "".join(match.groups(""))
    return cell


def _is_first_of_month(cell: str, order: DateOrder) -> bool:
    day = read_date(cell, order)
    return day is not None and day.day == 1


def _read_flag(cell: str) -> bool | None:
    return IS_CALL_BY_FLAG.get(cell.casefold())


class Parser:
    """Reads the records' columns. `kept` marks the quotes that have not been skipped."""

    def __init__(self, records: Records, mark: DecimalMark | None, order: DateOrder | None) -> None:
        self.records = records
        self.lines = np.array(records.lines, np.intp)
        self.kept = np.ones(len(self.lines), np.bool_)
        self.cells = functools.cache(records.cells)
        self._written_numbers = functools.cache(self._read_numbers)
        self.means_no_price = functools.cache(self._find_nines)
        self._own_cells = functools.cache(records.own_cells)
        self._latest_fault: Skipped | None = None
        self._given_order = order
        self._mark = mark or self._find_decimal_mark()

    def of(self, part: Records) -> "Parser":
        """A parser of some of the file's lines, which reads numbers and dates as this one does."""
        has_order = self._given_order or self._dates_with_an_order
        return Parser(part, self._mark, self._date_order() if has_order else None)

    def _find_decimal_mark(self) -> DecimalMark:
        roles = [role for role in ("strike", "forward", *PRICE_ROLES) if self.records.choices(role)]
        first_lines = self._first_lines(*(self._own_cells(role, 0) for role in roles))
        cells = ((line, cell) for cell, line in first_lines.items())
        return find_decimal_mark(cells, self.records.table.delimiter)

    def _first_lines(self, *columns: list[str]) -> dict[str, int]:
        """The distinct cells in file order, each with the first line that has it in its column."""
        first_lines: dict[str, int] = {}
        for cells in columns:
            # The first pass sets the order, and the second, run backwards, leaves the first lines.
            first_lines |= dict.fromkeys(cells, 0)
            first_lines.update(zip(reversed(cells), reversed(self.records.lines), strict=True))
        return first_lines

    def skip(self, where: Flags, reason: Callable[[int], str], *, is_fault: bool = True) -> None:
        """Strike out quotes, with the reason for each row. If none is left, the file is refused."""
        rows = np.flatnonzero(where & self.kept).tolist()
        skipped = [Skipped(self.records.lines[row], reason(row)) for row in rows]
        self.records.skipped += skipped
        if skipped and is_fault:
            self._latest_fault = skipped[0]
        self.kept &= ~where
        if not self.kept.any():
            raise self._no_quotes_error()

    def _no_quotes_error(self) -> InvalidInputError:
        header_line = self.records.table.header.line
        under_header = (entry for entry in self.records.skipped if entry.line > header_line)
        example = self._latest_fault or next(under_header, None)
        message = f"no line under the header on line {header_line} is a quote"
        if example is not None:
            message += f"; line {example.line}: {example.reason}"
        return InvalidInputError(message)

    def _number_cells(self, role: str, choice: int) -> list[str]:
        if role in ("forward", "underlying_price"):
            return self.cells(role)
        return self._own_cells(role, choice)

    def _read_numbers(self, role: str, choice: int) -> Floats:
        if role == "strike" and not self.records.choices(role):
            symbols = self.records.symbols or [None] * len(self.lines)
            return np.array([symbol.strike if symbol else math.nan for symbol in symbols])
        cells = self._number_cells(role, choice)
        in_eighths = any(EIGHTHS.fullmatch(cell) for cell in set(cells) if "'" in cell)

        def read(cell: str) -> float:
            if in_eighths and cell.startswith("'"):
                cell = "0" + cell
            # A workbook's 3.35% holds 0.0335. In text, a percentage could stand for either.
            is_percent = cell.endswith("%") and self.records.table.format == "workbook"
            value = read_number(cell[:-1] if is_percent else cell, self._mark)
            if value is None:
                return math.inf
            return value / 100 if is_percent else value

        return _read_all(cells, read, np.float64)

    def _find_nines(self, role: str, choice: int) -> Flags:
        size = np.abs(self._written_numbers(role, choice))
        strikes = np.abs(self._written_numbers("strike", 0))
        largest_strike = strikes[np.isfinite(strikes)].max(initial=0)
        least = min(NO_PRICE_OVER_STRIKE * largest_strike or math.inf, ALWAYS_NO_PRICE)
        suspects = np.unique(size[size >= least]).tolist()
        return np.isin(size, [value for value in suspects if _NINES.fullmatch(f"{value:f}")])

    def numbers(self, role: str, choice: int = 0) -> Floats:
        """NaN where there is none, and infinite where the cell is no number."""
        values = self._written_numbers(role, choice)
        if role == "strike":
            return values
        return np.where(self.means_no_price(role, choice), np.nan, values)

    def require_numbers(self, role: str, choice: int = 0) -> Floats:
        """A column's numbers. Quotes that have something else there are skipped."""
        values = self.numbers(role, choice)
        cells = self._number_cells(role, choice)
        self.skip(np.isinf(values), lambda row: f"{role} {quoted(cells[row])} is not a number")
        return values

    def option_types(self) -> tuple[Flags, bool]:
        """Which are calls; and whether the file says so only by 1 and 0, which may be either."""
        cells = self.cells("option_type")
        if cells and not any(cells):
            raise InvalidInputError(
                "nothing says which quotes are calls; add a column of call or put, or name it in "
                "columns, as option_type:HEADING",
                field="columns",
            )
        are_flags = all(read_is_call(cell) is None for cell in set(cells))
        # As floats, a call is 1, a put is 0, and anything else is NaN.
        types = _read_all(cells, _read_flag if are_flags else read_is_call, np.float64)
        self.skip(np.isnan(types), lambda row: f"type {quoted(cells[row])} is not call or put")

        def wrong_side(row: int) -> str:
            return f"a {'call' if row % 2 else 'put'} stands on the other type's side of the line"

        self.skip(np.isin(np.arange(len(cells)), self.records.on_wrong_side()), wrong_side)
        if not are_flags:
            in_strikes = _read_all(self.records.types_in_strikes(), read_is_call, np.float64)
            self.skip(in_strikes == 1 - types, lambda _: "its strike is marked as the other type")
        return types > 0, are_flags

    def products(self, choice: int = 0) -> NDArray[np.object_]:
        cells = self._own_cells("product", choice) if choice else self.cells("product")
        return _read_all(cells, lambda cell: cell[:LONGEST_NAME].upper(), object)

    def months(self, today: datetime.date | None) -> NDArray[np.object_]:
        """Each quote's `month_label`. A file may give its month, year and day in three columns.

        `today` places a symbol's one-digit year, and is by default the file's own date.
        """
        if not self.records.choices("contract_month"):
            return self._months_in_symbols(today)
        columns = map(self.cells, ("contract_month", "contract_year", "contract_day"))
        plain = functools.cache(_without_number_format)
        cells = [" ".join(map(plain, words)).strip() for words in zip(*columns, strict=True)]
        first_days = self._months_as_first_days(set(cells))
        return _read_all(cells, lambda cell: first_days.get(cell) or month_label(cell), object)

    def _months_as_first_days(self, cells: set[str]) -> dict[str, str]:
        """The months that are written as their first days, as ICE writes 8/1/2030."""
        dates = {cell for cell in cells if read_month(cell) is None}
        if not dates:
            return {}
        order = self._date_order()
        is_order_known = self._given_order or self._dates_with_an_order
        if not is_order_known and all(_is_first_of_month(cell, "mdy") for cell in dates):
            order = "mdy"
        firsts = (cell for cell in dates if _is_first_of_month(cell, order))
        return {cell: f"{read_date(cell, order):%Y-%m}" for cell in firsts}

    def _months_in_symbols(self, today: datetime.date | None) -> NDArray[np.object_]:
        symbols = {symbol for symbol in self.records.symbols if symbol and symbol.month_code}
        if not symbols:
            return np.full(len(self.lines), "", object)
        today = today or self.first_day()
        months = {symbol: symbol.contract_month(today) for symbol in symbols}
        if today is None and None in months.values() and not any(self.cells("expiry_date")):
            raise InvalidInputError(
                "the symbols have one-digit years, and the file has no date to place them; give "
                "valuation_date",
                field="valuation_date",
            )
        labels: dict[Symbol | None, str] = {
            symbol: iso_month(month) for symbol, month in months.items() if month
        }
        return np.array([labels.get(symbol, "") for symbol in self.records.symbols], object)

    @functools.cached_property
    def _dates_with_an_order(self) -> dict[str, int]:
        """The dates that do not start with a whole year, with their first lines."""
        cells = self._first_lines(self.cells("valuation_date"), self.cells("expiry_date"))
        return {cell: line for cell, line in cells.items() if not cell[:4].isdigit()}

    def _date_order(self, other_dates: dict[str, int] | None = None) -> DateOrder:
        if self._given_order is not None:
            return self._given_order
        notes = self.records.dated_notes[:NOTES_SEARCHED_FOR_A_ZONE]
        is_american = any(is_american_clock(note.text) for note in notes)
        dates = self._dates_with_an_order | (other_dates or {})
        return find_date_order(dates, likely="mdy" if is_american else None)

    def days(self, role: str) -> Days:
        """A column's dates, with NaT where there is none."""
        order = self._date_order()

        def read(cell: str) -> int:
            day = read_date(cell, order, counts_from_1904=self.records.table.counts_from_1904)
            return _NO_DAY if day is None else (day - _EPOCH).days

        return _read_all(self.cells(role), read, np.int64).view("datetime64[D]")

    def dates(self, role: str) -> Days:
        """A column's dates. If the file has any, quotes that lack one are skipped."""
        cells = self.cells(role)

        def reason(row: int) -> str:
            if not cells[row]:
                return f"no {role}"
            if role == "expiry_date" and read_month(cells[row]):
                return (
                    f"{role} {quoted(cells[row])} is not a whole date; if it is a contract month, "
                    "name it in columns, as contract_month:HEADING"
                )
            return f"{role} {quoted(cells[row])} is not a whole date"

        days = self.days(role)
        if any(cells):
            self.skip(np.isnat(days), reason)
        return days

    def _days_counted_from(self) -> set[datetime.date]:
        """Each section's expiry, less the days that its heading says are left."""
        order = self._date_order()
        days = set()
        for note in self.records.dated_notes:
            expiry = read_date(note.expiry_date or "", order)
            if expiry is not None and note.days_left is not None:
                days.add(expiry - datetime.timedelta(days=note.days_left))
        return days

    def date_in_notes(self) -> QuoteDate | None:
        """The quotes' date, from the sections' days to expiry, a title or a footer."""
        stated = [note for note in self.records.dated_notes if note.valuation_date]
        # Some screens count the days from tomorrow, so a date that is stated outright comes first.
        if not stated or not stated[0].is_labelled:
            counted = self._days_counted_from()
            if len(counted) == 1:
                source = "the days to expiry in the sections' headings"
                return QuoteDate(counted.pop(), None, source)
        titles = [note for note in stated if note.line < self.records.table.header.line]
        nearest_first = titles[::-1] or stated
        for note in nearest_first:
            cell = note.valuation_date or ""
            day = read_date(cell, self._date_order({cell: note.line}))
            if day is not None:
                return QuoteDate(day, read_time(note.text, day), f"line {note.line}")
        return None

    def first_day(self) -> datetime.date | None:
        """The earliest of the quotes' dates, or else the date in a note."""
        days = set(self.days("valuation_date").tolist()) - {None}
        in_notes = None if days else self.date_in_notes()
        return in_notes.day if in_notes else min(days, default=None)

    def seconds_into_day(self) -> Floats:
        """Each quote's time, from the first column that has any; NaN where there is none."""
        for role in ("valuation_date", "quote_time"):
            for choice in range(self.records.choices(role)):
                seconds = _read_all(self._own_cells(role, choice), seconds_into_day, np.float64)
                if len(np.unique(seconds[np.isfinite(seconds)])) > 1:
                    return seconds
        return np.full(len(self.lines), np.nan)

    def latest_time(self, days: Days) -> datetime.datetime | None:
        """The last time stamp of the last day, if it has a zone."""
        last_day = days[self.kept].max()
        rows = np.flatnonzero(self.kept & (days == last_day)).tolist()
        if not rows:
            return None
        cells = self.cells("valuation_date")
        return read_time(max(cells[row] for row in rows), last_day.item())
