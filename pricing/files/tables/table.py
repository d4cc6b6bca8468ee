"""What every format is turned into, and how a caller says which table it is looking for."""

import abc
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.tables.unpack import UNCALCULATED

PackedFormat = Literal["workbook", "parquet"]
Format = Literal["delimited", "fixed_width", "report", "json"] | PackedFormat
Record = dict[str, Any]
# No more of a cell than so many characters is examined as a heading.
LONGEST_HEADING = 60


class Row(NamedTuple):
    """The text of a row's cells, and its line in the file, counted from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The text in a column, which is empty if the row stops short of it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Table:
    """A header, and every row above and below it. Titles, sections and totals are all kept."""

    header: Row
    above: list[Row]
    body: list[Row]
    format: Format
    delimiter: str = ","
    """It bears on how numbers are read: between commas, a point is never a thousands mark."""
    sheet_name: str = ""
    """The name of the sheet that holds it, if it is on one."""
    chosen_sheet: str | None = None
    """The sheet's name, if the reader chose it from among several."""
    joined_sheets: list[str] = field(default_factory=list)
    """The sheets' names, if it was made of several. A line is then counted within its sheet."""
    counts_from_1904: bool = False
    """Whether a date that is a bare count of days starts from 1904; `read_date` must be told."""
    hides_formats: bool = False
    """Whether it is an .xls, .xlsb or .ods, in which 39% arrives as 0.39 and a month as its 1st."""

    def require_calculated(self, columns: Iterable[int]) -> None:
        """Refuse a workbook that has, in any of these columns, a formula with no saved result."""
        if self.format != "workbook":
            return
        for column in columns:
            for row in self.body:
                if row.cell(column) == UNCALCULATED:
                    raise InvalidInputError(
                        f"line {row.line}: the formula under {shorten(self.header.cell(column))!r} "
                        "was never calculated; open the workbook in a spreadsheet, recalculate "
                        "it and save it"
                    )


class TableKind(abc.ABC):
    """What a caller knows about the table that it wants. Only `header_score` is required."""

    name = "table"
    """What messages call it."""

    @abc.abstractmethod
    def header_score(self, row: Row, below: list[Row]) -> int:
        """Zero if the row is no header. Otherwise, the delimiter that scores highest is taken."""

    def joined_header(self, upper: Row, lower: Row) -> Row | None:
        """Two rows as one, if they could be a header that is written over two lines."""
        return None

    def joined_sheets(self, tables: dict[str, Table]) -> Table | None:
        """The tables of several sheets, given by name, as one; None if the user must choose."""
        return None

    def json_records(self, documents: list[Any]) -> Iterable[Record]:
        """The objects that are the rows of a JSON file: by default, those at its top."""
        for document in documents:
            items = document if isinstance(document, list) else [document]
            yield from (item for item in items if isinstance(item, dict))

    def report_rows(self, lines: list[str]) -> list[Row]:
        """The rows of a printed report whose layout only the caller knows, if the text is one."""
        return []

    def fixed_width_rows(self, tables: list[list[Row]]) -> list[Row]:
        """The rows that are wanted from a text's fixed-width tables; each starts with a header."""
        return [row for table in tables for row in table]
