"""A book's value, scenarios, explained profit and margin.

Every request here holds positions in listed contracts and a market, both from `market.py`.
"""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import FailFast, Field, PrivateAttr
from typing_extensions import TypeAliasType

import pricing
from pricing.book import valuation
from pricing.terms.errors import InvalidInputError, within
from pricing.terms.limits import require_within
from schemas.common.base import Reply, Strict
from schemas.common.columns import Column, NotNegativeColumn, Numbers, Results, Series, written_as
from schemas.common.limits import Limits
from schemas.common.row_errors import RowsReply
from schemas.common.warnings import WarnedReply
from schemas.contracts import LOOKUP_SECONDS, ListedRequest, Symbol
from schemas.margin import Charges
from schemas.market import Market, Positions
from schemas.risk import Scan

Dynamics = TypeAliasType("Dynamics", valuation.Dynamics)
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


class BookRequest(ListedRequest):
    """Positions and their market. One that cannot be valued is a 422 that names it."""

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
    vol_factor: NotNegativeColumn | None = None
    """Multiplies every vol; 1 if left out."""
    days: NotNegativeColumn | None = None
    """Calendar days that pass; 0 if left out. Expiries and fixings are at the scenario's prices."""
    grid: bool = False
    """Whether to take every combination, with days varying fastest and then vol."""

    def count(self) -> int:
        columns = self.given("price_move", "vol_factor", "days")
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


class MovedBookRequest(BookRequest):
    """The base of the requests that revalue a book at other prices."""

    dynamics: Dynamics = "model"
    """`normal` first restates each position at the normal vol that gives today's price, so that a
    Black book can be taken through zero."""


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


class ExplainRequest(BookRequest):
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
    """It needs all that `market` does, and the fixings made in between."""

    def admit(self, limits: Limits) -> float:
        self.later_market.require_within(limits, "later_market")
        return super().admit(limits)


class BookCommodity(Charges):
    """How all the products on one future are margined."""

    name: Symbol
    """The future, such as `CL`."""
    scan: Scan
    """The sizes of the moves, each one value. The vol range is `vol_range_relative`."""
    contract_size: float | None = Field(default=None, gt=0)
    """Not needed, since the products give it. If given, it must be the future's."""

    def to_charges(self, products: pricing.Products) -> pricing.Charges:
        future = products.terms.get(self.name)
        if future is not None and self.contract_size not in (None, future.contract_size):
            raise InvalidInputError(
                f"contract_size is {future.contract_size:g} for {self.name}", field="contract_size"
            )
        rates = self.given(*Charges.model_fields)
        return pricing.Charges(name=self.name, scan=self.scan.to_scan(), **rates)


class BookMarginRequest(MovedBookRequest):
    """A book, and the scan of each future that it holds."""

    examples: ClassVar = {
        "A made-up book": BOOK
        | {"commodities": [{"name": "CL", "scan": {"price_range": 6, "vol_range_relative": 0.2}}]}
    }

    commodities: Annotated[list[BookCommodity], FailFast()]
    """Each is margined alone, with no credit between them."""

    def to_charges(self) -> list[pricing.Charges]:
        charges = []
        for number, commodity in enumerate(self.commodities):
            with within(f"commodities[{number}]"):
                charges.append(commodity.to_charges(self.products()))
        return charges

    def admit(self, limits: Limits) -> float:
        require_within(len(self.commodities), limits.max_commodities, "commodities", "commodities")
        return super().admit(limits)


class PositionValues(Reply):
    """Columns, in the order of the positions."""

    price: Numbers
    """Of one unit, in price units."""
    value: Numbers
    """In money; 0 for a future."""
    vega: Numbers
    """In money, per 0.01 of the position's own vol."""
    theta: Numbers
    """In money, per calendar day."""


class FutureGreeks(Reply):
    """Columns, in the market's order."""

    symbol: Annotated[NDArray[Any], written_as(list[str])]
    """With a two-digit year."""
    delta: Numbers
    """In contracts of that future."""
    gamma: Numbers
    """The change in that delta per price unit of that future alone."""


class BookValueReply(WarnedReply):
    """A book's value and greeks."""

    value: float
    """In money."""
    theta: float
    """In money, per calendar day."""
    relative_vega: float
    """In money, for all vols rising by 1% of themselves."""
    positions: PositionValues
    """Each position's share."""
    futures: FutureGreeks
    """The greeks, on the futures that hedge them."""


class ScenariosReply(RowsReply):
    """A book's profit in each scenario, and the risk figures that follow."""

    pnl: Results
    """The profit in each scenario, in money; null where a position has no value."""
    value_at_risk: float | None
    """The k-th worst loss, k = ⌈scenarios × (1 − confidence)⌉; null if any scenario is."""
    expected_shortfall: float | None
    """The mean of the k worst losses; null if any scenario is."""


class ExplainReply(WarnedReply):
    """A book's profit between two markets, split by cause."""

    pnl: float
    """The change in value, in money; the sum of the four parts."""
    time: float
    """From the later time alone. Fixings that pass are at the earlier prices."""
    price: float
    """Then from the later futures prices and fixings."""
    vol: float
    """Then from the later models and vols."""
    rate: float
    """Then from the later rate."""
