"""Scenarios of a market. A scenario is some shifts, and a shift is what it selects and what it does
to that. For any one group of contracts, they come to one `Move` of its prices, vols and time.

What expires or fixes within a scenario does so at the moved price.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pricing.core.moves import Move, added
from pricing.market.skew import ATM
from pricing.numerics.arrays import Floats, Indices, Table


class Shifted(Protocol):
    """What a shift may ask of the group that it moves."""

    @property
    def commodities(self) -> tuple[str, ...]: ...

    @property
    def legs(self) -> Indices: ...

    @property
    def contracts(self) -> Indices: ...

    @property
    def vol(self) -> Floats: ...

    def price_change(self, by_future: Floats) -> Floats: ...


class Shift(Protocol):
    def applied(self, group: Shifted, move: Move, /) -> Move:
        """The group's move so far, with this shift too."""
        ...


class FuturesShift(NamedTuple):
    """Adds a change to each of the market's futures."""

    by_future: Floats

    def applied(self, group: Shifted, move: Move) -> Move:
        return move.plus_price(group.price_change(self.by_future))


class SpreadShift(NamedTuple):
    """Adds to the spreads that options are on, and not to their legs. A spread has the place of its
    first leg."""

    by_future: Floats

    def applied(self, group: Shifted, move: Move) -> Move:
        return move.plus_price(self.by_future[group.legs[0]])


class VolShift(NamedTuple):
    """Multiplies the vols of the options on one commodity, or on all. A vol stops at 0."""

    factor: float
    commodity: str | None = None

    def applied(self, group: Shifted, move: Move) -> Move:
        if self.commodity is not None and self.commodity not in group.commodities:
            return move
        share = max(self.factor, 0.0) - 1
        return move.plus_vol(share * added(group.vol, move.vol)) if share else move


class SmileShift(NamedTuple):
    """Multiplies each contract's smile by a factor at each of its five points."""

    level: Floats
    """By the book's contracts: the factor at the money, which multiplies the whole vol."""
    skew: Table | None
    """Contracts by points: the logarithm of each factor over that one. None if they are all 0."""

    @classmethod
    def of(cls, factors: Table) -> "SmileShift":
        level = factors[:, ATM]
        skew = np.log(factors / level[:, None])
        return cls(level, np.ascontiguousarray(skew) if skew.any() else None)

    def applied(self, group: Shifted, move: Move) -> Move:
        share = self.level[group.contracts] - 1
        return move.plus_vol(share * added(group.vol, move.vol))._replace(skew=self.skew)


class TimeShift(NamedTuple):
    """Lets time pass for everything."""

    years: float

    def applied(self, _group: Shifted, move: Move) -> Move:
        return Move(move.price, move.vol, move.years + self.years, move.skew)


Scenario = tuple[Shift, ...]
TODAY: Scenario = ()
