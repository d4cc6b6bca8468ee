"""From a symbol to its contract: its expiry, its futures and its fixings."""

import calendar
import datetime
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from pricing.contracts.terms import DAY, Calendar, Product

MONTH_LETTERS = "FGHJKMNQUVXZ"
SYMBOL = re.compile(rf"([A-Z0-9]{{1,12}})([{MONTH_LETTERS}])([0-9]{{4}}|[0-9]{{1,2}})")
# The years that two digits can name.
FIRST_YEAR, LAST_YEAR = 1980, 2079


class Fixing(NamedTuple):
    date: datetime.date
    time: datetime.datetime
    future: str


@dataclass(frozen=True)
class Contract:
    product: Product
    symbol: str
    month: str
    """Such as 2027-02."""
    expiry_date: datetime.date
    expiry_time: datetime.datetime
    underlying: tuple[str, ...]
    """Its futures; a spread is the first less the second."""
    fixings: tuple[Fixing, ...]


def symbol_of(code: str, month: int) -> str:
    return f"{code}{MONTH_LETTERS[month % 12]}{month // 12 % 100:02}"


def iso_month(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def _day_of(month: int, day: int) -> datetime.date:
    year, number = month // 12, month % 12 + 1
    return datetime.date(year, number, min(day, calendar.monthrange(year, number)[1]))


def split_symbol(symbol: str, today: datetime.date | None = None) -> tuple[str, int] | None:
    """A symbol's product, and its month counted from the year 0.

    A one-digit year is the first that puts the month no more than a year before `today`.
    """
    if not (parts := SYMBOL.fullmatch(symbol.strip().upper())):
        return None
    month, year = MONTH_LETTERS.index(parts[2]), int(parts[3])
    if len(parts[3]) == 1:
        if today is None:
            return None
        earliest = 12 * (today.year - 1) + today.month - 1
        year = (earliest + (12 * year + month - earliest) % 120) // 12
    elif len(parts[3]) == 2:
        year = FIRST_YEAR + (year - FIRST_YEAR) % 100
    return (parts[1], 12 * year + month) if FIRST_YEAR <= year <= LAST_YEAR else None


@dataclass(frozen=True)
class Products:
    """Every known product; `load_products` makes it."""

    terms: dict[str, Product]
    calendars: dict[str, Calendar]
    dates: dict[tuple[str, int], datetime.date]
    """Last trading days that override the rules, by product and month."""
    _known: dict[tuple[str, int], Contract] = field(default_factory=dict, repr=False)

    def contract(self, symbol: str, today: datetime.date | None = None) -> Contract | None:
        if (key := split_symbol(symbol, today)) is None or key[0] not in self.terms:
            return None
        if key not in self._known:
            self._known[key] = self._contract(self.terms[key[0]], key[1])
        return self._known[key]

    def _last_day(self, product: Product, month: int) -> datetime.date:
        if given := self.dates.get((product.code, month)):
            return given
        days = self.calendars[product.calendar]
        if product.day is None:
            start = self._last_day(self.terms[product.future], month)
        else:
            start = _day_of(month - product.months_before, product.day)
        day = days.back(start, product.business_days_back)
        eves = (days.back(datetime.date(day.year, 12, each)) for each in (24, 31))
        return days.back(day, 1) if product.avoids_year_end and day in eves else day

    def _fixings(self, product: Product, month: int) -> tuple[Fixing, ...]:
        """The front future on each business day of the month, through its own last day."""
        days, future, front, found = (
            self.calendars[product.calendar],
            self.terms[product.future],
            month,
            [],
        )
        for day in (_day_of(month, 1) + each * DAY for each in range(_day_of(month, 31).day)):
            while self._last_day(future, front) < day:
                front += 1
            if days.is_open(day):
                found.append(
                    Fixing(day, days.instant(day, product.time), symbol_of(future.code, front))
                )
        return tuple(found)

    def _contract(self, product: Product, month: int) -> Contract:
        day = self._last_day(product, month)
        fixings = self._fixings(product, month) if product.kind == "average" else ()
        legs = {"option": 1, "calendar_spread": 2}.get(product.kind, 0)
        futures = [symbol_of(product.future, month + leg) for leg in range(legs)]
        return Contract(
            product,
            symbol_of(product.code, month),
            iso_month(month),
            day,
            self.calendars[product.calendar].instant(day, product.time),
            tuple(dict.fromkeys(futures + [each.future for each in fixings])),
            fixings,
        )
