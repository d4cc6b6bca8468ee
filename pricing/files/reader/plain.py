"""A plain table, in which every line is one record and each role has one column."""

import math
from collections.abc import Collection, Iterable

import numpy as np

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.reader.reading import Reading, first_lines
from pricing.files.reader.tables import Table
from pricing.numerics.arrays import Floats


class PlainTable:
    """The cells of a file's records, by role. A line that may be a record is never passed over."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.lines: list[int] = []
        self.headings: dict[str, str] = {}
        """Of the roles that the file has."""
        self.cells: dict[str, list[str]] = {role: [] for role in reading.kind.roles}
        """Empty where a table has no such column."""
        for table in reading.tables:
            self._add(table)

    def _add(self, table: Table) -> None:
        rows = table.records()
        self.lines += [row.line for row in rows]
        for role, cells in self.cells.items():
            column = _one_column(table, role)
            if column is None:
                cells += [""] * len(rows)
                continue
            self.reading.require_calculated(table, [column])
            self.headings[role] = table.heading(column)
            cells += [row.cells[column] for row in rows]

    def distinct(self, roles: Iterable[str]) -> dict[str, int]:
        """The cells of some roles, each with a line that has it."""
        return first_lines(
            (self.cells[role], self.lines) for role in roles if role in self.headings
        )

    def fault(self, line: int, role: str, cell: str, rule: str) -> InvalidInputError:
        heading = self.headings.get(role, role)
        return InvalidInputError(f"line {line}: {heading} must be {rule}, not {shorten(cell)!r}")

    def numbers(self, roles: Collection[str]) -> dict[str, Floats]:
        """Those of the roles that the file has, with NaN for an empty cell. 35% is 0.35."""
        self.reading.settle_decimal_mark(self.distinct(roles))
        return {role: self._numbers(role) for role in roles if role in self.headings}

    def _numbers(self, role: str) -> Floats:
        is_percent_column = "%" in self.headings[role]
        by_cell = {}
        for cell, line in self.distinct([role]).items():
            number = self.reading.number(cell.removesuffix("%").rstrip())
            if number is None or math.isinf(number):
                raise self.fault(line, role, cell, "a number")
            by_cell[cell] = number / 100 if is_percent_column or cell.endswith("%") else number
        return np.fromiter(map(by_cell.get, self.cells[role]), np.float64, len(self.lines))

    def has_percentages(self, roles: Collection[str]) -> bool:
        headings = (self.headings.get(role, "") for role in roles)
        return any("%" in text for text in (*headings, *self.distinct(roles)))


def _one_column(table: Table, role: str) -> int | None:
    columns = table.columns(role)
    headings = [table.header.cells[column].casefold() for column in columns]
    if len(headings) > 1 and headings[0] == headings[1]:
        message = f"line {table.header.line}: two columns are headed {table.heading(columns[0])!r}"
        raise InvalidInputError(message, field="columns")
    return columns[0] if columns else None
