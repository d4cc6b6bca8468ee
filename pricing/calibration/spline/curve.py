"""One curve while it is fitted: its knots, and how prices move with its log slopes."""

import math
from functools import cached_property

import numpy as np
from scipy.special import exprel, ndtr

from pricing.models.spline.pieces import Crossing, Curves
from pricing.numerics.arrays import Floats, OutputTable, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp
from pricing.numerics.normal import cumulative

# In standard deviations. Those past 8 are used only if quotes reach them.
_WINGS = np.array([3.3, 3.6, 4.0, 4.5, 5.0, 5.5, 6.0, 7.0, 8.0])
_FAR = np.array([9.5, 11.0, 13.0, 15.0, 18.0, 21.0, 25.0, 30.0, 36.0])
_POINTS, _WEIGHTS = (0.5 * each for each in np.polynomial.legendre.leggauss(8))
_POINTS += 0.5
_FIRST = np.zeros(1)
# The fastest that a tail may die away, as a slope of ln g'.
CUT_OFF = -99.0
MARGIN = 1e-9


def knots_reaching(depth: float, is_fine: bool) -> Floats:
    far = _FAR[: np.searchsorted(_FAR, depth + 1) + 1] if depth > _WINGS[-1] - 1 else _FAR[:0]
    half = np.concatenate([np.linspace(0, 3, 31 if is_fine else 16).round(1)[1:], _WINGS, far])
    return np.concatenate([-half[::-1], [0.0], half])


@inline
def _moments(
    knots: Floats,
    log_slope: Floats,
    piece: int,
    start: float,
    end: float,
    side: float,
    points: Floats,
    weights: Floats,
) -> tuple[float, float]:
    """The integral of g'(u) N(side u) over part of a piece, split between its two knots."""
    # Far in a tail, all of it lies close to the inner end.
    end = at_most(end, start + 12.0 / start) if side < 0.0 < start else end
    start = at_least(start, end + 12.0 / end) if end < 0.0 < side else start
    total = upper = 0.0
    for point in range(len(points)):
        u = start + (end - start) * points[point]
        share = (u - knots[piece]) / (knots[piece + 1] - knots[piece])
        slope = exp(log_slope[piece] + share * (log_slope[piece + 1] - log_slope[piece]))
        term = (end - start) * weights[point] * slope * cumulative(side * u)
        total, upper = total + term, upper + share * term
    return total - upper, upper


@kernel
def _sensitivities(
    knots: Floats, log_slope: Floats, z: Floats, points: Floats, weights: Floats, out: OutputTable
) -> None:
    """A price moves by the integral of the change in g' against N(min(u, z)) N(-max(u, z))."""
    last = len(knots) - 1
    whole = np.empty((2, last, 2))
    for row in range(-last, len(z)):
        # The whole pieces come first, and then each row's own two parts of one.
        cut, piece = 0.0, row + last
        if row >= 0:
            cut, piece = at_most(at_least(z[row], -37.0), 37.0), 0
            while piece < last - 1 and knots[piece + 1] < cut:
                piece += 1
            out[row] = 0.0
        for is_above in range(2):
            start = cut if is_above and row >= 0 else knots[piece]
            end = cut if not is_above and row >= 0 else knots[piece + 1]
            # The end pieces go on into the tails.
            start -= 2.0 + at_least(start - end, 0.0) if piece == 0 and not is_above else 0.0
            end += 2.0 + at_least(start - end, 0.0) if piece == last - 1 and is_above else 0.0
            side = 1.0 - 2.0 * is_above
            low, high = _moments(knots, log_slope, piece, start, end, side, points, weights)
            if row < 0:
                whole[is_above, piece, 0], whole[is_above, piece, 1] = low, high
                continue
            chance = cumulative(-side * cut)
            out[row, piece] += chance * low
            out[row, piece + 1] += chance * high
            for other in range(piece + 1 if is_above else 0, last if is_above else piece):
                out[row, other] += chance * whole[is_above, other, 0]
                out[row, other + 1] += chance * whole[is_above, other, 1]


class Curve:
    """g of mean 0, with ln g' given at its knots."""

    def __init__(self, knots: Floats, log_slope: Floats) -> None:
        self.knots, self.log_slope = knots, log_slope
        self._curves = Curves(self.knots, log_slope[None])
        self.levels: Floats = self._curves.levels[0]

    def cross(self, level: Floats) -> Crossing:
        return self._curves.cross(_FIRST, level)

    def sensitivities(self, z: Floats) -> Table:
        """Rows by knots: how the price at each z moves with each log slope."""
        out = np.empty((len(z), len(self.knots)))
        _sensitivities.run(self.knots, self.log_slope, z, _POINTS, _WEIGHTS, out)
        return out

    def scaled(self, factor: float) -> "Curve":
        return Curve(self.knots, self.log_slope + math.log(factor))

    @property
    def depth(self) -> float:
        """How far below its mean the curve reaches, with its left tail cut off."""
        return -float(self.levels[0] + math.exp(self.log_slope[0]) / CUT_OFF)

    def within(self, room: float) -> "Curve":
        """This curve, scaled down if its depth is not under `room`."""
        return self if self.depth < room else self.scaled((1 - MARGIN) * room / self.depth)

    def level_at(self, z: Floats) -> Floats:
        piece = np.clip(np.searchsorted(self.knots, z) - 1, 0, len(self.knots) - 2)
        bend, distance = (
            (np.diff(self.log_slope) / np.diff(self.knots))[piece],
            z - self.knots[piece],
        )
        return np.asarray(
            self.levels[piece] + np.exp(self.log_slope[piece]) * distance * exprel(bend * distance)
        )

    def tail_means(self, z: Floats) -> Floats:
        """The integral of g n beyond each z. One law is the wider at every strike if these are all
        larger; and they move with the log slopes just as prices do."""
        level = self.level_at(z)
        return np.asarray(
            self.cross(level).value + np.abs(level) * ndtr(np.where(level < 0, z, -z))
        )

    @cached_property
    def peaks(self) -> int:
        """The density's peaks that stand a twenty-fifth of its height above their valleys."""
        z = np.linspace(-5, 5, 401)
        density = np.exp(-0.5 * z * z - np.interp(z, self.knots, self.log_slope))
        turns = np.flatnonzero(np.diff(np.sign(np.diff(density, prepend=0.0, append=0.0))))
        room, count, rising, edge = density.max() / 25, 0, True, 0.0
        for value in [*density[turns].tolist(), -math.inf]:
            if (value > edge) == rising:
                edge = value
            elif abs(value - edge) > room:
                count, rising, edge = count + rising, not rising, value
        return count
