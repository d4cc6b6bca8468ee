"""An average's fixings: those that are made, and those to come."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.exotics.averaging import variance_years
from pricing.exotics.moved_averages import MovedAverages
from pricing.market.groups.base import MarketMove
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

    @property
    def fixing_count(self) -> int:
        return len(self.past) + len(self.times)

    @property
    def share_ahead(self) -> float:
        """The part of the average that has still to fix."""
        return len(self.times) / self.fixing_count

    @property
    def average(self) -> float:
        """The forward of the whole average."""
        return float((self.past.sum() + self.forwards.sum()) / self.fixing_count)

    def moved(self, moves: Sequence[MarketMove]) -> MovedAverages:
        """The fixings after each move. One that is made within a move takes the moved price."""
        years = np.array([move.years for move in moves])
        changes = np.array([move.price_changes(self.futures) for move in moves])
        past = np.tile(self.past, (len(moves), 1))
        return MovedAverages(
            times=np.hstack([np.zeros(past.shape), np.maximum(self.times - years[:, None], 0.0)]),
            prices=np.hstack([past, self.forwards + changes]),
        )

    def variance_years(self, later: float = 0.0) -> float:
        return float(variance_years(self.times - later, self.fixing_count))
