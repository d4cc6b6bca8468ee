"""What a curve may do beyond its last quotes: neither end in a wall, nor climb without reason.

The slope of ln g', read outwards, is the tail's growth. At 0 the tail is normal, and above 0 it is
lognormal with that total vol. Below 0 it stops at a finite price, which only a floor can justify.
Quotes fix no more than the mass and mean of a tail, so the fit pays for growth outside limits.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.spline.curve import Curve
from pricing.numerics.arrays import Floats, Table

# A tail may grow this fast, or as fast as its quoted wing does on average if that is faster.
FREE_GROWTH = 1.0
# A wing that thins, as Black's left one does, may go on thinning for this far in z past its last
# quote, and no faster than this.
THINNING_REACH = 2.5
FASTEST_THINNING = -1.0
# A run of upper bounds shapes the curve for no more than this much of z past the last value.
BOUNDS_REACH = 1.5
# A wing's average growth is measured over at least this much of z.
SHORTEST_WING = 1.0
# The cost of a unit of growth outside the limits, squared, over a unit of z.
EXCESS_COST = 100.0


class Wing(NamedTuple):
    """How far the quotes reach on one side of a curve."""

    side: int
    """-1 on the left, and 1 on the right."""
    last_value_z: float
    """Where the curve meets the outermost quote that is a value, and not just an upper bound."""
    last_quote_z: float
    """Where it meets the outermost quote of either kind."""
    has_floor: bool


def _growth_limits(curve: Curve, wing: Wing) -> tuple[Floats, Floats]:
    """The least and most growth of each piece. Those outside this wing's tail have no limits."""
    reach = max(wing.side * wing.last_value_z, 0.0)
    length = max(reach, SHORTEST_WING)
    at_median, at_end = np.interp([0.0, wing.side * length], curve.knots, curve.log_slope)
    wing_growth = float(at_end - at_median) / length

    inner_knots = curve.knots[:-1] if wing.side > 0 else curve.knots[1:]
    past_values = wing.side * inner_knots - reach
    thinning = min(max(wing_growth, FASTEST_THINNING), 0.0)
    least = np.where(past_values < THINNING_REACH, thinning, 0.0)
    # Among the quotes, or towards a floor, the curve may thin as fast as it needs to.
    least[(past_values < 0) | wing.has_floor] = -math.inf

    # A wing that ends in upper bounds gives no reason for any growth beyond them.
    bounds_length = wing.side * (wing.last_quote_z - wing.last_value_z)
    fastest = 0.0 if bounds_length > 0 else max(wing_growth, FREE_GROWTH)
    is_past_quotes = past_values >= min(bounds_length, BOUNDS_REACH)
    return least, np.where(is_past_quotes, fastest, math.inf)


class TailLimits:
    """The limits on the growth of each piece of a curve, and the cost of breaking them."""

    def __init__(self, curve: Curve, left: Wing, right: Wing, prior_shape: Floats) -> None:
        """The limits always admit `prior_shape`, the log slopes that a thin expiry borrows."""
        knots = curve.knots
        widths = np.diff(knots)
        is_left = knots[:-1] < 0
        least, most = np.where(is_left, _growth_limits(curve, left), _growth_limits(curve, right))

        # Each row takes the log slopes to one piece's growth. All is scaled by the root of cost.
        scale = np.sqrt(EXCESS_COST * widths)
        outwards = np.where(is_left, -scale, scale) / widths
        self._growth = outwards[:, None] * np.diff(np.eye(len(knots)), axis=0)
        prior_growth = self._growth @ prior_shape
        self._least = np.minimum(scale * least, prior_growth)
        self._most = np.maximum(scale * most, prior_growth)

    def excess(self, log_slope: Floats) -> Floats:
        """Each piece's growth above its limits, or below them if negative. Its square is a cost."""
        growth = self._growth @ log_slope
        return np.asarray(growth - np.minimum(np.maximum(growth, self._least), self._most))

    def normal_equations(self, excess: Floats, step: Floats) -> tuple[Table, Floats]:
        """The Hessian and gradient of half the cost, from the limits that a trial step breaks.

        `excess` is that after the step. The gradient is at the curve before it.
        """
        is_broken = excess != 0
        growth = self._growth[is_broken]
        return growth.T @ growth, growth.T @ (excess[is_broken] - growth @ step)
