"""What a position becomes when it expires: cash, futures, or nothing.

It is settled at its futures' fixings of that day. Where the market has no such fixing, the market's
own price stands in, and the valuation warns of it.
"""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.contracts.contract import Contract, Leg
from pricing.market.resolved import FixedPrices, ResolvedMarket
from pricing.numerics.arrays import Flags, Floats
from pricing.terms.times import in_utc


class LastPrice(NamedTuple):
    price: float
    is_final: bool


def last_price(future: str, market: ResolvedMarket) -> LastPrice:
    """A future's final settlement, if it has expired and the market has that; else its price."""
    contract = market.future(future)
    if in_utc(contract.expiry_time) <= market.time:
        final = market.fixing(future, contract.expiry_date)
        if not math.isnan(final):
            return LastPrice(final, is_final=True)
    return LastPrice(market.price(future), is_final=False)


@dataclass(frozen=True)
class Settlement:
    """Positions in one contract that expired on one day, or whose average is wholly fixed."""

    contract: Contract
    date: datetime.date
    market: ResolvedMarket
    strike: Floats
    is_call: Flags

    @cached_property
    def prices_at_expiry(self) -> FixedPrices:
        """Of each leg; NaN where the market has neither a fixing nor a price."""
        prices = {}
        for leg in self.contract.legs:
            price = self.market.fixing(leg.future, self.date)
            if math.isnan(price):
                price = last_price(leg.future, self.market).price
            prices[leg.future, self.date] = price
        return prices

    def futures_without_fixings(self) -> list[str]:
        futures = [leg.future for leg in self.contract.legs]
        return [future for future in futures if math.isnan(self.market.fixing(future, self.date))]

    @cached_property
    def underlying_at_expiry(self) -> float:
        contract = self.contract
        if contract.fixings:
            prices = [self.market.fixed_price(fixing, contract) for fixing in contract.fixings]
            return sum(prices) / len(prices)
        return sum(
            leg.weight * self.prices_at_expiry[leg.future, self.date] for leg in contract.legs
        )

    @cached_property
    def _side(self) -> Floats:
        """1 for a future or an exercised call, -1 for an exercised put, and 0 if it lapsed."""
        if self.contract.product.is_future:
            return np.ones(len(self.strike))
        side = np.where(self.is_call, 1.0, -1.0)
        # A spread's rounding must not exercise an option that ended exactly at its strike.
        rounding = 1e-12 * sum(map(abs, self.prices_at_expiry.values()))
        return np.asarray(side * (side * (self.underlying_at_expiry - self.strike) > rounding))

    @property
    def _is_delivered(self) -> bool:
        return self.contract.product.settlement == "delivery" and not self.contract.fixings

    @property
    def delta(self) -> Floats:
        """The futures, or spreads, that one unit has become."""
        return self._side if self._is_delivered and self.open_legs else np.zeros(len(self.strike))

    @cached_property
    def open_legs(self) -> tuple[Leg, ...]:
        """The futures that it delivers, and that still trade."""
        if not self._is_delivered:
            return ()
        return tuple(
            leg
            for leg in self.contract.legs
            if self.market.has_price(leg.future)
            and not last_price(leg.future, self.market).is_final
        )

    def missing_futures(self) -> dict[str, Flags]:
        """Each future whose price the market lacks, and which of the positions need it."""
        missing = {}
        for leg in self.contract.legs:
            if math.isnan(self.prices_at_expiry[leg.future, self.date]):
                missing[leg.future] = np.ones(len(self.strike), np.bool_)
            elif self._is_delivered and math.isnan(last_price(leg.future, self.market).price):
                missing[leg.future] = self._side != 0
        return missing

    def price(self) -> Floats:
        """Of one unit: its cash, or the gain on the futures that it became."""
        underlying = self.underlying_at_expiry
        if self._is_delivered:
            legs = self.contract.legs
            underlying = sum(leg.weight * last_price(leg.future, self.market).price for leg in legs)
        strike = 0.0 if self.contract.product.is_future else self.strike
        return np.where(self._side == 0, 0.0, self._side * (underlying - strike))
