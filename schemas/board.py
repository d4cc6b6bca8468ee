"""Listed options on a market, the part of a market that they need, and their smiles."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

import pricing
from pricing import Status
from pricing.board.prices import FIELDS
from pricing.core.limits import require_within
from pricing.core.status import RowResult
from pricing.files.documents.base import Strict
from pricing.files.documents.columns import (
    CallOrNullColumn,
    PriceColumn,
    Symbol,
    SymbolColumn,
    column,
    labels,
)
from pricing.files.documents.margin import Scan
from pricing.files.documents.market import Market
from pricing.market import smile_points
from schemas.book import MARKET, MarketRequest
from schemas.common.base import Reply
from schemas.common.columns import Results, ResultTable, RowNumbers, written_as
from schemas.common.limits import Limits
from schemas.common.options import Dynamics, Units
from schemas.common.row_errors import MESSAGES, rows_by_status
from schemas.common.warnings import WarnedReply

BoardField = TypeAliasType("BoardField", Literal[FIELDS])  # type: ignore[valid-type]
VolModel = TypeAliasType("VolModel", smile_points.VolModel)
SavedMarket = Annotated[dict[str, Any], written_as(Market)]
MICROSECONDS_PER_MARK = 40_000
LISTED_MESSAGES = MESSAGES | {
    Status.UNKNOWN_SYMBOL: (
        "No listed contract has this symbol, with this option type and strike. A symbol is a "
        "product from GET /v1/products, a month letter and a year, such as LOG27. A future has no "
        "option type, no strike and no smile."
    ),
    Status.EXPIRED: "The contract has expired by the market's valuation_time.",
    Status.MISSING_VALUE: (
        "An option needs an option_type and a strike. For a risk array at a price of 0, "
        "price_range_relative needs a price_range_minimum."
    ),
    Status.NO_FUTURE: "The market has no price for a future that this is on.",
    Status.NO_VOL: (
        "The market's vols have no entry for this contract or its product, or the entry gives no "
        "vol. An American option needs bachelier, black or spline."
    ),
    Status.NO_FIXINGS: "The market's fixings lack one that this average has made.",
    Status.OUTSIDE_MODEL_DOMAIN: (
        "The price, today or in a scenario, is at or below the lowest that the model allows; or "
        "the model has no such vol, as Black has none for a spread. Normal vols and normal "
        "dynamics take any sign."
    ),
}


class ListedError(Reply):
    """The rows that lack a result for one reason."""

    code: str
    """The reason, for programs, such as `no_vol`. A release may add reasons."""
    message: str
    """The reason, for people."""
    rows: RowNumbers
    """Row numbers, counted from 0."""


class ListedReply(WarnedReply):
    """The base of the replies that answer for each listed contract."""

    errors: list[ListedError]
    """One entry for each reason that a row has no answer; empty if every row has one."""

    @classmethod
    def of(cls, result: RowResult, **others: Any) -> Self:
        errors = [
            ListedError(code=status.code, message=LISTED_MESSAGES[status], rows=rows)
            for status, rows in rows_by_status(result).items()
        ]
        return cls(**vars(result) | others, errors=errors)


class ListedOptions(Strict):
    """Each column is one value, or an array with one value a row."""

    symbol: Annotated[np.ndarray, column(Symbol | None, labels)]
    """A listed option contract or future, such as `LOG27`; or a Globex symbol that holds the type
    and the strike, such as `LOG7 C6500`."""
    option_type: CallOrNullColumn | None = None
    """`call` or `put`; null for a future, or where the symbol holds it."""
    strike: PriceColumn | None = None
    """In price units, of any sign; null likewise."""
    bid: PriceColumn | None = None
    """In price units; null where there is none."""
    ask: PriceColumn | None = None
    """In price units; null where there is none."""


class MarketPriceRequest(MarketRequest):
    """Listed options, and their market. They have the limit `max_risk_rows`."""

    examples: ClassVar = {
        "A board, with its quotes": {
            "market": MARKET,
            "options": {
                "symbol": ["LOG27", "LOG7 P5500", "WAG27", "CLG27"],
                "option_type": ["call", None, "put", None],
                "strike": [65, None, -0.25, None],
                "bid": [0.58, 0.44, None, None],
                "ask": [0.62, 0.47, 0.02, None],
            },
        },
        "Risk arrays": {
            "market": MARKET,
            "options": {"symbol": ["LOG27", "AOF27"], "option_type": "put", "strike": 58},
            "scan": {"price_range": 6, "vol_range_relative": 0.2},
            "fields": ["loss", "composite_delta"],
        },
    }

    options: ListedOptions
    """The rows of the board. Each succeeds or fails alone."""
    dynamics: Dynamics = "model"
    """Whose greeks and risk arrays are wanted, as in `book/value`."""
    units: Units = "desk"
    """`desk`: theta per calendar day, and `black_vega` per 0.01. `raw`: per year and per 1.0."""
    scan: Scan | None = None
    """For `loss` and `composite_delta`. Its price range moves a row's future or spread, or all the
    futures of an average, which needs one range for all its rows."""
    fields: list[BoardField] | None = Field(default=None, fail_fast=True)
    """The columns that are wanted. The others are not worked out, and are left out of the reply."""

    def rows(self) -> int:
        return max(self.options.rows(), self.scan.rows() if self.scan else 1)

    def admit(self, limits: Limits) -> float:
        require_within(self.rows(), limits.most_risk_rows(), "options", "options")
        return super().admit(limits)

    def arguments(self) -> dict[str, Any]:
        """Those of `pricing.market_price`."""
        columns = self.options.given("symbol", "strike", "bid", "ask")
        return self.market_terms() | {
            "options": pricing.ListedOptions(is_call=self.options.option_type, **columns),
            "scan": self.scan and self.scan.to_scan(),
            "max_work_seconds": self._max_work_seconds,
            **self.given("dynamics", "units", "fields"),
        }


class MarketPriceReply(ListedReply):
    """Columns, in the order of the options, for one unit of the underlying. A column is absent if
    `fields` leaves it out, or if the request lacks what it needs."""

    forward: Results | None = None
    """The price of the future, spread or average that the row is on."""
    expiry: Results | None = None
    """In years."""
    price: Results | None = None
    """In price units, on the market's vols. The market's settlements are not read."""
    delta: Results | None = None
    """Change in price per price unit of `forward`."""
    gamma: Results | None = None
    """Change in delta per price unit of `forward`."""
    theta: Results | None = None
    """Change in price per calendar day (raw: per year)."""
    black_delta: Results | None = None
    """The delta at the row's own Black vol, as exchanges publish it."""
    normal_vol: Results | None = None
    """That which gives the price, in price units per √year; null with no time value."""
    black_vol: Results | None = None
    """That which gives the price, as a decimal; null if there is none, as for a spread."""
    normal_vega: Results | None = None
    """Change in price per 1.0 of normal vol."""
    black_vega: Results | None = None
    """Change in price per 0.01 (raw: 1.0) of Black vol."""
    bid_normal_vol: Results | None = None
    """The normal vol of the row's bid, with its contract's exercise and discounting. It needs no
    vol in the market. A bid that has no vol gives a null, and no error."""
    ask_normal_vol: Results | None = None
    """The same of its ask."""
    bid_black_vol: Results | None = None
    """The Black vol of its bid."""
    ask_black_vol: Results | None = None
    """The Black vol of its ask."""
    loss: ResultTable | None = None
    """Rows × 16: what one long contract loses, in money, in the scenarios of `risk-arrays`."""
    composite_delta: Results | None = None
    """The weighted mean of delta over the scan's price moves; per unit, not per contract."""


class ContractsOfMarket(MarketRequest):
    """The base of the requests that name some of a market's contracts."""

    def admit(self, limits: Limits) -> float:
        require_within(self.rows(), limits.most_risk_rows(), "symbols", "symbol")
        return super().admit(limits)


class MarketSelectRequest(ContractsOfMarket):
    """A market, and what is to be priced on it. The symbols have the limit `max_risk_rows`."""

    examples: ClassVar = {"One month of options": {"market": MARKET, "symbol": ["LOG27"]}}

    symbol: SymbolColumn
    """Contracts, such as `LOG27`; or products, such as `LO`, for all their live contracts."""
    keep_settlements: bool = False
    """Whether to keep those contracts' settlements, which only books read."""


class MarketSelectReply(ListedReply):
    """Its errors name the symbols that the market cannot price."""

    market: SavedMarket
    """The smallest on which the symbols have the same prices and greeks."""


class MarketSmilesRequest(ContractsOfMarket):
    """A market, and whose smiles are wanted. The symbols have the limit `max_risk_rows`."""

    examples: ClassVar = {"Every smile, in normal vols": {"market": MARKET}}

    symbol: SymbolColumn | None = None
    """Option contracts. By default, all that the market has a smile or an entry for."""
    vol_model: VolModel = "normal"
    """`normal`: price units per √year, at normal deltas. `black`: decimals, at Black's deltas."""


class MarketSmilesReply(ListedReply):
    """Columns, with a row for each contract. An American option's vols are the European's."""

    symbol: Annotated[np.ndarray, written_as(list[str])]
    """In this service's own spelling; as given, if it is unknown."""
    forward: Results
    """The price of the future, spread or average that it is on."""
    expiry: Results
    """In years."""
    put_10: Results
    """The vol of the put whose undiscounted delta, at its own vol, is -0.10."""
    put_25: Results
    """The same at -0.25."""
    atm: Results
    """The vol at a strike equal to the forward."""
    call_25: Results
    """The vol of the call whose delta is 0.25."""
    call_10: Results
    """The same at 0.10."""
    risk_reversal: Results
    """`call_25` less `put_25`."""
    butterfly: Results
    """Their mean, less `atm`."""


class SmileMarks(Strict):
    """Columns, with a row for each contract. A row has either some of the five vols, or some of
    `atm`, `risk_reversal` and `butterfly`. What it leaves out, or sets to null, stays as it was."""

    symbol: SymbolColumn
    """An option contract, such as `LOG27`; each once."""
    put_10: PriceColumn | None = None
    """The 10-delta put's vol."""
    put_25: PriceColumn | None = None
    """The 25-delta put's vol."""
    atm: PriceColumn | None = None
    """The vol at the forward. With no other of the five beside it, its change is added to them all.
    A contract that has no vol yet needs it."""
    call_25: PriceColumn | None = None
    """The 25-delta call's vol."""
    call_10: PriceColumn | None = None
    """The 10-delta call's vol."""
    risk_reversal: PriceColumn | None = None
    """`call_25` less `put_25`."""
    butterfly: PriceColumn | None = None
    """Their mean, less `atm`."""


class MarketMarkRequest(MarketRequest):
    """A market, and new vols for some of its contracts; by default, at most 500 of them. Marks that
    no smile free of arbitrage can have are a 422."""

    examples: ClassVar = {
        "Put skew, in Black vols": {
            "market": MARKET,
            "vol_model": "black",
            "marks": {"symbol": ["LOG27"], "atm": [0.36], "risk_reversal": [-0.01]},
        }
    }

    marks: SmileMarks
    """The new vols."""
    vol_model: VolModel | None = None
    """What they are quoted in, as in `market/smiles`. Left out, they are normal vols, and one that
    looks like the contract's Black vol is refused."""

    def rows(self) -> int:
        return self.marks.rows()

    def admit(self, limits: Limits) -> float:
        most = limits.affordable(MICROSECONDS_PER_MARK, limits.max_futures)
        require_within(self.rows(), most, "marks", "marks")
        return super().admit(limits)

    def to_marks(self) -> pricing.SmileMarks:
        return pricing.SmileMarks(**vars(self.marks))


class MarketMarkReply(WarnedReply):
    """A marked market."""

    market: SavedMarket
    """In it, the contracts have those vols, and have no settlements. Only weeklies that follow them
    move too."""
