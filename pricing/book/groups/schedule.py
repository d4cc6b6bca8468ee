"""An average's fixings: those that are made, and those to come."""

from typing import NamedTuple

import numpy as np

from pricing.book.groups.base import MarketMove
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

    def moved(self, move: MarketMove) -> "Schedule":
        forwards = self.forwards + move.price_changes(self.futures)
        is_ahead = self.times > move.years
        return Schedule(
            past=np.append(self.past, forwards[~is_ahead]),
            times=self.times[is_ahead] - move.years,
            futures=self.futures[is_ahead],
            forwards=forwards[is_ahead],
        )

    def strike_to_reach(self, strike: Floats) -> Floats:
        """The mean of the fixings to come at which the whole average ends at the strike."""
        return np.asarray((strike * self.fixing_count - self.past.sum()) / len(self.times))

    def variance_years(self, later: float = 0.0) -> float:
        return variance_years(self.times - later, self.fixing_count)


def variance_years(times: Floats, fixing_count: int) -> float:
    """An average's variance over its futures' variance a year. Times that have passed add nothing.

    Each stretch of time moves all the fixings that come after it.
    """
    ahead = times[times > 0]
    shares = np.arange(len(ahead), 0, -1) / fixing_count
    return float(np.diff(ahead, prepend=0.0) @ shares**2)
