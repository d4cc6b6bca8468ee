"""Nonlinear least squares within bounds, by MINPACK's Levenberg-Marquardt.

MINPACK knows no bounds, so each value is a sine of an unbounded variable. The search runs from one
start after another until a fit is good. A value that ends near a bound is then tried on the bound.
"""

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
MOST_STARTS = 3
# This is MINPACK's code for a search that used up its evaluations.
OUT_OF_EVALUATIONS = 5
# Errors come scaled to the at-the-money price. A fit worse than this earns another start.
POOR_FIT = 0.01
# This stands in for an error that is not finite.
PENALTY = 1e3
# A value within this share of its range from a bound is tried on the bound itself.
NEAR_A_BOUND = 2e-3
# The bound is kept unless it raises the cost by more than the search can resolve.
RELATIVE_COST_TOLERANCE = 1e-7
ABSOLUTE_COST_TOLERANCE = 1e-13
# MINPACK sizes its difference steps by a variable's value, so whole turns keep that away from 0.
OFFSET = 8 * math.pi
# On a bound the sine has no slope, and a search that started there would never leave.
LARGEST_STARTING_SINE = 0.998


class Range(NamedTuple):
    """A closed interval that an unbounded variable sweeps as a sine."""

    low: float
    high: float
    logarithmic: bool = False

    def value(self, variable: float) -> float:
        """The value that a variable stands for."""
        sine = math.sin(variable) if math.isfinite(variable) else 0.0
        share = 0.5 + 0.5 * sine
        if self.logarithmic:
            return min(float(self.low * (self.high / self.low) ** share), self.high)
        return min(self.low + (self.high - self.low) * share, self.high)

    def share(self, value: float) -> float:
        """How far along the range a value is, from 0 to 1."""
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def variable(self, value: float) -> float:
        """The variable that starts a search at this value, or just inside it if it is a bound."""
        sine = 2 * self.share(value) - 1
        return OFFSET + math.asin(min(max(sine, -LARGEST_STARTING_SINE), LARGEST_STARTING_SINE))


class Solution(NamedTuple):
    values: list[float]
    """One for each range."""
    converged: bool
    cost: float
    """The root mean square of the errors."""


def root_mean_square(errors: Floats) -> float:
    return math.sqrt(errors @ errors / len(errors))


def _finite(errors: Floats) -> Floats:
    if count_not_finite(errors):
        return np.where(np.isfinite(errors), errors, PENALTY)
    return errors


def _search(errors: Errors, ranges: Sequence[Range], starts: Iterable[Sequence[float]]) -> Solution:
    """The best result of Levenberg-Marquardt from the first few starts."""
    if not ranges:
        return Solution([], converged=True, cost=root_mean_square(_finite(errors([]))))

    def values_of(variables: Floats) -> list[float]:
        return list(map(Range.value, ranges, variables.tolist()))

    def residuals(variables: Floats) -> Floats:
        checkpoint()
        return _finite(errors(values_of(variables)))

    points = [np.array(list(map(Range.variable, ranges, start))) for start in starts]
    best = Solution(values_of(points[0]), converged=False, cost=math.inf)
    for point in points[:MOST_STARTS]:
        variables, _, details, _, outcome = leastsq(
            residuals,
            point,
            full_output=True,
            ftol=1e-10,
            xtol=1e-11,
            maxfev=MOST_EVALUATIONS,
            # The variables are all angles, so they share a scale. This keeps the first step short.
            factor=0.02,
            diag=np.ones(len(point)),
        )
        final_errors = details["fvec"]
        cost = root_mean_square(final_errors)
        if cost < best.cost:
            converged = outcome != OUT_OF_EVALUATIONS and PENALTY not in final_errors
            best = Solution(values_of(variables), converged, cost)
        if best.converged and best.cost < POOR_FIT:
            break
    return best


def _minimise_holding(
    errors: Errors, ranges: Sequence[Range], start: list[float], place: int, held_value: float
) -> Solution:
    """The best values when the one at `place` is held."""

    def all_values(others: list[float]) -> list[float]:
        return [*others[:place], held_value, *others[place:]]

    other_ranges = [*ranges[:place], *ranges[place + 1 :]]
    other_start = [*start[:place], *start[place + 1 :]]
    solution = minimise(lambda others: errors(all_values(others)), other_ranges, [other_start])
    return solution._replace(values=all_values(solution.values))


def minimise(
    errors: Errors, ranges: Sequence[Range], starts: Iterable[Sequence[float]]
) -> Solution:
    """The values within `ranges` that make the errors least. An error of NaN counts as large.

    The search only nears a bound, so a value that is best on one is then set to it exactly.
    """
    best = _search(errors, ranges, starts)
    acceptable_cost = best.cost * (1 + RELATIVE_COST_TOLERANCE) + ABSOLUTE_COST_TOLERANCE
    for place, (interval, value) in enumerate(zip(ranges, best.values, strict=True)):
        share = interval.share(value)
        if NEAR_A_BOUND < share < 1 - NEAR_A_BOUND:
            continue
        bound = float(interval.low if share < 0.5 else interval.high)
        on_bound = _minimise_holding(errors, ranges, best.values, place, bound)
        if on_bound.cost <= acceptable_cost:
            return on_bound
    return best
