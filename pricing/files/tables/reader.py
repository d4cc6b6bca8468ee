"""From a file of any format to a table.

A file's name is never trusted: its first bytes tell a workbook or Parquet from text. Text is tried
as JSON, as the caller's own report, as fixed columns, and last with each delimiter in turn.
"""

from collections.abc import Iterable

from pricing.core.errors import InvalidInputError, listed, shorten
from pricing.files.tables.fixed_width import split_fixed_width
from pricing.files.tables.header import ROWS_SEARCHED, find_header, find_table
from pricing.files.tables.json_records import is_json, json_documents, rows_of_records
from pricing.files.tables.packed import Sheets, packed_format, packed_sheets
from pricing.files.tables.rows import MOST_LINES_IN_A_ROW, split_rows
from pricing.files.tables.table import PackedFormat, Row, Table, TableKind
from pricing.files.tables.text import Source, contents_of, decode, split_lines

DELIMITERS = ",;\t|"
MOST_SHEETS_LISTED = 20


def read_table(
    source: Source, kind: TableKind, *, most_lines: int, most_bytes: int, sheet: str | None = None
) -> Table | None:
    """The file's table of this kind; None if no row passes for its header.

    `most_bytes` limits the text that a workbook or a Parquet file may unpack to.
    """
    contents = contents_of(source)
    if isinstance(contents, bytes):
        file_format = packed_format(contents)
        if file_format is not None:
            sheets = packed_sheets(file_format, contents, sheet, most_lines, most_bytes)
            return _packed_table(sheets, sheet, kind, file_format)
    if sheet is not None:
        raise InvalidInputError("sheet is for workbooks, and this file is not one", field="sheet")
    text = contents if isinstance(contents, str) else decode(contents)
    if is_json(text):
        records = kind.json_records(json_documents(text, most_lines))
        return find_table(rows_of_records(records, most_lines), kind, "json")
    lines = split_lines(text, most_lines)
    return (
        find_table(kind.report_rows(lines), kind, "report")
        or _fixed_width_table(lines, kind)
        or delimited_table(lines, kind)
    )


def delimited_table(lines: list[str], kind: TableKind) -> Table | None:
    """The table, split at whichever delimiter gives the best header."""
    top = "".join(lines[: ROWS_SEARCHED * MOST_LINES_IN_A_ROW])
    scores = {}
    for delimiter in DELIMITERS:
        header = find_header(split_rows(lines, delimiter), kind) if delimiter in top else None
        if header is not None:
            scores[delimiter] = header.score
    # Headings have spaces within them, so a space is the delimiter only if nothing else is.
    if scores:
        delimiter = max(scores, key=scores.__getitem__)
    elif find_header(split_rows(lines, " "), kind) is not None:
        delimiter = " "
    else:
        return None
    return find_table(list(split_rows(lines, delimiter)), kind, "delimited", delimiter)


def _fixed_width_table(lines: list[str], kind: TableKind) -> Table | None:
    titles, tables = split_fixed_width(lines)
    rows = kind.fixed_width_rows(tables)
    return find_table(titles + rows, kind, "fixed_width", " ") if rows else None


def _packed_table(
    sheets: Sheets, wanted: str | None, kind: TableKind, file_format: PackedFormat
) -> Table | None:
    if wanted is None:
        table = _only_table(sheets.rows, kind, file_format)
    else:
        table = find_table(_named_sheet(sheets.rows, wanted), kind, file_format)
        if table is not None:
            table.sheet_name = wanted
    if table is not None:
        table.counts_from_1904 = sheets.counts_from_1904
        table.hides_formats = file_format == "workbook" and not sheets.has_formats
    return table


def _sheet_names(names: Iterable[str]) -> str:
    return listed([repr(shorten(name)) for name in names], MOST_SHEETS_LISTED)


def _named_sheet(sheets: dict[str, list[Row]], wanted: str) -> list[Row]:
    for name, rows in sheets.items():
        if name.casefold() == wanted.casefold():
            return rows
    raise InvalidInputError(
        f"no sheet is named {shorten(wanted)!r}; there are {_sheet_names(sheets)}", field="sheet"
    )


def _only_table(
    sheets: dict[str, list[Row]], kind: TableKind, file_format: PackedFormat
) -> Table | None:
    """The table of the one sheet that has any. A choice between two is left to the user."""
    tables = {}
    for name, rows in sheets.items():
        table = find_table(rows, kind, file_format)
        if table is not None and table.body:
            tables[name] = table
    if not tables:
        return None
    if len(tables) > 1:
        if joined := kind.joined_sheets(tables):
            return joined
        raise InvalidInputError(
            f"several sheets hold {kind.name}s ({_sheet_names(tables)}); choose one with sheet",
            field="sheet",
        )
    name, table = tables.popitem()
    table.sheet_name = name
    if len(sheets) > 1:
        table.chosen_sheet = name
    return table
