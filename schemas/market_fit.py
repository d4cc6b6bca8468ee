"""Making a market, from quotes by symbol or from a settlement file."""

import re
from itertools import accumulate, pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import FailFast, Field

import pricing
from pricing.core.limits import require_within
from pricing.core.times import Instants
from pricing.files.documents.base import Strict
from pricing.files.documents.columns import (
    Column,
    IsCallColumn,
    OptionType,
    PriceColumn,
    SymbolColumn,
    Time,
)
from pricing.files.documents.market import Fixings, FuturesPrices, Market, Rates
from pricing.files.tables.packed import packed_format
from pricing.quotes.exclusions import Exclusion
from schemas.chains import ChainRequest
from schemas.common.base import Reply
from schemas.common.columns import Counts, Numbers, Results, RowNumbers, written_as
from schemas.common.limits import Limits
from schemas.common.quotes import MESSAGES
from schemas.common.warnings import WarnedReply, Warnings
from schemas.contracts import ListedRequest
from schemas.market import require_fixings_within

MOST_FILES = 10
# Generous costs of a fit, with early exercise and with rates from parity.
MICROSECONDS_PER_QUOTE = 400
SECONDS_PER_CONTRACT = 0.02
EXCLUSIONS = {reason.code: message for reason, message in MESSAGES.items()} | {
    Exclusion.EXPIRED.code: "No time is left to expiry, or no fixing is left to be made.",
    "unknown_symbol": "No listed option has that symbol.",
    "no_future": "A future that it is on has no price.",
    "no_fixings": "It is on an average that has begun, and a fixing is missing.",
    "conflicting": "Another row has the same option at another price.",
    "not_fitted": "Its product could not be fitted; a warning says why.",
    "not_chosen": "Its product was not chosen.",
}
EXAMPLE_FILE = """Made-up sample data
Date,Product,Contract month,Type,Strike,Settle
2026-12-21,CL,2027-02,,,58.87
2026-12-21,LC,2027-02,put,52,0.16
2026-12-21,LC,2027-02,put,56,0.85
2026-12-21,LC,2027-02,call,60,1.51
2026-12-21,LC,2027-02,call,64,0.46
2026-12-21,LC,2027-02,call,68,0.10
"""


def _most_contracts(limits: Limits) -> int:
    return limits.affordable(1e6 * SECONDS_PER_CONTRACT, limits.max_futures)


class ContractQuotes(Strict):
    """Each column is one value, or an array with one value a quote."""

    symbol: SymbolColumn
    """A listed option contract, such as `LOG27`."""
    option_type: IsCallColumn
    """`call` or `put`."""
    strike: Column
    """In price units, of any sign."""
    price: PriceColumn | None = None
    """In price units. A null leaves its quote out. Left out, the mid of `bid` and `ask`."""
    bid: PriceColumn | None = None
    """In price units. With `ask`, it says how closely to fit."""
    ask: PriceColumn | None = None
    """In price units; 0 or null where there is none."""

    def to_quotes(self) -> pricing.ContractQuotes:
        given = self.given("symbol", "strike", "price", "bid", "ask")
        return pricing.ContractQuotes(is_call=self.option_type, **given)


class MarketFitRequest(ListedRequest):
    """Futures, and quotes of any listed options. `max_work_seconds` limits the quotes and their
    contracts: by default to 50,000 and 1,000."""

    examples: ClassVar = {
        "Made-up quotes of one contract": {
            "valuation_time": "2026-12-21T15:00:00Z",
            "rate": 0.04,
            "futures": {"symbol": ["CLG27"], "price": [58.87]},
            "quotes": {
                "symbol": "LOG27",
                "option_type": ["put", "put", "call", "call", "call"],
                "strike": [52, 56, 60, 64, 68],
                "price": [0.16, 0.85, 1.51, 0.46, 0.1],
            },
        }
    }

    valuation_time: Time
    """When the quotes stood; an RFC 3339 time with an offset."""
    futures: FuturesPrices
    """Their prices give every forward."""
    quotes: ContractQuotes
    """Of any number of products."""
    are_settlements: bool = False
    """Whether the quotes' prices are settlements. The market then keeps them, even those that the
    fit leaves out, and positions are worth them."""
    rate: float | None = None
    """Continuous, as a decimal per year. With neither this nor `rates`, parity gives a curve."""
    rates: Rates | None = None
    """In place of `rate`."""
    fixings: Annotated[list[Fixings], FailFast()] = Field(default_factory=list)
    """For any average that has begun."""

    def admit(self, limits: Limits) -> float:
        require_within(self.futures.rows(), limits.max_futures, "futures", "futures")
        require_fixings_within(self.fixings, limits, "fixings")
        quotes = self.quotes.rows()
        most_quotes = limits.affordable(MICROSECONDS_PER_QUOTE, limits.most_risk_rows())
        require_within(quotes, most_quotes, "quotes", "quotes")
        contracts = len(set(np.atleast_1d(self.quotes.symbol).tolist()))
        require_within(contracts, _most_contracts(limits), "option contracts", "quotes.symbol")
        return max(quotes * MICROSECONDS_PER_QUOTE * 1e-6, contracts * SECONDS_PER_CONTRACT)

    def arguments(self) -> dict[str, Any]:
        """The arguments of `pricing.fit_market`."""
        return {
            "valuation_time": Instants(np.asarray(self.valuation_time)),
            "futures": self.futures.to_futures(),
            "quotes": self.quotes.to_quotes(),
            "are_settlements": self.are_settlements,
            "rate": self.rate,
            "rates": self.rates.to_rates() if self.rates else None,
            "fixings": [fixings.to_fixings() for fixings in self.fixings],
            "products": self.products(),
        }


class MarketFileRequest(ChainRequest):
    """A settlement file as the body, with these fields in the query string. It has the limits of a
    chain file, and by default may quote 1,000 listed contracts."""

    examples: ClassVar[dict[str, Any]] = {"A future and its options": EXAMPLE_FILE}
    file_kind: ClassVar[str] = "settlement file"
    seconds_per_byte: ClassVar[float] = 4e-6

    only: str | None = Field(default=None, alias="products", min_length=1, max_length=1000)
    """The only option products to fit, such as `LO,WA`. The others still bear on the rates."""
    rate: float | None = Field(default=None, strict=False)
    """Continuous, as a decimal per year. Left out, put-call parity gives a curve."""
    file_bytes: str | None = Field(default=None, max_length=1000)
    """For a body of up to 10 files of one day, one after another: the size of each, such as
    `1200,53000`. The other fields apply to each. Workbooks and Parquet files share the limits."""

    def _files(self) -> list[bytes]:
        if not self.file_bytes:
            return [self._file]
        if not re.fullmatch(r"[0-9]+(,[0-9]+)*", self.file_bytes):
            message = "file_bytes must be whole numbers with commas between, such as 1200,53000"
            raise pricing.InvalidInputError(message, field="file_bytes")
        sizes = [int(size) for size in self.file_bytes.split(",")]
        require_within(len(sizes), MOST_FILES, "settlement files", "file_bytes")
        bounds = [0, *accumulate(sizes)]
        if bounds[-1] != len(self._file):
            message = f"file_bytes add up to {bounds[-1]:,}, but the body has {len(self._file):,}"
            raise pricing.InvalidInputError(message, field="file_bytes")
        return [self._file[start:end] for start, end in pairwise(bounds)]

    def arguments(self) -> dict[str, Any]:
        """The arguments of `pricing.read_market`."""
        arguments = super().arguments()
        chosen = [codes for codes in (self.only, arguments.pop("product", None)) if codes]
        files = self._files()
        # The body's size bounds plain files, but each packed one could unpack to the whole limit.
        packed_files = [file for file in files if packed_format(file)]
        shares = max(len(packed_files), 1)
        return arguments | {
            "data": files,
            "most_lines": max(arguments["most_lines"] // shares, 1),
            "most_bytes": max(arguments["most_bytes"] // shares, 1),
            "only": ",".join(chosen) or None,
            "rate": self.rate,
            "most_contracts": _most_contracts(self._limits),
        }


class FittedProducts(Reply):
    """Columns, with one value an option product, in order of first quote."""

    symbol: list[str]
    """Its code, such as `LO`."""
    contracts: Counts
    """How many have a smile of their own; 0 if the product could not be fitted."""
    quotes: Counts
    """How many the fit used."""
    inside: Results
    """The share of those that are fitted within bid and ask, or half a tick; null with none."""
    within_tick: Results
    """The share of the fitted contracts' quotes, used or not, within bid and ask or one tick."""


class LeftOutQuotes(Reply):
    """The quotes left out for one reason."""

    code: str
    """The reason, for programs. A release may add reasons."""
    message: str
    """The reason, for people."""
    rows: RowNumbers
    """Row numbers in `quotes`, counted from 0."""


class MarketFitReply(WarnedReply):
    """A market, and how well it prices its quotes."""

    market: Annotated[dict[str, Any], written_as(Market)]
    """Ready for the book routes, and to be saved. It has one spline a product."""
    products: FittedProducts
    """How each product was fitted."""
    rate_source: str
    """Where the rates came from, in words."""
    fitted_price: Results
    """Each quote's price on the vols, used or not; null where its contract has no smile."""
    excluded: list[LeftOutQuotes]
    """The quotes that were left out, and why."""
    warnings: Warnings
    """What a desk should know before it uses the market."""

    @classmethod
    def of(cls, fit: pricing.MarketFit, **others: Any) -> Self:
        products: dict[str, Any] = fit.products.columns()
        products["symbol"] = fit.products.symbol.tolist()
        return cls(
            market=fit.market.to_dict(),
            products=FittedProducts(**products),
            rate_source=fit.rate_source,
            fitted_price=fit.fitted_price,
            excluded=[
                LeftOutQuotes(code=code, message=EXCLUSIONS[code], rows=rows)
                for code, rows in fit.excluded.items()
            ],
            warnings=fit.warnings,
            **others,
        )


class SettlementQuotes(Reply):
    """Columns, product by product. With the market's futures, they are valid for `market/fit`."""

    symbol: list[str]
    """The option contract."""
    option_type: Annotated[np.ndarray, written_as(list[OptionType])]
    """`call` or `put`."""
    strike: Numbers
    """In price units."""
    price: Results
    """In price units; null where the file has none."""
    bid: Results | None = None
    """In price units; absent if the file has none."""
    ask: Results | None = None
    """In price units; absent if the file has none."""


class MarketFileReply(MarketFitReply):
    """The market in a settlement file, as of the settlement."""

    quotes: SettlementQuotes
    """The file's quotes of listed options, which `excluded` and `fitted_price` count rows in."""
    unknown_products: list[str]
    """The codes of the options that are not listed, as the file writes them."""
    layout: str | None = None
    """The text of a layout file that reads tomorrow's file in the same way."""

    @classmethod
    def of_file(cls, read: pricing.MarketFile) -> Self:
        option_type = np.where(read.quotes.is_call, "call", "put")
        quotes = SettlementQuotes(**vars(read.quotes), option_type=option_type)
        return cls.of(
            read, quotes=quotes, unknown_products=read.unknown_products, layout=read.layout
        )
