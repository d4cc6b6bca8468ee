"""A book's ladders: each commodity's profit against its price, and against its spreads."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.book.ladder_steps import Step, StepSizer, rungs_to
from pricing.book.payoff import ExpiryProfit
from pricing.book.scenario_moves import MoveName, ScenarioMoves, Scenarios, unit_moves_of
from pricing.book.valuation.revaluation import profits
from pricing.book.valuation.valuation import Valuation
from pricing.book.value import PositionValues
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.printing import Brief
from pricing.core.status import Status
from pricing.market.groups.base import Group, LiveOptions
from pricing.numerics.arrays import Flags, Floats, Indices, Table

# A payoff that is nearly flat may break even anywhere. A ladder follows it for so many steps.
STEPS_TO_A_BREAKEVEN = 100
# A ladder through zero goes this share of the price beyond it.
BEYOND_ZERO = 0.5
MOST_POINTS = 1_000


@checked
@dataclass(frozen=True, kw_only=True)
class Ladders(Brief):
    """What a report's ladders are to hold. By default, each is sized to its own commodity.

    Args:
        days: The calendar days that pass, one for each column of profits. There may be none.
        price_move: The moves of every price ladder, in price units.
        price_move_relative: In their place, shares of the size of each future's price.
        spread_move: The moves of every one-month spread, in price units.
        commodity: The only one that is wanted, such as "CL".
        points: About how many more moves to put between the rungs, for a chart; at most 1,000.
            A ladder whose moves are given has no others.
        through_zero: Whether the price ladders go on to the other side of zero.

    >>> import pricing
    >>> pricing.Ladders(days=[0, 30], through_zero=True).days
    [0, 30]
    """

    days: ArrayLike = (0.0, 1.0, 7.0)
    price_move: ArrayLike | None = None
    price_move_relative: ArrayLike | None = None
    spread_move: ArrayLike | None = None
    commodity: str | None = None
    points: int = 0
    through_zero: bool = False

    def __post_init__(self) -> None:
        columns.require_not_negative("days", self.day_series())
        is_in_range = 0 <= self.points <= MOST_POINTS
        columns.require_parameter("points", self.points, is_in_range, "from 0 to 1,000")
        if self.price_move is not None and self.price_move_relative is not None:
            message = "give price_move or price_move_relative, not both"
            raise InvalidInputError(message, field="price_move")
        if self.through_zero and set(self.given_moves()) - {"spread_move"}:
            message = "give through_zero or the price ladders' moves, not both"
            raise InvalidInputError(message, field="through_zero")
        for name, moves in self.given_moves().items():
            if not len(moves):
                raise InvalidInputError(f"{name} needs at least one move", field=name)

    def day_series(self) -> Floats:
        return columns.as_series("days", self.days)

    def given_moves(self) -> dict[MoveName, Floats]:
        names = [name for name in get_args(MoveName) if getattr(self, name) is not None]
        return {name: columns.as_series(name, getattr(self, name)) for name in names}


@dataclass(kw_only=True)
class Ladder(Brief):
    """The profit, in money, of the positions that one commodity moves. A row is a move.

    In a "price" ladder every month moves alike. In a "spread" ladder every one-month spread rises
    by the move, and `first_future` stays where it is. `columns()` gives the profits as a table.
    """

    commodity: str
    kind: Literal["price", "spread"]
    move: Floats
    """In price units; or, if `is_relative`, as a share of each price's size."""
    is_relative: bool
    is_rung: Flags
    """The other moves are only for a chart."""
    sizing: str | None
    """The step, and where it came from, in words; None if the moves were given."""
    days: Floats
    pnl: Table
    """Moves by days; NaN where a position has no value."""
    errors: dict[str, Indices]
    """For each reason for a NaN, the rows that have it."""
    at_expiry: Floats
    last_expiry: str | None
    """The date on which the last option expires; None if there is no option."""
    breakeven_moves: Floats
    """In price units, rising."""
    worst_at_expiry: float
    """At any move in price units. It is infinite if there is no bound, as is the best."""
    best_at_expiry: float
    holds_on_any_path: bool
    """Whether those two hold whatever the market does, as they do if all its positions settle on
    one price on one day. If not, they hold only for the moves of this ladder."""
    first_future: str
    """The commodity's earliest in the market."""
    breakevens: Floats
    """As its prices. A spread ladder has none, nor any of the three fields below."""
    future: str | None
    """The earliest in which the book has risk."""
    prices: Floats
    """Its price after each move."""
    future_breakevens: Floats

    def columns(self) -> dict[str, NDArray[Any]]:
        """One row for each move and day."""
        move, days = np.meshgrid(self.move, self.days, indexing="ij")
        return {
            "move": move.ravel(),
            "days": days.ravel(),
            "pnl": self.pnl.ravel(),
            "at_expiry": self.at_expiry.repeat(len(self.days)),
            "is_rung": self.is_rung.repeat(len(self.days)),
        }


class LadderPlan(NamedTuple):
    """A ladder that has been sized, and not yet priced."""

    name: MoveName
    move: Floats
    is_rung: Flags
    step: Step | None
    payoff: ExpiryProfit
    """Against moves in price units."""


def _tidy(numbers: Floats) -> Floats:
    """Without the error of rounding that would show where they are printed."""
    return np.array([float(f"{number:.12g}") + 0.0 for number in numbers], np.float64)


class Exposure:
    """The positions that one commodity moves, and their ladders."""

    def __init__(
        self,
        valuation: Valuation,
        groups: Sequence[Group],
        values: PositionValues,
        cost: Floats,
        commodity: str,
    ) -> None:
        """`cost` is the price of each position from which its profit is counted."""
        self._valuation = valuation
        self._cost = cost
        market = valuation.market
        self._product = market.products.terms[commodity]
        self._groups = [
            group for group in groups if commodity in market.products.commodities_of(group.product)
        ]
        self._options = [group for group in self._groups if isinstance(group, LiveOptions)]
        self._unit_moves = unit_moves_of(market, commodity)
        self._first = market.curve(commodity)[0]
        self._at_risk = valuation.futures_at_risk(self._groups, commodity) or [self._first]
        self._price = market.price(self._at_risk[0].symbol)
        self._sizer = StepSizer(valuation, self._groups, values, self._at_risk)
        self.rows = np.concatenate([group.rows for group in self._groups])

    def plans(self, settings: Ladders) -> list[LadderPlan]:
        given = settings.given_moves()
        names: list[MoveName] = ["price_move"]
        if "price_move_relative" in given:
            names = ["price_move_relative"]
        if len(self._at_risk) > 1 or "spread_move" in given:
            names.append("spread_move")
        plans = []
        for name in names:
            payoff = self._payoff("spread_move" if name == "spread_move" else "price_move")
            if name in given:
                is_rung = np.ones(len(given[name]), np.bool_)
                plans.append(LadderPlan(name, given[name], is_rung, None, payoff))
            else:
                plans.append(self._sized(name, payoff, settings))
        return plans

    def microseconds(self) -> float:
        """A generous cost of one scenario."""
        return sum(group.microseconds(1.0) for group in self._groups)

    def _payoff(self, name: MoveName) -> ExpiryProfit:
        unit_move = {
            "price_move": self._unit_moves.absolute,
            "price_move_relative": self._unit_moves.relative,
            "spread_move": self._unit_moves.spread,
        }[name]
        return ExpiryProfit(self._groups, self._valuation.positions.units, self._cost, unit_move)

    def _sized(self, name: MoveName, payoff: ExpiryProfit, settings: Ladders) -> LadderPlan:
        is_spread = name == "spread_move"
        step = self._sizer.spread_step() if is_spread else self._sizer.price_step()
        breakevens = payoff.breakevens()
        near_breakevens = breakevens[np.abs(breakevens) <= STEPS_TO_A_BREAKEVEN * step.size]
        targets = [near_breakevens, *self._moves_to_strikes(payoff, is_spread)]
        fixed_rungs = [0.0]
        if settings.through_zero and not is_spread:
            targets.append(np.array([-(1 + BEYOND_ZERO) * self._price]))
            fixed_rungs.append(-self._price)
        reach = np.concatenate(targets)
        down = rungs_to(-reach.min(initial=0.0), step.size)
        up = rungs_to(reach.max(initial=0.0), step.size)
        rungs = _tidy(np.concatenate([-down, fixed_rungs, up]))

        corners = np.unique(payoff.corner[np.isfinite(payoff.corner)])
        between = [np.linspace(rungs.min(), rungs.max(), settings.points)]
        if 0 < len(corners) <= settings.points:
            between.append(np.clip(corners, rungs.min(), rungs.max()))
        move = np.union1d(rungs, _tidy(np.concatenate(between)))
        return LadderPlan(name, move, np.isin(move, rungs), step, payoff)

    def _moves_to_strikes(self, payoff: ExpiryProfit, is_spread: bool) -> list[Floats]:
        """A spread ladder goes only to the strikes of spreads."""
        moves = []
        for group in self._options:
            if is_spread and group.weight_of(self._product.code):
                continue
            corner = payoff.corner[self._valuation.open_rows(group)]
            moves.append(corner[np.isfinite(corner)])
        return moves

    @cached_property
    def _settles_at_once(self) -> bool:
        """Whether all its open positions are on one price, and its options expire together."""
        valuation = self._valuation
        on_futures = [group for group in self._groups if group.weights]
        contracts = valuation.open_contracts(on_futures)
        underlyings = {(contract.legs, contract.fixings) for contract in contracts}
        expiries: set[np.datetime64] = set()
        for group in self._options:
            expiry_time = valuation.positions.expiry_time[valuation.open_rows(group)]
            expiries.update(np.unique(expiry_time))
        return len(underlyings) <= 1 and len(expiries) <= 1

    def _last_expiry(self) -> str | None:
        positions = self._valuation.positions
        times = [positions.expiry_time[group.rows].max() for group in self._options]
        return str(self._valuation.market.local_date(max(times), self._first)) if times else None

    def _profits(
        self, plan: LadderPlan, days: Floats, executor: Executor | None
    ) -> tuple[Table, dict[str, Indices]]:
        """By moves and days, and the moves that have none for each reason."""
        shape = len(plan.move), len(days)
        if not len(days):
            return np.empty(shape), {}
        moves: dict[str, Any] = {plan.name: plan.move}
        scenarios = ScenarioMoves(Scenarios(**moves, days=days, grid=True), self._unit_moves)
        units = self._valuation.positions.units
        pnl, status = profits(self._groups, units, scenarios, executor)
        so_far = units[self.rows] @ (self._valuation.price - self._cost)[self.rows]
        errors = {
            Status(number).code: np.flatnonzero((status.reshape(shape) == number).any(axis=1))
            for number in np.unique(status[status != Status.OK])
        }
        return so_far + pnl.reshape(shape), errors

    def ladder(self, plan: LadderPlan, days: Floats, executor: Executor | None) -> Ladder:
        is_price, is_relative = plan.name != "spread_move", plan.name == "price_move_relative"
        pnl, errors = self._profits(plan, days, executor)
        by_move = self._payoff(plan.name) if is_relative else plan.payoff
        breakeven_moves = plan.payoff.breakevens()
        price_change = plan.move * abs(self._price) if is_relative else plan.move
        first_price = self._valuation.market.price(self._first.symbol)
        nothing = np.empty(0)
        return Ladder(
            commodity=self._product.code,
            kind="price" if is_price else "spread",
            move=plan.move,
            is_relative=is_relative,
            is_rung=plan.is_rung,
            sizing=plan.step and f"{plan.step.size:g} is {plan.step.reason}",
            days=days,
            pnl=pnl,
            errors=errors,
            at_expiry=by_move.at(plan.move),
            last_expiry=self._last_expiry(),
            breakeven_moves=breakeven_moves,
            worst_at_expiry=plan.payoff.worst(),
            best_at_expiry=plan.payoff.best(),
            holds_on_any_path=self._settles_at_once and plan.payoff.is_moved,
            first_future=self._first.symbol,
            breakevens=first_price + breakeven_moves if is_price else nothing,
            future=self._at_risk[0].symbol if is_price else None,
            prices=_tidy(self._price + price_change) if is_price else nothing,
            future_breakevens=self._price + breakeven_moves if is_price else nothing,
        )
