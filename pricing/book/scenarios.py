"""A book's profit in scenarios, and its value at risk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pricing.book.book import Book, Dynamics
from pricing.book.market import Market
from pricing.book.positions import Positions
from pricing.contracts.products import Products
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, within
from pricing.terms.moves import Move
from pricing.terms.status import RowResult, Status, all_ok
from pricing.terms.times import DAYS_PER_YEAR

BATCH = 1024


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """Columns. `price_move` moves all futures; `futures_moves` is scenarios by futures.

    A `grid` takes every combination, with `days` varying fastest and then `vol_factor`.
    """

    price_move: ArrayLike | None = None
    futures_moves: ArrayLike | None = None
    vol_factor: ArrayLike = 1.0
    days: ArrayLike = 0.0
    grid: bool = False

    def _prices(self, futures: int) -> Floats:
        if self.futures_moves is None:
            moves = columns.as_numbers(
                "price_move", 0.0 if self.price_move is None else self.price_move
            )
            columns.require_finite("price_move", moves)
            return np.broadcast_to(moves[:, None], (len(moves), futures))
        columns.exactly_one(price_move=self.price_move, futures_moves=self.futures_moves)
        table = columns.as_numbers("futures_moves", self.futures_moves, grid=True)
        if table.ndim != 2 or table.shape[1] != futures or not np.isfinite(table).all():
            raise InvalidInputError(
                "futures_moves must hold, for each scenario, a number for each of the market's "
                f"{futures} futures",
                field="futures_moves",
            )
        return table

    def batches(self, futures: int) -> tuple[int, Iterator[list[Move]]]:
        """How many there are; and their moves, made as they are needed."""
        prices = self._prices(futures)
        factor, days = (
            columns.as_numbers(name, getattr(self, name)) for name in ("vol_factor", "days")
        )
        for name, values in (("vol_factor", factor), ("days", days)):
            columns.require_finite(name, values)
            columns.require_not_negative(name, values)
        moves = "price_move" if self.futures_moves is None else "futures_moves"
        places = {
            moves: np.arange(len(prices)),
            "vol_factor": np.arange(len(factor)),
            "days": np.arange(len(days)),
        }
        if not self.grid:
            columns.common_length(places)
        combine = np.ix_(*places.values()) if self.grid else places.values()
        table = np.reshape(np.broadcast_arrays(*combine), (3, -1)).T
        shares, years = (factor - 1).tolist(), (days / DAYS_PER_YEAR).tolist()
        return len(table), (
            [
                Move(prices[price], shares[vol], years[day])
                for price, vol, day in table[start : start + BATCH].tolist()
            ]
            for start in range(0, len(table), BATCH)
        )


@dataclass(kw_only=True)
class BookScenarios(RowResult):
    """A row is a scenario. The two risk figures are losses, and NaN if any scenario is."""

    pnl: Floats
    value_at_risk: float
    expected_shortfall: float


@np.errstate(all="ignore")
def book_scenarios(
    positions: Positions,
    market: Market,
    scenarios: Scenarios,
    *,
    dynamics: Dynamics = "model",
    confidence: float = 0.99,
    products: Products | None = None,
) -> BookScenarios:
    """Profit in money; the k-th worst loss, and the mean of the k worst.

    k is ceil(scenarios (1 - confidence)), in exact arithmetic.
    "normal" `dynamics` first restate each position at the normal vol that gives today's price, so
    that a Black book can be taken through zero.
    """
    columns.require_parameter("confidence", confidence, 0 < confidence < 1, "between 0 and 1")
    book = Book(positions, market, products)
    with within("scenarios"):
        count, batches = scenarios.batches(len(book.market.prices))
        if not count:
            raise InvalidInputError("there must be at least one")
    parts, pnl, status = book.under(dynamics), np.zeros(count), all_ok(count)
    for number, moves in enumerate(batches):
        for part in parts:
            profits, start = book.profits(part, moves), number * BATCH
            pnl[start : start + BATCH] += profits
            for row in np.flatnonzero(np.isnan(profits) & (status[start : start + BATCH] == 0)):
                status[start + row] = part.failure(moves[row])
    status[~np.isfinite(pnl) & (status == 0)] = Status.NOT_FINITE
    pnl[status > 0] = np.nan
    worst = np.sort(pnl)[: math.ceil(count * (1 - Fraction(str(float(confidence)))))]
    worst = worst * np.nan if status.any() else 0.0 - worst
    return BookScenarios(
        pnl=pnl,
        value_at_risk=float(worst[-1]),
        expected_shortfall=float(np.sum(worst / len(worst))),
        status_number=status,
        warnings=book.warnings,
    )
