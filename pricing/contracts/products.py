"""From a symbol to its contract, by the rules of its product."""

import datetime
from dataclasses import dataclass, field

from pricing.contracts.calendars import Calendar
from pricing.contracts.contract import Contract
from pricing.contracts.kinds import known_kinds
from pricing.contracts.product import Product
from pricing.contracts.symbols import days_of, iso_month, split_symbol, symbol_of


@dataclass(frozen=True)
class Products:
    """Every known product, with its calendar. `load_products` makes it, and books take it.

    `terms` holds the products by code, and `calendars` their business days by name. `dates` holds
    the last trading days that override the rules, by product code and month.

    >>> import pricing
    >>> products = pricing.load_products()
    >>> products.terms["LO"].contract_size
    1000
    >>> products.contract("LOG27").underlying
    ('CLG27',)
    """

    terms: dict[str, Product]
    calendars: dict[str, Calendar]
    dates: dict[tuple[str, int], datetime.date]
    _known: dict[tuple[str, int], Contract] = field(default_factory=dict, repr=False, compare=False)

    def contract(self, symbol: str, today: datetime.date | None = None) -> Contract | None:
        """The contract that a symbol names, if any. `today` places a one-digit year."""
        key = split_symbol(symbol, today)
        if key is None:
            return None
        code, month = key
        if code not in self.terms:
            return None
        if key not in self._known:
            self._known[key] = self._contract(self.terms[code], month)
        return self._known[key]

    def last_trading_day(self, product: Product, month: int) -> datetime.date:
        """By the rule that `products.toml` explains, unless `dates` overrides it."""
        if (product.code, month) in self.dates:
            return self.dates[product.code, month]
        calendar = self.calendars[product.calendar]
        start = self._start_of_rule(product, month)
        day = calendar.business_days_before(start, product.business_days_back)
        if product.avoids_year_end and _is_eve_of_christmas_or_new_year(calendar, day):
            return calendar.business_days_before(day, 1)
        return day

    def _start_of_rule(self, product: Product, month: int) -> datetime.date:
        if product.day is None:
            return self.last_trading_day(self.terms[product.future], month)
        days = days_of(month - product.months_before)
        return days[min(product.day, len(days)) - 1]

    def _contract(self, product: Product, month: int) -> Contract:
        day = self.last_trading_day(product, month)
        underlying = known_kinds()[product.kind].underlying(self, product, month)
        return Contract(
            product=product,
            symbol=symbol_of(product.code, month),
            month=iso_month(month),
            expiry_date=day,
            expiry_time=self.calendars[product.calendar].instant(day, product.time),
            legs=underlying.legs,
            fixings=underlying.fixings,
        )


def _is_eve_of_christmas_or_new_year(calendar: Calendar, day: datetime.date) -> bool:
    eves = datetime.date(day.year, 12, 24), datetime.date(day.year, 12, 31)
    return day in map(calendar.on_or_before, eves)
