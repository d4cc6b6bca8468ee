"""From columns of text to numbers, types and dates; and why a quote cannot be read.

Columns keep their full length throughout. A quote that cannot be read, or is not wanted, is struck
out of `Parser.kept` and listed with its reason.
"""

import datetime
import functools
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pricing.contracts.symbols import iso_month
from pricing.core.errors import InvalidInputError, shorten
from pricing.core.option_types import read_is_call
from pricing.files.chains.cells import read_cells
from pricing.files.chains.chain import Skipped
from pricing.files.chains.date_columns import DateColumns, Days
from pricing.files.chains.layout import IS_CALL_BY_FLAG
from pricing.files.chains.number_columns import NumberColumns
from pricing.files.chains.records import Records
from pricing.files.option_symbols import Symbol
from pricing.files.tables.dates import (
    DateOrder,
    read_date,
    read_month,
    read_time,
    seconds_into_day,
)
from pricing.files.tables.numbers import DecimalMark
from pricing.numerics.arrays import Flags, Floats

LONGEST_NAME = 40


def month_label(cell: str) -> str:
    """A contract month as 2020-09; or in capitals as written, if it is not a plain month."""
    month = read_month(cell[:LONGEST_NAME])
    return iso_month(month) if month else cell[:LONGEST_NAME].upper()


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
        self.cells = records.cells
        self._number_columns = NumberColumns(records, mark)
        self.means_no_price = self._number_columns.means_no_price
        self._date_columns = DateColumns(records, order)
        self.days = self._date_columns.days
        self.first_day = self._date_columns.first_day
        self.date_in_notes = self._date_columns.date_in_notes
        self.faults: list[Skipped] = []
        """The quotes that were skipped because they cannot be read, and not as unwanted."""
        self._latest_fault: Skipped | None = None

    def of(self, part: Records) -> "Parser":
        """A parser of some of the file's lines, which reads numbers and dates as this one does."""
        dates = self._date_columns
        order = dates.order() if dates.has_known_order else None
        return Parser(part, self._number_columns.mark, order)

    def skip(self, where: Flags, reason: Callable[[int], str], *, is_fault: bool = True) -> None:
        """Strike out quotes, with the reason for each row. If none is left, the file is refused."""
        rows = np.flatnonzero(where & self.kept).tolist()
        skipped = [Skipped(self.records.lines[row], reason(row)) for row in rows]
        self.records.skipped += skipped
        if skipped and is_fault:
            self._latest_fault = skipped[0]
            self.faults += skipped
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

    def numbers(self, role: str, choice: int = 0) -> Floats:
        """NaN where there is none, and infinite where the cell is no number."""
        values = self._number_columns.as_written(role, choice)
        if role == "strike":
            return values
        return np.where(self.means_no_price(role, choice), np.nan, values)

    def require_numbers(self, role: str, choice: int = 0) -> Floats:
        """A column's numbers. Quotes that have something else there are skipped."""
        values = self.numbers(role, choice)
        cells = self._number_columns.cells(role, choice)
        self.skip(np.isinf(values), lambda row: f"{role} {shorten(cells[row])!r} is not a number")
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
        types = read_cells(cells, _read_flag if are_flags else read_is_call, np.float64)
        self.skip(np.isnan(types), lambda row: f"type {shorten(cells[row])!r} is not call or put")

        def wrong_side(row: int) -> str:
            return f"a {'call' if row % 2 else 'put'} stands on the other type's side of the line"

        is_on_wrong_side = np.zeros(len(cells), np.bool_)
        is_on_wrong_side[self.records.on_wrong_side()] = True
        self.skip(is_on_wrong_side, wrong_side)
        if not are_flags:
            in_strikes = read_cells(self.records.types_in_strikes(), read_is_call, np.float64)
            self.skip(in_strikes == 1 - types, lambda _: "its strike is marked as the other type")
        return types > 0, are_flags

    def products(self, choice: int = 0) -> NDArray[np.object_]:
        cells = self.records.own_cells("product", choice) if choice else self.cells("product")
        return read_cells(cells, lambda cell: cell[:LONGEST_NAME].upper(), object)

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
        return read_cells(cells, lambda cell: first_days.get(cell) or month_label(cell), object)

    def _months_as_first_days(self, cells: set[str]) -> dict[str, str]:
        """The months that are written as their first days, as ICE writes 8/1/2030."""
        dates = {cell for cell in cells if read_month(cell) is None}
        if not dates:
            return {}
        order = self._date_columns.order()
        is_order_known = self._date_columns.has_known_order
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

    def dates(self, role: str) -> Days:
        """A column's dates. If the file has any, quotes that lack one are skipped."""
        cells = self.cells(role)

        def reason(row: int) -> str:
            if not cells[row]:
                return f"no {role}"
            if role == "expiry_date" and read_month(cells[row]):
                return (
                    f"{role} {shorten(cells[row])!r} is not a whole date; if it is a contract "
                    "month, name it in columns, as contract_month:HEADING"
                )
            return f"{role} {shorten(cells[row])!r} is not a whole date"

        days = self.days(role)
        if any(cells):
            self.skip(np.isnat(days), reason)
        return days

    def seconds_into_day(self) -> Floats:
        """Each quote's time, from the first column that has any; NaN where there is none."""
        for role in ("valuation_date", "quote_time"):
            for choice in range(self.records.choices(role)):
                seconds = read_cells(
                    self.records.own_cells(role, choice), seconds_into_day, np.float64
                )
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
        times = (read_time(cell, last_day.item()) for cell in {cells[row] for row in rows})
        return max(filter(None, times), default=None)
