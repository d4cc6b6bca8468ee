"""Scenarios as users give them, and the shifts of a market that they stand for."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, shorten
from pricing.core.printing import Brief
from pricing.core.result_table import ResultTable
from pricing.core.times import DAYS_PER_YEAR
from pricing.market.resolved import ResolvedMarket
from pricing.market.scenarios import FuturesShift, Scenario, TimeShift, VolShift
from pricing.numerics.arrays import Floats, Indices, Table

MoveName = Literal["price_move", "price_move_relative", "spread_move"]


@checked
@dataclass(frozen=True, kw_only=True)
class Scenarios(Brief):
    """Moves of a market, as columns. Each is one value, or one value a scenario.

    `price_move` is added to every future, in price units; or `futures_moves` is a table of
    scenarios by the market's futures. `price_move_relative` adds a share of each price's size.
    `spread_move` raises every one-month spread by so much, and leaves each commodity's first future
    where it is. `vol_factor` multiplies the vols, and `days` are calendar days that pass. With a
    `commodity`, such as "CL", only its futures and vols move.

    A `grid` takes every combination, with `days` varying fastest, then `vol_factor`, `spread_move`
    and `price_move_relative`.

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
    price_move_relative: ArrayLike | None = None
    spread_move: ArrayLike | None = None
    commodity: str | None = None


@dataclass(kw_only=True)
class ScenarioTable(ResultTable):
    """Each scenario's moves. `futures_moves_row` is its row of `futures_moves`, if any."""

    price_move: Floats
    price_move_relative: Floats
    spread_move: Floats
    vol_factor: Floats
    days: Floats
    futures_moves_row: Indices | None = None


class UnitMoves(NamedTuple):
    """How far each of a market's futures goes for one unit of each kind of move."""

    absolute: Floats
    relative: Floats
    spread: Floats
    commodity: str | None = None
    """The only one that moves, if there is one."""


def unit_moves_of(market: ResolvedMarket, commodity: str | None) -> UnitMoves:
    code = None if commodity is None else _commodity_code(commodity, market)
    moves, months_after_first = np.zeros((2, len(market.futures)))
    for name in market.places_by_commodity if code is None else [code]:
        places = market.places_by_commodity[name]
        moves[places] = np.isfinite(market.prices[places])
        # A future that has expired, and was left in the market, does not anchor the curve.
        curve = market.curve(name)
        for future in curve:
            place = market.places[future.symbol]
            months_after_first[place] = future.month_number - curve[0].month_number
    return UnitMoves(moves, moves * np.abs(np.nan_to_num(market.prices)), -months_after_first, code)


def _commodity_code(commodity: str, market: ResolvedMarket) -> str:
    product = market.products.product(commodity)
    if product is None or not product.is_future or product.future not in market.places_by_commodity:
        known = ", ".join(market.places_by_commodity)
        message = f"commodity must be one of the market's ({known}), not {shorten(commodity)!r}"
        raise InvalidInputError(message, field="commodity")
    return product.future


class ScenarioMoves:
    """Checked scenarios. Their shifts are made as they are asked for, since a grid may be large."""

    def __init__(self, scenarios: Scenarios, unit_moves: UnitMoves) -> None:
        self._unit_moves = unit_moves
        self._is_grid = scenarios.grid
        self._futures_moves = _futures_moves(scenarios, len(unit_moves.absolute))
        # In a grid's order, the slowest first.
        self._columns = {
            "price_move": _column("price_move", scenarios.price_move),
            "futures_moves": np.arange(float(len(self._futures_moves))),
            "price_move_relative": _column("price_move_relative", scenarios.price_move_relative),
            "spread_move": _column("spread_move", scenarios.spread_move),
            "vol_factor": _column("vol_factor", scenarios.vol_factor),
            "days": _column("days", scenarios.days),
        }
        self._has_futures_moves = scenarios.futures_moves is not None
        for name in ("vol_factor", "days"):
            columns.require_not_negative(name, self._columns[name])
        self._lengths = tuple(map(len, self._columns.values()))
        self._count = (
            math.prod(self._lengths) if self._is_grid else columns.common_length(self._columns)
        )
        if not self._count:
            raise InvalidInputError("there must be at least one")

    def __len__(self) -> int:
        return self._count

    @property
    def largest_vol_factor(self) -> float:
        return float(self._columns["vol_factor"].max())

    def table(self, scenarios: slice = slice(None)) -> ScenarioTable:
        numbers = np.arange(*scenarios.indices(self._count))
        if self._is_grid:
            places = np.unravel_index(numbers, self._lengths)
        else:
            places = tuple(np.minimum(numbers, length - 1) for length in self._lengths)
        chosen = {
            name: column[own_places]
            for (name, column), own_places in zip(self._columns.items(), places, strict=True)
        }
        row = chosen.pop("futures_moves").astype(np.intp)
        return ScenarioTable(**chosen, futures_moves_row=row if self._has_futures_moves else None)

    def __getitem__(self, scenarios: slice) -> list[Scenario]:
        table, unit_moves = self.table(scenarios), self._unit_moves
        prices = np.outer(table.price_move, unit_moves.absolute)
        prices += np.outer(table.price_move_relative, unit_moves.relative)
        prices += np.outer(table.spread_move, unit_moves.spread)
        if table.futures_moves_row is not None:
            prices += self._futures_moves[table.futures_moves_row] * unit_moves.absolute
        years = table.days / DAYS_PER_YEAR
        made: list[Scenario] = []
        for own_prices, factor, time in zip(
            prices, table.vol_factor.tolist(), years.tolist(), strict=True
        ):
            # Every group applies every shift, so one that does nothing is left out.
            vols = [VolShift(factor, unit_moves.commodity)] if factor != 1 else []
            ageing = [TimeShift(time)] if time else []
            made.append((FuturesShift(own_prices), *vols, *ageing))
        return made


def _column(name: str, values: ArrayLike | None) -> Floats:
    return columns.as_series(name, 0.0 if values is None else values)


def _futures_moves(scenarios: Scenarios, future_count: int) -> Table:
    if scenarios.futures_moves is None:
        return np.zeros((1, future_count))
    columns.exactly_one(price_move=scenarios.price_move, futures_moves=scenarios.futures_moves)
    table = columns.as_numbers("futures_moves", scenarios.futures_moves, grid=True)
    if table.ndim != 2 or table.shape[1] != future_count or not np.isfinite(table).all():
        raise InvalidInputError(
            "futures_moves must hold, for each scenario, a number for each of the market's "
            f"{future_count} futures (a micro future and its parent count as one)",
            field="futures_moves",
        )
    return table
