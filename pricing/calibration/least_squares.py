"""Levenberg-Marquardt from the best of several starts, with bounds by a change of variable."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from pricing.numerics.arrays import Floats
from pricing.numerics.leftovers import count_not_finite

MOST_EVALUATIONS = 150
MOST_RUNS = 3
# Errors come scaled to the at-the-money price. A fit worse than this earns another start.
POOR_FIT = 0.01
PENALTY = 1e3
# MINPACK sizes its difference steps by a variable's value, so that is kept away from 0.
OFFSET = 8 * math.pi


class Range(NamedTuple):
    """A closed interval that an unbounded variable sweeps as a sine."""

    low: float
    high: float
    logarithmic: bool = False

    def value(self, variable: float) -> float:
        share = 0.5 + 0.5 * (math.sin(variable) if math.isfinite(variable) else 0.0)
        if self.logarithmic:
            return min(float(self.low * (self.high / self.low) ** share), self.high)
        return min(self.low + (self.high - self.low) * share, self.high)

    def variable(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            share = math.log(value / self.low) / math.log(self.high / self.low)
        else:
            share = (value - self.low) / (self.high - self.low)
        # On a bound itself the slope is 0, and the search would never leave.
        return OFFSET + math.asin(min(max(2 * share - 1, -0.998), 0.998))


class Solution(NamedTuple):
    values: list[float]
    converged: bool


def root_mean_square(errors: Floats) -> float:
    return math.sqrt(errors @ errors / len(errors))


def minimise(
    errors: Callable[[list[float]], Floats],
    ranges: Sequence[Range],
    starts: Iterable[Sequence[float]],
) -> Solution:
    """The values within `ranges` that make the errors least. An error of NaN counts as large."""
    if not ranges:
        return Solution([], True)

    def values_of(variables: Floats) -> list[float]:
        return list(map(Range.value, ranges, variables.tolist()))

    def residuals(variables: Floats) -> Floats:
        found = errors(values_of(variables))
        return np.where(np.isfinite(found), found, PENALTY) if count_not_finite(found) else found

    points = [np.array(list(map(Range.variable, ranges, start))) for start in starts]
    best, least = Solution(values_of(points[0]), False), math.inf
    for point in points[:MOST_RUNS]:
        found, _, details, _, outcome = leastsq(
            residuals,
            point,
            full_output=True,
            ftol=1e-10,
            xtol=1e-11,
            maxfev=MOST_EVALUATIONS,
            factor=0.02,
            diag=np.ones(len(point)),
        )
        misses = details["fvec"]
        if (cost := root_mean_square(misses)) < least:
            best, least = Solution(values_of(found), outcome != 5 and PENALTY not in misses), cost
        if best.converged and least < POOR_FIT:
            break
    return best
