"""Means over normal factors, on the dimension-adaptive grid of Gerstner and Griebel (2003).

A product rule takes one quadrature rule for each factor. Its correction is what it adds to all the
coarser product rules, and the mean is a sum of corrections. The grid grows by refining the rule
whose correction has the largest error estimate.

The paper's error estimate is the sum of the last corrections, and it refines a rule only when all
the coarser ones have been. But a correction can be tiny by chance, as it changes sign or as its
points miss where an option pays, and it then hides all that lie beyond it. So here the estimate is
raised if a correction falls abruptly or grows, and a large one is refined whatever its neighbours.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats, Table

# The level of each factor's rule; level 0 is the single point 0.
Levels = tuple[int, ...]
_GAUSS_SIZES = 1, 3, 5, 8, 13, 21, 34
# The evenly spaced rules span so many standard deviations on each side.
_REACH = 9.0
# A correction is taken to be at least this share of the least of those just before it.
_FASTEST_DECAY = 0.1
# One that has grown is taken to grow as much again, up to this multiple.
_FASTEST_GROWTH = 10.0
# The leading factors are first tried together at this level, whose points reach four deviations.
_JOINT_LEVEL = 3
_MOST_JOINT_FACTORS = 3
# Each of the rules that are taken first may use this share of all the points.
_FIRST_RULE_SHARE = 1 / 32
# What it costs to begin a product rule, in points.
_OVERHEAD = 30
# The priority of a rule that must be refined, however small its error.
_REQUIRED = -math.inf


def rule_size(level: int) -> int:
    """The number of points in one factor's rule at that level."""
    if level < len(_GAUSS_SIZES):
        return _GAUSS_SIZES[level]
    return int(2 ** (level - 1)) + 1


@functools.cache
def normal_rule(level: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite points and weights; then even steps, which resolve a sharp turn sooner."""
    if level < len(_GAUSS_SIZES):
        points, weights = np.polynomial.hermite_e.hermegauss(rule_size(level))
    else:
        points = np.linspace(-_REACH, _REACH, rule_size(level))
        weights = np.exp(-0.5 * points * points)
    return points, weights / weights.sum()


def _stepped(levels: Levels, factors: Sequence[int], step: int) -> Levels:
    moved = list(levels)
    for factor in factors:
        moved[factor] += step
    return tuple(moved)


def _active(levels: Levels) -> list[int]:
    """The factors that have more than the single point 0."""
    return [factor for factor, level in enumerate(levels) if level]


def _coarser(levels: Levels) -> list[Levels]:
    """The product rules that are one level coarser in one factor."""
    return [_stepped(levels, [factor], -1) for factor in _active(levels)]


def _error_beyond(size: Table, coarser_sizes: list[Table]) -> Table:
    """How much may lie beyond a correction of that size, given the sizes of those before it."""
    least = functools.reduce(np.minimum, coarser_sizes)
    most = functools.reduce(np.maximum, coarser_sizes)
    growth = np.clip(size / np.maximum(most, 1e-300), 1.0, _FASTEST_GROWTH)
    return np.asarray(np.maximum(growth * size, _FASTEST_DECAY * least))


class _Candidate(NamedTuple):
    """A product rule that has been added but not refined. The lowest priority is refined first."""

    priority: float
    levels: Levels
    error: Table


class _Grid:
    """Holds the `total` of the corrections so far, and its estimated `error`.

    That error is the sum over the `frontier`, a heap of the rules that are not yet refined.
    """

    def __init__(
        self, mean_on: Callable[[Levels], Table], least_points: Floats, scales: Floats
    ) -> None:
        self.mean_on = functools.cache(mean_on)
        self.least_points = least_points
        self.scales = scales
        origin = (0,) * len(least_points)
        self.total = self.mean_on(origin).copy()
        self.error = np.zeros_like(self.total)
        self.points_spent = 0
        self.correction_sizes = {origin: np.abs(self.total)}
        self.refined: set[Levels] = set()
        self.frontier = [_Candidate(_REQUIRED, origin, self.error.copy())]

    def largest_scaled(self, error: Table) -> float:
        return float((error * self.scales[:, None]).max(initial=0))

    def lacks_points(self) -> bool:
        """Whether some factor has yet to get its least points."""
        return bool(self.frontier) and self.frontier[0].priority == _REQUIRED

    def refine(self) -> None:
        """Add the rules that are one level finer than the first candidate."""
        candidate = heapq.heappop(self.frontier)
        self.error -= candidate.error
        self.refined.add(candidate.levels)
        is_origin = not any(candidate.levels)
        for factor, level in enumerate(candidate.levels):
            finer = _stepped(candidate.levels, [factor], 1)
            # A new factor joins only once it has mattered in one of the coarser rules too.
            if level > 0 or is_origin or len(self.refined.intersection(_coarser(finer))) > 1:
                self.add(finer)

    def add(self, levels: Levels) -> None:
        """Add that rule's correction, and any coarser ones that are missing."""
        if levels in self.correction_sizes:
            return
        coarser_rules = _coarser(levels)
        for coarser in coarser_rules:
            self.add(coarser)
        correction = self._correction(levels)
        self.total += correction
        self.points_spent += _OVERHEAD + math.prod(map(rule_size, levels))

        size = np.nan_to_num(np.abs(correction), nan=0.0, posinf=0.0)
        self.correction_sizes[levels] = size
        error = size
        if max(levels) > 1:
            error = _error_beyond(size, [self.correction_sizes[rule] for rule in coarser_rules])
        self.error += error

        factor, *others = _active(levels)
        is_required = not others and rule_size(levels[factor]) < self.least_points[factor]
        priority = _REQUIRED if is_required else -self.largest_scaled(error)
        heapq.heappush(self.frontier, _Candidate(priority, levels, error))

    def _correction(self, levels: Levels) -> Table:
        """What a product rule adds to all the coarser ones: its mixed difference."""
        active = _active(levels)
        change = self.mean_on(levels).copy()
        for count in range(1, len(active) + 1):
            for lowered in itertools.combinations(active, count):
                change += (-1) ** count * self.mean_on(_stepped(levels, lowered, -1))
        return change


def _level_with(points: float) -> int:
    return next(level for level in itertools.count() if rule_size(level) >= points)


def _first_rules(least_points: Floats, most_points: int) -> Iterator[Levels]:
    """Product rules to take before any estimate is believed.

    Each factor is tried beside the one that needs most points, with all of those: alone, or beside
    a coarse rule that steps over the payoff's corner, it may seem to have no effect.
    """
    if not len(least_points):
        return
    origin = (0,) * len(least_points)
    order = np.argsort(-least_points).tolist()
    hardest, *others = order
    if least_points[hardest] > rule_size(_JOINT_LEVEL):
        # A far strike may be reached only by several factors together.
        leading = order[:_MOST_JOINT_FACTORS]
        joint = [factor for factor in leading if least_points[factor] > rule_size(1)]
        yield _stepped(origin, joint, _JOINT_LEVEL)
    resolved = _stepped(origin, [hardest], _level_with(least_points[hardest]))
    affordable_points = _FIRST_RULE_SHARE * most_points / rule_size(resolved[hardest])
    for factor in others:
        points = max(min(least_points[factor], affordable_points), rule_size(1))
        yield _stepped(resolved, [factor], _level_with(points))


def adaptive_mean(
    mean_on: Callable[[Levels], Table],
    least_points: Floats,
    scales: Floats,
    tolerance: float,
    most_points: int,
) -> tuple[Table, Table]:
    """The mean of results by rows, and an estimate of its error.

    `mean_on` takes it on one product rule. Each factor gets its `least_points`, and more until
    the results, times their `scales`, are within `tolerance` or `most_points` are spent. The
    error is infinite if those do not cover the least points.
    """
    grid = _Grid(mean_on, least_points, scales)
    unknown_error = np.full_like(grid.error, np.inf)
    if not least_points.max(initial=0) <= most_points:
        return grid.total, unknown_error
    for levels in _first_rules(least_points, most_points):
        if grid.points_spent > most_points:
            return grid.total, unknown_error
        grid.add(levels)
    while grid.frontier and grid.points_spent <= most_points:
        if not grid.lacks_points() and grid.largest_scaled(grid.error) <= tolerance:
            break
        grid.refine()
    if grid.lacks_points():
        return grid.total, unknown_error
    return grid.total, grid.error
