"""What moves in step with futures: the futures themselves, and whatever has expired."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pricing.core.moves import Move
from pricing.market.groups.base import GROUP_MICROSECONDS, Greeks, Group, Payoffs
from pricing.market.scenarios import TODAY, Scenario
from pricing.numerics.arrays import Floats, Table

ROW_MICROSECONDS = 0.01


@dataclass(frozen=True, kw_only=True)
class LinearGroup(Group):
    today: Floats
    """Each row's price."""
    delta: Floats
    """Against the weighted legs: 1 for a future, and 1, -1 or 0 for an expired option."""

    def values(self, moves: Iterable[Move]) -> Iterator[Floats]:
        for move in moves:
            yield self.today + self.delta * move.price

    def deltas(self, _scenario: Scenario = TODAY) -> Table:
        return self.weight_by_leg * self.delta

    def greeks(self) -> Greeks:
        zeros = np.zeros(len(self.rows))
        return Greeks(
            deltas=self.deltas(),
            gammas=np.zeros(self.legs.shape),
            delta=self.delta,
            gamma=zeros,
            vega=zeros,
            theta=zeros,
        )

    def payoffs(self) -> Payoffs:
        return Payoffs(self.today, self.delta)

    def microseconds(self, _vol_factor: float) -> float:
        return GROUP_MICROSECONDS + ROW_MICROSECONDS * len(self.rows)
