"""An exchange's business days, and its time of settlement."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Indices

DAY = datetime.timedelta(days=1)
SATURDAY = 5


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """Weekdays, less the holidays of a `market` or a `country` in the `holidays` package."""

    zone: str
    time: datetime.time
    """Of expiry, in that zone."""
    settlement_time: datetime.time | None = None
    """Of the daily settlement, if it is not `time`."""
    market: str | None = None
    country: str | None = None
    subdivision: str | None = None
    closed: list[datetime.date] = field(default_factory=list)
    """Further days with no trading."""
    open: list[datetime.date] = field(default_factory=list)
    """Days with trading, though they are holidays or weekends. `closed` wins over this."""

    def holidays(self, year: int) -> set[datetime.date]:
        # The package is slow to import, and a plain price does not need it.
        import holidays

        if self.market:
            return set(holidays.financial_holidays(self.market, years=year))
        if self.country:
            return set(holidays.country_holidays(self.country, self.subdivision, years=year))
        return set()

    @cached_property
    def _closed_by_year(self) -> dict[int, set[datetime.date]]:
        return {}

    def is_open(self, day: datetime.date) -> bool:
        if day in self.open:
            return day not in self.closed
        if day.year not in self._closed_by_year:
            self._closed_by_year[day.year] = self.holidays(day.year) | set(self.closed)
        return day.weekday() < SATURDAY and day not in self._closed_by_year[day.year]

    def on_or_before(self, day: datetime.date) -> datetime.date:
        """The last business day that is not after `day`."""
        while not self.is_open(day):
            day -= DAY
        return day

    def business_days_before(self, day: datetime.date, count: int) -> datetime.date:
        """The business day on or before `day`, and then `count` more before that."""
        day = self.on_or_before(day)
        for _ in range(count):
            day = self.on_or_before(day - DAY)
        return day

    def open_days_between(
        self, starts: NDArray[np.datetime64], ends: NDArray[np.datetime64]
    ) -> Indices:
        """How many business days lie after each start and before its end."""
        counts = np.busday_count(starts + 1, np.maximum(ends, starts + 1))
        # Most days follow one another, and only the rest need the holidays.
        for row in np.flatnonzero(counts).tolist():
            between = np.arange(starts[row] + 1, ends[row]).tolist()
            counts[row] = sum(map(self.is_open, between))
        return counts

    def instant(self, day: datetime.date, time: datetime.time | None = None) -> datetime.datetime:
        """A local time of that day, in UTC. By default it is the time of expiry."""
        local = datetime.datetime.combine(day, time or self.time, ZoneInfo(self.zone))
        return local.astimezone(datetime.UTC)

    def settlement(self, day: datetime.date) -> datetime.datetime:
        """When that day's prices are settled, in UTC."""
        return self.instant(day, self.settlement_time)
