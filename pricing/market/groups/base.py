"""What every group of positions can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.contracts.product import Product
from pricing.core.status import Status
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats, Indices, Table

# A generous cost of valuing a group once, however few its rows.
GROUP_MICROSECONDS = 60.0


class MarketMove(NamedTuple):
    """A change to a whole market. What expires or fixes within it does so at the moved price."""

    prices: Floats | None = None
    """Added to each of the market's futures; None if they do not move."""
    vol_factor: float = 1.0
    """Multiplies the vols."""
    years: float = 0.0
    """Time that passes."""
    vols_of: str | None = None
    """The one commodity whose options' vols move; None for all."""
    spreads: Floats | None = None
    """Added to the spreads that options are on, apart from their legs, by their first leg."""

    def price_changes(self, places: Indices) -> Floats:
        """The changes in some of the futures, by their places in the market."""
        return np.zeros(places.shape) if self.prices is None else self.prices.take(places)


NO_MOVE = MarketMove()


class Greeks(NamedTuple):
    """Raw greeks of one unit of each row."""

    deltas: Table
    """Legs by rows, as are the gammas: against each future alone."""
    gammas: Table
    delta: Floats
    """Against the row's own future, spread or average, as is the gamma."""
    gamma: Floats
    vega: Floats
    theta: Floats


class Equivalent(NamedTuple):
    """Rows under another model, at the vols that give their prices; NaN where there is none."""

    vol: Floats
    vega: Floats
    """Of one unit, per 1.0 of that vol."""


@dataclass(frozen=True, kw_only=True)
class PositionGroup(ABC):
    """Positions in one product, under one model. Its results are for one unit of each."""

    product: Product
    rows: Indices
    """The positions' row numbers in the book."""
    legs: Indices
    """Legs by rows: the places in the market of the futures that each row depends on."""
    weights: tuple[float, ...]
    """Of each leg, in the price that the rows are on."""
    commodities: tuple[str, ...]
    """Of each leg, such as CL."""
    vol: Floats
    """Of each row, in its model's units; 0 if it has no model."""

    @property
    def is_spread(self) -> bool:
        """An expired spread has no legs left, so its product is asked too."""
        return self.product.is_spread or any(weight < 0 for weight in self.weights)

    @property
    def weight_by_leg(self) -> Table:
        return np.array(self.weights, np.float64)[:, None]

    def weight_of(self, commodity: str) -> float:
        """How far the rows' underlying moves when all of a commodity's months rise by 1."""
        legs = zip(self.weights, self.commodities, strict=True)
        return sum(weight for weight, own in legs if own == commodity)

    def as_seen(self, move: MarketMove) -> MarketMove:
        """The move, less any change of vols that is another commodity's."""
        if move.vols_of is None or move.vols_of in self.commodities:
            return move
        return move._replace(vol_factor=1.0)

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
    def microseconds(self, vol_factor: float) -> float:
        """A generous cost of pricing all its rows once, at vols of up to so many times today's."""

    def price(self, move: MarketMove = NO_MOVE) -> Floats:
        return next(self.prices([move]))

    def equivalent(self, _model: Bachelier | Black) -> Equivalent:
        nothing = np.full(len(self.rows), np.nan)
        return Equivalent(nothing, nothing)

    def in_normal_vols(self) -> "PositionGroup":
        """The same rows under Bachelier, at the vols that give today's prices."""
        return self

    def in_black_vols(self) -> Sequence["PositionGroup"]:
        """The same under Black; rows that have no Black vol are a second group, under Bachelier."""
        return [self]

    def reaching(self, moves: Sequence[MarketMove]) -> Sequence["PositionGroup"]:
        """The same rows, with those that have no price under some move at their normal vols."""
        if all(np.isfinite(price).all() for price in self.prices(moves)):
            return [self]
        return [self.in_normal_vols()]

    def failure(self, _move: MarketMove) -> Status:
        """Why a row has no price under this move."""
        return Status.NOT_FINITE

    def blocks(self) -> Sequence["PositionGroup"]:
        """Its rows, in the pieces that are quickest to price under many moves."""
        return [self]
