"""The terms of a margin: its scans, charges and credits. A margin file holds a book's."""

from typing import Annotated, Any

from pydantic import FailFast, Field
from typing_extensions import TypeAliasType

from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError, within
from pricing.files.documents.base import Document
from pricing.files.documents.columns import Label, NotNegativeColumn, Series, Symbol, SymbolColumn
from pricing.span import margin, scenarios
from pricing.span.credits import Credit as SpreadCredit

ShortOptionRule = TypeAliasType("ShortOptionRule", margin.ShortOptionRule)


class Scan(Document):
    """How far the 16 scenarios move. Give one of the price ranges and one of the vol ranges; only
    a book may leave them out."""

    price_range: NotNegativeColumn | None = None
    """In price units."""
    price_range_relative: NotNegativeColumn | None = None
    """As a fraction of the underlying's absolute value. With no minimum, it is refused at a price
    of zero, and in a book where it is under a tenth of the default range."""
    price_range_minimum: NotNegativeColumn | None = None
    """A floor under `price_range_relative`, in price units, for prices that may be near zero."""
    vol_range: NotNegativeColumn | None = None
    """In the units of `vol`. A shocked vol stops at 0."""
    vol_range_relative: NotNegativeColumn | None = None
    """As a fraction of `vol`."""
    extreme_multiple: float = Field(default=3.0, ge=0)
    """Price ranges moved in scenarios 15 and 16. CME uses 3, and NSE 2."""
    extreme_cover: float = Field(default=0.33, ge=0, le=1)
    """The fraction of the extreme losses that counts. CME uses 0.33, and NSE 0.35."""
    extreme_vol_move: float = 0.0
    """Vol ranges added in the extreme moves. Clearing houses use 0, and Choi et al. 1."""
    lookahead: float = Field(default=0.0, ge=0)
    """Years of decay in every scenario. Remaining time stops at 0."""

    def to_scan(self) -> scenarios.Scan:
        return scenarios.Scan(**self.__dict__)


class Charges(Document):
    """What a commodity is charged besides its scan risk."""

    calendar_spread_rate: float | None = Field(default=None, ge=0)
    """Money per contract of delta that is long in one month and short in another. Left out, each
    spread between months is moved by a share of the price range, and is charged what it loses."""
    short_option_rate: float | None = Field(default=None, ge=0)
    """The least risk of each short option contract, in money. Left out, it is 1% of one contract's
    price range."""
    short_option_rule: ShortOptionRule = "sum"
    """Whether all short options count, or the larger of short calls and short puts. Positions in
    one option are netted first."""


class Credit(Document):
    """A credit for spreads between two commodities whose deltas have opposite signs."""

    commodities: Annotated[list[Label], FailFast()]
    """Their two names."""
    ratio: Series
    """The contracts of each in one spread."""
    rate: float = Field(ge=0, le=1)
    """The share of each side's price risk that is forgiven, for the delta that is spread."""


class Credited(Document):
    credits: Annotated[list[Credit], FailFast()] = Field(default_factory=list)
    """In order of priority. Each uses up the delta that it spreads."""

    def to_credits(self) -> list[SpreadCredit]:
        credits = []
        for number, credit in enumerate(self.credits):
            with within(f"credits[{number}]"):
                credits.append(SpreadCredit(**vars(credit)))
        return credits


class MonthRanges(Document):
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
    month_ranges: MonthRanges | None = None
    """Price ranges that take the place of the scan's, for some months."""

    def to_charges(self) -> margin.Charges:
        rates = self.given(*Charges.model_fields)
        months = margin.MonthRanges(**vars(self.month_ranges)) if self.month_ranges else None
        scan = self.scan.to_scan() if self.scan else None
        return margin.Charges(name=self.name, scan=scan, month_ranges=months, **rates)


class MarginTerms(Credited):
    """The ranges and rates that are to take the place of a book's defaults."""

    commodities: list[BookCommodity] | None = Field(default=None, fail_fast=True)
    """Each is margined alone, but for the `credits`. One that is held and left out has the
    defaults. An option on two commodities, such as `BV`, is scanned apart on its spread."""
    scan: Scan | None = None
    """Ranges alone, which take the place of the default ones, for whatever `commodities` leaves
    out. A spread does not take its price range."""

    def margin_arguments(self) -> dict[str, Any]:
        """Those of `book_margin` and `book_report`."""
        charges = []
        for number, commodity in enumerate(self.commodities or []):
            with within(f"commodities[{number}]"):
                charges.append(commodity.to_charges())
        with within("scan"):
            scan = self.scan.to_scan() if self.scan else None
        return {"commodities": charges, "credits": self.to_credits(), "scan": scan}


class StoredCommodity(BookCommodity):
    contract_size: float | None = None
    """A file may repeat the size that the products give."""


class MarginFile(MarginTerms):
    commodities: list[StoredCommodity] | None = Field(default=None, fail_fast=True)  # type: ignore[assignment]

    def require_sizes_of(self, products: Products) -> None:
        for number, commodity in enumerate(self.commodities or []):
            product = products.product(commodity.name)
            if product and commodity.contract_size not in (None, product.contract_size):
                with within(f"commodities[{number}]"):
                    message = f"contract_size is {product.contract_size:g} for {product.code}"
                    raise InvalidInputError(message, field="contract_size")
