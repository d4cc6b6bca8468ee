"""Scenarios as users give them, and the shifts of a market that they stand for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.contracts.contract import Contract
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, shorten, within
from pricing.core.printing import Brief
from pricing.core.result_table import ResultTable
from pricing.core.times import DAYS_PER_YEAR
from pricing.market.futures import given_twice
from pricing.market.resolved import ResolvedMarket
from pricing.market.resolving import option_named
from pricing.market.scenarios import FuturesShift, Scenario, SmileShift, TimeShift, VolShift
from pricing.market.skew import ATM, POINTS
from pricing.numerics.arrays import Floats, Indices, Table

MoveName = Literal["price_move", "price_move_relative", "spread_move"]
# A larger factor is a percentage.
MOST_SMILE_FACTOR = 50.0


@checked
@dataclass(frozen=True, kw_only=True)
class SmileFactors(Brief):
    """What the smiles of an option product, such as LO, or of one contract are multiplied by.

    Each point is one factor, or one a scenario; it is 1 if left out. `atm` multiplies the whole
    vol. An option's normal vol then takes the others, over `atm`, at its own delta.

    >>> import pricing
    >>> pricing.SmileFactors(symbol="LO", put_10=[1, 1.2], put_25=[1, 1.1]).atm
    1.0
    """

    symbol: str
    put_10: ArrayLike = 1.0
    put_25: ArrayLike = 1.0
    atm: ArrayLike = 1.0
    call_25: ArrayLike = 1.0
    call_10: ArrayLike = 1.0


@checked
@dataclass(frozen=True, kw_only=True)
class Scenarios(Brief):
    """Moves of a market, as columns. Each is one value, or one value a scenario.

    `price_move` is added to every future, in price units; or `futures_moves` is a table of
    scenarios by the market's futures. `price_move_relative` adds a share of each price's size.
    `spread_move` raises every one-month spread by so much, and leaves each commodity's first future
    where it is. `vol_factor` multiplies the vols, and `days` are calendar days that pass. With a
    `commodity`, such as "CL", only its futures and vols move. `smile_factors` bend the smiles that
    they name, and multiply with `vol_factor`; a contract's entry overrides its product's.

    A `grid` takes every combination, with `days` varying fastest, then `vol_factor`, the smiles'
    factors all together, `spread_move` and `price_move_relative`.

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
    smile_factors: Sequence[SmileFactors] = ()


@dataclass(kw_only=True)
class ScenarioTable(ResultTable):
    """Each scenario's moves. `futures_moves_row` is its row of `futures_moves`, if any, and
    `smile_factors_row` likewise."""

    price_move: Floats
    price_move_relative: Floats
    spread_move: Floats
    vol_factor: Floats
    days: Floats
    futures_moves_row: Indices | None = None
    smile_factors_row: Indices | None = None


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


class SmileMoves:
    """Checked smile factors, for the contracts of one book."""

    def __init__(
        self,
        entries: Sequence[SmileFactors],
        contracts: Sequence[Contract | None],
        market: ResolvedMarket,
    ) -> None:
        self._factors: dict[str, dict[str, Floats]] = {}
        for row, entry in enumerate(entries):
            with within(f"smile_factors[{row}]"):
                name, _ = option_named(entry.symbol, market.products, market.date)
                factors = {point: _column(point, getattr(entry, point)) for point in POINTS}
                for point, column in factors.items():
                    columns.require(
                        point,
                        column,
                        (column <= 0) | (column > MOST_SMILE_FACTOR),
                        f"above 0 and at most {MOST_SMILE_FACTOR:g}, where 1.1 is a rise of 10%",
                    )
            if name in self._factors:
                raise given_twice("smile_factors", name, row)
            self._factors[name] = factors
        every = {
            f"{name}.{point}": own[point] for name, own in self._factors.items() for point in POINTS
        }
        with within("smile_factors"):
            self.count = columns.common_length(every)
        self._names = [contract and self._entry_of(contract, market) for contract in contracts]

    def _entry_of(self, contract: Contract, market: ResolvedMarket) -> str | None:
        """A weekly that takes its monthly's smile takes its moves too, unless it has its own."""
        owners = filter(None, [contract, market.followed_by(contract)])
        names = (name for owner in owners for name in (owner.symbol, owner.product.code))
        return next((name for name in names if name in self._factors), None)

    @property
    def largest_level(self) -> float:
        return max((own[POINTS[ATM]].max(initial=1) for own in self._factors.values()), default=1.0)

    @property
    def unused(self) -> list[str]:
        """The entries that move none of the book's contracts."""
        used = set(self._names)
        return [name for name in self._factors if name not in used]

    def shifts(self, rows: Indices) -> list[SmileShift]:
        """One for each of these rows of the factors."""
        factors = np.ones((len(rows), len(self._names), len(POINTS)))
        for contract, name in enumerate(self._names):
            for point, column in enumerate(self._factors.get(name or "", {}).values()):
                factors[:, contract, point] = columns.take(column, rows)
        return list(map(SmileShift.of, factors))


class ScenarioMoves:
    """Checked scenarios. Their shifts are made as they are asked for, since a grid may be large."""

    def __init__(
        self, scenarios: Scenarios, unit_moves: UnitMoves, smile_moves: SmileMoves | None = None
    ) -> None:
        self._smile_moves = smile_moves
        self._unit_moves = unit_moves
        self._is_grid = scenarios.grid
        self._futures_moves = _futures_moves(scenarios, len(unit_moves.absolute))
        # In a grid's order, the slowest first.
        self._columns = {
            "price_move": _column("price_move", scenarios.price_move),
            "futures_moves": np.arange(float(len(self._futures_moves))),
            "price_move_relative": _column("price_move_relative", scenarios.price_move_relative),
            "spread_move": _column("spread_move", scenarios.spread_move),
            "smile_factors": np.arange(float(smile_moves.count if smile_moves else 1)),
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
        level = self._smile_moves.largest_level if self._smile_moves else 1.0
        return float(self._columns["vol_factor"].max()) * level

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
        smile_row = chosen.pop("smile_factors").astype(np.intp)
        return ScenarioTable(
            **chosen,
            futures_moves_row=row if self._has_futures_moves else None,
            smile_factors_row=smile_row if self._smile_moves else None,
        )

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
        if self._smile_moves is None or table.smile_factors_row is None:
            return made
        smiles = self._smile_moves.shifts(table.smile_factors_row)
        return [(*scenario, smile) for scenario, smile in zip(made, smiles, strict=True)]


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
