"""Drawing the additive Bachelier process's increments, by inverting their distribution function.

An increment's characteristic function is phi_t / phi_s; the process is not a subordinated Brownian
motion. Its quantiles are tabulated evenly in the log odds of the probability, in which the
exponential tails are straight lines and the atom that alpha 0 has is a flat stretch.
"""

import math

import numpy as np

from pricing.models.additive import Additive
from pricing.models.additive.fourier import DENSITY, upper_law
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_least, at_most, log

TABLE_SIZE = 8192
# Beyond these log odds, a chance of 1e-11, the table's last slope continues.
REACH = 25.0
TABLE_STEP = 2 * REACH / (TABLE_SIZE - 1)
# Each cubic piece of the distribution function is inverted as so many straight lines.
SUBDIVISIONS = 24
# Smaller chances lose their digits to underflow.
LEAST_TAIL = 1e-200


def _levels(model: Additive, earlier: float) -> Floats:
    """Points that resolve the bell, the singular point with all its scales, and both tails."""
    deviation = math.sqrt((1 + model.eta**2 * model.k) * (1 - earlier) * (1 + earlier))
    singular = model.eta * (1 - earlier)
    # This lies past the bell, and far enough along the slower tail to pass the table's end.
    farthest = abs(singular) + 9 * deviation + 2 * (REACH + 8) * max(model.wing_slopes())

    # Offsets from the singular point grow geometrically: slowly, once they are no longer tiny.
    tiny_offsets = deviation * np.geomspace(1e-9, 1e-3, 9, endpoint=False)
    nearest = 1e-3 * deviation
    count = math.ceil(3 * math.log(farthest / nearest))
    offsets = np.concatenate([tiny_offsets, np.geomspace(nearest, farthest, count)])

    # The bell has four points a deviation, out to eight, but none beside the singular point.
    bell = deviation * np.arange(-8.125, 8.2, 0.25)
    bell = bell[np.abs(bell - singular) > 0.1 * deviation]
    return np.unique(np.concatenate([singular - offsets, singular + offsets, bell]))


def _subdivided(levels: Floats, log_odds: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Finer levels and their log odds, on cubic Hermite pieces through the given ones."""
    widths = np.diff(levels)
    rises = np.diff(log_odds)
    # Slopes of at most three times a piece's own keep it rising (Fritsch and Carlson, 1980).
    start_slopes = np.minimum(slopes[:-1] * widths, 3 * rises)[:, None]
    end_slopes = np.minimum(slopes[1:] * widths, 3 * rises)[:, None]
    t = np.arange(SUBDIVISIONS) / SUBDIVISIONS
    fine_odds = log_odds[:-1, None] + rises[:, None] * t * t * (3 - 2 * t)
    fine_odds += t * (1 - t) * (start_slopes * (1 - t) - end_slopes * t)
    fine_levels = levels[:-1, None] + widths[:, None] * t
    return fine_levels.ravel(), fine_odds.ravel()


@np.errstate(all="ignore")
def quantile_table(model: Additive, earlier: float) -> Floats:
    """Quantiles of the increment from a total deviation of `earlier` to one of 1."""
    levels = _levels(model, earlier)
    # The lower tail is the upper tail of the law with the opposite skew.
    side = np.where(levels < 0, -1.0, 1.0)
    law = upper_law(np.abs(levels), side * model.eta, model.k, model.alpha, DENSITY, earlier)
    usable = (law.tail > LEAST_TAIL) & (law.tail < 1) & np.isfinite(law.density)
    tail = law.tail[usable]
    log_odds = np.maximum.accumulate(side[usable] * (np.log1p(-tail) - np.log(tail)))
    slopes = law.density[usable] / (tail * (1 - tail))
    fine_levels, fine_odds = _subdivided(levels[usable], log_odds, slopes)
    return np.interp(np.linspace(-REACH, REACH, TABLE_SIZE), fine_odds, fine_levels)


@kernel
def add_increments(table: Floats, deviation: float, uniform: Output, level: Output) -> None:
    """Move each path's `level` by one increment. `uniform`, in [0, 1), is overwritten."""
    # The first pass, which vectorises, turns each draw into a place in the table.
    for path in range(len(level)):
        # Half of the generator's resolution keeps the chance off both 0 and 1.
        odds = (uniform[path] + 2.0**-54) / ((1.0 - uniform[path]) - 2.0**-54)
        uniform[path] = (log(odds) + REACH) * (1.0 / TABLE_STEP)
    for path in range(len(level)):
        index = np.uint32(at_most(at_least(uniform[path], 0.0), TABLE_SIZE - 2.0))
        low, high = table[index], table[index + np.uint32(1)]
        level[path] += deviation * (low + (high - low) * (uniform[path] - index))
