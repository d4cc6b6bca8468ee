"""Listed products and contracts.

The products are those that ship with the library, and any in the desk's products file. That file is
a setting of the server, so it is attached to each `ListedRequest` after validation.
"""

from typing import Annotated, Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import PrivateAttr

import pricing
from pricing.contracts.expiry import rule_in_words
from pricing.contracts.kinds import KINDS
from pricing.contracts.product import Product as ProductTerms
from pricing.core.limits import require_within
from pricing.files.documents.columns import Date, SymbolColumn
from schemas.common.base import Reply, Request
from schemas.common.columns import Results, written_as
from schemas.common.limits import Limits
from schemas.common.options import Exercise
from schemas.common.row_errors import RowsReply
from schemas.listing import Listing
from schemas.margin import Premium

Texts = Annotated[NDArray[Any], written_as(list[str | None])]
# Enough to keep the first reading of a calendar off the event loop.
LOOKUP_SECONDS = 0.01
SECONDS_PER_SYMBOL = 1e-5


class ListedRequest(Request):
    """A request that names listed contracts."""

    _products: pricing.Products = PrivateAttr(default_factory=lambda: Listing().products())

    def listed_in(self, listing: Listing) -> Self:
        self._products = listing.products()
        return self

    def products(self) -> pricing.Products:
        return self._products


class ContractsRequest(ListedRequest):
    """Symbols of listed contracts."""

    examples: ClassVar = {
        "An option, a spread option and an average": {
            "symbol": ["LOG27", "WAG7", "AOF2027"],
            "valuation_date": "2026-12-21",
        }
    }

    symbol: SymbolColumn
    """A product, a month letter and a year of one, two or four digits, such as `LOG27`. Globex
    codes, a leading `/` and Yahoo's `.NYM` are taken too."""
    valuation_date: Date | None = None
    """Places a one-digit year: the first that puts the month no more than a year before this."""

    def admit(self, limits: Limits) -> float:
        require_within(self.rows(), limits.most_risk_rows(), "symbols", "symbol")
        return LOOKUP_SECONDS + self.rows() * SECONDS_PER_SYMBOL


class ContractsReply(RowsReply):
    """Columns, in the order of the symbols."""

    symbol: Texts
    """The symbol in this service's own spelling."""
    product: Texts
    """The product's code."""
    month: Texts
    """The contract month, such as `2027-02`."""
    expiry_date: Texts
    """The last trading day, as an ISO date."""
    expiry_time: Texts
    """The time of expiry, in UTC."""
    underlying: Annotated[NDArray[Any], written_as(list[list[str] | None])]
    """The futures that each is on. A future has none."""
    legs: Annotated[NDArray[Any], written_as(list[list[str] | None])]
    """The futures whose prices each takes, such as `CLG27` for `MCLG27`. An average has none."""
    weights: Annotated[NDArray[Any], written_as(list[list[float] | None])]
    """What each leg's price is multiplied by, such as 42 and -1 for a crack spread."""
    contract_size: Results
    """Units of the underlying in one contract."""
    tick: Results
    """The least price step, in price units."""
    exercise: Texts
    """`european` or `american`; null for a future."""
    premium: Texts
    """`up_front` or `futures_style`; null for a future."""
    settlement: Texts
    """`delivery` or `cash`. An option that is delivered becomes futures."""


class ProductLeg(Reply):
    """One future of a spread between commodities."""

    future: str
    """Its product's code."""
    weight: float
    """What its price is multiplied by."""
    months_ahead: int
    """How many months after the option's month it is."""


class Product(Reply):
    """One product's terms."""

    code: str
    """What its symbols start with."""
    name: str
    """What it is."""
    kind: str
    """`future`, `option`, `weekly`, `calendar_spread`, `spread` or `average`. A release may add
    others."""
    underlying: str | None = None
    """The future that an option is on, a spread's first, or the one whose prices a future takes."""
    commodity: str
    """The future whose prices it takes; a spread's first."""
    priced_on: str
    """What the contract of month M is on, in words."""
    legs: list[ProductLeg]
    """The futures of a `spread`; empty for any other kind."""
    months: str
    """The letters of the months that are listed."""
    settlement: str
    """`delivery` or `cash`. An option that is delivered becomes futures."""
    spellings: list[str]
    """Other codes that are taken for it, such as Globex's."""
    option: str | None = None
    """The option that is meant where a file has this future's code with a strike."""
    strike_scale: float | None = None
    """What a whole-number strike in a Globex symbol is divided by, if that is known."""
    report_strike_scale: float | None = None
    """The same, in CME's settlement reports."""
    usual_price: float | None = None
    """An ordinary price of a future, in price units. It shows slips of units."""
    usual_black_vol: float | None = None
    """An ordinary Black vol of a future, as a decimal. With the price, it gives the margin's
    range where a market has no option on the future."""
    calendar_spread_share: float | None = None
    """A one-month spread's margin range, as a share of the nearer month's."""
    exercise: Exercise | None = None
    """An option's exercise."""
    premium: Premium | None = None
    """How an option's premium is paid."""
    contract_size: float
    """Units of the underlying in one contract."""
    tick: float
    """The least price step, in price units."""
    calendar: str
    """The name of its business days."""
    last_trading_day: str
    """The rule, in words."""
    expiry_time: str
    """The local time of expiry, and its zone."""
    unconfirmed: list[str]
    """Which of these facts are assumed."""

    @classmethod
    def of(cls, product: ProductTerms, products: pricing.Products) -> Self:
        calendar = products.calendars[product.calendar]
        local_time = product.time or calendar.time
        option = products.option_on(product.code)
        fields: dict[str, Any] = vars(product) | {
            "priced_on": KINDS[product.kind].in_words(product),
            "legs": [ProductLeg(**vars(leg)) for leg in product.legs],
            "option": option.code if option else None,
            "report_strike_scale": product.strike_scale_in_report,
            "last_trading_day": rule_in_words(product),
            "expiry_time": f"{local_time:%H:%M} {calendar.zone}",
        }
        if product.is_future:
            fields |= {"exercise": None, "premium": None}
        return cls(**fields)


class ProductsReply(Reply):
    """The products whose symbols this server knows."""

    products: list[Product]
    """Those that ship with the service, and the desk's own."""

    @classmethod
    def of(cls, products: pricing.Products) -> Self:
        return cls(products=[Product.of(product, products) for product in products.terms.values()])
