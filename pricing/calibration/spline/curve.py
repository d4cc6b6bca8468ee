"""One expiry's curve g while it is fitted, and the knots that it is given on.

Knots are values of the standard normal variable z. Levels are values of g: prices, less the
forward, in units of the expiry's deviation.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import exprel, ndtr

from pricing.calibration.spline.sensitivities import price_sensitivities
from pricing.models.spline.pieces import Crossing, Curves
from pricing.numerics.arrays import Floats, Table

# The knots above 0; those below mirror them. The far ones are used only if quotes reach them.
_CENTRAL_KNOTS = np.linspace(0, 3, 16).round(1)[1:]
_FINE_CENTRAL_KNOTS = np.linspace(0, 3, 31).round(1)[1:]
_WING_KNOTS = np.array([3.3, 3.6, 4.0, 4.5, 5.0, 5.5, 6.0, 7.0, 8.0])
_FAR_KNOTS = np.array([9.5, 11.0, 13.0, 15.0, 18.0, 21.0, 25.0, 30.0, 36.0])
# `Curves` holds several curves and takes the number of one. Here there is only the first.
_ONLY_CURVE = np.zeros(1)
# The fastest that a tail may die away, as a slope of ln g'.
FASTEST_TAIL_DECAY = -99.0
# A curve stays this share of the distance clear of a floor, so that rounding cannot cross it.
FLOOR_MARGIN = 1e-9
# The density's peaks are counted at these z. One counts if it stands above its valleys by this
# share of the density's height in its body, so that a spike at a floor hides no others.
_PEAK_SEARCH_POINTS = np.linspace(-5, 5, 401)
PEAK_PROMINENCE = 0.04
# The body is the part within this much z of the median.
BODY_REACH = 2.5


def knots_reaching(farthest_quote: float, *, is_fine: bool) -> Floats:
    """Knots that reach a standard deviation past the farthest quote, on both sides."""
    reach = farthest_quote + 1
    far_count = int(np.searchsorted(_FAR_KNOTS, reach)) + 1 if reach > _WING_KNOTS[-1] else 0
    central = _FINE_CENTRAL_KNOTS if is_fine else _CENTRAL_KNOTS
    positive = np.concatenate([central, _WING_KNOTS, _FAR_KNOTS[:far_count]])
    return np.concatenate([-positive[::-1], [0.0], positive])


class Curve:
    """A rising function g of mean 0. It holds its knots, and ln g' and g at each of them."""

    def __init__(self, knots: Floats, log_slope: Floats) -> None:
        self.knots = knots
        self.log_slope = log_slope
        self._curves = Curves(knots, log_slope[None])
        self.levels: Floats = self._curves.levels[0]

    def cross(self, level: Floats) -> Crossing:
        """The z at which g reaches each level, and the time value of the option struck there."""
        return self._curves.cross(_ONLY_CURVE, level)

    @property
    def atm_value(self) -> float:
        """The time value at the forward, in deviations."""
        return float(self.cross(np.zeros(1)).value[0])

    @property
    def bends(self) -> Floats:
        """The slope of ln g' on each piece."""
        return np.diff(self.log_slope) / np.diff(self.knots)

    def sensitivities(self, z: Floats) -> Table:
        """How the price at each z (a row) moves with each log slope (a column)."""
        return price_sensitivities(self.knots, self.log_slope, z)

    def scaled(self, factor: float) -> "Curve":
        return Curve(self.knots, self.log_slope + math.log(factor))

    @property
    def depth(self) -> float:
        """How far below its mean the curve reaches, with its left tail cut off."""
        return -float(self.levels[0] + math.exp(self.log_slope[0]) / FASTEST_TAIL_DECAY)

    def above_floor(self, distance_to_floor: float) -> "Curve":
        """This curve, scaled down if it would reach the floor."""
        if self.depth < distance_to_floor:
            return self
        return self.scaled((1 - FLOOR_MARGIN) * distance_to_floor / self.depth)

    def level_at(self, z: Floats) -> Floats:
        """g(z), by integrating the exponential g' from the knot on its left."""
        piece = np.clip(np.searchsorted(self.knots, z) - 1, 0, len(self.knots) - 2)
        distance = z - self.knots[piece]
        rise = np.exp(self.log_slope[piece]) * distance * exprel(self.bends[piece] * distance)
        return np.asarray(self.levels[piece] + rise)

    def tail_means(self, z: Floats) -> Floats:
        """The integral of g against the normal density, above each z.

        One curve is dearer than another at every strike if these are all larger. They move with
        the log slopes just as prices do.
        """
        level = self.level_at(z)
        exercise_probability = ndtr(np.where(level < 0, z, -z))
        return np.asarray(self.cross(level).value + np.abs(level) * exercise_probability)

    @cached_property
    def peak_count(self) -> int:
        """How many prominent peaks the density has."""
        z = _PEAK_SEARCH_POINTS
        density = np.exp(-0.5 * z * z - np.interp(z, self.knots, self.log_slope))
        direction = np.sign(np.diff(density, prepend=0.0, append=0.0))
        turning_values = density[np.flatnonzero(np.diff(direction))].tolist()
        prominence = PEAK_PROMINENCE * density[np.abs(z) < BODY_REACH].max()

        # Follow the density up and down, and ignore any reversal that is not prominent.
        count = 0
        is_rising = True
        extreme = 0.0
        for value in [*turning_values, -math.inf]:
            continues = (value > extreme) == is_rising
            if continues:
                extreme = value
            elif abs(value - extreme) > prominence:
                if is_rising:
                    count += 1
                is_rising = not is_rising
                extreme = value
        return count
