"""Calls and puts as things that can be valued under moves."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core import columns
from pricing.core.moves import Move
from pricing.core.options import Options
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.exercise import Pricer
from pricing.vanilla.prices import price_block


@dataclass(frozen=True)
class Vanillas:
    """A moved vol stops at 0, and so does the time left."""

    pricer: Pricer
    options: Options
    vol: Column

    def take(self, rows: Indices) -> "Vanillas":
        return Vanillas(self.pricer, self.options.take(rows), columns.take(self.vol, rows))

    def _moved(self, moves: Sequence[Move]) -> Iterator[tuple[Options, Column]]:
        """Moves that hold the very same array as a neighbour share what is made from it."""
        last = Move(np.nan, np.nan, np.nan)
        aged = moved = self.options
        vols: dict[int, Column] = {}
        for move in moves:
            checkpoint()
            if move.years is not last.years:
                aged = (
                    self.options.later(move.years) if np.count_nonzero(move.years) else self.options
                )
            if move.years is not last.years or move.price is not last.price:
                moved = aged.with_underlying(aged.given[aged.underlying_name] + move.price)
            if id(move.vol) not in vols:
                vols = dict(list(vols.items())[-2:])
                vols[id(move.vol)] = np.maximum(self.vol + move.vol, 0.0)
            last = move
            yield moved, vols[id(move.vol)]

    def _each(
        self, job: Callable[[Options, Column], NDArray[Any]], moves: Sequence[Move]
    ) -> Iterator[NDArray[Any]]:
        if not self.pricer.exercise.shares_work:
            return itertools.starmap(job, self._moved(moves))
        every, vols = zip(*self._moved(moves), strict=True)
        stacked = np.concatenate([columns.spread(vol, len(self.options)) for vol in vols])
        return iter(job(Options.joined(every), stacked).reshape(len(moves), len(self.options)))

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        model, exercise = self.pricer.model, self.pricer.exercise
        return self._each(lambda options, vol: exercise.prices(model, options, vol)[0], moves)

    def deltas(self, moves: Sequence[Move]) -> Iterator[Floats]:
        return self._each(functools.partial(self.pricer.exercise.deltas, self.pricer.model), moves)

    def statuses(self, moves: Sequence[Move]) -> Iterator[Bytes]:
        return self._each(lambda options, vol: price_block(self.pricer, options, vol)[1], moves)
