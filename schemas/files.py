"""Requests whose body is a file and not JSON.

Their fields come from the query string, and the file is attached to the request afterwards.
"""

from typing import Any, ClassVar, Self

from pydantic import Field, PrivateAttr
from typing_extensions import TypeAliasType

from pricing.core.limits import require_within
from pricing.files.reader import layouts
from pricing.files.tables import dates, numbers
from schemas.common.limits import Limits
from schemas.contracts import ListedRequest

DateOrder = TypeAliasType("DateOrder", dates.DateOrder)
DecimalMark = TypeAliasType("DecimalMark", numbers.DecimalMark)
PricesPer = TypeAliasType("PricesPer", layouts.PricesPer)
Unlisted = TypeAliasType("Unlisted", layouts.Unlisted)
# A generous estimate of the time that reading takes.
SECONDS_PER_FILE = 0.1
# A route's `openapi_extra`. Some client generators can send a file only as an octet stream.
FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            kind: {"schema": {"type": "string", "format": "binary"}}
            for kind in ("text/csv", "application/octet-stream")
        },
    }
}


class FileRequest(ListedRequest):
    """A file as the body, with the fields in the query string."""

    file_kind: ClassVar[str]
    """What messages call the file, such as "chain file"."""
    seconds_per_byte: ClassVar[float] = 1e-6

    layout: str | None = Field(default=None, max_length=10_000, min_length=1)
    """The text of a layout file, such as a reply's own `layout`. Nothing is then inferred, and the
    other fields take the place of its settings."""
    columns: str | None = Field(default=None, max_length=1000, min_length=1)
    """Gives columns their roles, by heading or number: `strike:K,price:3` for quotes, or
    `quantity:Held,ignore:Net` for positions."""
    where: str | None = Field(default=None, max_length=1000, min_length=1)
    """Read only the lines that have these values, such as `Type:Trade,Status:Open`."""
    sheet: str | None = Field(default=None, max_length=100, min_length=1)
    """The sheet of a workbook, or the title of a table, where several could be read."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2020, where the file does not show it."""
    decimal_mark: DecimalMark | None = None
    """How to read a number such as 1,234, where the file does not show it."""
    price_scale: float | None = Field(default=None, ge=1e-12, le=1e12, strict=False)
    """Multiplies options' prices, bids and asks, trade prices, or a history's prices."""

    _file: bytes = PrivateAttr(b"")
    _limits: Limits = PrivateAttr(Limits())

    def attach(self, file: bytes) -> Self:
        self._file = file
        return self

    def admit(self, limits: Limits) -> float:
        require_within(len(self._file), limits.max_chain_bytes, f"bytes of {self.file_kind}")
        self._limits = limits
        return SECONDS_PER_FILE + len(self._file) * self.seconds_per_byte

    def file_arguments(self) -> dict[str, Any]:
        """The arguments that every function which reads a file takes."""
        # As bytes, a layout can never be taken for a path.
        layout = {"layout": self.layout.encode(errors="replace")} if self.layout else {}
        return layout | {
            "data": self._file,
            "products": self.products(),
            "most_lines": self._limits.max_chain_lines,
            "most_bytes": self._limits.max_chain_bytes,
        }


class OptionFileRequest(FileRequest):
    """A file of quotes or positions, whose lines may be options."""

    unique: str | None = Field(default=None, max_length=100, min_length=1)
    """A column's heading. Lines that repeat its value count once."""
    strike_scale: float | None = Field(default=None, ge=1e-12, le=1e12, strict=False)
    """Multiplies the file's strikes, such as 0.001 for thousandths."""
    prices_per: PricesPer | None = None
    """`lot` if options' prices are money for one contract; a future's trade price is then not read.
    For quotes, `underlying` means units of it, such as coins. The default is `unit`."""
    unlisted: Unlisted | None = None
    """What becomes of futures and futures options of products that are not listed. By default a
    positions file that holds one is refused, a chain keeps them, and a market names them."""
