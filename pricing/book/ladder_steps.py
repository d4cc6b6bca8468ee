"""How far apart a ladder's rungs are.

A step is about one day's standard deviation, so it means the same for crude as for gas.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.book.value import PositionValues
from pricing.contracts.contract import Contract
from pricing.market.daily_moves import TRADING_DAYS, futures_vols
from pricing.market.groups.base import Group
from pricing.market.plausibility import usual_black_vol
from pricing.numerics.arrays import Floats

# Every ladder has rungs at so many steps each way, and those further out that it needs.
NEAR_RUNGS = np.array([1.0, 2.0, 5.0, 10.0])
FAR_RUNGS = np.array([20.0, 50.0, 100.0, 200.0, 500.0])
ROUND_NUMBERS = 1, 2, 2.5, 5, 10
# Where no spread option gives the spread's vol, its step is this share of the price's.
SPREAD_SHARE = 0.1


class Step(NamedTuple):
    size: float
    """In price units."""
    reason: str


def _round_number(size: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return power * min(ROUND_NUMBERS, key=lambda each: abs(math.log(each * power / size)))


def _daily_step(normal_vol: float, tick: float) -> float:
    return _round_number(max(normal_vol / math.sqrt(TRADING_DAYS), tick))


def rungs_to(reach: float, step: float) -> Floats:
    """On one side, out to a whole step beyond the reach."""
    last = np.floor(reach / step) + 2
    if last <= NEAR_RUNGS[-1] or not np.isfinite(last * step):
        return np.asarray(step * NEAR_RUNGS)
    return np.asarray(step * np.concatenate([NEAR_RUNGS, FAR_RUNGS[last > FAR_RUNGS], [last]]))


class StepSizer:
    """For the groups that one commodity moves, and the futures in which they have risk."""

    def __init__(
        self,
        valuation: Valuation,
        groups: Sequence[Group],
        values: PositionValues,
        at_risk: Sequence[Contract],
    ) -> None:
        self._valuation = valuation
        self._groups = groups
        self._values = values
        self._at_risk = at_risk
        self._product = at_risk[0].product

    def _mean_vol(self, groups: Sequence[Group]) -> float | None:
        """The positions' normal vol, weighted by vega, so that far wings count for little."""
        rows = [row for group in groups for row in group.rows.tolist()]
        vol = np.nan_to_num(self._values.normal_vol[rows])
        weight = np.abs(np.nan_to_num(self._values.normal_vega[rows])) * (vol > 0)
        mean = float(weight @ vol / weight.sum())
        return mean if math.isfinite(mean) else None

    def price_step(self) -> Step:
        market, tick = self._valuation.market, self._product.tick
        held_vol = self._mean_vol([group for group in self._groups if not group.is_spread])
        vol = held_vol or futures_vols(market, self._at_risk[:1]).item()
        if math.isfinite(vol):
            reason = f"about a day's move at the options' normal vol of {vol:.3g}"
            return Step(_daily_step(vol, tick), reason)
        # A price near zero says nothing of how far it moves.
        price = abs(market.price(self._at_risk[0].symbol))
        price = max(price, (self._product.usual_price or 0.0) / 2)
        black_vol = usual_black_vol(self._product)
        reason = f"about a day's move at an assumed vol of {black_vol:.1%}"
        return Step(_daily_step(price * black_vol, tick), reason)

    def spread_step(self) -> Step:
        """A far month moves by many steps, and should go no further than in the price ladder."""
        price_step = self.price_step().size
        calendars = [group for group in self._groups if group.product.kind == "calendar_spread"]
        vol = self._mean_vol(calendars)
        if vol is None:
            share = min(SPREAD_SHARE, 1 / self._months_to(self._at_risk[-1]))
            return Step(_round_number(price_step * share), "in proportion to the price's step")
        months_apart = max(group.product.months_apart for group in calendars)
        size = _daily_step(vol / months_apart, self._product.tick / months_apart)
        # A calendar spread feels only the move between its legs, however far out they are.
        others = [group for group in self._groups if group.product.kind != "calendar_spread"]
        if outright := self._valuation.futures_at_risk(others, self._product.code):
            farthest = outright[-1]
            largest_size = _round_number(price_step / self._months_to(farthest))
            if size > largest_size:
                reason = f"kept small, so that {farthest.symbol} moves by about a day's move"
                return Step(largest_size, reason)
        return Step(size, f"about a day's move at the spread options' normal vol of {vol:.3g}")

    def _months_to(self, future: Contract) -> int:
        """From the market's first future; at least 1."""
        first = self._valuation.market.curve(self._product.code)[0]
        return max(future.month_number - first.month_number, 1)
