"""Levenberg-Marquardt from the best of several starts, with bounds by a change of variable."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from pricing.numerics.arrays import Floats
from pricing.numerics.interruption import checkpoint
from pricing.numerics.leftovers import count_not_finite

Errors = Callable[[list[float]], Floats]
MOST_EVALUATIONS = 150
MOST_RUNS = 3
# Errors come scaled to the at-the-money price. A fit worse than this earns another start.
POOR_FIT = 0.01
PENALTY = 1e3
# A value within this share of its range from an end is tried on the end itself.
NEAR_AN_END = 2e-3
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

    def share(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def variable(self, value: float) -> float:
        # On a bound itself the slope is 0, and the search would never leave.
        return OFFSET + math.asin(min(max(2 * self.share(value) - 1, -0.998), 0.998))


class Solution(NamedTuple):
    values: list[float]
    converged: bool
    cost: float


def root_mean_square(errors: Floats) -> float:
    return math.sqrt(errors @ errors / len(errors))


def _finite(errors: Floats) -> Floats:
    return np.where(np.isfinite(errors), errors, PENALTY) if count_not_finite(errors) else errors


def _search(errors: Errors, ranges: Sequence[Range], starts: Iterable[Sequence[float]]) -> Solution:
    if not ranges:
        return Solution([], True, root_mean_square(_finite(errors([]))))

    def values_of(variables: Floats) -> list[float]:
        return list(map(Range.value, ranges, variables.tolist()))

    def residuals(variables: Floats) -> Floats:
        checkpoint()
        return _finite(errors(values_of(variables)))

    points = [np.array(list(map(Range.variable, ranges, start))) for start in starts]
    best = Solution(values_of(points[0]), False, math.inf)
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
        if (cost := root_mean_square(misses)) < best.cost:
            best = Solution(values_of(found), outcome != 5 and PENALTY not in misses, cost)
        if best.converged and best.cost < POOR_FIT:
            break
    return best


def minimise(
    errors: Errors, ranges: Sequence[Range], starts: Iterable[Sequence[float]]
) -> Solution:
    """The values within `ranges` that make the errors least. An error of NaN counts as large.

    The search only nears a bound, so a value that is best on one is then set to it exactly.
    """
    best = _search(errors, ranges, starts)
    for place, (span, value) in enumerate(zip(ranges, best.values, strict=True)):
        if NEAR_AN_END < (share := span.share(value)) < 1 - NEAR_AN_END:
            continue
        end = float(span.low if share < 0.5 else span.high)

        def with_end(rest: list[float], place: int = place, end: float = end) -> list[float]:
            return [*rest[:place], end, *rest[place:]]

        held = minimise(
            lambda rest: errors(with_end(rest)),
            [*ranges[:place], *ranges[place + 1 :]],
            [[*best.values[:place], *best.values[place + 1 :]]],
        )
        if held.cost <= best.cost * (1 + 1e-7) + 1e-13:
            return held._replace(values=with_end(held.values))
    return best
