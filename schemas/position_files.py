"""Reading a positions file."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from pydantic import Field

import pricing
from pricing.core.saving import plain
from pricing.files.documents.columns import Date, OptionType
from schemas.common.base import Reply
from schemas.common.warnings import WarnedReply, Warnings
from schemas.files import OptionFileRequest

EXAMPLE = """Made-up sample data
Contract,L/S,Lots,Trade Price
LOG27 C6500,S,20,0.80
CLG27,L,3,59.50
Total,,23,
"""
OPTION_TYPES = {True: "call", False: "put", None: None}


class PositionFileRequest(OptionFileRequest):
    """A text, workbook, Parquet, JSON or XML file as the body, with these fields in the query."""

    examples: ClassVar[dict[str, Any]] = {"Globex symbols, with a side and a total": EXAMPLE}
    file_kind: ClassVar[str] = "positions file"
    seconds_per_byte: ClassVar[float] = 1e-5

    valuation_date: Date | None = None
    """An ISO date, which places a one-digit year. Without it, such a year stays as it is."""
    paid_is_negative: bool | None = Field(default=None, strict=False)
    """Whether a trade price has the sign of the cash that it brought."""
    typed: bool = Field(default=False, strict=False)
    """Whether text with no header may be read as lines like `LOG27 -20 call 65`."""

    def arguments(self) -> dict[str, Any]:
        """The arguments of `pricing.read_positions`."""
        query = self.given(*PositionFileRequest.model_fields)
        return query | self.file_arguments() | {"keep_symbols": False}


class BookPositions(Reply):
    """Columns, valid as the `positions` of the book routes."""

    id: Sequence[str | None] | None = None
    """That of the instrument's first position or trade; absent if none has one."""
    symbol: list[str]
    """Such as `LOG27`."""
    quantity: list[float]
    """In contracts; negative if short."""
    option_type: list[OptionType | None] | None = None
    """Null for a future. It may be absent if there are no options."""
    strike: list[float | None] | None = None
    """In price units; null for a future."""
    vol: list[float | None] | None = None
    """A position's own, if any has one. A file's percentage is given as a decimal."""
    vol_model: list[str | None] | None = None
    """`black` where the vol is Black's, as a file's percentage is; absent if none is."""
    expiry_time: list[str | None] | None = None
    """A position's own, if any has one."""
    trade_price: list[float | None] | None = None
    """In price units; absent if no position has one."""
    account: list[str | None] | None = None
    """The account, book or trader; absent if no position has one."""

    @classmethod
    def of(cls, positions: pricing.Positions) -> Self:
        columns = {
            name: plain(values) for name, values in vars(positions).items() if values is not None
        }
        if "is_call" in columns:
            columns["option_type"] = [OPTION_TYPES[is_call] for is_call in columns.pop("is_call")]
        return cls.model_validate(columns)


class FilePositions(BookPositions):
    """Columns in file order, valid as the `positions` of the book routes."""

    id: list[str]
    """As the file writes it; or else the position's line, such as `line 2`."""


class SkippedPositionLine(Reply):
    """A line that gave no position."""

    line: int
    """Counted from 1; in JSON, the record's number."""
    reason: str
    """Why."""


class PositionFileReply(WarnedReply):
    """A file's positions, and an account of how it was read."""

    positions: FilePositions
    """What the file holds in listed contracts."""
    columns: dict[str, list[str]]
    """For each role, such as `symbol` or `side`, the headings that were read as it."""
    skipped: list[SkippedPositionLine]
    """Every line that gave no position, other than blank lines and the headers that were used."""
    layout: str | None = None
    """The text of a layout file that reads tomorrow's file in the same way."""
    warnings: Warnings
    """Holdings that are not in `positions`, columns that were not read, and what was inferred."""

    @classmethod
    def of(cls, file: pricing.PositionFile) -> Self:
        return cls(
            positions=FilePositions.of(file.positions),
            columns=file.sources,
            skipped=[SkippedPositionLine(**line._asdict()) for line in file.skipped],
            layout=file.layout,
            warnings=file.warnings,
        )
