"""Bending a smile so that it has some given vols, and keeps the rest of its shape.

A point of a smile is a depth, (K - F) / (σ√T), and its normal vol σ. It fixes a strike and a price.
So the marks are a few prices that the curve must give exactly. Its other points are asked to move
by the marks' factors, joined smoothly, and the change in ln g' pays for its roughness. The result
is a rising curve, and so is free of arbitrage whatever is asked of it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pricing.calibration.spline.curve import Curve, knots_reaching
from pricing.models.spline.model import on_knots
from pricing.numerics.arrays import Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.numerics.normal import PEAK
from pricing.vanilla.dynamics import NORMAL

ZERO, ONE = np.zeros(1), np.ones(1)
# The depths at which a smile is asked to keep its shape.
SHAPE_DEPTHS = np.linspace(-3.5, 3.5, 29)
# The change is given at these z, and is flat beyond them, so that the tails keep their slopes.
_STANDARD_KNOTS = knots_reaching(0.0, is_fine=False)
CHANGE_KNOTS = _STANDARD_KNOTS[np.abs(_STANDARD_KNOTS) <= 4.5]
# A curve's own knot serves for one of those that is this near to it.
SAME_KNOT = 0.05
# The weights of a miss in a log vol, at a mark and elsewhere, and of a bend in the change.
MARK_WEIGHT = 1e6
SHAPE_WEIGHT = 50.0
BEND_WEIGHT = 0.2
TILT_WEIGHT = 0.1
MOST_STEPS = 80
LONGEST_STEP = 0.7
LAST_STEP = 1e-7
# A mark is met to this share of itself.
TOLERANCE = 1e-6


class Points(NamedTuple):
    """Of a smile, by rising depth."""

    depth: Floats
    deviation: Floats
    """The normal vol times the root of time, in the curve's units."""

    @property
    def level(self) -> Floats:
        return self.depth * self.deviation

    @property
    def has_arbitrage(self) -> bool:
        """Unless the puts rise with the strike, ever faster, and by less than the strike does."""
        level = self.level
        put = NORMAL.time_value(ZERO, level, ONE, self.deviation) + np.maximum(level, 0.0)
        slopes = np.concatenate([[0.0], np.diff(put) / np.diff(level), [1.0]])
        return not (np.all(np.diff(level) > 0) and np.all(np.diff(slopes) > 0))


def _misses(curve: Curve, wanted: Points) -> tuple[Floats, Table]:
    """The curve's log vols less those wanted, at their strikes; and their slopes in ln g'."""
    level = wanted.level
    crossing = curve.cross(level)
    deviation = NORMAL.implied_vol(ZERO, level, ONE, crossing.value)
    price_per_log_vol = deviation * PEAK * np.exp(-0.5 * (level / deviation) ** 2)
    slopes = curve.sensitivities(crossing.z) / price_per_log_vol[:, None]
    miss = np.log(deviation / wanted.deviation)
    # A strike that the curve does not reach has no vol, and no say.
    has_vol = np.isfinite(miss + slopes.sum(axis=1))
    return np.where(has_vol, miss, np.nan), np.where(has_vol[:, None], slopes, 0.0)


def _roughness() -> Table:
    """Its product with a change has the change's bends and tilts, weighted."""
    widths = np.diff(CHANGE_KNOTS)[:, None]
    tilts = np.diff(np.eye(len(CHANGE_KNOTS)), axis=0) / widths
    bends = np.diff(tilts, axis=0, prepend=0.0, append=0.0)
    spans = np.gradient(CHANGE_KNOTS)[:, None]
    return np.vstack([BEND_WEIGHT * bends / np.sqrt(spans), TILT_WEIGHT * tilts * np.sqrt(widths)])


def _moved_shape(shape: Points, marks: Points, before: Floats) -> Points:
    """Each point keeps its depth. Its vol moves as the marks' do, which were `before`."""
    factor = np.interp(ndtr(shape.depth), ndtr(marks.depth), np.log(marks.deviation / before))
    return Points(shape.depth, shape.deviation * np.exp(factor))


def bent(start: Curve, shape: Points, marks: Points, before: Floats) -> Curve | None:
    """A curve that meets the marks; None if none is found.

    `shape` is the smile as it stands, which `start` is near. It has the vols `before` at the marks'
    depths. With no points in `shape`, the curve is simply the smoothest.
    """
    is_new = np.abs(_STANDARD_KNOTS[:, None] - start.knots).min(axis=1) > SAME_KNOT
    knots = np.union1d(start.knots, _STANDARD_KNOTS[is_new])
    log_slope = on_knots(start.knots, start.log_slope[None], knots)[0]
    from_change = np.column_stack(
        [np.interp(knots, CHANGE_KNOTS, alone) for alone in np.eye(len(CHANGE_KNOTS))]
    )
    moved = _moved_shape(shape, marks, before)
    wanted = Points(
        np.append(marks.depth, moved.depth), np.append(marks.deviation, moved.deviation)
    )
    weights = np.repeat([MARK_WEIGHT, SHAPE_WEIGHT], [len(marks.depth), len(shape.depth)])
    roughness = _roughness()

    change = np.full(len(CHANGE_KNOTS), np.log(marks.deviation / before).mean())
    longest = math.inf
    for _ in range(MOST_STEPS):
        checkpoint()
        curve = Curve(knots, log_slope + from_change @ change)
        miss, slopes = _misses(curve, wanted)
        if longest <= LAST_STEP:
            break
        jacobian = np.vstack([weights[:, None] * slopes @ from_change, roughness])
        residuals = np.concatenate([weights * np.nan_to_num(miss), roughness @ change])
        step, *_ = np.linalg.lstsq(jacobian, -residuals, rcond=None)
        longest = np.abs(step).max()
        change += step * min(1.0, LONGEST_STEP / longest) if longest else 0.0
    return curve if np.all(np.abs(miss[: len(marks.depth)]) <= TOLERANCE) else None
