"""A product's terms and its calendar, as a products file gives them."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

from pricing.terms.options import Exercise, Premium

Kind = Literal["future", "option", "calendar_spread", "average"]
DAY = datetime.timedelta(days=1)


@dataclass(frozen=True, kw_only=True)
class Calendar:
    zone: str
    time: datetime.time
    """Of settlement and expiry, in that zone."""
    market: str | None = None
    country: str | None = None
    subdivision: str | None = None
    closed: list[datetime.date] = field(default_factory=list)
    """Further days with no trading."""

    def holidays(self, year: int) -> set[datetime.date]:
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
        if day.year not in self._closed_by_year:
            self._closed_by_year[day.year] = self.holidays(day.year) | {*self.closed}
        return day.weekday() < 5 and day not in self._closed_by_year[day.year]

    def back(self, day: datetime.date, count: int = 0) -> datetime.date:
        """The business day on or before `day`, and then `count` more before that."""
        while not self.is_open(day) or (count := count - 1) >= 0:
            day -= DAY
        return day

    def instant(self, day: datetime.date, time: datetime.time | None = None) -> datetime.datetime:
        local = datetime.datetime.combine(day, time or self.time, ZoneInfo(self.zone))
        return local.astimezone(datetime.UTC)


@dataclass(frozen=True, kw_only=True)
class Product:
    """`products.toml` explains the fields that give the last trading day."""

    code: str
    kind: Kind
    calendar: str
    contract_size: float
    tick: float
    name: str = ""
    underlying: str | None = None
    exercise: Exercise = "european"
    premium: Premium = "up_front"
    months_before: int = 0
    day: int | None = None
    business_days_back: int = 0
    avoids_year_end: bool = False
    time: datetime.time | None = None
    """Of expiry, if it is not the calendar's."""
    unconfirmed: list[str] = field(default_factory=list)

    @property
    def future(self) -> str:
        """The future that it is, or is on."""
        return self.underlying or self.code
