"""A book's value, scenarios, explained profit and margin."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import FailFast, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.book import book
from pricing.contracts.products import SYMBOL
from pricing.terms.errors import InvalidInputError, within
from schemas.common.base import Reply, Strict
from schemas.common.columns import Column, NotNegativeColumn, Numbers, Results, Series, written_as
from schemas.common.limits import Limits, require_within
from schemas.common.row_errors import RowsReply
from schemas.common.workload import PRICES_PER_ROW, cost_of
from schemas.contracts import LOOKUP_SECONDS, ListedRequest, Symbol
from schemas.margin import Charges
from schemas.market import Market, Positions
from schemas.risk import Scan

Dynamics = TypeAliasType("Dynamics", book.Dynamics)
# Generous costs of one valuation, in microseconds: of rows that share a model, of a contract of
# averages, and of each of that contract's strikes and vols under Black.
PART_COST, AVERAGE_COST, LOGNORMAL_STRIKE_COST, LOGNORMAL_VOL_COST = 60, 600, 100, 3000
# An American option's boundary serves many scenarios.
SHARED_BOUNDARY_COST = 1.5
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

    def terms(self) -> dict[str, Any]:
        positions, market = self.positions.to_positions(), self.market.to_market()
        return {"positions": positions, "market": market, "products": self.products()}

    def rows(self) -> int:
        return self.positions.rows()

    def _microseconds(self, market: Market, shares_boundaries: bool) -> float:
        """Of one valuation of the whole book, at each product's dearest model."""
        symbols, counts = np.unique(np.asarray(self.positions.symbol, str), return_counts=True)
        counts, models = counts * self.rows() // max(counts.sum(), 1), dict[str, Any]()
        for entry in sorted(
            market.vols, key=lambda each: (each.model.microseconds, each.model.name)
        ):
            name = entry.symbol.strip().upper()
            models[parts[1] if (parts := SYMBOL.fullmatch(name)) else name] = entry.model
        total = PART_COST * (1 + min(len(market.vols), len(symbols))) + 0.01 * self.rows()
        for symbol, count in zip(symbols.tolist(), counts.tolist(), strict=True):
            code = parts[1] if (parts := SYMBOL.fullmatch(symbol.strip().upper())) else ""
            if (product := self.products().terms.get(code)) is None or code not in models:
                continue
            model, cost = models[code], cost_of(models[code], product.exercise)
            if shares_boundaries and product.exercise == "american":
                cost = model.microseconds + SHARED_BOUNDARY_COST
            total += count * cost + AVERAGE_COST * (product.kind == "average")
            if product.kind == "average" and model.name == "black":
                vols = 1 if self.positions.vol is None else count
                total += count * LOGNORMAL_STRIKE_COST + vols * LOGNORMAL_VOL_COST
        return total

    def work(self, limits: Limits, market: Market, valuations: int, scenarios: int = 0) -> float:
        """Refuse too large a book; else its seconds for so many valuations and scenarios."""
        require_within(
            self.rows(), min(limits.max_risk_rows, limits.max_rows), "positions", "positions"
        )
        require_within(market.futures.rows(), limits.max_futures, "futures", "market.futures")
        require_within(len(market.vols), limits.max_futures, "vols", "market.vols")
        seconds = 1e-6 * valuations * self._microseconds(market, False)
        require_within(
            math.ceil(seconds),
            math.ceil(limits.max_work_seconds),
            "estimated seconds for these positions",
            "positions",
        )
        if scenarios:
            each = self._microseconds(market, True)
            require_within(
                scenarios,
                limits.affordable(each, limits.max_scenarios),
                "scenarios of this book",
                "scenarios",
            )
            seconds += 1e-6 * scenarios * each
        return LOOKUP_SECONDS + seconds

    def admit(self, limits: Limits) -> float:
        return self.work(limits, self.market, PRICES_PER_ROW["greeks"])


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
        sizes = [np.size(each) for each in self.given("price_move", "vol_factor", "days").values()]
        sizes.append(len(self.futures_moves or [0]))
        return math.prod(sizes) if self.grid else max(sizes)

    def to_scenarios(self) -> pricing.Scenarios:
        if len({len(row) for row in self.futures_moves or []}) > 1:
            raise InvalidInputError(
                "each row of futures_moves needs a number for every future",
                field="scenarios.futures_moves",
            )
        return pricing.Scenarios(**self.given(*Scenarios.model_fields))


class MovedBookRequest(BookRequest):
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
        valuations = PRICES_PER_ROW["implied_vol"] if self.dynamics == "normal" else 2
        return self.work(limits, self.market, valuations, self.scenarios.count())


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
        return self.work(limits, self.market, 3) + self.work(limits, self.later_market, 2)


class BookCommodity(Charges):
    """How all the products on one future are margined."""

    name: Symbol
    """The future, such as `CL`."""
    scan: Scan
    """The sizes of the moves, each one value. The vol range is `vol_range_relative`."""
    contract_size: float | None = Field(default=None, gt=0)
    """Not needed, since the products give it. If given, it must be the future's."""


class BookMarginRequest(MovedBookRequest):
    """A book, and the scan of each future that it holds."""

    examples: ClassVar = {
        "A made-up book": BOOK
        | {"commodities": [{"name": "CL", "scan": {"price_range": 6, "vol_range_relative": 0.2}}]}
    }

    commodities: Annotated[list[BookCommodity], FailFast()]
    """Each is margined alone, with no credit between them."""

    def to_charges(self) -> list[pricing.Charges]:
        found = []
        for number, each in enumerate(self.commodities):
            with within(f"commodities[{number}]"):
                product = self.products().terms.get(each.name)
                if product and each.contract_size not in (None, product.contract_size):
                    raise InvalidInputError(
                        f"contract_size is {product.contract_size:g} for {each.name}",
                        field="contract_size",
                    )
                rates = each.given("name", *Charges.model_fields)
                found.append(pricing.Charges(scan=each.scan.to_scan(), **rates))
        return found

    def admit(self, limits: Limits) -> float:
        require_within(len(self.commodities), limits.max_commodities, "commodities", "commodities")
        return self.work(limits, self.market, PRICES_PER_ROW["risk_arrays"])


class Warned(Reply):
    warnings: list[str]
    """Input that looks mistaken, or results to be wary of; empty for ordinary requests."""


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


class BookValueReply(Warned):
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
    pnl: Results
    """The profit in each scenario, in money; null where a position has no value."""
    value_at_risk: float | None
    """The k-th worst loss, k = ⌈scenarios × (1 − confidence)⌉; null if any scenario is."""
    expected_shortfall: float | None
    """The mean of the k worst losses; null if any scenario is."""


class ExplainReply(Warned):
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
