"""A file's positions, with an account of every line that gave none."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from numpy.typing import NDArray

from pricing.book.positions import Positions
from pricing.contracts.lookup import one_date
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core.arguments import checked
from pricing.core.columns import require_choice
from pricing.core.errors import InvalidInputError, listed, shorten
from pricing.core.printing import Brief
from pricing.core.times import Moments
from pricing.core.warnings import ResultWarning, merged
from pricing.files.positions.headings import (
    QUANTITY_ROLES,
    SPELLINGS,
    Columns,
    LongStatement,
    PositionTable,
)
from pricing.files.positions.instruments import InstrumentFinder
from pricing.files.positions.lines import SectionReader
from pricing.files.positions.log import ReadingLog, SkippedPositionLine
from pricing.files.positions.position import Position
from pricing.files.positions.repeats import Part, require_one_day, without_summaries
from pricing.files.positions.sections import Section, position_sections
from pricing.files.positions.typed_lines import typed_table
from pricing.files.tables.numbers import DecimalMark, find_decimal_mark
from pricing.files.tables.packed import packed_format
from pricing.files.tables.reader import delimited_table, read_table
from pricing.files.tables.rows import split_rows
from pricing.files.tables.spreadsheet import text_in
from pricing.files.tables.table import Table
from pricing.files.tables.text import Source, contents_of, decode, split_lines

MOST_LINES = 1_000_000
MOST_BYTES = 256 * 2**20
MOST_COLUMNS_LISTED = 20
# Each optional column of `Positions`, and the role of the file's column that it comes from.
OPTIONAL_COLUMNS = {
    "is_call": "option_type",
    "strike": "strike",
    "vol": "vol",
    "vol_model": "",
    "expiry_time": "expiry_time",
    "trade_price": "",
}


@dataclass(frozen=True, kw_only=True)
class PositionFile(Brief):
    """What `read_positions` found.

    `positions` are in file order. `sources` gives the headings that were read for each role.
    `skipped` has the `line` and the `reason` of every other line that is not blank or a header.

    >>> import pricing
    >>> found = pricing.read_positions("Symbol,Lots\\nCLG27,5\\nTotal,5\\n")
    >>> found.sources, found.skipped[0].reason
    ({'symbol': ['Symbol'], 'quantity': ['Lots']}, 'a total')
    """

    positions: Positions
    sources: dict[str, list[str]]
    skipped: list[SkippedPositionLine]
    warnings: list[ResultWarning]

    def columns(self) -> dict[str, NDArray[Any]]:
        """The positions as columns that pandas and polars take."""
        return self.positions.columns()


def _lines_of(contents: bytes | str, most_lines: int) -> list[str] | None:
    """None for a workbook or Parquet."""
    if isinstance(contents, str):
        return split_lines(contents, most_lines)
    return None if packed_format(contents) else split_lines(decode(contents), most_lines)


def _table_without_early_header(lines: list[str] | None, kind: PositionTable, typed: bool) -> Table:
    statement = delimited_table(lines, LongStatement()) if lines else None
    if statement is not None and any(map(kind.is_header, statement.body)):
        return statement
    if typed and lines is not None:
        return typed_table(lines)
    raise InvalidInputError(
        "a positions file needs a header row that names symbol and quantity; other headings can "
        "be named with columns, such as symbol:Name,quantity:Held"
    )


def _check_workbook(table: Table, columns: Columns, log: ReadingLog) -> None:
    table.require_calculated(columns.of(*SPELLINGS))
    if table.hides_formats and columns.of("vol"):
        text = (
            "This kind of workbook hides its formats, so a vol shown as 39% is read as 0.39 in the "
            "units of the market's model; save it as .xlsx."
        )
        log.warn("hidden_formats", text)


def _decimal_mark(section: Section, columns: Columns, table: Table, *roles: str) -> DecimalMark:
    cells = (
        (row.line, cell.rstrip("% "))
        for row in section.rows
        for cell in columns.cells(row, *QUANTITY_ROLES, "strike", "vol", *roles)
    )
    return find_decimal_mark(cells, table.delimiter)


def _mark_and_columns(
    section: Section, columns: Columns, table: Table, log: ReadingLog
) -> tuple[DecimalMark, Columns]:
    """A trade price that could be read in two ways is left out, since a book needs none."""
    try:
        return _decimal_mark(section, columns, table, "trade_price"), columns
    except InvalidInputError:
        mark = _decimal_mark(section, columns, table)
    text = "The trade prices were left out, as their decimal mark is unclear; give decimal_mark."
    log.warn("unread_trade_price", text)
    return mark, columns.with_role(columns.of("trade_price"), None)


def _with_ids_as_written(
    positions: list[Position], columns: Columns, written: dict[int, list[str]]
) -> list[Position]:
    """An id is the user's own text, so it keeps the signs and quotes that other cells lose."""
    if not columns.of("id") or columns.header.line not in written:
        return positions
    (column,) = columns.of("id")

    def cell(line: int) -> str:
        return "".join(written[line][column : column + 1])

    if cell(columns.header.line).startswith("'"):
        # Apostrophes are this file's quotes, and are no part of its ids.
        return positions
    return [position._replace(id=text_in(cell(position.line))) for position in positions]


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _as_columns(positions: list[Position], headings: dict[str, list[str]]) -> Positions:
    columns: dict[str, Any] = {
        "symbol": [position.symbol for position in positions],
        "quantity": [position.quantity for position in positions],
        "id": [position.id or f"line {position.line}" for position in positions],
    }
    for name, role in OPTIONAL_COLUMNS.items():
        values = [getattr(position, name) for position in positions]
        if role in headings or any(map(_is_given, values)):
            columns[name] = values
    return Positions(**columns)


def _headings_by_role(tables: list[Columns], log: ReadingLog) -> dict[str, list[str]]:
    found: dict[str | None, dict[str, None]] = {}
    for columns in tables:
        # A tagged statement's first two cells are not headings.
        first = 2 if columns.header.cell(1) == "Header" else 0
        headings = columns.header.cells[first:]
        for role, heading in zip(columns.roles[first:], headings, strict=True):
            if heading:
                found.setdefault(role, {})[shorten(heading)] = None
    if unread := found.get(None):
        names = listed(list(unread), MOST_COLUMNS_LISTED)
        log.warn("unread_columns", f"These columns were not read: {names}.")
    return {role: list(headings) for role, headings in found.items() if role}


@checked
def read_positions(
    data: Source,
    *,
    valuation_date: Moments | None = None,
    products: Products | None = None,
    decimal_mark: DecimalMark | None = None,
    columns: str | Mapping[str, str] | None = None,
    sheet: str | None = None,
    typed: bool = False,
    keep_symbols: bool = True,
    most_lines: int = MOST_LINES,
    most_bytes: int = MOST_BYTES,
) -> PositionFile:
    """The positions in a broker's or a desk's file: text, a workbook, Parquet or JSON.

    Quantities are in lots, and strikes in price units. A position with no id is named by its line.

    Args:
        data: The file's path, the open file, or its contents.
        valuation_date: It places a one-digit year, which otherwise stays as it is.
        products: From `load_products`; by default, the ones that ship.
        decimal_mark: "point" or "comma", for a number such as 1,234 where the file does not show
            which is meant.
        columns: Roles for headings that are not known, such as "quantity:Held,ignore:Net".
        sheet: The sheet of a workbook, where several hold positions.
        typed: Whether text with no header may be read as lines like "LOG27 -20 call 65".
        keep_symbols: Whether a plain symbol such as XXG27 is kept as written, even if it is not
            among the products. Otherwise an unknown one is skipped, with a warning.
        most_lines: The most lines that the file may have.
        most_bytes: The most text that a workbook or Parquet file may unpack to.

    >>> import pricing
    >>> text = "Contract,NetPos\\nLO Feb27 C6500,-20\\n"
    >>> positions = pricing.read_positions(text).positions
    >>> positions.symbol, positions.strike
    (['LOG27'], [65.0])
    """
    if decimal_mark is not None:
        require_choice("decimal_mark", decimal_mark, get_args(DecimalMark))
    today = one_date("valuation_date", valuation_date)
    finder = InstrumentFinder(products or standard_products(), today)
    kind = PositionTable(columns)
    contents = contents_of(data)
    table = read_table(contents, kind, most_lines=most_lines, most_bytes=most_bytes, sheet=sheet)
    lines = None
    if table is None or table.format == "delimited":
        lines = _lines_of(contents, most_lines)
    table = table or _table_without_early_header(lines, kind, typed)

    log = ReadingLog()
    if table.chosen_sheet is not None:
        log.warn("sheet_chosen", f"The sheet {shorten(table.chosen_sheet)!r} was read.")
    sections = position_sections(table, kind, log)
    if sections:
        kind.require_named_in([section.header for section in sections])
    written: dict[int, list[str]] = {}
    has_ids = any(kind.columns(section.header).of("id") for section in sections)
    if lines and has_ids:
        written = dict(split_rows(lines, table.delimiter, verbatim=True))

    parts: list[Part] = []
    tables = []
    for section in sections:
        roles = kind.columns(section.header)
        _check_workbook(replace(table, header=section.header, body=section.rows), roles, log)
        mark = decimal_mark
        if mark is None:
            mark, roles = _mark_and_columns(section, roles, table, log)
        reader = SectionReader(
            section, roles, finder, mark, log, keep_symbols, table.counts_from_1904
        )
        found = _with_ids_as_written(reader.positions(), roles, written)
        require_one_day(section, roles, found)
        parts.append((section, found))
        tables.append(reader.columns)
    positions = without_summaries(parts, log)
    headings = _headings_by_role(tables, log)
    if not positions:
        log.warn("no_positions", "The file holds no positions in listed contracts.")
    return PositionFile(
        positions=_as_columns(positions, headings),
        sources=headings,
        skipped=sorted(log.skipped),
        warnings=merged(log.warnings),
    )
