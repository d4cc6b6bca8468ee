"""The dates in a chain's columns and notes, all read in one order of day and month."""

import datetime
import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.files.chains.cells import first_lines, read_cells
from pricing.files.chains.records import Records
from pricing.files.tables.dates import (
    DateOrder,
    find_date_order,
    is_american_clock,
    read_date,
    read_time,
)

Days = NDArray[np.datetime64]
NOTES_SEARCHED_FOR_A_ZONE = 20
# NumPy counts days from this date, and holds "not a time" as the least integer.
_EPOCH = datetime.date(1970, 1, 1)
_NO_DAY = np.iinfo(np.int64).min


class QuoteDate(NamedTuple):
    """When the quotes stood, and where the file says so."""

    day: datetime.date
    time: datetime.datetime | None
    source: str


class DateColumns:
    """Reads dates in the order that the user gave, or else in the one that the file shows."""

    def __init__(self, records: Records, order: DateOrder | None) -> None:
        self._records = records
        self._given_order = order

    @functools.cached_property
    def _dates_with_an_order(self) -> dict[str, int]:
        """The dates that do not start with a whole year, with their first lines."""
        cells = first_lines(
            self._records.lines,
            self._records.cells("valuation_date"),
            self._records.cells("expiry_date"),
        )
        return {cell: line for cell, line in cells.items() if not cell[:4].isdigit()}

    @property
    def has_known_order(self) -> bool:
        """Whether the user gave the order of day and month, or the file's dates may show it."""
        return bool(self._given_order or self._dates_with_an_order)

    def order(self, other_dates: dict[str, int] | None = None) -> DateOrder:
        if self._given_order is not None:
            return self._given_order
        notes = self._records.dated_notes[:NOTES_SEARCHED_FOR_A_ZONE]
        is_american = any(is_american_clock(note.text) for note in notes)
        dates = self._dates_with_an_order | (other_dates or {})
        return find_date_order(dates, likely="mdy" if is_american else None)

    def days(self, role: str) -> Days:
        """A column's dates, with NaT where there is none."""
        order = self.order()

        def read(cell: str) -> int:
            day = read_date(cell, order, counts_from_1904=self._records.table.counts_from_1904)
            return _NO_DAY if day is None else (day - _EPOCH).days

        return read_cells(self._records.cells(role), read, np.int64).view("datetime64[D]")

    def _days_counted_from(self) -> set[datetime.date]:
        """Each section's expiry, less the days that its heading says are left."""
        order = self.order()
        days = set()
        for note in self._records.dated_notes:
            expiry = read_date(note.expiry_date or "", order)
            if expiry is not None and note.days_left is not None:
                days.add(expiry - datetime.timedelta(days=note.days_left))
        return days

    def date_in_notes(self) -> QuoteDate | None:
        """The quotes' date, from the sections' days to expiry, a title or a footer."""
        stated = [note for note in self._records.dated_notes if note.valuation_date]
        # Some screens count the days from tomorrow, so a date that is stated outright comes first.
        if not stated or not stated[0].is_labelled:
            counted = self._days_counted_from()
            if len(counted) == 1:
                source = "the days to expiry in the sections' headings"
                return QuoteDate(counted.pop(), None, source)
        titles = [note for note in stated if note.line < self._records.table.header.line]
        nearest_first = titles[::-1] or stated
        for note in nearest_first:
            cell = note.valuation_date or ""
            day = read_date(cell, self.order({cell: note.line}))
            if day is not None:
                return QuoteDate(day, read_time(note.text, day), f"line {note.line}")
        return None

    def first_day(self) -> datetime.date | None:
        """The earliest of the quotes' dates, or else the date in a note."""
        days = set(self.days("valuation_date").tolist()) - {None}
        in_notes = None if days else self.date_in_notes()
        return in_notes.day if in_notes else min(days, default=None)
