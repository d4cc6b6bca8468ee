"""A straight line that a few wild points do not drag."""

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


def robust_line(
    x: Floats, y: Floats, noise: Floats, tolerance: float, slope: float | None, pinned: bool
) -> Line:
    """Least squares, weighted by 1 / noise², on the points that lie near a median fit.

    `slope` is held if given; a `pinned` line goes through the origin. The x are distinct, and not
    0 if it is pinned. A residual within `tolerance` is never an outlier.
    """
    if slope is not None:
        gradient = slope
    else:
        gradient = float(_middle(y / x)) if pinned else _repeated_median_slope(x, y)
    intercept = 0.0 if pinned else float(_middle(y - gradient * x))
    unknowns = (slope is None) + (not pinned)
    kept = np.ones(len(x), dtype=np.bool_)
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
    return Line(intercept, gradient, kept)
