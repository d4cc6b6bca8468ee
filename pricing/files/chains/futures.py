"""The futures whose settlements stand among a file's options, and the forwards that they give."""

import datetime
import math
from collections.abc import Collection, Iterable

from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.core.warnings import ResultWarning
from pricing.files.chains.parsing import Parser
from pricing.files.tables.dates import read_month

SETTLEMENT_ROLES = ("settlement", "price")


class Futures:
    """`settlements` holds one day's prices by symbol, such as CLG27, listed or not.

    A last trade is not taken, since it was not made at the time of the options' prices.
    """

    def __init__(self, options: Parser, day: datetime.date | None, products: Products) -> None:
        self._products = products
        self.settlements: dict[str, float] = {}
        self.faults: dict[str, str] = {}
        """Why a future that the file names has no settlement, by symbol."""
        records = options.records.futures()
        role = next(filter(records.choices, SETTLEMENT_ROLES), None)
        if not records.lines:
            return
        parser = options.of(records)
        rows = zip(
            parser.products().tolist(),
            parser.months(day).tolist(),
            parser.days("valuation_date").tolist(),
            parser.numbers(role).tolist() if role else [math.nan] * len(records.lines),
            records.lines,
            strict=True,
        )
        prices: dict[str, set[float]] = {}
        for code, month, quote_day, price, line in rows:
            symbol = self._symbol(code, month)
            if not symbol or quote_day not in (None, day):
                continue
            if math.isfinite(price):
                prices.setdefault(symbol, set()).add(price)
            else:
                self.faults[symbol] = f"line {line} has none that is a number"
        for symbol, seen in prices.items():
            if len(seen) == 1:
                self.settlements[symbol] = min(seen)
                self.faults.pop(symbol, None)
            else:
                self.faults[symbol] = "it has two, and neither can be trusted"

    def fault_warnings(self, symbols: Collection[str]) -> list[ResultWarning]:
        """A warning of those of these futures whose settlements cannot be read."""
        faults = [f"{symbol} ({why})" for symbol, why in self.faults.items() if symbol in symbols]
        if not faults:
            return []
        text = "No settlement can be read for {subjects}."
        return [ResultWarning("unreadable_future", text, "forward", faults)]

    def warnings(self, terms: Iterable[tuple[str, str, Contract | None]]) -> list[ResultWarning]:
        """What `forward` lacks or assumes, for quotes of these codes, months and contracts."""
        needed: set[str] = set()
        borrowed = []
        for (code, month), contract in {(code, month): each for code, month, each in terms}.items():
            if contract is not None:
                needed.update(contract.underlying)
            elif symbol := self._own_future(code, month):
                needed.add(symbol)
                if symbol in self.settlements:
                    borrowed.append(symbol)
        warnings = self.fault_warnings(needed)
        if borrowed:
            text = (
                "The product is not listed, so each option is taken to be on the future of its own "
                "code and month: {subjects}."
            )
            warnings.append(ResultWarning("future_assumed", text, "forward", borrowed))
        return warnings

    def _own_future(self, code: str, month_label: str) -> str:
        """The future that an unlisted option is taken to be on."""
        return "" if self._products.product(code) else self._symbol(code, month_label)

    def _symbol(self, code: str, month_label: str) -> str:
        month = read_month(month_label)
        if not code or month is None:
            return ""
        product = self._products.product(code)
        return symbol_of(product.code if product else code, month)

    def forward(self, code: str, month_label: str, contract: Contract | None) -> float:
        """A listed option's legs, weighted; for any other, the future of its own code and month."""
        if contract is None:
            return self.settlements.get(self._own_future(code, month_label), math.nan)
        if contract.fixings:
            return math.nan
        total = sum(
            leg.weight * self.settlements.get(leg.future, math.nan) for leg in contract.legs
        )
        # A difference of two decimals is given as it would be typed.
        return round(total, 10)
