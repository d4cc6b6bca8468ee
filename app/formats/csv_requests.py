"""A request's columns as a table, saved in any way that `pricing.files.tables` reads.

Each heading is a field's name. Each row of the table is a row of the reply, in the same order.
"""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from app.formats.cells import iso_dates, single_value
from app.formats.fields import FlatField, flat_fields, given_twice, unknown_field
from app.formats.query import Query
from pricing import InvalidInputError, Model
from pricing.core.errors import shorten
from pricing.core.limits import require_within
from pricing.files.tables.numbers import DecimalMark, find_decimal_mark, is_none, read_number
from pricing.files.tables.reader import read_table
from pricing.files.tables.table import Row, Table, TableKind
from pricing.numerics.interruption import checkpoint
from schemas.common.base import Request
from schemas.common.limits import Limits

# A spreadsheet saves a cell as it is shown, so 0.35 in one of these may arrive as 35%.
PERCENTAGES = "vol", "rate", "dividend_yield"
# A column's distinct cells, each with the first line that it is on.
LinesByCell = dict[str, int]


class TableFields(NamedTuple):
    named: list[tuple[str, Any]]
    """The columns by flat name. One such as `valuation_date` has become its single value."""
    vol_percentage: str | None
    """The first vol that was written as a percentage, and its line, in words."""


def require_decimal_vol(model: Model, vol_percentage: str) -> None:
    """The model is known only once the whole request has been read."""
    if not model.vol_is_decimal:
        raise InvalidInputError(
            f"{vol_percentage}, but a vol under {model.name} is not a percentage; write it in "
            "price units, such as 20 for crude, or use the model black",
            field="vol",
        )


def _field_name(heading: str) -> str:
    """`Option Type` is `option_type`."""
    return re.sub(r"[\s-]+", "_", heading.casefold())


class _OptionTable(TableKind):
    name = "option table"

    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def header_score(self, row: Row, below: list[Row]) -> int:
        return sum(_field_name(cell) in self._names for cell in row.cells)


def _find_table(body: bytes, query: Query, names: Collection[str], limits: Limits) -> Table:
    require_within(len(body), limits.max_chain_bytes, "bytes of table")
    table = read_table(
        body,
        _OptionTable(names),
        most_lines=limits.max_chain_lines,
        most_bytes=limits.max_chain_bytes,
        sheet=query.sheet,
    )
    if table is None:
        columns = ", ".join(name for name in names if "." not in name)
        raise InvalidInputError(f"the table has no row of headings; a heading is one of {columns}")
    return table


def _rows_of(table: Table, query: Query) -> list[Row]:
    """The table's rows. A row of empty cells is kept, so that the reply lines up with the sheet."""
    rows = list(table.body)
    while rows and not any(rows[-1].cells):
        rows.pop()
    if len(table.header.cells) > 1:
        return [row for row in rows if row.cells]
    if query.decimal_mark == "comma" and table.delimiter == ",":
        # One column has no delimiter, so its decimal commas were taken for one.
        return [Row(row.line, [",".join(row.cells)]) for row in rows]
    return rows


def _are_row_numbers(cells: list[str]) -> bool:
    """Whether these are the row numbers that pandas and R write under an empty heading."""
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


def _places_by_name(header: Row, rows: list[Row], names: Collection[str]) -> dict[str, int]:
    """Where each field's column is. Every value in the table must be under one of them."""
    places: dict[str, int] = {}
    for place, heading in enumerate(header.cells):
        name = _field_name(heading)
        if name in places:
            raise given_twice(name)
        if name in names:
            places[name] = place
        elif name:
            raise unknown_field(heading, names, f"the headings on line {header.line}")

    accounted_for = set(places.values())
    if not header.cell(0) and _are_row_numbers([row.cell(0) for row in rows]):
        accounted_for.add(0)
    for row in rows:
        for place, cell in enumerate(row.cells):
            if cell and place not in accounted_for:
                raise InvalidInputError(
                    f"line {row.line}: {shorten(cell)!r} is under no heading. If it follows a "
                    "decimal comma, separate the columns with semicolons and add decimal_mark=comma"
                )
    return places


def _lines_by_cell(rows: list[Row], place: int) -> LinesByCell:
    checkpoint()
    lines: LinesByCell = {}
    for row in rows:
        lines.setdefault(row.cell(place), row.line)
    return lines


def _number(name: str, cell: str, line: int, mark: DecimalMark) -> float | None:
    checkpoint()
    is_percentage = name in PERCENTAGES and cell.endswith("%")
    number = read_number(cell[:-1].strip() if is_percentage else cell, mark)
    if number is None:
        advice = "; dates go in expiry_date, with a valuation_date" if name == "expiry" else ""
        message = f"line {line}: {name} must be a number, not {shorten(cell)!r}{advice}"
        raise InvalidInputError(message, field=name)
    if math.isnan(number):
        return None
    return number / 100 if is_percentage else number


def _values_by_cell(
    columns: dict[str, LinesByCell], fields: Mapping[str, FlatField], table: Table, query: Query
) -> dict[str, dict[str, Any]]:
    """For each column, what each of its distinct cells means."""
    number_cells = [
        (line, cell.removesuffix("%").strip())
        for name, lines in columns.items()
        if fields[name].kind == "number"
        for cell, line in lines.items()
    ]
    mark = query.decimal_mark or find_decimal_mark(number_cells, table.delimiter)
    date_cells = {
        cell: line
        for name, lines in columns.items()
        if fields[name].kind == "date"
        for cell, line in lines.items()
    }
    dates = iso_dates(date_cells, query.date_order, table.counts_from_1904)

    def value_of(name: str, cell: str, line: int) -> Any:
        if fields[name].kind == "number":
            return _number(name, cell, line, mark)
        if is_none(cell):
            return None
        return dates.get(cell, cell) if fields[name].kind == "date" else cell

    return {
        name: {cell: value_of(name, cell, line) for cell, line in lines.items()}
        for name, lines in columns.items()
    }


def _only_value(name: str, values: Collection[Any]) -> Any:
    """The value that every row has; None if there are no rows."""
    distinct = set(values)
    if len(distinct) > 1:
        message = f"{name} is one value a request, so it must be the same in every row"
        raise InvalidInputError(message, field=name)
    return next(iter(distinct), None)


def table_fields(body: bytes, query: Query, request: type[Request], limits: Limits) -> TableFields:
    fields = flat_fields(request)
    table = _find_table(body, query, fields, limits)
    rows = _rows_of(table, query)
    require_within(len(rows), limits.max_rows, "rows")
    places = _places_by_name(table.header, rows, fields)
    table.require_calculated(places.values())
    if not any(fields[name].is_column for name in places):
        raise InvalidInputError("the table needs a column that may vary by row, such as strike")
    columns = {name: _lines_by_cell(rows, place) for name, place in places.items()}

    named = []
    for name, value_by_cell in _values_by_cell(columns, fields, table, query).items():
        if fields[name].is_column:
            named.append((name, [value_by_cell[row.cell(places[name])] for row in rows]))
        else:
            value = _only_value(name, value_by_cell.values())
            named.append((name, single_value(name, fields[name], value, limits)))
    vol_cells = columns.get("vol", {}).items()
    percentages = (f"line {line} has {shorten(cell)}" for cell, line in vol_cells if "%" in cell)
    return TableFields(named, next(percentages, None))
