"""One listed contract: when it expires, and the futures prices that it depends on."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.contracts.product import Product
from pricing.core.times import in_utc


class Leg(NamedTuple):
    future: str
    """Its symbol, such as CLG27."""
    weight: float


class Fixing(NamedTuple):
    date: datetime.date
    time: datetime.datetime
    future: str


class Underlying(NamedTuple):
    """The price that a contract is on: a weighted sum of futures, or the mean of some fixings."""

    legs: tuple[Leg, ...] = ()
    fixings: tuple[Fixing, ...] = ()


@dataclass(frozen=True)
class Contract:
    product: Product
    symbol: str
    month: str
    """Such as 2027-02."""
    month_number: int
    """The same month, counted from January of the year 0."""
    expiry_date: datetime.date
    expiry_time: datetime.datetime
    legs: tuple[Leg, ...]
    """The futures whose prices it takes: CLG27 for both CLG27 and MCLG27. An average has none."""
    fixings: tuple[Fixing, ...]
    """In order of time; empty unless it is an average."""

    @property
    def underlying(self) -> tuple[str, ...]:
        """The futures that it is on; a future is on none."""
        if self.product.is_future:
            return ()
        return _futures_of(self.legs + self.fixings)

    def weighted(self, price_of: Callable[[str], float]) -> float:
        """The weighted sum of its legs, at those prices."""
        return sum(leg.weight * price_of(leg.future) for leg in self.legs)

    def legs_at(self, time: np.datetime64) -> tuple[Leg, ...]:
        """Its legs; or an average's futures that have still to fix, each with its share."""
        futures = [fixing.future for fixing in self.fixings_after(time)]
        shares = {future: futures.count(future) / len(self.fixings) for future in futures}
        return self.legs + tuple(map(Leg._make, shares.items()))

    def fixings_made_by(self, time: np.datetime64) -> tuple[Fixing, ...]:
        return tuple(fixing for fixing in self.fixings if in_utc(fixing.time) <= time)

    def fixings_after(self, time: np.datetime64) -> tuple[Fixing, ...]:
        return self.fixings[len(self.fixings_made_by(time)) :]

    def futures_needed_at(self, time: np.datetime64) -> tuple[str, ...]:
        """The futures whose prices its value still depends on."""
        return _futures_of(self.legs + self.fixings_after(time))


def times_of(fixings: Sequence[Fixing]) -> NDArray[np.datetime64]:
    return np.array([in_utc(fixing.time) for fixing in fixings], "datetime64[us]")


def _futures_of(parts: tuple[Leg | Fixing, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.future for part in parts))
