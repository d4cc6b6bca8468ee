"""From a symbol to its contract, by the rules of its product."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from pricing.contracts.contract import Contract
from pricing.contracts.kinds import KINDS
from pricing.contracts.listings import Listings
from pricing.contracts.product import Product
from pricing.contracts.symbols import (
    iso_month,
    split_symbol,
    symbol_of,
    without_vendor_marks,
)
from pricing.core.printing import Brief


@dataclass(frozen=True)
class Products(Brief, Listings):
    """Every known product, with its calendar. `load_products` makes it, and books take it.

    `terms` holds the products by code, and `calendars` their business days by name. `dates` holds
    the last trading days that override the rules, by product code and month.

    >>> import pricing
    >>> products = pricing.load_products()
    >>> products.terms["LO"].contract_size
    1000
    >>> products.contract("LOG27").underlying
    ('CLG27',)
    >>> products.product("/lne").code, products.option_on("SR3").code
    ('LN', 'S3O')
    """

    _known: dict[tuple[str, int], Contract | None] = field(
        default_factory=dict, repr=False, compare=False
    )

    @cached_property
    def _by_spelling(self) -> dict[str, Product]:
        products = self.terms.values()
        others = {spelling: product for product in products for spelling in product.spellings}
        return others | self.terms

    def product(self, code: str) -> Product | None:
        """The product that a code names, in any of its spellings."""
        return self._by_spelling.get(without_vendor_marks(code))

    def option_on(self, future_code: str) -> Product | None:
        """The option that vendors mean when they write a future's code with a strike."""
        future = self.product(future_code)
        if future is None or future.option is None:
            return None
        option = self.terms.get(future.option)
        # A desk's file may have given the option's code to another product.
        if option is None or option.is_future or option.future != future.future:
            return None
        return option

    def listed_option(self, code: str) -> Product | None:
        """The option that a file means by a code, which may be that of its future."""
        product = self.product(code)
        if product is not None and product.is_future:
            return self.option_on(product.code)
        return product

    def commodities_of(self, product: Product) -> list[str]:
        """The codes of the futures whose prices it takes. A crack spread has two."""
        legs = [self.terms[leg.future].future for leg in product.legs]
        return list(dict.fromkeys([product.future, *legs]))

    def monthlies_under(self, codes: Iterable[str]) -> list[str]:
        """The monthly options on the futures whose prices those products take."""
        futures = {name for code in codes for name in self.commodities_of(self.terms[code])}
        options = [product for product in self.terms.values() if product.kind == "option"]
        return [option.code for option in options if option.future in futures]

    def margined_as(self, product: Product) -> str:
        """By default: its commodity, or its own code if it is on more than one."""
        return product.code if len(self.commodities_of(product)) > 1 else product.future

    def contract(self, symbol: str, today: datetime.date | None = None) -> Contract | None:
        """The contract that a symbol names, in any spelling. `today` places a one-digit year."""
        parts = split_symbol(symbol, today)
        if parts is None:
            return None
        code, month = parts
        product = self.product(code)
        if product is None:
            return None
        key = product.code, month
        if key not in self._known:
            self._known[key] = self._contract(product, month)
        return self._known[key]

    def _is_listed_future(self, symbol: str) -> bool:
        parts = split_symbol(symbol)
        assert parts is not None
        code, month = parts
        return self.is_listed(self.terms[code], month)

    def _contract(self, product: Product, month: int) -> Contract | None:
        if not self.is_listed(product, month):
            return None
        underlying = KINDS[product.kind].underlying(self, product, month)
        # An average has no fixings in a month that is closed throughout.
        if not underlying.legs and not underlying.fixings:
            return None
        if not all(self._is_listed_future(leg.future) for leg in underlying.legs):
            return None
        day = self.last_trading_day(product, month)
        return Contract(
            product=product,
            symbol=symbol_of(product.code, month),
            month=iso_month(month),
            month_number=month,
            expiry_date=day,
            expiry_time=self.calendars[product.calendar].instant(day, product.time),
            legs=underlying.legs,
            fixings=underlying.fixings,
        )
