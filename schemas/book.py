"""Requests for a book's value, scenarios, explained profit, margin and report.

Every request here holds positions in listed contracts and a market.
"""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PrivateAttr
from typing_extensions import TypeAliasType

import pricing
from pricing.book.ladders import MOST_POINTS
from pricing.book.report import ProfitFrom
from pricing.core.errors import InvalidInputError, within
from pricing.core.limits import require_within
from pricing.files.documents.base import Strict
from pricing.files.documents.columns import (
    WHOLE,
    Column,
    NotNegativeColumn,
    NotNegativeSeries,
    PositiveColumn,
    Series,
    Symbol,
)
from pricing.files.documents.margin import MarginTerms
from pricing.files.documents.market import Market
from schemas.common.limits import Limits
from schemas.common.options import Dynamics, Units
from schemas.contracts import LOOKUP_SECONDS, ListedRequest
from schemas.market import Positions, require_market_within

ProfitBasis = TypeAliasType("ProfitBasis", ProfitFrom)
MARKET: dict[str, Any] = {
    "valuation_time": "2026-12-21T15:00:00Z",
    "rate": 0.04,
    "futures": {"symbol": ["CLG27", "CLH27"], "price": [60.1, 59.8]},
    "vols": [
        {"symbol": "LO", "model": {"name": "black"}, "vol": 0.35},
        {"symbol": "WAG27", "model": {"name": "bachelier"}, "vol": 1.4},
        {"symbol": "AO", "model": {"name": "black"}, "vol": 0.34},
    ],
}
BOOK: dict[str, Any] = {
    "market": MARKET,
    "positions": {
        "symbol": ["LOG27", "WAG27", "AOF27", "CLG27"],
        "quantity": [10, -20, 5, -3],
        "option_type": ["call", "put", "put", None],
        "strike": [65, -0.25, 58, None],
    },
}
SETTLED_BOOK: dict[str, Any] = {
    "market": MARKET
    | {
        "settlements": {
            "as_of": MARKET["valuation_time"],
            "symbol": ["LOG27", "WAG27"],
            "option_type": ["call", "put"],
            "strike": [65, -0.25],
            "price": [0.62, 0.02],
        }
    },
    "positions": BOOK["positions"] | {"account": ["vol", "spreads", "vol", "vol"]},
}


class MarketRequest(ListedRequest):
    """The base of every request that holds a market."""

    market: Market
    """Today's prices and vols."""

    _max_work_seconds: float | None = PrivateAttr(default=None)

    def market_terms(self) -> dict[str, Any]:
        """The arguments that every function of a market takes."""
        with within("market"):
            return {"market": self.market.to_market(), "products": self.products()}

    def admit(self, limits: Limits) -> float:
        """The cost is known once it is resolved, so the library holds it to the time limit."""
        require_market_within(self.market, limits, "market")
        self._max_work_seconds = limits.max_work_seconds
        return LOOKUP_SECONDS


class HeldBookRequest(MarketRequest):
    """The base of every request that holds positions and their market."""

    examples: ClassVar = {"A made-up book": BOOK}

    positions: Positions
    """Futures and listed options."""

    def terms(self) -> dict[str, Any]:
        """The arguments that every function of a book takes."""
        book = {"positions": self.positions.to_positions()}
        return self.market_terms() | book | {"max_work_seconds": self._max_work_seconds}

    def rows(self) -> int:
        return self.positions.rows()

    def admit(self, limits: Limits) -> float:
        require_within(self.rows(), limits.most_risk_rows(), "positions", "positions")
        return super().admit(limits)


class SmileFactors(Strict):
    """What some smiles are multiplied by, at each of their five points. Each is a column of
    factors, with one value a scenario, and is 1 if left out."""

    symbol: Symbol
    """An option product, such as `LO`; or one contract, whose entry overrides its product's."""
    put_10: PositiveColumn | None = None
    """At the 10-delta put, and beyond it."""
    put_25: PositiveColumn | None = None
    """At the 25-delta put."""
    atm: PositiveColumn | None = None
    """At the forward. It acts as a `vol_factor`. Each option's normal vol then takes the other
    factors, over this one, at its own delta."""
    call_25: PositiveColumn | None = None
    """At the 25-delta call."""
    call_10: PositiveColumn | None = None
    """At the 10-delta call, and beyond it."""


class Scenarios(Strict):
    """Columns, with one value a scenario. With no price move, no future moves."""

    price_move: Column | None = None
    """Added to every future, in price units."""
    futures_moves: list[Series] | None = Field(default=None, fail_fast=True)
    """In place of `price_move`: scenarios × the market's futures, in price units."""
    price_move_relative: Column | None = None
    """Added too, as a share of the size of each future's price: -0.1 takes 60 to 54."""
    spread_move: Column | None = None
    """Raises every one-month spread by so much, in price units. A commodity's first future stays
    where it is, and the one n months later falls by n times this."""
    commodity: Symbol | None = None
    """Such as `CL`: only its futures, and the vols of the options on them, then move."""
    vol_factor: NotNegativeColumn | None = None
    """Multiplies every vol; 1 if left out."""
    smile_factors: list[SmileFactors] | None = Field(default=None, fail_fast=True)
    """Moves of smiles, which multiply with `vol_factor`; at most `max_futures` entries."""
    days: NotNegativeColumn | None = None
    """Calendar days that pass; 0 if left out. Expiries and fixings are at the scenario's prices."""
    grid: bool = False
    """Whether to take every combination, with days varying fastest, then vol, the smile factors
    all together, the spread move and the relative move."""

    def count(self) -> int:
        columns = self.given(
            "price_move", "price_move_relative", "spread_move", "vol_factor", "days"
        )
        sizes = [np.size(column) for column in columns.values()]
        sizes.append(len(self.futures_moves) if self.futures_moves else 1)
        sizes.append(max((entry.rows() for entry in self.smile_factors or []), default=1))
        return math.prod(sizes) if self.grid else max(sizes)

    def to_scenarios(self) -> pricing.Scenarios:
        row_lengths = {len(row) for row in self.futures_moves or []}
        if len(row_lengths) > 1:
            raise InvalidInputError(
                "each row of futures_moves needs a number for every future",
                field="scenarios.futures_moves",
            )
        given = self.given(*Scenarios.model_fields)
        entries = self.smile_factors or []
        given["smile_factors"] = [entry.given(*SmileFactors.model_fields) for entry in entries]
        return pricing.Scenarios(**given)


class MovedBookRequest(HeldBookRequest):
    """The base of the requests that ask how a book's prices move."""

    dynamics: Dynamics = "model"
    """`normal` first restates each position at the normal vol that gives its fitted price, so that
    a Black book can be taken through zero. `black` restates it at its Black vol, or at its normal
    vol where it has none. `model` keeps the market's own models."""


class BookRequest(MovedBookRequest):
    """Positions and their market. One that cannot be valued is a 422 that names it."""

    units: Units = "desk"
    """`desk`: theta per calendar day, and `vega` and `black_vega` per 0.01 of vol. `raw`: per year
    and per 1.0. `relative_vega` and `normal_vega` are the same in both."""


class ScenariosRequest(MovedBookRequest):
    """A book, and the scenarios to revalue it in."""

    examples: ClassVar = {
        "A ladder through zero and an expiry": BOOK
        | {
            "scenarios": {"price_move": [-90, -10, 10], "days": [0, 30], "grid": True},
            "dynamics": "normal",
        },
        "More put skew in a fall": BOOK
        | {
            "scenarios": {
                "price_move": [0, -4],
                "smile_factors": [{"symbol": "LO", "put_10": [1, 1.2], "put_25": [1, 1.1]}],
            }
        },
    }

    scenarios: Scenarios
    """The moves."""
    confidence: float = Field(default=0.99, gt=0, lt=1)
    """For the two risk figures."""

    def admit(self, limits: Limits) -> float:
        require_within(self.scenarios.count(), limits.max_scenarios, "scenarios", "scenarios")
        entries, field = len(self.scenarios.smile_factors or []), "scenarios.smile_factors"
        require_within(entries, limits.max_futures, "entries of smile factors", field)
        return super().admit(limits)


class ExplainRequest(HeldBookRequest):
    """A book, and a later market."""

    examples: ClassVar = {
        "A day later, and two dollars lower": BOOK
        | {
            "later_market": MARKET
            | {
                "valuation_time": "2026-12-22T15:00:00Z",
                "futures": {"symbol": ["CLG27", "CLH27"], "price": [58.1, 57.9]},
            }
        },
        "A trade in one account, and an expiry": SETTLED_BOOK
        | {
            "later_market": MARKET
            | {
                "valuation_time": "2027-01-04T19:30:00Z",
                "futures": {"symbol": ["CLG27", "CLH27"], "price": [66.1, 65.5]},
            },
            "trades": {
                "symbol": ["ML1F27"],
                "quantity": [2],
                "option_type": ["call"],
                "strike": [65],
                "trade_price": [0.4],
                "account": ["vol"],
            },
        },
    }

    later_market: Market
    """It needs the futures and vols that `market` does, and the fixings made in between."""
    trades: Positions | None = None
    """Done between the two markets; each needs a `trade_price`."""

    def rows(self) -> int:
        return self.positions.rows() + (self.trades.rows() if self.trades else 0)

    def admit(self, limits: Limits) -> float:
        require_market_within(self.later_market, limits, "later_market")
        return super().admit(limits)


class MarginedRequest(MarginTerms, MovedBookRequest):
    """The base of the requests that may hold a margin's terms."""

    def admit(self, limits: Limits) -> float:
        count = len(self.commodities or [])
        require_within(count, limits.max_commodities, "commodities", "commodities")
        require_within(len(self.credits), limits.max_commodities, "credits", "credits")
        return super().admit(limits)


class BookMarginRequest(MarginedRequest):
    """A book, and any ranges and rates that are to take the place of the defaults."""

    examples: ClassVar = {
        "A made-up book": BOOK
        | {"commodities": [{"name": "CL", "scan": {"price_range": 6, "vol_range_relative": 0.2}}]}
    }


class Ladders(Strict):
    """What the ladders are to hold. By default, each is sized to its own commodity's daily move,
    and reaches the book's strikes. `max_scenarios` limits the moves that are given × the days."""

    days: NotNegativeSeries | None = None
    """Calendar days that pass, one for each column of `pnl`; by default 0, 1 and 7. It may be
    empty."""
    price_move: Series | None = None
    """The moves of every price ladder, in price units."""
    price_move_relative: Series | None = None
    """In their place, shares of the size of each future's price."""
    spread_move: Series | None = None
    """The moves of every one-month spread, in price units."""
    commodity: Symbol | None = None
    """The only one whose ladders are wanted, such as `CL`."""
    points: Annotated[int, Field(ge=0, le=MOST_POINTS), WHOLE] = 0
    """About how many more moves to put between the rungs, for a chart. A ladder whose moves are
    given has no others."""
    through_zero: bool = False
    """Whether the price ladders go on to the other side of zero."""

    def count(self) -> int:
        moves = self.given("price_move", "price_move_relative", "spread_move").values()
        day_count = len(pricing.Ladders().day_series() if self.days is None else self.days)
        return max(sum(map(len, moves)), self.points, 1) * max(day_count, 1)

    def to_ladders(self) -> pricing.Ladders:
        with within("ladders"):
            return pricing.Ladders(**self.given(*Ladders.model_fields))


class ReportRequest(MarginedRequest, BookRequest):
    """A book. It has a margin only if `commodities` is given; an empty list asks for the
    defaults."""

    examples: ClassVar = {
        "A made-up book, with its margin": BOOK | {"commodities": []},
        "Two accounts, at their own marks": SETTLED_BOOK | {"commodities": []},
    }

    greeks: Dynamics | None = None
    """The dynamics of the greeks, where they are not to be those of the ladders and the margin."""
    ladders: Ladders | None = None
    """Their moves and days."""
    profit_from: ProfitBasis = "today"
    """Whether the ladders' profits count from today's prices, or from each `trade_price`."""

    def admit(self, limits: Limits) -> float:
        if self.ladders is not None:
            require_within(self.ladders.count(), limits.max_scenarios, "scenarios", "ladders")
        return super().admit(limits)

    def arguments(self) -> dict[str, Any]:
        """Those of `pricing.book_report`."""
        arguments = self.terms() | self.margin_arguments()
        if self.commodities is None:
            arguments["commodities"] = None
        if self.ladders is not None:
            arguments["ladders"] = self.ladders.to_ladders()
        return arguments | self.given("dynamics", "greeks", "units", "profit_from")
