"""Scenarios as users give them, and the moves of a market that they stand for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.book.groups.base import MarketMove
from pricing.numerics.arrays import Floats, Table
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.moves import Move
from pricing.terms.times import DAYS_PER_YEAR


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """Moves of a market, as columns. Each is one value, or one value a scenario.

    `price_move` is added to every future, in price units; or `futures_moves` is a table of
    scenarios by the market's futures. `vol_factor` multiplies every vol, and `days` are calendar
    days that pass. A `grid` takes every combination, with `days` varying fastest and then
    `vol_factor`.

    >>> import pricing
    >>> ladder = pricing.Scenarios(price_move=[-10, 0, 10], days=[0, 7], grid=True)
    >>> ladder.days
    [0, 7]
    """

    price_move: ArrayLike | None = None
    futures_moves: ArrayLike | None = None
    vol_factor: ArrayLike = 1.0
    days: ArrayLike = 0.0
    grid: bool = False

    def batches(self, futures: int) -> tuple[int, Iterator[list[Move]]]:
        """How many scenarios there are in a market of so many futures; and their moves, in lists
        of 1,024. Each move's `vol` is a change, as a share of every vol."""
        moves = ScenarioMoves(self, futures)
        batches = (moves[start : start + 1024] for start in range(0, len(moves), 1024))
        return len(moves), ([_as_changes(move, futures) for move in batch] for batch in batches)


def _as_changes(move: MarketMove, futures: int) -> Move:
    return Move(move.price_changes(np.arange(futures)), move.vol_factor - 1, move.years)


class ScenarioMoves:
    """Checked scenarios. Their moves are made as they are asked for, since a grid may be large."""

    def __init__(self, scenarios: Scenarios, future_count: int) -> None:
        self._prices = _price_moves(scenarios, future_count)
        self._vol_factor = _not_negative("vol_factor", scenarios.vol_factor)
        self._years = _not_negative("days", scenarios.days) / DAYS_PER_YEAR
        price_field = "price_move" if scenarios.futures_moves is None else "futures_moves"
        lengths = {
            price_field: len(self._prices),
            "vol_factor": len(self._vol_factor),
            "days": len(self._years),
        }
        self._lengths = tuple(lengths.values())
        self._is_grid = scenarios.grid
        if scenarios.grid:
            self._count = math.prod(self._lengths)
        else:
            self._count = columns.common_length({name: np.empty(n) for name, n in lengths.items()})
        if not self._count:
            raise InvalidInputError("there must be at least one")

    def __len__(self) -> int:
        return self._count

    def _places(self, scenario: int) -> Sequence[int]:
        """Which of each column's values a scenario takes."""
        if self._is_grid:
            return [int(place) for place in np.unravel_index(scenario, self._lengths)]
        return [scenario if length > 1 else 0 for length in self._lengths]

    def _move(self, scenario: int) -> MarketMove:
        price, vol, day = self._places(scenario)
        return MarketMove(
            self._prices[price], float(self._vol_factor[vol]), float(self._years[day])
        )

    def __getitem__(self, scenarios: slice) -> list[MarketMove]:
        return [self._move(scenario) for scenario in range(self._count)[scenarios]]


def _not_negative(name: str, values: ArrayLike) -> Floats:
    column = columns.as_series(name, values)
    columns.require_not_negative(name, column)
    return column


def _price_moves(scenarios: Scenarios, future_count: int) -> Table:
    """A row for each distinct move, and a column for each future."""
    if scenarios.futures_moves is None:
        given = 0.0 if scenarios.price_move is None else scenarios.price_move
        moves = columns.as_series("price_move", given)
        return np.broadcast_to(moves[:, None], (len(moves), future_count))
    columns.exactly_one(price_move=scenarios.price_move, futures_moves=scenarios.futures_moves)
    table = columns.as_numbers("futures_moves", scenarios.futures_moves, grid=True)
    if table.ndim != 2 or table.shape[1] != future_count or not np.isfinite(table).all():
        raise InvalidInputError(
            "futures_moves must hold, for each scenario, a number for each of the market's "
            f"{future_count} futures",
            field="futures_moves",
        )
    return table
