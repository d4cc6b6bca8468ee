"""The base of structures whose greeks come from valuing them again after small moves."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pricing.core.moves import Move
from pricing.core.options import Options
from pricing.numerics.arrays import Floats
from pricing.numerics.interruption import checkpoint


@dataclass(frozen=True)
class Structure(ABC):
    """Holds today's terms and vols, one a row. A subclass says how to value moved ones."""

    options: Options
    vol: Floats

    @abstractmethod
    def value(self, options: Options, vol: Floats) -> Floats:
        """The discounted value of each row, on today's terms and vols or on moved ones."""

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        """The values after each move, in which time passes and the underlying and vol shift."""
        for move in moves:
            checkpoint()
            aged = self.options.later(move.years)
            moved = aged.with_underlying(aged.underlying + move.price)
            yield self.value(moved, self.vol + move.vol)
