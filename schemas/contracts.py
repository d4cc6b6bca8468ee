"""Listed products and contracts.

The products are those that ship with the library, and any in the desk's products file. That file is
a setting of the server, so it is attached to each `ListedRequest` after validation.
"""

import functools
from typing import Annotated, Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import BaseModel, Field, PrivateAttr, field_validator
from typing_extensions import TypeAliasType

import pricing
from pricing.contracts.kinds import ReportedKind, known_kinds
from pricing.contracts.product import Product as ProductTerms
from pricing.terms.limits import require_within
from schemas.common.base import Reply, Request
from schemas.common.column_validators import column, labels
from schemas.common.columns import Date, Results, written_as
from schemas.common.limits import Limits
from schemas.common.options import Exercise
from schemas.common.row_errors import RowsReply
from schemas.margin import Premium

ProductKind = TypeAliasType("ProductKind", ReportedKind)
Symbol = Annotated[str, Field(max_length=64)]
SymbolColumn = Annotated[NDArray[Any], column(Symbol, labels)]
Texts = Annotated[NDArray[Any], written_as(list[str | None])]
# Enough to keep the first reading of a calendar off the event loop.
LOOKUP_SECONDS = 0.01
SECONDS_PER_SYMBOL = 1e-5
# A product whose rule starts from day 31 means the last day of any month.
LAST_DAY_OF_MONTH = 31
_load_products = functools.cache(pricing.load_products)


class Listing(BaseModel):
    """The setting that says which products are listed."""

    products_file: str | None = Field(
        default=None, description="A TOML file that adds products or overrides their dates."
    )

    @field_validator("products_file")
    @classmethod
    def _require_readable(cls, path: str | None) -> str | None:
        """Load the file now, so that a faulty one stops the server from starting."""
        _load_products(path or None)
        return path or None

    def products(self) -> pricing.Products:
        return _load_products(self.products_file)


class ListedRequest(Request):
    """A request that names listed contracts."""

    _products: pricing.Products = PrivateAttr(default_factory=lambda: _load_products(None))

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
    """A product, a month letter and a year of one, two or four digits, such as `LOG27`."""
    valuation_date: Date | None = None
    """Places a one-digit year: the first that puts the month no more than a year before this."""

    def admit(self, limits: Limits) -> float:
        require_within(self.rows(), limits.most_risk_rows(), "symbols", "symbol")
        return LOOKUP_SECONDS + self.rows() * SECONDS_PER_SYMBOL


class ContractsReply(RowsReply):
    """Columns, in the order of the symbols."""

    product: Texts
    """The product's code."""
    month: Texts
    """The contract month, such as `2027-02`."""
    expiry_date: Texts
    """The last trading day, as an ISO date."""
    expiry_time: Texts
    """The time of expiry, in UTC."""
    underlying: Annotated[NDArray[Any], written_as(list[list[str] | None])]
    """The futures that each is on. A spread is the first less the second; a future has none."""
    contract_size: Results
    """Units of the underlying in one contract."""
    tick: Results
    """The least price step, in price units."""
    exercise: Texts
    """`european` or `american`; null for a future."""
    premium: Texts
    """`up_front` or `futures_style`; null for a future."""


class Product(Reply):
    """One product's terms."""

    code: str
    """What its symbols start with."""
    name: str
    """What it is."""
    kind: ProductKind
    """A future; or an option on one, on the spread to the next month, or on a month's average."""
    underlying: str | None = None
    """The future that an option is on."""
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
        fields: dict[str, Any] = vars(product) | {
            "kind": known_kinds()[product.kind].reported_as,
            "last_trading_day": _last_trading_day_in_words(product),
            "expiry_time": f"{local_time:%H:%M} {calendar.zone}",
        }
        if product.is_future:
            fields |= {"exercise": None, "premium": None}
        return cls(**fields)


def _last_trading_day_in_words(product: ProductTerms) -> str:
    month = f"month M-{product.months_before}" if product.months_before else "month M"
    if product.day is None:
        steps = [f"the last trading day of {product.future}"]
    elif product.day == LAST_DAY_OF_MONTH:
        steps = [f"the last business day of {month}"]
    else:
        steps = [f"day {product.day} of {month}, or the business day before it"]
    if product.business_days_back:
        days = "days" if product.business_days_back > 1 else "day"
        steps.append(f"then back {product.business_days_back} business {days}")
    if product.avoids_year_end:
        steps.append("never the business day before Christmas or New Year")
    return "; ".join(steps)


class ProductsReply(Reply):
    """The products whose symbols this server knows."""

    products: list[Product]
    """Those that ship with the service, and the desk's own."""

    @classmethod
    def of(cls, products: pricing.Products) -> Self:
        return cls(products=[Product.of(product, products) for product in products.terms.values()])
