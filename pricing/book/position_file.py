"""Positions as spreadsheets save them. A line that cannot be read is refused, never skipped.

`pricing.tables` finds the header and splits the rows. This module says which heading has which
role, and reads each cell by its column's role.
"""

import math
import re
from typing import Any

from pricing.book.positions import Positions
from pricing.tables.numbers import DecimalMark, find_decimal_mark, is_none, read_number
from pricing.tables.reader import delimited_table
from pricing.tables.rows import split_rows
from pricing.tables.spreadsheet import text_in
from pricing.tables.table import Row, Table, TableKind
from pricing.tables.text import Source, split_lines, text_of
from pricing.terms.errors import InvalidInputError, listed, shorten
from pricing.terms.option_types import read_is_call
from pricing.terms.warnings import ResultWarning

SPELLINGS = {
    "symbol": "symbol contract ticker instrument code",
    "quantity": "quantity qty position netposition pos lots contracts net",
    "option_type": "optiontype type cp pc callput putcall right",
    "strike": "strike strikeprice k",
    "vol": "vol volatility impliedvol iv",
    "direction": "side direction buysell bs longshort",
    "expiry_time": "expirytime",
    "id": "id tradeid positionid reference ref",
}
ROLES = {word: role for role, words in SPELLINGS.items() for word in words.split()}
REQUIRED_ROLES = ("symbol", "quantity")
NUMBER_ROLES = ("quantity", "strike", "vol")
SIGNS = {
    **dict.fromkeys(["buy", "b", "long", "l", "bought"], 1),
    **dict.fromkeys(["sell", "s", "short", "sold"], -1),
}
FUTURE_WORDS = ("f", "fut", "future", "futures")
LONGEST_HEADING = 60
MOST_LINES = 1_000_000
MOST_COLUMNS_LISTED = 20


def _role_of(heading: str) -> str | None:
    return ROLES.get(re.sub("[^a-z]", "", heading[:LONGEST_HEADING].casefold()))


class PositionTable(TableKind):
    """A table whose header names a symbol and a quantity."""

    def header_score(self, row: Row, below: list[Row]) -> int:
        roles = set(map(_role_of, row.cells))
        return 1 if roles.issuperset(REQUIRED_ROLES) else 0


def _columns_by_role(header: Row) -> dict[str, int]:
    roles = [_role_of(heading) for heading in header.cells]
    columns = {role: column for column, role in enumerate(roles) if role}
    for role in columns:
        if roles.count(role) > 1:
            raise InvalidInputError(
                f"line {header.line}: two columns could be the {role}; rename one"
            )
    return columns


def _position_rows(table: Table) -> list[Row]:
    """The rows that are neither blank nor the header again."""
    headings = table.header.cells
    rows = [row for row in table.body if any(row.cells) and row.cells != headings]
    for row in rows:
        if any(row.cells[len(headings) :]):
            raise InvalidInputError(
                f"line {row.line} has more cells than headings; is a delimiter unquoted?"
            )
    return rows


def _ids_by_line(lines: list[str], table: Table, column: int) -> dict[int, str]:
    """An id is the user's own text, so it keeps the signs and quotes that other cells lose."""
    header, *rows = split_rows(lines, table.delimiter, table.header.line - 1, verbatim=True)
    if header.cell(column).startswith("'"):
        # Apostrophes are this file's quotes, and are no part of its ids.
        return {row.line: row.cell(column) for row in table.body}
    return {row.line: text_in(row.cell(column)) for row in rows}


def _id_or_line(given_id: str, line: int) -> str:
    return f"line {line}" if is_none(given_id) else given_id


def _decimal_mark(rows: list[Row], columns: dict[str, int], delimiter: str) -> DecimalMark:
    number_columns = [columns[role] for role in NUMBER_ROLES if role in columns]
    cells = ((row.line, row.cell(column).rstrip("% ")) for row in rows for column in number_columns)
    return find_decimal_mark(cells, delimiter)


def _read_number(role: str, cell: str, mark: DecimalMark) -> float | None:
    # In a price a last letter is a flag, but in a quantity it may mean buy or sell.
    if cell[-1].isalpha():
        return None
    if role == "vol" and cell.endswith("%"):
        percent = read_number(cell[:-1].strip(), mark)
        return None if percent is None else percent / 100
    return read_number(cell, mark)


def _read_cell(role: str, cell: str, mark: DecimalMark, line: int) -> Any:
    """The cell's value. One that may be left out is then NaN if it is a number, or else None."""
    value: Any
    if role == "direction":
        value = SIGNS.get(cell.casefold())
    elif is_none(cell):
        if role not in REQUIRED_ROLES:
            return math.nan if role in NUMBER_ROLES else None
        value = None
    elif role in NUMBER_ROLES:
        value = _read_number(role, cell, mark)
    elif role == "option_type":
        if cell.casefold() in FUTURE_WORDS:
            return None
        value = read_is_call(cell)
    else:
        value = cell
    if value is None:
        raise InvalidInputError(f"line {line}: {shorten(cell)!r} is no {role}")
    return value


def _signed(quantity: float, sign: int, line: int) -> float:
    """A sale may be written with its minus sign or without, but a purchase has none."""
    if quantity < 0 and sign > 0:
        raise InvalidInputError(f"line {line} is a purchase of a negative quantity")
    return sign * abs(quantity)


def _read_rows(rows: list[Row], columns: dict[str, int], mark: DecimalMark) -> dict[str, Any]:
    """Each role's values, with the direction taken into the sign of the quantity."""
    values: dict[str, list[Any]] = {role: [] for role in columns}
    quantities = values["quantity"]
    for row in rows:
        for role, column in columns.items():
            values[role].append(_read_cell(role, row.cell(column), mark, row.line))
        if "direction" in columns:
            quantities[-1] = _signed(quantities[-1], values["direction"][-1], row.line)
    values.pop("direction", None)
    return values


def _unread_columns(header: Row) -> list[ResultWarning]:
    unread = [shorten(heading) for heading in header.cells if heading and not _role_of(heading)]
    if not unread:
        return []
    text = f"These columns were not read: {listed(unread, MOST_COLUMNS_LISTED)}."
    return [ResultWarning("unread_columns", text, "positions")]


def read_positions(
    data: Source, *, decimal_mark: DecimalMark | None = None
) -> tuple[Positions, list[ResultWarning]]:
    """The positions in a CSV file, and warnings about what was not read.

    The header must name a symbol and a quantity, in lots. It may also name an option type, a
    strike in price units, a vol, a side (buy or sell), an expiry time and an id. A position with
    no id is named by its line.

    Args:
        data: The file's path, the open file, or its contents.
        decimal_mark: "point" or "comma", for a number such as 1,234 where the file does not show
            which is meant.

    >>> import pricing
    >>> positions, warnings = pricing.read_positions("symbol,side,lots\\nCLG27,sell,5\\n")
    >>> positions.symbol, positions.quantity, warnings
    (['CLG27'], [-5.0], [])
    """
    lines = split_lines(text_of(data), MOST_LINES)
    table = delimited_table(lines, PositionTable())
    if table is None:
        raise InvalidInputError(
            "a positions file needs a header row that names symbol and quantity"
        )
    columns = _columns_by_role(table.header)
    rows = _position_rows(table)
    ids = _ids_by_line(lines, table, columns.pop("id")) if "id" in columns else {}
    mark = decimal_mark or _decimal_mark(rows, columns, table.delimiter)
    values = _read_rows(rows, columns, mark)
    values["is_call"] = values.pop("option_type", None)
    values["id"] = [_id_or_line(ids.get(row.line, ""), row.line) for row in rows]
    return Positions(**values), _unread_columns(table.header)
