"""Positions in futures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.book.groups.base import GROUP_MICROSECONDS, NO_MOVE, Greeks, MarketMove, PositionGroup
from pricing.numerics.arrays import Floats, Table

ROW_MICROSECONDS = 0.01


@dataclass(frozen=True, kw_only=True)
class FuturesGroup(PositionGroup):
    """Each row has one leg, which is the future itself."""

    forward: Floats

    def prices(self, moves: Sequence[MarketMove]) -> Iterator[Floats]:
        for move in moves:
            yield self.forward + move.price_changes(self.legs[0])

    def deltas(self, _move: MarketMove) -> Table:
        return np.ones(self.legs.shape)

    def greeks(self) -> Greeks:
        zeros = np.zeros(len(self.rows))
        return Greeks(self.deltas(NO_MOVE), np.zeros(self.legs.shape), vega=zeros, theta=zeros)

    def microseconds(self) -> float:
        return GROUP_MICROSECONDS + ROW_MICROSECONDS * len(self.rows)
