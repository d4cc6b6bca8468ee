"""Options on one average in many markets at once, as a book's scenarios and greeks need them.

They are the prices of `asian_price`, to its accuracy. A normal average is Bachelier's formula. A
lognormal one takes the quadrature's first point where that is enough, and its whole grid elsewhere.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.core.options import Options
from pricing.exotics.averaging import variance_years
from pricing.exotics.first_factor import FirstFactor
from pricing.exotics.lognormal_sum import FARTHEST_STRIKE, lognormal_sum
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Indices, Table
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.prices import price

# So many lognormal sums are valued together. Each holds a few tables of legs by legs.
SUMS_AT_ONCE = 256


class MovedAverages(NamedTuple):
    """Its tables are markets by fixings, and every fixing counts equally."""

    times: Table
    """Years to each fixing, rising; 0 for one that is made."""
    prices: Table
    """Each fixing's forward, or the price at which it was made."""

    @property
    def is_ahead(self) -> Flags:
        return self.times > 0

    @property
    def fixing_count(self) -> int:
        return int(self.times.shape[1])

    def take(self, markets: Flags) -> "MovedAverages":
        return MovedAverages(self.times[markets], self.prices[markets])

    def mean_ahead(self, table: Table) -> Table:
        """For each market, as a column, the mean of a table over the fixings to come."""
        total = table.sum(axis=1, where=self.is_ahead, keepdims=True)
        return np.asarray(total / self.is_ahead.sum(axis=1, keepdims=True))

    def strike_to_reach(self, strike: Floats) -> Table:
        """Markets by rows: the mean of the fixings to come that ends the average at the strike."""
        made = self.prices.sum(axis=1, where=~self.is_ahead, keepdims=True)
        count_ahead = self.is_ahead.sum(axis=1, keepdims=True)
        return np.asarray((strike * self.fixing_count - made) / count_ahead)

    def is_outside_domain(self, floor: float) -> Flags:
        return np.asarray((self.is_ahead & (self.prices <= floor)).any(axis=1))


def _lognormal_time_values(amounts: Table, variances: Table, strike: Table) -> Table:
    """Sums by rows, as the strikes are. NaN where the accuracy is not reached."""
    forward = amounts.sum(axis=1, keepdims=True)
    scaled_strike = np.clip(strike / forward, -FARTHEST_STRIKE, FARTHEST_STRIKE)
    first = FirstFactor.of(amounts, variances)
    is_enough = first.is_enough()
    values = np.zeros(strike.shape)
    values[is_enough] = first.take(is_enough).time_values(scaled_strike[is_enough])
    values *= forward

    can_move = variances[:, -1] != 0
    for row in np.flatnonzero(can_move & ~is_enough):
        checkpoint()
        is_ahead = amounts[row] != 0
        legs, variance = amounts[row, is_ahead], variances[row, is_ahead]
        values[row] = lognormal_sum(
            weights=np.ones(len(legs)),
            forwards=legs,
            covariance=np.minimum.outer(variance, variance),
            strike=strike[row],
            is_call=strike[row] >= legs.sum(),
            pairs=np.empty((2, 0, len(legs))),
        ).value
    return values


def _batches_of_rows(vol: Table) -> Iterator[Indices]:
    """Every row number once, in tables that can each be valued in one call.

    Rows with the same vol in every market share a lognormal sum. Each line of a table is one such
    set of rows, so a table holds only sets of one size.
    """
    rows_by_vols = defaultdict(list)
    for row, vols in enumerate(vol.T):
        rows_by_vols[vols.tobytes()].append(row)
    sets_by_size = defaultdict(list)
    for rows in rows_by_vols.values():
        sets_by_size[len(rows)].append(rows)
    most_sets = max(SUMS_AT_ONCE // len(vol), 1)
    for row_sets in sets_by_size.values():
        for start in range(0, len(row_sets), most_sets):
            yield np.array(row_sets[start : start + most_sets])


def _black_time_values(shift: float, averages: MovedAverages, vol: Table, excess: Table) -> Table:
    """`excess` is each strike less the average's forward. Each market has a sum for each vol."""
    count = averages.fixing_count
    amounts = np.where(averages.is_ahead, averages.prices + shift, 0.0) / count
    strike = excess + amounts.sum(axis=1, keepdims=True)
    values = np.empty(strike.shape)
    for rows in _batches_of_rows(vol):
        checkpoint()
        vol_count, strike_count = rows.shape
        variances = vol[:, rows[:, :1]] ** 2 * averages.times[:, None]
        by_sum = _lognormal_time_values(
            amounts=np.repeat(amounts, vol_count, axis=0),
            variances=variances.reshape(-1, count),
            strike=strike.take(rows, axis=1).reshape(-1, strike_count),
        )
        values[:, rows] = by_sum.reshape(-1, vol_count, strike_count)
    return values


def _normal_time_values(averages: MovedAverages, vol: Table, excess: Table) -> Table:
    years = variance_years(averages.times, averages.fixing_count)
    options = Options(forward=0.0, strike=excess, expiry=years[:, None], is_call=excess > 0)
    return price(Bachelier(), options, vol=vol).price


@np.errstate(all="ignore")
def average_values(
    model: Bachelier | Black, averages: MovedAverages, vol: Table, strike: Floats, is_call: Flags
) -> Table:
    """Undiscounted values, markets by rows, as `vol` is; NaN where there is none.

    There is at least one market. Every average is finite, and its prices to come are above the
    model's floor. A market's values do not depend on which others come with it.
    """
    excess = strike - averages.prices.mean(axis=1, keepdims=True)
    intrinsic = np.maximum(np.where(is_call, -excess, excess), 0.0)
    if isinstance(model, Black):
        return np.asarray(intrinsic + _black_time_values(model.shift, averages, vol, excess))
    return np.asarray(intrinsic + _normal_time_values(averages, vol, excess))
