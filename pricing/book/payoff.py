"""A book's profit at expiry, against one move of the market.

It is straight between the strikes. So its breakevens and its extremes are found exactly, at any
price and on both sides of zero, from its corners and its two last slopes.
"""

import math
from collections.abc import Sequence

import numpy as np

from pricing.book.valuation.positions import require_no_overflow
from pricing.market.groups.base import Group, LiveOptions
from pricing.numerics.arrays import Floats

# A sum is taken for 0 if it is under this share of the size of its terms.
ROUNDING = 1e-11


class _Hinges:
    """The sum of some options that all gain as the move rises: weight × max(move − corner, 0)."""

    def __init__(self, corner: Floats, weight: Floats) -> None:
        order = np.argsort(corner)
        self._corner = corner[order]
        self._slope = np.cumulative_sum(weight[order], include_initial=True)
        self._offset = np.cumulative_sum((weight * corner)[order], include_initial=True)
        self.last_slope = float(self._slope[-1])

    def at(self, move: Floats) -> Floats:
        passed = np.searchsorted(self._corner, move)
        return self._slope[passed] * move - self._offset[passed]


class ExpiryProfit:
    """In money, once the futures have moved and stayed there until every position has expired."""

    def __init__(
        self, groups: Sequence[Group], units: Floats, cost: Floats, unit_move: Floats
    ) -> None:
        """`units` and `cost` are by position, and `unit_move` is by the market's futures."""
        held, gain, slope = np.zeros((3, len(units)))
        is_option = np.zeros(len(units), np.bool_)
        for group in groups:
            rows, payoffs = group.rows, group.payoffs()
            held[rows] = units[rows]
            gain[rows] = payoffs.gain
            slope[rows] = payoffs.side * group.underlying_change(unit_move)
            is_option[rows] = isinstance(group, LiveOptions)
        is_moved = (np.abs(slope) > ROUNDING) & (held != 0)
        is_hinge = is_option & is_moved
        unmoved = np.where(is_option, np.maximum(gain, 0.0), gain)
        paid = np.where(held == 0, 0.0, cost)
        self._level = float(held @ (np.where(is_hinge, 0.0, unmoved) - paid))
        self._slope = float(held[~is_option] @ slope[~is_option])
        self._level_size = float(np.abs(held) @ (1 + np.abs(paid)))
        self._slope_size = float(np.abs(held) @ np.abs(slope))

        self.is_moved = bool(is_moved.any())
        """Whether the move changes any price that a position is on."""
        self.corner = np.divide(-gain, slope, out=np.full(len(units), np.nan), where=is_hinge)
        """For each position, the move that takes it to its strike; NaN if none does."""
        weight = held * np.abs(slope)
        rises, falls = is_hinge & (slope > 0), is_hinge & (slope < 0)
        self._rising = _Hinges(self.corner[rises], weight[rises])
        self._falling = _Hinges(-self.corner[falls], weight[falls])

        self._knots = np.unique(np.append(self.corner[is_hinge], 0.0))
        self._profits = self.at(self._knots)
        require_no_overflow(self._profits)
        self._gain_below = self._unless_rounding(self._falling.last_slope - self._slope)
        self._gain_above = self._unless_rounding(self._rising.last_slope + self._slope)

    def _unless_rounding(self, slope: float) -> float:
        return slope if abs(slope) > ROUNDING * self._slope_size else 0.0

    def at(self, move: Floats) -> Floats:
        """NaN where it overflows."""
        profit = self._level + self._slope * move + self._rising.at(move) + self._falling.at(-move)
        size = self._level_size + self._slope_size * np.abs(move)
        profit[np.abs(profit) < ROUNDING * size] = 0.0
        return np.where(np.isfinite(size) & np.isfinite(profit), profit, np.nan)

    def worst(self) -> float:
        has_no_bound = min(self._gain_below, self._gain_above) < 0
        return -math.inf if has_no_bound else float(self._profits.min())

    def best(self) -> float:
        has_no_bound = max(self._gain_below, self._gain_above) > 0
        return math.inf if has_no_bound else float(self._profits.max())

    def breakevens(self) -> Floats:
        """The moves at which its sign changes, rising.

        A stretch with no profit gives its ends. So an option whose premium is lost in rounding
        breaks even at its strike, as it does with any small premium.
        """
        knots, profits = self._knots, self._profits
        far_below = np.sign(self._gain_below or profits[0])
        far_above = np.sign(self._gain_above or profits[-1])
        sign = np.sign(profits)
        around = np.concatenate([[far_below], sign, [far_above]])
        found = [knots[(sign == 0) & (around[:-2] != around[2:])]]
        before = np.flatnonzero(sign[:-1] * sign[1:] < 0)
        share = profits[before] / (profits[before] - profits[before + 1])
        found.append(knots[before] + share * np.diff(knots)[before])
        if far_below * sign[0] < 0:
            found.append(knots[:1] + profits[0] / self._gain_below)
        if far_above * sign[-1] < 0:
            found.append(knots[-1:] - profits[-1] / self._gain_above)
        return np.sort(np.concatenate(found))
