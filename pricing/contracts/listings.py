"""Which months each product lists, and the last trading day of each."""

import datetime
from dataclasses import dataclass

from pricing.contracts.calendars import Calendar
from pricing.contracts.contract import Leg
from pricing.contracts.expiry import day_by_rule, own_start_day
from pricing.contracts.product import Product
from pricing.contracts.symbols import letter_of, month_of, symbol_of


@dataclass(frozen=True)
class Listings:
    terms: dict[str, Product]
    calendars: dict[str, Calendar]
    dates: dict[tuple[str, int], datetime.date]

    def is_listed(self, product: Product, month: int) -> bool:
        """Whether the product has a contract of that month. A fifth weekly often has none."""
        if letter_of(month) not in product.months:
            return False
        if not product.has_own_day:
            return True
        start = own_start_day(product, month)
        if start is None:
            return False
        if product.on_holiday == "not_listed" and (product.code, month) not in self.dates:
            return self.calendars[product.calendar].is_open(start)
        return True

    def last_trading_day(self, product: Product, month: int) -> datetime.date:
        """Of a listed month, by the product's rule, unless `dates` overrides it."""
        if (product.code, month) in self.dates:
            return self.dates[product.code, month]
        if product.has_own_day:
            start = own_start_day(product, month)
            assert start is not None
        else:
            start = self.last_trading_day(self.terms[product.rule_future], month)
        return day_by_rule(product, self.calendars[product.calendar], start)

    def front_month(self, product: Product, day: datetime.date) -> int:
        """The product's first contract month that has not expired before `day`."""
        month = month_of(day) - self._months_traded_after(product)
        # This ends, because every product lists some month and expires near it.
        while not self.is_listed(product, month) or self.last_trading_day(product, month) < day:
            month += 1
        return month

    def leg(self, future_code: str, month: int, weight: float = 1.0) -> Leg:
        """A leg on the future whose prices that one takes: CL's, for MCL."""
        return Leg(symbol_of(self.terms[future_code].future, month), weight)

    def _months_traded_after(self, product: Product) -> int:
        """How long after its own month a contract still trades: three months, for SR3."""
        if product.has_own_day:
            return product.months_after
        return self._months_traded_after(self.terms[product.rule_future])
