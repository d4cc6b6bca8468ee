"""What every group can do."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pricing.contracts.product import Product
from pricing.core.lazy import LazyAttribute
from pricing.core.moves import NO_MOVE, Move
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.market.marks import Marks
from pricing.market.scenarios import TODAY, Scenario
from pricing.market.smiles import Smiles
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats, Indices, Table

# A generous cost of valuing a group once, however few its rows.
GROUP_MICROSECONDS = 60.0
# An option with fewer years left than this has expired, but for rounding.
LEAST_YEARS_LEFT = 1e-14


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


class Payoffs(NamedTuple):
    """What one unit of each row ends at: `gain`, plus `side` times the change in its weighted legs.
    An option ends at no less than 0."""

    gain: Floats
    side: Floats


@dataclass(frozen=True, kw_only=True)
class Group(ABC):
    """Rows of one product, under one model. Its results are for one unit of each."""

    product: Product
    rows: Indices
    """Their row numbers in the book."""
    contracts: Indices
    """Each row's contract, by its number in the book."""
    legs: Indices
    """Legs by rows: the places in the market of the futures that each row depends on."""
    weights: tuple[float, ...]
    """Of each leg, in the price that the rows are on."""
    commodities: tuple[str, ...]
    """Of each leg, such as CL."""

    @property
    def vol(self) -> Floats:
        """Of each row, in its model's units; 0 if it has no model."""
        return np.zeros(len(self.rows))

    @property
    def is_spread(self) -> bool:
        """An expired spread has no legs left, so its product is asked too."""
        return self.product.is_spread or any(weight < 0 for weight in self.weights)

    @LazyAttribute
    def weight_by_leg(self) -> Table:
        return np.array(self.weights, np.float64)[:, None]

    def weight_of(self, commodity: str) -> float:
        """How far the rows' underlying moves when all of a commodity's months rise by 1."""
        legs = zip(self.weights, self.commodities, strict=True)
        return sum(weight for weight, own in legs if own == commodity)

    def underlying_change(self, by_future: Floats) -> Floats:
        """Of each row's future, spread or average, when the market's futures change by these."""
        if self.weights == (1.0,):
            return np.asarray(by_future.take(self.legs[0]))
        return np.asarray((self.weight_by_leg * by_future.take(self.legs)).sum(axis=0))

    def price_change(self, by_future: Floats) -> Floats:
        """The `price` of the move that those changes come to."""
        return self.underlying_change(by_future)

    def move_in(self, scenario: Scenario) -> Move:
        move = NO_MOVE
        for shift in scenario:
            move = shift.applied(self, move)
        return move

    def prices(self, scenarios: Iterable[Scenario]) -> Iterator[Floats]:
        """The rows' prices in each scenario; NaN where there is none."""
        return self.values(map(self.move_in, scenarios))

    def price(self, scenario: Scenario = TODAY) -> Floats:
        return next(self.prices([scenario]))

    def fitted_price(self) -> Floats:
        """Today's, on the vols alone."""
        return next(self.values([NO_MOVE]))

    @abstractmethod
    def values(self, moves: Iterable[Move]) -> Iterator[Floats]:
        """The rows' prices under each move, on the vols alone."""

    @abstractmethod
    def deltas(self, scenario: Scenario = TODAY) -> Table:
        """Legs by rows."""

    @abstractmethod
    def greeks(self) -> Greeks:
        """In today's market."""

    @abstractmethod
    def payoffs(self) -> Payoffs:
        """Once every row has expired."""

    @abstractmethod
    def microseconds(self, vol_factor: float) -> float:
        """A generous cost of pricing all its rows once, at vols of up to so many times today's."""

    def scenario_microseconds(self, with_smiles: bool) -> float:
        """A generous cost of revaluing it in one of a history's many scenarios."""
        return 0.0

    def own_delta(self, scenario: Scenario = TODAY) -> Floats:
        """Against each row's own future, spread or average."""
        deltas = self.deltas(scenario)
        if self.is_spread and self.weights:
            return np.asarray(deltas[0] / self.weights[0])
        return np.asarray(deltas.sum(axis=0) / (sum(self.weights) or 1.0))

    def implied_vols(self, _model: Bachelier | Black, _price: Floats) -> Floats:
        """At which that model gives these prices; NaN where there is none."""
        return np.full(len(self.rows), np.nan)

    def equivalent_vols(self, _model: Bachelier | Black) -> Floats:
        """The same for today's fitted prices."""
        return np.full(len(self.rows), np.nan)

    def equivalent_vegas(self, _model: Bachelier | Black, _vol: Floats) -> Floats:
        """Under that model, at the vols that `equivalent_vols` gave."""
        return np.full(len(self.rows), np.nan)

    def in_normal_vols(self) -> "Group":
        """The same rows under Bachelier, at the vols that give today's fitted prices."""
        return self

    def in_black_vols(self) -> Sequence["Group"]:
        """The same under Black; rows that have no Black vol are a second group, under Bachelier."""
        return [self]

    def reaching(self, scenarios: Sequence[Scenario]) -> Sequence["Group"]:
        """The same rows, with those that have no price in some scenario at their normal vols."""
        if all(np.isfinite(price).all() for price in self.prices(scenarios)):
            return [self]
        return [self.in_normal_vols()]

    def failure(self, _scenario: Scenario) -> Status:
        """Why a row has no price in this scenario."""
        return Status.NOT_FINITE

    def blocks(self) -> Sequence["Group"]:
        """Its rows, in the pieces that are quickest to price in many scenarios."""
        return [self]


@dataclass(frozen=True, kw_only=True)
class LiveOptions(Group):
    """The base of the groups of options that have time left."""

    options: Options
    """Their forward is that of the future, the spread or the whole average."""
    smiles: Smiles
    marks: Marks | None
    """None if no row has a settlement."""
    slides: bool = False
    """Whether a move of the price is valued as the opposite move of the strike."""

    @property
    def vol(self) -> Floats:
        return self.smiles.vol

    def prices(self, scenarios: Iterable[Scenario]) -> Iterator[Floats]:
        """A row keeps its basis until it expires."""
        moves, marks = map(self.move_in, scenarios), self.marks
        if marks is None:
            yield from self.values(moves)
            return
        is_marked = marks.is_marked
        if np.isnan(marks.fitted_price[is_marked]).any():
            marks = marks.fitted_at(self.fitted_price())
        moves_ahead, same_moves = itertools.tee(moves)
        for move, price in zip(same_moves, self.values(moves_ahead), strict=True):
            is_live = self.options.expiry > move.years + LEAST_YEARS_LEFT
            yield marks.with_basis(price, is_marked & is_live)

    def sliding(self) -> Self:
        """The same rows, with smiles that slide with their futures, as a spline's do anyway."""
        return replace(self, slides=not self.smiles.model.moves_with_forward)

    def as_europeans(self) -> Options:
        """Options that have the rows' normal vols, and their places on their smiles."""
        return self.options

    def payoffs(self) -> Payoffs:
        side = np.where(self.options.is_call, 1.0, -1.0)
        return Payoffs(side * (self.options.forward - self.options.strike), side)

    def rough_normal_vols(self, price_level: float) -> Floats:
        """At the money, in price units; for an average, that of its futures."""
        forward = self.options.forward
        small = np.full(len(self.rows), 1e-6 * max(price_level, 1e-6))
        return np.asarray(self.vol * small / self.smiles.model.vol_guess(forward, forward, small))

    def take(self, rows: slice | Indices) -> Self:
        return replace(
            self,
            rows=self.rows[rows],
            contracts=self.contracts[rows],
            legs=self.legs[:, rows],
            options=self.options.take(rows),
            smiles=self.smiles.take(rows),
            marks=self.marks and self.marks.take(rows),
        )
