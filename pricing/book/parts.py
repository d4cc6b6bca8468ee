"""The parts of a book: rows that are valued together.

In a book's `Move`, `price` has a value for each of the market's futures, and `vol` is a share of
each vol. What expires within a move is worth its payoff at the moved price.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.numerics.arrays import Floats, Indices
from pricing.terms.moves import Move
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.conversion import convert_vol

NORMAL = Bachelier()


class Greeks(NamedTuple):
    """Raw, for one unit of each row. Deltas and gammas are legs by rows, like `Part.legs`."""

    deltas: Floats
    gammas: Floats
    vega: Floats
    theta: Floats


@dataclass(frozen=True)
class Part(ABC):
    rows: Indices
    legs: Indices
    """Legs by rows: the places of the futures that each row depends on."""
    vol: Floats

    @abstractmethod
    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        """The price of one unit of each row under each move, or NaN."""

    @abstractmethod
    def deltas(self, move: Move) -> Floats:
        """Legs by rows, in the moved market."""

    @abstractmethod
    def greeks(self, still: Move) -> Greeks:
        """`still` is the move that changes nothing."""

    def in_normal_vols(self, _still: Move) -> "Part":
        """The same rows under Bachelier, at the vols that give today's prices."""
        return self

    def failure(self, _move: Move) -> Status:
        """Why a row has no value under this move."""
        return Status.NOT_FINITE

    def blocks(self, _moves: int) -> Sequence["Part"]:
        """Its rows, in the pieces that are best valued under so many moves."""
        return [self]

    def warnings(self) -> list[str]:
        return []


@dataclass(frozen=True)
class FuturesPart(Part):
    price: Floats

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        return (self.price + np.asarray(move.price)[self.legs[0]] for move in moves)

    def deltas(self, _move: Move) -> Floats:
        return np.ones(self.legs.shape)

    def greeks(self, still: Move) -> Greeks:
        return Greeks(self.deltas(still), np.zeros(self.legs.shape), self.vol, self.vol)


def normal_vols(model: Model, options: Options, vol: Floats) -> Floats:
    """Those of the European prices. Where a price is too small to have one, the money's."""
    found = convert_vol(model, options, vol=vol, to=NORMAL).vol
    if not (found > 0).all():
        at_money = Options(
            forward=options.forward, strike=options.forward, expiry=options.expiry, is_call=True
        )
        found = np.where(found > 0, found, convert_vol(model, at_money, vol=vol, to=NORMAL).vol)
    return np.where(options.expiry > 0, found, 0.0)
