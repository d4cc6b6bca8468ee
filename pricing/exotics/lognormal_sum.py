"""Options on a sum of lognormal prices: Choi (2018), "Sum of all Black-Scholes-Merton models".

The normal factors are rotated so that the sum rises with the first, which is integrated in closed
form. The others go on a sparse grid, where the paper has a product rule: it measures its own error.
Where legs offset each other, as a spread's do near correlation 1, the sum rises with no factor of
any weight. The first is then the one that moves it most, and it may cross a strike several times.
"""

import functools
from typing import NamedTuple

import numpy as np

from pricing.exotics.sum_factors import Factors, Rotations, is_live
from pricing.exotics.sum_kernels import add_points, rolle_chain, stretches
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.numerics.sparse_grid import Levels, adaptive_mean, normal_rule

# As shares of the sum of the legs' sizes. The grid aims four times closer.
TWO_LEG_ACCURACY, ACCURACY = 1e-8, 1e-5
# Of a second derivative, as a share of its size at the money.
CURVATURE_ACCURACY = 1e-2
MOST_ASSETS, MOST_FIXINGS = 10, 800
# The grid stops at so many points times legs; but a long average may have this many points.
MOST_TERMS, MOST_POINTS = 1_200_000, 6_000
# Past this a leg's mean lies beyond the grid.
WIDEST_DEVIATION = 4.0
# What lies so many deviations away does not disturb the grid.
CLEAR = 8.0
# For each factor, where a strike may lie near a turn of the sum.
POINTS_BY_A_TURN = 129
CHUNK = 200_000


class SumValues(NamedTuple):
    """Undiscounted, with rows on the last axis; NaN where the stated accuracy was not reached."""

    value: Floats
    deltas: Table
    """By leg."""
    curvatures: Table
    """For each pair of directions a and b, the sum of a[i] b[j] d²value / dF[i] dF[j]."""


class _Sum:
    """Legs whose sizes add up to 1, and the out-of-the-money option at each strike."""

    strike: Floats
    side: Floats
    crossings: Table
    """Stretches by rows. Each point's search starts where the last one's ended."""

    def __init__(self, amounts: Floats, factors: Factors, pairs: Table) -> None:
        self.amounts, self.factors, self.pairs = amounts, factors, pairs
        self.loading, self.others = factors.loading, factors.others
        self.terms = amounts * np.exp(-0.5 * self.loading**2)
        self.chain = rolle_chain(amounts, self.loading)

    def is_smooth(self, strike: Floats) -> Flags:
        """Whether the other factors are too slight to bring a turn of the sum to each strike.

        Two crossings meet at a turn, where gamma given the other factors is infinite.
        """
        if not len(self.chain):
            return np.ones(len(strike), bool)
        if not self.factors.is_dominant:
            return np.zeros(len(strike), bool)
        (edges,), (heights,) = stretches(self.terms[None], self.loading, self.chain)
        is_likely = np.abs(edges) < CLEAR + np.abs(self.loading).max()
        legs_there = self.terms * np.exp(np.outer(edges[is_likely], self.loading))
        deviations = np.linalg.norm(legs_there @ self.others, axis=1)
        distances = np.abs(strike[:, None] - heights[is_likely])
        return np.asarray((distances >= CLEAR * deviations).all(axis=1))

    def mean_on(self, rules: Levels) -> Table:
        legs = len(self.amounts)
        levels, weights = np.ones((legs, 1)), np.ones(1)
        for factor, rule in enumerate(rules):
            if rule:
                points, own = normal_rule(rule)
                growth = np.exp(np.outer(self.others[:, factor], points))
                # Every rule then keeps each leg's forward exactly, and so parity too.
                growth /= (growth @ own)[:, None]
                levels = (levels[:, :, None] * growth[:, None]).reshape(legs, -1)
                weights = np.outer(weights, own).ravel()
        rows, levels = len(self.strike), np.ascontiguousarray(levels.T)
        total = np.zeros((1 + legs + self.pairs.shape[1], rows))
        size = max(CHUNK // (legs * rows), 1)
        fixed = self.amounts, self.loading, self.pairs[0], self.pairs[1], self.strike, self.side
        scratch = self.crossings, np.empty((6, max(rows, legs)))
        for start in range(0, len(weights), size):
            checkpoint()
            chunk = slice(start, start + size)
            terms = levels[chunk] * self.terms
            shape = stretches(terms, self.loading, self.chain)
            add_points.run(levels[chunk], terms, *shape, weights[chunk], *fixed, *scratch, total)
        return total

    def solve(self, strike: Floats, side: Floats) -> Table:
        """The value, deltas and curvatures by rows; NaN where they miss their accuracy."""
        legs, sizes = len(self.amounts), np.abs(self.amounts)
        self.strike, self.side = strike, side
        self.crossings = np.zeros((len(self.chain) + 1, len(strike)))
        accuracy = TWO_LEG_ACCURACY if legs <= 2 else ACCURACY
        slopes = self.factors.slopes
        deviation = self.amounts @ self.loading if not len(self.chain) else slopes[0]
        spreads = np.sqrt(sizes @ self.others**2)
        # A curvature's size at the money.
        whole_deviation = np.hypot(deviation, np.linalg.norm(spreads))
        usual = (np.abs(self.pairs) @ sizes).prod(axis=0) / whole_deviation
        scales = np.concatenate([[1.0], 0.02 * sizes, 0.01 / np.maximum(usual, 1e-300)])
        # The first factor rounds the payoff's corner. Wider steps than that would miss all gamma.
        corner_points = 8 * slopes[1:] / slopes[0]
        least_points = np.minimum(8 * spreads / deviation, np.maximum(corner_points, 200))
        if not self.is_smooth(strike).all():
            least_points = np.maximum(least_points, POINTS_BY_A_TURN)
        most_points = max(MOST_TERMS // legs, MOST_POINTS) // len(self.crossings)
        total, error = adaptive_mean(self.mean_on, least_points, scales, accuracy / 4, most_points)
        total[1 + legs :][error[1 + legs :] > CURVATURE_ACCURACY * usual[:, None]] = np.nan
        total[:, error[0] > accuracy] = np.nan
        return total


class _Solver:
    """Gives each row the rotation that suits it, and the other one if that fails."""

    def __init__(self, amounts: Floats, covariance: Table, pairs: Table) -> None:
        self.amounts, self.pairs = amounts, pairs
        self.rotations = Rotations(amounts, covariance)
        self.rising = _Sum(amounts, self.rotations.rising(), pairs)

    @functools.cached_property
    def steepest(self) -> _Sum:
        return _Sum(self.amounts, self.rotations.steepest(), self.pairs)

    def solve(self, strike: Floats, side: Floats) -> Table:
        if not self.rising.factors.is_weak:
            return self.rising.solve(strike, side)
        total = np.full((1 + len(self.amounts) + self.pairs.shape[1], len(strike)), np.nan)

        def attempt(problem: _Sum, rows: Flags) -> None:
            if rows.any():
                found = problem.solve(strike[rows], side[rows])
                is_better = np.isnan(found).sum(axis=0) < np.isnan(total[:, rows]).sum(axis=0)
                total[:, rows] = np.where(is_better, found, total[:, rows])

        is_smooth = self.steepest.is_smooth(strike)
        attempt(self.steepest, is_smooth)
        attempt(self.rising, np.isnan(total).sum(axis=0) > 0)
        attempt(self.steepest, np.isnan(total[0]) & ~is_smooth)
        return total


def _is_certain(amounts: Floats, covariance: Table) -> bool:
    """Whether no leg moves, or the legs' moves cancel to within rounding."""
    if not is_live(amounts, covariance).any():
        return True
    shares = amounts / np.abs(amounts).sum()
    parts = np.outer(shares, shares) * np.expm1(covariance)
    return bool(parts.sum() <= 1e-15 * np.abs(parts).sum())


@np.errstate(all="ignore")
def lognormal_sum(
    weights: Floats,
    forwards: Floats,
    covariance: Table,
    strike: Floats,
    is_call: Flags,
    pairs: Table,
) -> SumValues:
    """Options on weights @ prices. `covariance` is that of the prices' logarithms at their fixings.

    `pairs` is two tables, each of directions by legs, for the curvatures that are wanted.
    """
    amounts = weights * forwards
    gain, size = amounts.sum() - strike, np.abs(amounts).sum()
    paying = np.where(is_call, 1.0, 0.0) - (gain <= 0)
    found = SumValues(
        paying * gain, np.outer(weights, paying), np.zeros((pairs.shape[1], len(strike)))
    )
    if not (np.diag(covariance).max(initial=0) <= WIDEST_DEVIATION**2 and size < np.inf):
        return SumValues(*(each * np.nan for each in found))
    if _is_certain(amounts, covariance):
        found.deltas[:, gain == 0] += 0.5 * weights[:, None]
        found.curvatures[:, gain == 0] = np.nan
        return found
    rows, legs = np.flatnonzero(np.isfinite(gain)), len(amounts)
    solver = _Solver(amounts / size, covariance, pairs / forwards)
    for start in range(0, len(rows), 512):
        at = rows[start : start + 512]
        side = np.where(gain[at] > 0, -1.0, 1.0)
        total = solver.solve(np.clip(strike[at] / size, -1e30, 1e30), side)
        found.value[at] += size * np.maximum(total[0], 0.0)
        found.deltas[:, at] += weights[:, None] * total[1 : 1 + legs]
        found.curvatures[:, at] = size * total[1 + legs :]
    return found
