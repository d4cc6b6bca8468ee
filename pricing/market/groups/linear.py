"""Positions whose prices move in step with futures: the futures, and whatever has expired."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.market.groups.base import (
    GROUP_MICROSECONDS,
    NO_MOVE,
    Greeks,
    MarketMove,
    PositionGroup,
)
from pricing.numerics.arrays import Floats, Table

ROW_MICROSECONDS = 0.01


@dataclass(frozen=True, kw_only=True)
class LinearGroup(PositionGroup):
    today: Floats
    """Each row's price."""
    delta: Floats
    """Against the weighted legs: 1 for a future, and 1, -1 or 0 for an expired option."""

    def prices(self, moves: Sequence[MarketMove]) -> Iterator[Floats]:
        for move in moves:
            change = (self.weight_by_leg * move.price_changes(self.legs)).sum(axis=0)
            yield self.today + self.delta * change

    def deltas(self, _move: MarketMove) -> Table:
        return self.weight_by_leg * self.delta

    def greeks(self) -> Greeks:
        zeros = np.zeros(len(self.rows))
        return Greeks(
            deltas=self.deltas(NO_MOVE),
            gammas=np.zeros(self.legs.shape),
            delta=self.delta,
            gamma=zeros,
            vega=zeros,
            theta=zeros,
        )

    def microseconds(self, _vol_factor: float) -> float:
        return GROUP_MICROSECONDS + ROW_MICROSECONDS * len(self.rows)
