"""The futures whose settlements stand among a file's options, and the forwards that they give."""

import datetime
import math

from pricing.chains.parsing import Parser
from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.tables.dates import read_month

SETTLEMENT_ROLES = ("settlement", "price")


class Futures:
    """`settlements` holds one day's prices by symbol, such as CLG27, listed or not.

    A last trade is not taken, since it was not made at the time of the options' prices.
    """

    def __init__(self, options: Parser, day: datetime.date | None, products: Products) -> None:
        self._products = products
        self.settlements: dict[str, float] = {}
        records = options.records.futures()
        role = next(filter(records.choices, SETTLEMENT_ROLES), None)
        if role is None or not records.lines:
            return
        parser = options.of(records)
        rows = zip(
            parser.products().tolist(),
            parser.months(day).tolist(),
            parser.days("valuation_date").tolist(),
            parser.numbers(role).tolist(),
            strict=True,
        )
        prices: dict[str, set[float]] = {}
        for code, month, quote_day, price in rows:
            symbol = self._symbol(code, month)
            if symbol and math.isfinite(price) and quote_day in (None, day):
                prices.setdefault(symbol, set()).add(price)
        # Of two prices for one future, neither can be trusted.
        self.settlements = {symbol: min(seen) for symbol, seen in prices.items() if len(seen) == 1}

    def _symbol(self, code: str, month_label: str) -> str:
        month = read_month(month_label)
        if not code or month is None:
            return ""
        product = self._products.product(code)
        return symbol_of(product.code if product else code, month)

    def forward(self, code: str, month_label: str, contract: Contract | None) -> float:
        """A listed option's legs, weighted; for any other, the future of its own code and month."""
        if contract is None:
            is_listed = self._products.product(code) is not None
            symbol = "" if is_listed else self._symbol(code, month_label)
            return self.settlements.get(symbol, math.nan)
        if contract.fixings:
            return math.nan
        total = sum(
            leg.weight * self.settlements.get(leg.future, math.nan) for leg in contract.legs
        )
        # A difference of two decimals is given as it would be typed.
        return round(total, 10)
