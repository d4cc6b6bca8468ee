"""A straight line that a few wild points do not drag."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats

MOST_ANCHORS = 41
# About five standard deviations, in median absolute residuals.
OUTLIER = 7.5


class Line(NamedTuple):
    intercept: float
    slope: float
    kept: Flags
    rmse: float
    slope_error: float
    """The slope's standard error; 0 if it was held."""


def _middle(values: Floats) -> Floats:
    """The median along the last axis; quicker than np.median on short arrays."""
    ordered, count = np.sort(values), values.shape[-1]
    return np.asarray(0.5 * (ordered[..., count // 2] + ordered[..., (count - 1) // 2]))


def _repeated_median_slope(x: Floats, y: Floats) -> float:
    """Siegel's estimate, on at most MOST_ANCHORS points so that the cost stays linear."""
    count = min(len(x), MOST_ANCHORS)
    chosen = np.arange(count) * (len(x) - 1) // (count - 1)
    others = chosen[(np.arange(count)[:, None] + np.arange(1, count)) % count]
    return float(_middle(_middle((y[others] - y[chosen, None]) / (x[others] - x[chosen, None]))))


def _two_of_three(x: Floats, y: Floats, tolerance: float, likely_slope: float) -> Flags:
    """All three points; or the two with the likely slope, if the third is far from their line."""
    first, second = np.array([1, 0, 0]), np.array([2, 2, 1])
    slopes = (y[second] - y[first]) / (x[second] - x[first])
    miss = np.abs(y - y[first] - slopes * (x - x[first]))
    oddness = np.abs(slopes / likely_slope - 1)
    best, runner_up, _ = np.argsort(oddness)
    plain = miss[best] > OUTLIER * tolerance and oddness[runner_up] > 2 * oddness[best] + 0.02
    return np.asarray((np.arange(3) != best) | (not plain))


def robust_line(
    x: Floats,
    y: Floats,
    noise: Floats,
    tolerance: float,
    slope: float | None,
    pinned: bool,
    likely_slope: float,
) -> Line:
    """Least squares, weighted by 1 / noise², on the points that lie near a median fit.

    `slope` is held if given; a `pinned` line goes through the origin. The x are distinct, and not
    0 if it is pinned. A residual within `tolerance` is never an outlier. Three points cannot
    outvote one another, so among them `likely_slope` decides.
    """
    if slope is not None:
        gradient = slope
    else:
        gradient = float(_middle(y / x)) if pinned else _repeated_median_slope(x, y)
    intercept = 0.0 if pinned else float(_middle(y - gradient * x))
    unknowns = (slope is None) + (not pinned)
    kept = np.ones(len(x), dtype=np.bool_)
    if len(x) == 3 and unknowns == 2:
        kept = _two_of_three(x, y, tolerance, likely_slope)
    for _ in range(2):
        if len(x) > unknowns + 1:
            miss = np.abs(y - intercept - gradient * x)
            # The smallest residuals are 0 by construction, and say nothing of the noise.
            typical = np.sort(miss / noise)[(len(x) + unknowns - 1) // 2]
            kept = miss <= np.maximum(OUTLIER * typical * noise, tolerance)
        weight = kept / noise**2
        x_mean, y_mean = (
            (0.0, 0.0) if pinned else (weight @ x / weight.sum(), weight @ y / weight.sum())
        )
        if slope is None:
            lever = weight * (x - x_mean)
            gradient = float(lever @ (y - y_mean) / (lever @ (x - x_mean)))
        intercept = float(y_mean - gradient * x_mean)
    misses = (y - intercept - gradient * x)[kept]
    squares, error = float(misses @ misses), 0.0
    if slope is None:
        # Two points show no scatter, but have been rounded.
        scatter = max(math.sqrt(squares / max(len(misses) - unknowns, 1)), 0.2 * tolerance)
        error = float(scatter / np.sqrt(np.sum((x[kept] - x_mean) ** 2)))
    return Line(
        intercept,
        gradient,
        kept,
        float(np.sqrt(np.mean(misses**2))) if len(misses) else math.nan,
        error,
    )
