"""Reading a chain file."""

import datetime
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field

import pricing
from pricing.files.documents.columns import Date, OptionType
from schemas.common.base import Reply
from schemas.common.columns import Numbers, Results, written_as
from schemas.common.options import Exercise
from schemas.common.warnings import WarnedReply, Warnings
from schemas.files import OptionFileRequest

EXAMPLE = """Made-up sample data
date,expiry,strike,call,put
2030-04-22,2030-10-17,-5,9.31,2.31
2030-04-22,2030-10-17,0,6.01,4.01
2030-04-22,2030-10-17,5,3.60,6.60
"""


class ChainRequest(OptionFileRequest):
    """A text, workbook, Parquet or JSON file as the body, with these fields in the query string."""

    examples: ClassVar[dict[str, Any]] = {"Calls and puts side by side": EXAMPLE}
    file_kind: ClassVar[str] = "chain file"

    valuation_date: Date | None = None
    """An ISO date, for a file that has none; it also chooses among several."""
    expiry_date: Date | None = None
    """An ISO date, for a file that has none; it also chooses among several."""
    product: str | None = Field(default=None, max_length=40, min_length=1)
    """Read only this product's quotes."""
    contract_month: str | None = Field(default=None, max_length=40, min_length=1)
    """Read only this contract month's quotes, such as `2030-09`."""
    call_flag: int | None = Field(default=None, ge=0, le=1, strict=False)
    """Which of 1 and 0 marks a call, in a column of types that has only those."""

    def arguments(self) -> dict[str, Any]:
        """The arguments of `pricing.read_chain`."""
        arguments = self.given(*ChainRequest.model_fields)
        for name, date in self.given("valuation_date", "expiry_date").items():
            arguments[name] = date.item()
        return arguments | self.file_arguments()


class ChainQuotes(Reply):
    """Columns in file order. A fit also needs the reply's `valuation_date` and `exercise`."""

    expiry_date: Annotated[np.ndarray, written_as(list[datetime.date])] | None = None
    """ISO dates; absent if neither the file nor the query has any."""
    strike: Numbers
    """In price units."""
    option_type: Annotated[np.ndarray, written_as(list[OptionType])]
    """On a two-sided line, the call comes first."""
    price: Results
    """The settlement or price, else the mid where an ask is quoted, else null; in price units."""
    bid: Results | None = None
    """In price units; absent if the file has no such column, or a closed market left it stale."""
    ask: Results | None = None
    """In price units; absent if the file has no such column, or a closed market left it stale."""
    forward: Results | None = None
    """The future's price, in price units; absent if the file has no such column and no futures."""


class ColumnSources(Reply):
    """Where in the file each field was found; absent if nowhere."""

    valuation_date: str | None = None
    """The source of the valuation date."""
    expiry_date: str | None = None
    """The source of the expiry dates."""
    strike: str
    """The source of the strikes."""
    option_type: str | None = None
    """The source of the option types."""
    price: str
    """The source of the prices."""
    bid: str | None = None
    """The source of the bids."""
    ask: str | None = None
    """The source of the asks."""
    forward: str | None = None
    """The source of the forwards."""
    product: str | None = None
    """The source of the products' names."""


class SkippedLine(Reply):
    """A line, or one side of a line, that gave no quote."""

    model_config = ConfigDict(from_attributes=True)

    line: int
    """Counted from 1; in JSON, the quote's number."""
    reason: str
    """Why."""


class ChainReply(WarnedReply):
    """A file's quotes, and an account of how it was read."""

    valuation_date: datetime.date | None = None
    """Absent if neither the file nor the query has one."""
    valuation_time: Annotated[str, written_as(datetime.datetime)] | None = None
    """In UTC; absent unless the file gives a time with its zone."""
    underlying_price: float | None = None
    """In price units, if the file gives one for all its quotes. It may be a spot or a future."""
    gives_forward: bool | None = None
    """Whether the quotes have forwards, or a call and a put at one strike. If not, a fit needs a
    `forward` or a `spot`."""
    exercise: Exercise | None = None
    """That of a listed product; absent for any other."""
    quotes: ChainQuotes
    """What the file holds."""
    columns: ColumnSources
    """How the columns were read."""
    products: list[str]
    """The products named in the file, at most 20."""
    skipped: list[SkippedLine]
    """Every line but the header that gave no quote."""
    layout: str | None = None
    """The text of a layout file that reads tomorrow's file in the same way."""
    warnings: Warnings
    """What was chosen or scaled, and why; and what stands between these quotes and a fit."""

    @classmethod
    def of(cls, chain: pricing.Chain) -> Self:
        fields = dict(vars(chain))
        fields["columns"] = chain.sources
        fields["gives_forward"] = chain.gives_forward
        fields["option_type"] = np.where(chain.is_call, "call", "put")
        for name in ("valuation_date", "expiry_date"):
            if fields[name] is not None:
                fields[name] = np.datetime_as_string(fields[name])
        if chain.valuation_time is not None:
            fields["valuation_time"] = f"{chain.valuation_time:%Y-%m-%dT%H:%M:%SZ}"
        # Each of the two schemas takes the fields that it has, and ignores the rest.
        return cls(**fields, quotes=ChainQuotes(**fields))
