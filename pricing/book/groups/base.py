"""What every group of positions can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.contracts.product import Product
from pricing.numerics.arrays import Floats, Indices, Table
from pricing.terms.status import Status
from pricing.terms.warnings import ResultWarning

# A generous cost of valuing a group once, however few its rows.
GROUP_MICROSECONDS = 60.0


class MarketMove(NamedTuple):
    """A change to a whole market. What expires or fixes within it does so at the moved price."""

    prices: Floats | None = None
    """Added to each of the market's futures; None if they do not move."""
    vol_factor: float = 1.0
    """Multiplies every vol."""
    years: float = 0.0
    """Time that passes."""

    def price_changes(self, places: Indices) -> Floats:
        """The changes in some of the futures, by their places in the market."""
        return np.zeros(places.shape) if self.prices is None else self.prices.take(places)


NO_MOVE = MarketMove()


class Greeks(NamedTuple):
    """Raw greeks of one unit of each row. Deltas and gammas are in the shape of the `legs`."""

    deltas: Table
    gammas: Table
    vega: Floats
    theta: Floats


@dataclass(frozen=True, kw_only=True)
class PositionGroup(ABC):
    """Positions in one product, under one model. Its results are for one unit of each."""

    product: Product
    rows: Indices
    """The positions' row numbers in the book."""
    legs: Indices
    """Legs by rows: the places in the market of the futures that each row depends on."""
    vol: Floats
    """Of each row, in its model's units; 0 for a future."""

    @abstractmethod
    def prices(self, moves: Sequence[MarketMove]) -> Iterator[Floats]:
        """The rows' prices under each move; NaN where there is none."""

    @abstractmethod
    def deltas(self, move: MarketMove) -> Table:
        """Legs by rows, in the moved market."""

    @abstractmethod
    def greeks(self) -> Greeks:
        """In today's market."""

    @abstractmethod
    def microseconds(self) -> float:
        """A generous cost of pricing all its rows once."""

    def price(self, move: MarketMove = NO_MOVE) -> Floats:
        return next(self.prices([move]))

    def in_normal_vols(self) -> "PositionGroup":
        """The same rows under Bachelier, at the vols that give today's prices."""
        return self

    def failure(self, _move: MarketMove) -> Status:
        """Why a row has no price under this move."""
        return Status.NOT_FINITE

    def blocks(self) -> Sequence["PositionGroup"]:
        """Its rows, in the pieces that are quickest to price under many moves."""
        return [self]

    def warnings(self) -> list[ResultWarning]:
        return []
