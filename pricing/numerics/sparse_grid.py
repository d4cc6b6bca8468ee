"""Means over normal factors, on the dimension-adaptive grid of Gerstner and Griebel (2003)."""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from pricing.numerics.arrays import Floats, Table

# The level of each factor's rule; level 0 is the single point 0.
Levels = tuple[int, ...]
_GAUSS_SIZES = 1, 3, 5, 8, 13, 21, 34
_REACH = 9.0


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


def adaptive_mean(
    mean_on: Callable[[Levels], Table],
    least_points: Floats,
    scales: Floats,
    tolerance: float,
    most_points: int,
) -> tuple[Table, Table]:
    """The mean of results by rows, and an estimate of its error.

    `mean_on` takes it on one product rule. Each factor gets its `least_points`, and more until
    the results, times their `scales`, are within `tolerance` or `most_points` are spent.
    """
    mean_on = functools.cache(mean_on)
    origin = (0,) * len(least_points)
    total, spent = mean_on(origin).copy(), 0
    # The corrections that have not been looked beyond, the largest first.
    frontier: list[tuple[float, Levels, Table]] = [(-math.inf, origin, 0 * total)]
    error, done = 0 * total, set()
    while frontier and (
        frontier[0][0] == -math.inf or (error * scales[:, None]).max(initial=0) > tolerance
    ):
        if spent > most_points:
            break
        _, levels, size = heapq.heappop(frontier)
        error -= size
        done.add(levels)
        for factor in range(len(levels)):
            active = _active(finer := _stepped(levels, [factor], 1))
            if any(_stepped(finer, [other], -1) not in done for other in active):
                continue
            change = np.zeros_like(total)
            for count in range(len(active) + 1):
                for lowered in itertools.combinations(active, count):
                    change += (-1) ** count * mean_on(_stepped(finer, lowered, -1))
            total += change
            error += (size := np.nan_to_num(np.abs(change), nan=0.0, posinf=0.0))
            spent += 30 + math.prod(map(rule_size, finer))
            is_needed = len(active) == 1 and rule_size(finer[factor]) < least_points[factor]
            urgency = math.inf if is_needed else float((size * scales[:, None]).max(initial=0))
            heapq.heappush(frontier, (-urgency, finer, size))
    return total, error
