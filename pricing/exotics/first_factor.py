"""Options on a sum of one lognormal price's fixings, from one point of the quadrature's grid.

Over a month of fixings, the factors after the first move the sum very little. The first is
integrated in closed form, by the kernel of `lognormal_sum.py`. That gives the lower bound of
Rogers and Shi (1995), "The value of an Asian option". The others matter only at the payoff's
corner. With m2 and m3 their moments given the first, and p the density of the sum's mean given the
first, Taylor's series adds (m2 p) / 2 - d(m3 p) / dK / 6 at the strike K. This needs no rotation
and no search for a grid, so many sums are done at once.
"""

from typing import NamedTuple

import numpy as np

from pricing.exotics.lognormal_sum import ACCURACY, TWO_LEG_ACCURACY, WIDEST_DEVIATION
from pricing.exotics.sum_factors import LEAST_VARIANCE
from pricing.exotics.sum_kernels import WORK_ROWS, add_points, stretches
from pricing.numerics.arrays import Flags, Floats, Table

# The error is judged where the first factor lies so many deviations either side of the money.
PROBES = np.array([-1.5, 1.5])
# The step in the first factor for the third moment's slope.
SLOPE_STEP = 0.05


class FirstFactor(NamedTuple):
    """For each of some sums of positive legs, the factor along which it rises fastest."""

    shares: Table
    """Sums by legs: the amounts, scaled to add up to 1."""
    loading: Table
    """Sums by legs: the move in each leg's logarithm, for one deviation of the factor."""
    residual: Table
    """Sums by legs by legs: the legs' covariance given the factor, over their means' product."""

    @classmethod
    def of(cls, amounts: Table, variances: Table) -> "FirstFactor":
        """Both are sums by legs. `variances` are those of the price's logarithm at its fixings."""
        shares = amounts / amounts.sum(axis=1, keepdims=True)
        covariance = np.minimum(variances[:, :, None], variances[:, None, :])
        covariance_with_sum = np.vecdot(covariance, shares[:, None])
        deviation = np.sqrt(np.vecdot(covariance_with_sum, shares))
        loading = covariance_with_sum / deviation[:, None]
        residual = np.expm1(covariance - loading[:, :, None] * loading[:, None, :])
        return cls(shares, loading, residual)

    def take(self, sums: Flags) -> "FirstFactor":
        return FirstFactor(*(table[sums] for table in self))

    def _legs_at(self, factor: Table) -> Table:
        """Sums by points by legs: the legs' means, where the factor has those values."""
        loading = self.loading[:, None]
        return np.asarray(
            self.shares[:, None] * np.exp(loading * (factor[..., None] - loading / 2))
        )

    def _steepness(self, legs: Table) -> Table:
        return np.asarray(np.vecdot(legs, self.loading[:, None]))

    def _density(self, factor: Table, legs: Table) -> Table:
        return np.asarray(np.exp(-0.5 * factor**2) / (np.sqrt(2 * np.pi) * self._steepness(legs)))

    def _second_moment(self, legs: Table) -> Table:
        return np.asarray(np.maximum(np.vecdot(legs @ self.residual, legs), 0.0))

    def _error(self) -> Floats:
        """The size of the first term left out: the fourth moment times the density's curvature.

        It is an estimate, and no proof. Against a far finer grid, the error is usually a twentieth
        of it, and comes near it only where one future is worth many times another.
        """
        deviation = np.vecdot(self.shares, self.loading)[:, None]
        legs = self._legs_at(deviation + PROBES)
        legs /= legs.sum(axis=2, keepdims=True)
        steepness = self._steepness(legs)
        sizes = self._second_moment(legs) ** 2 * (1 + steepness) ** 2 / steepness**3
        return np.asarray(sizes.mean(axis=1))

    def is_enough(self) -> Flags:
        """Whether each sum reaches the quadrature's accuracy this way, whatever the strike."""
        has_two_legs = np.count_nonzero(self.shares, axis=1) <= 2
        accuracy = np.where(has_two_legs, TWO_LEG_ACCURACY, ACCURACY)
        last_loading = self.loading[:, -1]
        last_variance = last_loading**2 + np.log1p(self.residual[:, -1, -1])
        is_in_range = (last_variance > LEAST_VARIANCE) & (last_variance <= WIDEST_DEVIATION**2)
        return np.asarray(is_in_range & (self._error() <= accuracy))

    def _lower_bounds(self, strike: Table) -> tuple[Table, Table]:
        """The time values with the other factors left out; and where each strike is crossed."""
        sums, legs = self.shares.shape
        strike_count = strike.shape[1]
        terms = self._legs_at(np.zeros((sums, 1)))
        side = np.where(strike < 1, -1.0, 1.0)
        # The kernel is given a grid of one point, with all the weight.
        levels, weights = np.ones((1, legs)), np.ones(1)
        empty_table = np.empty((0, legs))
        # Every sum rises with its factor, so they all have the one stretch.
        edges, heights = stretches(levels, levels[0], chain=empty_table)
        work = np.empty((WORK_ROWS, max(strike_count, legs)))
        crossings = np.zeros((sums, 1, strike_count))
        totals = np.zeros((sums, 1 + legs, strike_count))
        for sum_number in range(sums):
            add_points.run(
                levels,
                terms[sum_number],
                edges,
                heights,
                weights,
                self.shares[sum_number],
                self.loading[sum_number],
                empty_table,
                empty_table,
                strike[sum_number],
                side[sum_number],
                crossings[sum_number],
                work,
                totals[sum_number],
            )
        return totals[:, 0], crossings[:, 0]

    def _third_moment_slope(self, crossing: Table) -> Table:
        """The slope of m3 p along the factor."""
        # The products that join three legs in a ring are costly, so they are summed once, at the
        # forward, and scaled. Those that join them in a chain are summed at each point.
        weighted = self.residual * self.shares[:, None]
        ring = np.einsum("sij,sji->s", weighted @ weighted, weighted)[:, None]

        def weighted_moment(factor: Table) -> Table:
            legs = self._legs_at(factor)
            chains = np.vecdot((legs @ self.residual) ** 2, legs)
            moment = 3 * chains + ring * legs.sum(axis=2) ** 3
            return np.asarray(moment * self._density(factor, legs))

        rise = weighted_moment(crossing + SLOPE_STEP) - weighted_moment(crossing - SLOPE_STEP)
        return rise / (2 * SLOPE_STEP)

    def time_values(self, strike: Table) -> Table:
        """Sums by rows. These and the strikes are shares of each sum's forward."""
        lower_bound, crossing = self._lower_bounds(strike)
        legs = self._legs_at(crossing)
        second_term = self._second_moment(legs) * self._density(crossing, legs) / 2
        third_term = self._third_moment_slope(crossing) / self._steepness(legs) / 6
        return np.asarray(np.maximum(lower_bound + second_term - third_term, 0.0))
