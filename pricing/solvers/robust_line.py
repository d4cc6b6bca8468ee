"""A straight line that a few wild points do not drag.

A line of medians comes first, since outliers cannot move it. The points far from it are dropped,
and the rest are fitted by weighted least squares. Dropping and fitting are then done once more.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats

# The median slope uses at most this many points, so that its cost stays bounded.
MOST_ANCHORS = 41
# A point is an outlier beyond this many median residuals, about five standard deviations.
OUTLIER = 7.5
PASSES = 2
# Two points show no scatter, but have been rounded. This share of the tolerance stands for that.
SMALLEST_SCATTER = 0.2
# Among three points, a slope is plainly the likeliest only if the next is off by twice as much,
# and by this share more.
SLOPE_MARGIN = 0.02


class Line(NamedTuple):
    """The line y = intercept + slope * x, and how well it fits."""

    intercept: float
    slope: float
    kept: Flags
    """False for the outliers."""
    rmse: float
    """The unweighted error of the points that were kept."""
    slope_error: float
    """The slope's standard error; 0 if it was held."""


def _median(values: Floats) -> Floats:
    """The median along the last axis. It is quicker than np.median on short arrays."""
    ordered = np.sort(values)
    count = values.shape[-1]
    return np.asarray(0.5 * (ordered[..., count // 2] + ordered[..., (count - 1) // 2]))


def _repeated_median_slope(x: Floats, y: Floats) -> float:
    """Siegel's estimate (1982): the median, over points, of the median slope to the others."""
    count = min(len(x), MOST_ANCHORS)
    anchors = np.arange(count) * (len(x) - 1) // (count - 1)
    # Row i holds every anchor but the ith.
    others = anchors[(np.arange(count)[:, None] + np.arange(1, count)) % count]
    slopes = (y[others] - y[anchors, None]) / (x[others] - x[anchors, None])
    return float(_median(_median(slopes)))


def _kept_of_three(x: Floats, y: Floats, tolerance: float, likely_slope: float) -> Flags:
    """All three points; or the two with the likely slope, if the third is far from their line."""
    # Entry i of each array is for the line through the two points other than i.
    first = np.array([1, 0, 0])
    second = np.array([2, 2, 1])
    slopes = (y[second] - y[first]) / (x[second] - x[first])
    residuals = np.abs(y - y[first] - slopes * (x - x[first]))
    slope_misses = np.abs(slopes / likely_slope - 1)
    best, runner_up, _ = np.argsort(slope_misses)
    is_far = residuals[best] > OUTLIER * tolerance
    is_plainly_best = slope_misses[runner_up] > 2 * slope_misses[best] + SLOPE_MARGIN
    kept = np.ones(3, dtype=np.bool_)
    if is_far and is_plainly_best:
        kept[best] = False
    return kept


def _inliers(residuals: Floats, noise: Floats, tolerance: float, unknowns: int) -> Flags:
    distance = np.abs(residuals)
    # The smallest residuals are 0 by construction, so the median is taken of the others.
    typical = np.sort(distance / noise)[(len(distance) + unknowns - 1) // 2]
    return np.asarray(distance <= np.maximum(OUTLIER * typical * noise, tolerance))


def robust_line(
    x: Floats,
    y: Floats,
    noise: Floats,
    tolerance: float,
    held_slope: float | None,
    through_origin: bool,
    likely_slope: float,
) -> Line:
    """Least squares, weighted by 1 / noise², on the points that lie near a median fit.

    The x are distinct, and not 0 if the line goes through the origin. A residual within `tolerance`
    is never an outlier. Three points cannot outvote one another, so there `likely_slope` decides.
    """
    if held_slope is not None:
        slope = held_slope
    elif through_origin:
        slope = float(_median(y / x))
    else:
        slope = _repeated_median_slope(x, y)
    intercept = 0.0 if through_origin else float(_median(y - slope * x))
    unknowns = int(held_slope is None) + int(not through_origin)

    kept = np.ones(len(x), dtype=np.bool_)
    if len(x) == 3 and unknowns == 2:
        kept = _kept_of_three(x, y, tolerance, likely_slope)
    x_centre = y_centre = 0.0
    for _ in range(PASSES):
        if len(x) > unknowns + 1:
            kept = _inliers(y - intercept - slope * x, noise, tolerance, unknowns)
        weight = kept / noise**2
        if not through_origin:
            x_centre = weight @ x / weight.sum()
            y_centre = weight @ y / weight.sum()
        if held_slope is None:
            weighted_x = weight * (x - x_centre)
            slope = float(weighted_x @ (y - y_centre) / (weighted_x @ (x - x_centre)))
        intercept = float(y_centre - slope * x_centre)

    residuals = (y - intercept - slope * x)[kept]
    rmse = float(np.sqrt(np.mean(residuals**2))) if len(residuals) else math.nan
    slope_error = 0.0
    if held_slope is None:
        degrees_of_freedom = max(len(residuals) - unknowns, 1)
        scatter = math.sqrt(residuals @ residuals / degrees_of_freedom)
        scatter = max(scatter, SMALLEST_SCATTER * tolerance)
        slope_error = float(scatter / np.sqrt(np.sum((x[kept] - x_centre) ** 2)))
    return Line(intercept, slope, kept, rmse, slope_error)
