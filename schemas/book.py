"""Requests for a book's value, scenarios, explained profit and margin.

Every request here holds positions in listed contracts and a market, both from `market.py`.
"""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import FailFast, Field, PrivateAttr

import pricing
from pricing.core.errors import InvalidInputError, within
from pricing.core.limits import require_within
from schemas.common.base import Strict
from schemas.common.columns import Column, NotNegativeColumn, Series
from schemas.common.limits import Limits
from schemas.common.options import Dynamics, Units
from schemas.contracts import LOOKUP_SECONDS, ListedRequest, Symbol, SymbolColumn
from schemas.margin import Charges, Credited
from schemas.market import Market, Positions
from schemas.risk import Scan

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


class HeldBookRequest(ListedRequest):
    """The base of every request that holds positions and their market."""

    examples: ClassVar = {"A made-up book": BOOK}

    market: Market
    """Today's prices and vols."""
    positions: Positions
    """Futures and listed options."""

    _max_work_seconds: float | None = PrivateAttr(default=None)

    def terms(self) -> dict[str, Any]:
        """The arguments that every function of a book takes."""
        return {
            "positions": self.positions.to_positions(),
            "market": self.market.to_market(),
            "products": self.products(),
            "max_work_seconds": self._max_work_seconds,
        }

    def rows(self) -> int:
        return self.positions.rows()

    def admit(self, limits: Limits) -> float:
        """A book's cost is known once it is resolved, so the library holds it to the time limit."""
        require_within(self.rows(), limits.most_risk_rows(), "positions", "positions")
        self.market.require_within(limits, "market")
        self._max_work_seconds = limits.max_work_seconds
        return LOOKUP_SECONDS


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
    days: NotNegativeColumn | None = None
    """Calendar days that pass; 0 if left out. Expiries and fixings are at the scenario's prices."""
    grid: bool = False
    """Whether to take every combination, with days varying fastest, then vol, the spread move and
    the relative move."""

    def count(self) -> int:
        columns = self.given(
            "price_move", "price_move_relative", "spread_move", "vol_factor", "days"
        )
        sizes = [np.size(column) for column in columns.values()]
        sizes.append(len(self.futures_moves) if self.futures_moves else 1)
        return math.prod(sizes) if self.grid else max(sizes)

    def to_scenarios(self) -> pricing.Scenarios:
        row_lengths = {len(row) for row in self.futures_moves or []}
        if len(row_lengths) > 1:
            raise InvalidInputError(
                "each row of futures_moves needs a number for every future",
                field="scenarios.futures_moves",
            )
        return pricing.Scenarios(**self.given(*Scenarios.model_fields))


class MovedBookRequest(HeldBookRequest):
    """The base of the requests that ask how a book's prices move."""

    dynamics: Dynamics = "model"
    """`normal` first restates each position at the normal vol that gives today's price, so that a
    Black book can be taken through zero. `black` restates it at its Black vol, or at its normal vol
    where it has none. `model` keeps the market's own models."""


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
        }
    }

    scenarios: Scenarios
    """The moves."""
    confidence: float = Field(default=0.99, gt=0, lt=1)
    """For the two risk figures."""

    def admit(self, limits: Limits) -> float:
        require_within(self.scenarios.count(), limits.max_scenarios, "scenarios", "scenarios")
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
        }
    }

    later_market: Market
    """It needs the futures and vols that `market` does, and the fixings made in between."""
    trades: Positions | None = None
    """Done between the two markets; each needs a `trade_price`."""

    def rows(self) -> int:
        return self.positions.rows() + (self.trades.rows() if self.trades else 0)

    def admit(self, limits: Limits) -> float:
        self.later_market.require_within(limits, "later_market")
        return super().admit(limits)


class MonthRanges(Strict):
    """Columns of one length: the months that have a price range of their own."""

    symbol: SymbolColumn
    """Such as `CLG27`; or `WAG27`, in the entry of a spread option product."""
    price_range: NotNegativeColumn
    """In price units."""


class BookCommodity(Charges):
    """How all the products on one future are margined; or one spread option product."""

    name: Symbol
    """The future, such as `CL`; or a spread option product, such as `WA`, which is then scanned
    apart, on its spread."""
    scan: Scan | None = None
    """The sizes of the moves, each one value. By default, each month's price range is a move of two
    days at 99% by the market's vols, and `vol_range_relative` is 0.25."""
    contract_size: float | None = Field(default=None, gt=0)
    """Not needed, since the products give it. If given, it must be the future's."""
    month_ranges: MonthRanges | None = None
    """Price ranges that take the place of the scan's, for some months."""

    def to_charges(self, products: pricing.Products) -> pricing.Charges:
        future = products.product(self.name)
        if future is not None and self.contract_size not in (None, future.contract_size):
            raise InvalidInputError(
                f"contract_size is {future.contract_size:g} for {self.name}", field="contract_size"
            )
        rates = self.given(*Charges.model_fields)
        months = pricing.MonthRanges(**vars(self.month_ranges)) if self.month_ranges else None
        scan = self.scan.to_scan() if self.scan else None
        return pricing.Charges(name=self.name, scan=scan, month_ranges=months, **rates)


class BookMarginRequest(Credited, MovedBookRequest):
    """A book, and any ranges and rates that are to take the place of the defaults."""

    examples: ClassVar = {
        "A made-up book": BOOK
        | {"commodities": [{"name": "CL", "scan": {"price_range": 6, "vol_range_relative": 0.2}}]}
    }

    commodities: Annotated[list[BookCommodity], FailFast()] = Field(default_factory=list)
    """Each is margined alone, but for the `credits`. One that is held and left out has the
    defaults. An option on two commodities, such as `BV`, is scanned apart on its spread."""

    def to_charges(self) -> list[pricing.Charges]:
        charges = []
        for number, commodity in enumerate(self.commodities):
            with within(f"commodities[{number}]"):
                charges.append(commodity.to_charges(self.products()))
        return charges

    def admit(self, limits: Limits) -> float:
        require_within(len(self.commodities), limits.max_commodities, "commodities", "commodities")
        require_within(len(self.credits), limits.max_commodities, "credits", "credits")
        return super().admit(limits)
