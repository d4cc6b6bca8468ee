"""An average's fixings; and options on it whose vol is quoted on the average, as exchanges do.

Today's price of such an option is that of a European option on the average's forward, to the
option's expiry. As time passes, the variance that is left follows the fixings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pricing.contracts.contract import Contract, times_of
from pricing.core.moves import Move
from pricing.exotics.averaging import variance_years
from pricing.exotics.moved_averages import MovedAverages
from pricing.market.groups.options import OptionsGroup
from pricing.market.resolved import ResolvedMarket
from pricing.market.smiles import aged_quote
from pricing.numerics.arrays import Floats, Indices


class Schedule(NamedTuple):
    """All but `past` have a value for each fixing still to come."""

    past: Floats
    """The prices that are fixed."""
    times: Floats
    """Rising, in years."""
    futures: Indices
    """Their places in the market."""
    forwards: Floats

    @classmethod
    def of(cls, average: Contract, market: ResolvedMarket) -> Self:
        ahead = average.fixings_after(market.time)
        futures = np.array([market.places[fixing.future] for fixing in ahead], np.intp)
        return cls(
            past=np.array(market.fixed_prices(average)),
            times=market.years_until(times_of(ahead)),
            futures=futures,
            forwards=market.prices[futures],
        )

    @property
    def fixing_count(self) -> int:
        return len(self.past) + len(self.times)

    @property
    def share_ahead(self) -> float:
        """The part of the average that has still to fix."""
        return len(self.times) / self.fixing_count

    def moved(self, moves: Sequence[Move]) -> MovedAverages:
        """The fixings after each move, whose `price` is added to those that are to come."""
        years = np.array([move.years for move in moves])
        changes = np.empty((len(moves), len(self.times)))
        for row, move in enumerate(moves):
            changes[row] = move.price
        past = np.tile(self.past, (len(moves), 1))
        return MovedAverages(
            times=np.hstack([np.zeros(past.shape), np.maximum(self.times - years[:, None], 0.0)]),
            prices=np.hstack([past, self.forwards + changes]),
        )

    def variance_years(self, later: float = 0.0) -> float:
        return float(variance_years(self.times - later, self.fixing_count))


@dataclass(frozen=True, kw_only=True)
class QuotedAveragesGroup(OptionsGroup):
    """Its legs are the futures that have still to fix."""

    schedule: Schedule

    def _vol_ageing(self, years: float) -> Floats:
        expiry = self.options.expiry
        variance = self.schedule.variance_years()
        later_variance = self.schedule.variance_years(years)
        return aged_quote(variance, expiry, later_variance, expiry - years)

    def _vol_drift(self) -> Floats | float:
        variance = self.schedule.variance_years()
        if variance == 0:
            return 0.0
        variance_loss = self.schedule.share_ahead**2 / variance
        return 0.5 * self.vol * (1 / self.options.expiry - variance_loss)

    def rough_normal_vols(self, price_level: float) -> Floats:
        variance_share = self.schedule.variance_years() / self.options.expiry
        return super().rough_normal_vols(price_level) / np.sqrt(variance_share)
