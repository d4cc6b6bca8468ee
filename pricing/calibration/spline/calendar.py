"""Calendar arbitrage between two curves: penalised during a fit, and removed exactly after it.

There is none if the later expiry is at least as dear as the earlier one at every strike, which
holds if each of its `Curve.tail_means` is at least as large. Each curve is in units of its own
expiry's deviation, so a `scale` comes with it that puts it in the other's units.
"""

import math

import numpy as np

from pricing.calibration.spline.curve import FASTEST_TAIL_DECAY, FLOOR_MARGIN, Curve
from pricing.calibration.spline.smile import Constraint, Residuals
from pricing.numerics.arrays import Floats, Table

# How many points of each piece are tested, by a fit's penalty and by the check after it.
PENALTY_POINTS_PER_PIECE = 3
CHECK_POINTS_PER_PIECE = 32
# The check looks again, at this many points, around each peak within this share of the highest.
POINTS_AROUND_A_PEAK = 65
CONTENDING_PEAK = 0.98
# This allows for what may still lie between the points that are checked.
SAFETY_FACTOR = 1 + 1e-6


def _subdivided(knots: Floats, points_per_piece: int) -> Floats:
    pieces = len(knots) - 1
    positions = np.arange(pieces * points_per_piece + 1) / points_per_piece
    return np.interp(positions, np.arange(len(knots)), knots)


def dearer_than(other: Curve, scale: float, weight: float) -> Constraint:
    """The constraint that a curve is dearer at every strike than `scale` times the other."""
    z = _subdivided(other.knots, PENALTY_POINTS_PER_PIECE)
    log_bound = np.log(scale * other.tail_means(z))

    def shortfalls(curve: Curve) -> Residuals:
        tail_means = curve.tail_means(z)

        def jacobian() -> Table:
            return curve.sensitivities(z) * (-weight / tail_means)[:, None]

        return Residuals(weight * (log_bound - np.log(tail_means)), jacobian)

    return shortfalls


def cheaper_than(other: Curve, scale: float, weight: float) -> Constraint:
    """The constraint that a curve is cheaper at every strike than `scale` times the other."""
    # A negative weight turns each shortfall into an excess.
    return dearer_than(other, scale, -weight)


def largest_price_ratio(earlier: Curve, scale: float, later: Curve) -> float:
    """The most that `scale` times the earlier curve is of the later one. Over 1 is arbitrage."""

    def ratios_at(z: Floats) -> Floats:
        return earlier.tail_means(z) / later.tail_means(z)

    z = _subdivided(later.knots, CHECK_POINTS_PER_PIECE)
    ratios = ratios_at(z)
    padded = np.pad(ratios, 1)
    is_peak = ratios >= np.maximum(padded[:-2], padded[2:])
    peaks = np.flatnonzero(is_peak & (ratios > CONTENDING_PEAK * padded.max()))
    # Between its points, a steep piece can hide a little more.
    positions = np.add.outer(peaks, np.linspace(-1, 1, POINTS_AROUND_A_PEAK)).ravel()
    around_peaks = np.interp(positions, np.arange(len(z)), z)
    return scale * float(np.max(ratios_at(around_peaks), initial=0.0))


class CurveWithTails:
    """A fitted curve and its left and right tails: the slopes of ln g' outwards from its ends."""

    def __init__(self, curve: Curve, distance_to_floor: float) -> None:
        self.curve = curve
        bends = curve.bends
        # The fit's penalty on a falling tail is finite, and may leave a trace of one.
        self.tails = np.array([-bends[0], max(bends[-1], 0.0)])
        if distance_to_floor < math.inf:
            # A tail of slope b < 0 falls a further g' / |b|, which must stop short of the floor.
            gap_to_floor = distance_to_floor + curve.levels[0]
            needed_decay = -math.exp(curve.log_slope[0]) / gap_to_floor * (1 + FLOOR_MARGIN)
            self.tails[0] = min(self.tails[0], max(needed_decay, FASTEST_TAIL_DECAY))
        else:
            self.tails[0] = max(self.tails[0], 0.0)

    def narrow_to_fit_under(self, later: "CurveWithTails", scale: float) -> None:
        """Narrow this curve until `scale` times it is nowhere dearer than the later one."""
        ratio = largest_price_ratio(self.curve, scale, later.curve)
        self.curve = self.curve.scaled(min(1 / (SAFETY_FACTOR * ratio), 1.0))
        # A tail that starts inside the later one, and no steeper, stays inside if it grows no
        # faster. Any other tail is cut off.
        is_inside = scale * np.abs(self.curve.levels) <= np.abs(later.curve.levels)
        is_flatter = self.curve.log_slope + math.log(scale) <= later.curve.log_slope
        can_keep_tail = (is_inside & is_flatter)[[0, -1]]
        slower_tails = np.minimum(self.tails, later.tails)
        self.tails = np.where(can_keep_tail, slower_tails, FASTEST_TAIL_DECAY)

    @property
    def log_slope(self) -> Floats:
        """ln g' at the knots, and at one unit beyond each end."""
        left, right = self.curve.log_slope[[0, -1]] + self.tails
        return np.concatenate([[left], self.curve.log_slope, [right]])
