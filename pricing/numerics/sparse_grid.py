"""Means over normal factors, on the dimension-adaptive grid of Gerstner and Griebel (2003).

Their error estimate is the sum of the last corrections, and they refine a rule only when all the
coarser ones have been. But a correction can be tiny by chance, as it changes sign or as its points
miss where an option pays, and it then hides all that lie beyond it. So here a correction is doubted
if it falls abruptly or grows, and a large one is refined whatever the size of its neighbours.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pricing.numerics.arrays import Floats, Table

# The level of each factor's rule; level 0 is the single point 0.
Levels = tuple[int, ...]
_GAUSS_SIZES = 1, 3, 5, 8, 13, 21, 34
_REACH = 9.0
# A correction is taken to be at least this share of the least of those just before it.
_FASTEST_DECAY = 0.1
# One that has grown is taken to grow as much again, up to this multiple.
_FASTEST_GROWTH = 10.0
# Eight points reach four deviations.
_JOINT_LEVEL, _MOST_JOINT_FACTORS = 3, 3
# Of all the points, for one of the rules that are taken first.
_FIRST_RULE_SHARE = 1 / 32
# What it costs to begin a product rule, in points.
_OVERHEAD = 30


def rule_size(level: int) -> int:
    return _GAUSS_SIZES[level] if level < len(_GAUSS_SIZES) else 2 ** (level - 1) + 1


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
    return [factor for factor, level in enumerate(levels) if level]


def _coarser(levels: Levels) -> list[Levels]:
    return [_stepped(levels, [factor], -1) for factor in _active(levels)]


def _doubt(size: Table, before: list[Table]) -> Table:
    """How much may lie beyond a correction of that size, given the sizes of those before it."""
    least, most = functools.reduce(np.minimum, before), functools.reduce(np.maximum, before)
    growth = np.clip(size / np.maximum(most, 1e-300), 1.0, _FASTEST_GROWTH)
    return np.asarray(np.maximum(growth * size, _FASTEST_DECAY * least))


class _Grid:
    """A sum of corrections, and the doubt in those that have not been looked beyond."""

    def __init__(
        self, mean_on: Callable[[Levels], Table], least_points: Floats, scales: Floats
    ) -> None:
        self.mean_on = functools.cache(mean_on)
        self.least_points, self.scales = least_points, scales
        origin = (0,) * len(least_points)
        self.total = self.mean_on(origin).copy()
        self.error = np.zeros_like(self.total)
        self.spent = 0
        self.sizes = {origin: np.abs(self.total)}
        self.refined: set[Levels] = set()
        # A heap of priority, levels and doubt; the lowest priority goes first.
        self.frontier = [(-math.inf, origin, self.error.copy())]

    def weighed(self, error: Table) -> float:
        return float((error * self.scales[:, None]).max(initial=0))

    def lacks_points(self) -> bool:
        return bool(self.frontier) and self.frontier[0][0] == -math.inf

    def refine(self) -> None:
        """Look beyond the most doubtful correction."""
        _, levels, doubt = heapq.heappop(self.frontier)
        self.error -= doubt
        self.refined.add(levels)
        for factor, level in enumerate(levels):
            finer = _stepped(levels, [factor], 1)
            # A new factor joins only once it has mattered in one of the coarser rules too.
            if level or not any(levels) or len(self.refined.intersection(_coarser(finer))) > 1:
                self.add(finer)

    def add(self, levels: Levels) -> None:
        """Add that correction, and any coarser ones that are missing."""
        if levels in self.sizes:
            return
        coarser = _coarser(levels)
        for each in coarser:
            self.add(each)
        change = self._correction(levels)
        self.total += change
        self.spent += _OVERHEAD + math.prod(map(rule_size, levels))
        doubt = self.sizes[levels] = np.nan_to_num(np.abs(change), nan=0.0, posinf=0.0)
        if max(levels) > 1:
            doubt = _doubt(doubt, [self.sizes[each] for each in coarser])
        self.error += doubt
        factor, *others = _active(levels)
        is_needed = not others and rule_size(levels[factor]) < self.least_points[factor]
        priority = -math.inf if is_needed else -self.weighed(doubt)
        heapq.heappush(self.frontier, (priority, levels, doubt))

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
    origin, order = (0,) * len(least_points), np.argsort(-least_points).tolist()
    neediest, *others = order
    if least_points[neediest] > rule_size(_JOINT_LEVEL):
        # A far strike may be reached only by several factors together.
        joint = [each for each in order[:_MOST_JOINT_FACTORS] if least_points[each] > rule_size(1)]
        yield _stepped(origin, joint, _JOINT_LEVEL)
    resolved = _stepped(origin, [neediest], _level_with(least_points[neediest]))
    room = _FIRST_RULE_SHARE * most_points / rule_size(resolved[neediest])
    for factor in others:
        points = max(min(least_points[factor], room), rule_size(1))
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
    unknown = np.full_like(grid.error, np.inf)
    if not least_points.max(initial=0) <= most_points:
        return grid.total, unknown
    for levels in _first_rules(least_points, most_points):
        if grid.spent > most_points:
            return grid.total, unknown
        grid.add(levels)
    while grid.frontier and grid.spent <= most_points:
        if not grid.lacks_points() and grid.weighed(grid.error) <= tolerance:
            break
        grid.refine()
    return grid.total, unknown if grid.lacks_points() else grid.error
