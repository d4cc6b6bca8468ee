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
from pricing.exotics.sum_kernels import WORK_ROWS, add_points, rolle_chain, stretches
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.numerics.sparse_grid import Levels, adaptive_mean, normal_rule

# The accuracy of a value, as a share of the sum of the legs' sizes.
TWO_LEG_ACCURACY = 1e-8
ACCURACY = 1e-5
# The grid aims so many times closer than that.
SAFETY_FACTOR = 4
# The accuracy of a second derivative, as a share of its size at the money.
CURVATURE_ACCURACY = 1e-2
# What the errors of deltas and of curvatures count for, beside the value's, as the grid is refined.
DELTA_IMPORTANCE = 0.02
CURVATURE_IMPORTANCE = 0.01
MOST_ASSETS = 10
MOST_FIXINGS = 800
# The grid stops at so many terms, which are points times legs.
MOST_TERMS = 1_200_000
# A long average may have this many points all the same.
MOST_POINTS = 6_000
# Past this vol·√T, a leg's mean lies beyond the grid.
WIDEST_DEVIATION = 4.0
# What lies so many deviations away does not disturb the grid.
CLEAR = 8.0
# A factor needs so many points for each multiple of the first factor's effect that it has.
POINTS_PER_RATIO = 8
# Up to this many, that effect is judged by the legs' sizes, as if none offset another.
MOST_POINTS_BY_SIZE = 200
# Each factor needs so many points where a strike may lie near a turn of the sum.
POINTS_BY_A_TURN = 129
# The kernel gets so many terms times strikes at once, so that work can be stopped in between.
CHUNK = 200_000
STRIKES_PER_GRID = 512
# A strike is cut off at this multiple of the legs' sizes, so that nothing overflows.
FARTHEST_STRIKE = 1e30
# Legs cancel if the sum's variance is less than this share of its terms' sizes.
CANCELLATION = 1e-15


class SumValues(NamedTuple):
    """Options on a sum, with rows on the last axis; NaN where the accuracy was not reached."""

    value: Floats
    deltas: Table
    """Legs by rows."""
    curvatures: Table
    """For each pair of directions a and b, the sum of a[i] b[j] d²value / dF[i] dF[j]."""


class _Quadrature:
    """The mean over one rotation of the factors, for legs whose amounts' sizes add up to 1.

    Its tables have a column for each strike. Their lines are the value, each leg's delta, and
    each pair's curvature. A `side` is 1 for a call and -1 for a put.
    """

    def __init__(self, amounts: Floats, factors: Factors, pairs: Table) -> None:
        self.amounts = amounts
        self.factors = factors
        self.pairs = pairs
        self.terms = amounts * np.exp(-0.5 * factors.loading**2)
        self.chain = rolle_chain(amounts, factors.loading)
        self.can_turn = len(self.chain) > 0
        self.lines = 1 + len(amounts) + pairs.shape[1]

    def is_smooth(self, strike: Floats) -> Flags:
        """Whether the other factors are too slight to bring a turn of the sum to each strike.

        Two crossings meet at a turn, where gamma given the other factors is infinite.
        """
        if not self.can_turn:
            return np.ones(len(strike), bool)
        if not self.factors.is_dominant:
            return np.zeros(len(strike), bool)
        loading = self.factors.loading
        (edges,), (heights,) = stretches(self.terms[None], loading, self.chain)
        is_likely = np.abs(edges) < CLEAR + np.abs(loading).max()
        legs_at_turns = self.terms * np.exp(np.outer(edges[is_likely], loading))
        deviations = np.linalg.norm(legs_at_turns @ self.factors.others, axis=1)
        distances = np.abs(strike[:, None] - heights[is_likely])
        return np.asarray((distances >= CLEAR * deviations).all(axis=1))

    def _product_rule(self, rules: Levels) -> tuple[Table, Floats]:
        """The legs' levels at each point, as multiples of their forwards; and the weights."""
        legs = len(self.amounts)
        levels = np.ones((legs, 1))
        weights = np.ones(1)
        for factor, rule in enumerate(rules):
            if rule:
                points, factor_weights = normal_rule(rule)
                growth = np.exp(np.outer(self.factors.others[:, factor], points))
                # Every rule then keeps each leg's forward exactly, and so parity too.
                growth /= (growth @ factor_weights)[:, None]
                levels = (levels[:, :, None] * growth[:, None]).reshape(legs, -1)
                weights = np.outer(weights, factor_weights).ravel()
        return np.ascontiguousarray(levels.T), weights

    def _mean_on(self, strike: Floats, side: Floats, crossings: Table, rules: Levels) -> Table:
        """The mean on one product rule. Each search for `crossings` starts from the last one's."""
        levels, weights = self._product_rule(rules)
        legs, rows = len(self.amounts), len(strike)
        loading = self.factors.loading
        left, right = self.pairs
        total = np.zeros((self.lines, rows))
        work = np.empty((WORK_ROWS, max(rows, legs)))
        points_per_chunk = max(CHUNK // (legs * rows), 1)
        for start in range(0, len(weights), points_per_chunk):
            checkpoint()
            chunk = slice(start, start + points_per_chunk)
            terms = levels[chunk] * self.terms
            edges, heights = stretches(terms, loading, self.chain)
            add_points.run(
                levels[chunk],
                terms,
                edges,
                heights,
                weights[chunk],
                self.amounts,
                loading,
                left,
                right,
                strike,
                side,
                crossings,
                work,
                total,
            )
        return total

    def _deviations(self) -> tuple[float, Floats]:
        """How far the first factor moves the sum; and each other one, if no legs offset."""
        first = self.factors.slopes[0] if self.can_turn else self.amounts @ self.factors.loading
        return float(first), np.sqrt(np.abs(self.amounts) @ self.factors.others**2)

    def _least_points(self, strike: Floats) -> Floats:
        """What each of the other factors needs before its error estimate can be believed."""
        first_deviation, other_deviations = self._deviations()
        by_size = POINTS_PER_RATIO * other_deviations / first_deviation
        # The first factor rounds the payoff's corner. Wider steps than that would miss all gamma.
        by_corner = POINTS_PER_RATIO * self.factors.slopes[1:] / self.factors.slopes[0]
        points: Floats = np.minimum(by_size, np.maximum(by_corner, MOST_POINTS_BY_SIZE))
        if self.is_smooth(strike).all():
            return points
        return np.maximum(points, POINTS_BY_A_TURN)

    def _curvatures_at_the_money(self) -> Floats:
        """The rough size of each pair's curvature, against which its error is judged."""
        first_deviation, other_deviations = self._deviations()
        deviation = np.hypot(first_deviation, np.linalg.norm(other_deviations))
        left_sizes, right_sizes = np.abs(self.pairs) @ np.abs(self.amounts)
        return np.asarray(left_sizes * right_sizes / deviation)

    def solve(self, strike: Floats, side: Floats) -> Table:
        """The value, deltas and curvatures by rows; NaN where they miss their accuracy."""
        legs = len(self.amounts)
        accuracy = TWO_LEG_ACCURACY if legs <= 2 else ACCURACY
        curvature_sizes = self._curvatures_at_the_money()
        delta_scales = DELTA_IMPORTANCE * np.abs(self.amounts)
        curvature_scales = CURVATURE_IMPORTANCE / np.maximum(curvature_sizes, 1e-300)
        stretch_count = len(self.chain) + 1
        crossings = np.zeros((stretch_count, len(strike)))
        total, error = adaptive_mean(
            functools.partial(self._mean_on, strike, side, crossings),
            least_points=self._least_points(strike),
            scales=np.concatenate([[1.0], delta_scales, curvature_scales]),
            tolerance=accuracy / SAFETY_FACTOR,
            most_points=max(MOST_TERMS // legs, MOST_POINTS) // stretch_count,
        )
        curvatures, curvature_errors = total[1 + legs :], error[1 + legs :]
        curvatures[curvature_errors > CURVATURE_ACCURACY * curvature_sizes[:, None]] = np.nan
        total[:, error[0] > accuracy] = np.nan
        return total


class _Solver:
    """Gives each row the rotation that suits it, and the other one if that fails."""

    def __init__(self, amounts: Floats, covariance: Table, pairs: Table) -> None:
        self.amounts = amounts
        self.pairs = pairs
        self.rotations = Rotations(amounts, covariance)
        self.rising = _Quadrature(amounts, self.rotations.rising(), pairs)

    @functools.cached_property
    def steepest(self) -> _Quadrature:
        return _Quadrature(self.amounts, self.rotations.steepest(), self.pairs)

    def solve(self, strike: Floats, side: Floats) -> Table:
        if not self.rising.factors.is_weak:
            return self.rising.solve(strike, side)
        best = np.full((self.rising.lines, len(strike)), np.nan)

        def attempt(quadrature: _Quadrature, rows: Flags) -> None:
            """Solve those rows, and keep each answer that has fewer gaps than the best so far."""
            if rows.any():
                answer = quadrature.solve(strike[rows], side[rows])
                is_better = np.isnan(answer).sum(axis=0) < np.isnan(best[:, rows]).sum(axis=0)
                best[:, rows] = np.where(is_better, answer, best[:, rows])

        is_smooth = self.steepest.is_smooth(strike)
        attempt(self.steepest, is_smooth)
        attempt(self.rising, np.isnan(best).sum(axis=0) > 0)
        attempt(self.steepest, np.isnan(best[0]) & ~is_smooth)
        return best


def _is_certain(amounts: Floats, covariance: Table) -> bool:
    """Whether no leg moves, or the legs' moves cancel to within rounding."""
    if not is_live(amounts, covariance).any():
        return True
    shares = amounts / np.abs(amounts).sum()
    variance_terms = np.outer(shares, shares) * np.expm1(covariance)
    return bool(variance_terms.sum() <= CANCELLATION * np.abs(variance_terms).sum())


@np.errstate(all="ignore")
def lognormal_sum(
    weights: Floats,
    forwards: Floats,
    covariance: Table,
    strike: Floats,
    is_call: Flags,
    pairs: Table,
) -> SumValues:
    """Undiscounted options on weights @ prices.

    `covariance` is that of the prices' logarithms at their fixings. `pairs` is two tables, each of
    directions by legs, for the curvatures that are wanted.
    """
    amounts = weights * forwards
    gross_amount = np.abs(amounts).sum()
    moneyness = amounts.sum() - strike
    # By parity, each option is its intrinsic value plus the option that is out of the money.
    # At the money, the put counts as in the money and the call as out of it.
    put_is_in_the_money = moneyness <= 0
    intrinsic_delta = np.where(is_call, 1.0, 0.0) - put_is_in_the_money
    values = SumValues(
        value=intrinsic_delta * moneyness,
        deltas=np.outer(weights, intrinsic_delta),
        curvatures=np.zeros((pairs.shape[1], len(strike))),
    )
    fits_the_grid = np.diag(covariance).max(initial=0) <= WIDEST_DEVIATION**2
    if not (fits_the_grid and gross_amount < np.inf):
        return SumValues(*(table * np.nan for table in values))
    if _is_certain(amounts, covariance):
        values.deltas[:, moneyness == 0] += 0.5 * weights[:, None]
        values.curvatures[:, moneyness == 0] = np.nan
        return values

    legs = len(amounts)
    solver = _Solver(amounts / gross_amount, covariance, pairs / forwards)
    valid_rows = np.flatnonzero(np.isfinite(moneyness))
    for start in range(0, len(valid_rows), STRIKES_PER_GRID):
        rows = valid_rows[start : start + STRIKES_PER_GRID]
        side = np.where(moneyness[rows] > 0, -1.0, 1.0)
        scaled_strike = np.clip(strike[rows] / gross_amount, -FARTHEST_STRIKE, FARTHEST_STRIKE)
        total = solver.solve(scaled_strike, side)
        values.value[rows] += gross_amount * np.maximum(total[0], 0.0)
        values.deltas[:, rows] += weights[:, None] * total[1 : 1 + legs]
        values.curvatures[:, rows] = gross_amount * total[1 + legs :]
    return values
