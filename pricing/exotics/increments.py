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
SUBDIVISIONS = 24


def _levels(model: Additive, earlier: float) -> Floats:
    """Points that resolve the bell, the singular point with all its scales, and both tails."""
    deviation = math.sqrt((1 + model.eta**2 * model.k) * (1 - earlier) * (1 + earlier))
    singular = model.eta * (1 - earlier)
    farthest = abs(singular) + 9 * deviation + 2 * (REACH + 8) * max(model.wing_slopes())
    inner = deviation * np.geomspace(1e-9, 1e-3, 9, endpoint=False)
    count = math.ceil(3 * math.log(farthest / (1e-3 * deviation)))
    offsets = np.concatenate([inner, np.geomspace(1e-3 * deviation, farthest, count)])
    bell = deviation * np.arange(-8.125, 8.2, 0.25)
    bell = bell[np.abs(bell - singular) > 0.1 * deviation]
    return np.unique(np.concatenate([singular - offsets, singular + offsets, bell]))


@np.errstate(all="ignore")
def quantile_table(model: Additive, earlier: float) -> Floats:
    """Quantiles of the increment from a total deviation of `earlier` to one of 1."""
    level = _levels(model, earlier)
    side = np.where(level < 0, -1.0, 1.0)
    law = upper_law(np.abs(level), side * model.eta, model.k, model.alpha, DENSITY, earlier)
    usable = (law.tail > 1e-200) & (law.tail < 1) & np.isfinite(law.density)
    level, side, tail, density = (each[usable] for each in (level, side, law.tail, law.density))
    odds = np.maximum.accumulate(side * (np.log1p(-tail) - np.log(tail)))
    slope, gap, rise = density / (tail * (1 - tail)), np.diff(level), np.diff(odds)
    # Cubic Hermite pieces, with slopes capped so that each piece rises throughout.
    start, end = (np.minimum(ends * gap, 3 * rise)[:, None] for ends in (slope[:-1], slope[1:]))
    t = np.arange(SUBDIVISIONS) / SUBDIVISIONS
    fine = odds[:-1, None] + rise[:, None] * t * t * (3 - 2 * t)
    fine += t * (1 - t) * (start * (1 - t) - end * t)
    points = level[:-1, None] + gap[:, None] * t
    return np.interp(np.linspace(-REACH, REACH, TABLE_SIZE), fine.ravel(), points.ravel())


@kernel
def add_increments(table: Floats, deviation: float, uniform: Output, level: Output) -> None:
    """Move each path's `level` by one increment. `uniform`, in [0, 1), is used up."""
    for path in range(len(level)):
        # Half of the generator's resolution keeps the chance off both 0 and 1.
        odds = (uniform[path] + 2.0**-54) / ((1.0 - uniform[path]) - 2.0**-54)
        uniform[path] = (log(odds) + REACH) * (1.0 / TABLE_STEP)
    for path in range(len(level)):
        index = np.uint32(at_most(at_least(uniform[path], 0.0), TABLE_SIZE - 2.0))
        low, high = table[index], table[index + np.uint32(1)]
        level[path] += deviation * (low + (high - low) * (uniform[path] - index))
