"""The file's quotes as columns of text, each with what its section or its symbol says of it."""

import copy
import functools
import itertools
from operator import itemgetter
from typing import Self

from pricing.core.option_types import read_is_call
from pricing.files.chains.layout import Side, find_sides
from pricing.files.chains.lines import Section, SortedLines, type_word
from pricing.files.chains.named_columns import NamedColumns
from pricing.files.chains.notes import with_year, year_in_heading
from pricing.files.chains.strike_cells import strike_and_type
from pricing.files.option_symbols import Symbol, read_symbol
from pricing.files.tables.dates import read_month_and_day
from pricing.files.tables.table import LONGEST_HEADING, Row, Table

# What a sheet may give once, on the first line that it holds for.
GIVEN_ONCE = (
    "expiry_date",
    "valuation_date",
    "product",
    "contract_month",
    "forward",
    "underlying_price",
)
GIVEN_BY_SECTIONS = ("expiry_date", "forward", "option_type")
GIVEN_BY_SYMBOLS = ("expiry_date", "option_type")


def _needed_columns(side: Side) -> list[int]:
    """Each role's likeliest column. A mid or a last trade is not needed beside a better price."""
    has_better_price = side.columns.keys() & {"settlement", "price", "ask"}
    spare_roles = ("mid", "last") if has_better_price else ()
    return [columns[0] for role, columns in side.columns.items() if role not in spare_roles]


def _interleaved(columns: list[list[str]]) -> list[str]:
    if len(columns) == 1:
        return columns[0]
    return list(itertools.chain.from_iterable(zip(*columns, strict=True)))


def _with_fallback(cells: list[str], fallbacks: list[str]) -> list[str]:
    return [cell or fallback for cell, fallback in zip(cells, fallbacks, strict=True)]


class Records:
    """The quotes' cells by role. A two-sided line gives its call and then its put."""

    def __init__(self, table: Table, named: NamedColumns) -> None:
        self.table = table
        self.sides = find_sides(table, named)
        self.is_cme_report = table.format == "report"
        named_roles = {meaning.role for _, meaning in named.find_in(table.header.cells)}
        self.price_is_named = "price" in named_roles
        self._read_symbol = functools.cache(read_symbol)
        self._strike_and_type = functools.cache(strike_and_type)
        for side in self.sides:
            table.require_calculated(_needed_columns(side))

        found = SortedLines(table, self.sides, self._read_symbol)
        self.lines = [row.line for row in found.quotes for _ in self.sides]
        """The line of each quote."""
        self.skipped = found.skipped
        self.dated_notes = found.dated_notes
        self._rows = [row.cells for row in found.quotes]
        self._section_of_row = found.sections
        self._future_rows = found.futures
        self._start_caches()

    def _start_caches(self) -> None:
        """Each column is gathered once, so callers share its list and must not change it."""
        self.own_cells = functools.cache(self._own_cells)
        self.cells = functools.cache(self._cells)

    def _with_rows(self, rows: list[Row], sections: list[Section]) -> Self:
        part = copy.copy(self)
        # These were worked out from the whole file's rows.
        for cached in ("symbols", "_given_once"):
            vars(part).pop(cached, None)
        part._rows = [row.cells for row in rows]
        part._section_of_row = sections
        part.lines = [row.line for row in rows for _ in self.sides]
        part.skipped = []
        part._start_caches()
        return part

    def futures(self) -> Self:
        """The lines of futures, in the same columns."""
        return self._with_rows(self._future_rows, [{}] * len(self._future_rows))

    def only(self, quotes: list[int]) -> Self:
        """The lines that hold these quotes. What is given once is first written on every line."""
        quotes_per_row = len(self.sides)
        row_numbers = sorted({quote // quotes_per_row for quote in quotes})
        rows = []
        for row_number in row_numbers:
            first_quote = row_number * quotes_per_row
            cells = list(self._rows[row_number])
            for column, filled_cells in self._given_once.items():
                cells[column] = cells[column] or filled_cells[first_quote]
            rows.append(Row(self.lines[first_quote], cells))
        return self._with_rows(rows, [self._section_of_row[number] for number in row_numbers])

    @functools.cached_property
    def _given_once(self) -> dict[int, list[str]]:
        columns = self.sides[0].columns
        return {columns[role][0]: self.cells(role) for role in GIVEN_ONCE if role in columns}

    def choices(self, role: str) -> int:
        """How many columns could hold a role."""
        return max(len(side.columns.get(role, ())) for side in self.sides)

    def _columns(self, role: str, choice: int) -> list[int | None]:
        """That candidate's column on each side, or None where a side lacks it."""
        candidates = (side.columns.get(role, []) for side in self.sides)
        return [columns[choice] if choice < len(columns) else None for columns in candidates]

    def _own_cells(self, role: str, choice: int) -> list[str]:
        """Each quote's cell in one of a role's columns. A strike is without its type's letter."""
        cells = self._written(role, choice)
        if role != "strike" or not self._has_types_in(cells):
            return cells
        return [self._strike_and_type(cell)[0] for cell in cells]

    def _has_types_in(self, strikes: list[str]) -> bool:
        return any(self._strike_and_type(cell)[1] for cell in set(strikes))

    def types_in_strikes(self) -> list[str]:
        """The type that each strike is written with, if the strike is that quote's alone."""
        strikes = self._written("strike", 0)
        sides_share_strike = len(set(self._columns("strike", 0))) < len(self.sides)
        if sides_share_strike or not self._has_types_in(strikes):
            return [""] * len(self.lines)
        return [self._strike_and_type(cell)[1] for cell in strikes]

    def _written(self, role: str, choice: int) -> list[str]:
        blank = [""] * len(self._rows)
        cells_by_side = [
            blank if column is None else list(map(itemgetter(column), self._rows))
            for column in self._columns(role, choice)
        ]
        return _interleaved(cells_by_side)

    def source(self, role: str, choice: int = 0) -> str:
        """Where a role's cells come from, in words."""
        if not self.choices(role):
            return "a title, a section heading or the contract's symbol"
        headings = self.table.header.cells
        columns = [column for column in self._columns(role, choice) if column is not None]
        if self.is_cme_report:
            return f"the report's {headings[columns[0]]}"
        return " and ".join(
            f"{headings[column][:LONGEST_HEADING]} (column {column + 1})"
            for column in dict.fromkeys(columns)
        )

    @functools.cached_property
    def symbols(self) -> list[Symbol | None]:
        """The terms in each quote's symbol; empty if the file has no column of symbols."""
        if not self.choices("contract"):
            return []
        return list(map(self._read_symbol, self.own_cells("contract", 0)))

    def strikes_are_in_ticks(self) -> bool:
        """Whether strikes are the exchange's whole numbers, without their decimal point."""
        if self.choices("strike"):
            return self.is_cme_report
        return any(symbol.strike_is_in_ticks for symbol in self.symbols if symbol)

    def _with_years(self, expiries: list[str]) -> list[str]:
        """Expiries such as "Jun 14" take their year from their section's or column's heading."""
        if not any(map(read_month_and_day, set(expiries))):
            return expiries
        column = self._columns("expiry_date", 0)[0]
        year = "" if column is None else year_in_heading(self.table.header.cells[column])
        headings = [heading or year for heading in self._from_sections("year_heading")]
        return list(map(functools.cache(with_year), expiries, headings))

    def _from_symbols(self, role: str) -> list[str]:
        return [getattr(symbol, role) if symbol else "" for symbol in self.symbols]

    def _from_sections(self, role: str) -> list[str]:
        if role == "option_type" and self.sides[0].is_call is not None:
            return [type_word(side.is_call) for side in self.sides] * len(self._rows)
        cells = [section.get(role, "") for section in self._section_of_row]
        return _interleaved([cells] * len(self.sides))

    def _filled_down(self, role: str, cells: list[str]) -> list[str]:
        """In a column that starts with a value and is mostly blank, blanks repeat what is above."""
        if not cells[0] or 2 * cells.count("") < len(cells):
            return cells
        expiries = [""] * len(cells)
        if role == "forward":
            # A forward holds only as far as its expiry does, so months without dates stop it.
            expiries = self.cells("expiry_date")
            if not any(expiries) and self.choices("contract_month"):
                return self.own_cells(role, 0)
        cells = list(cells)
        for row in range(1, len(cells)):
            if not cells[row] and expiries[row] == expiries[row - 1]:
                cells[row] = cells[row - 1]
        return cells

    def _cells(self, role: str) -> list[str]:
        """Each quote's own cell; else what its symbol, its section or the line above says."""
        cells = self.own_cells(role, 0)
        if self.symbols and role == "product":
            # A symbol's root tells products apart where a column names only their underlying.
            cells = _with_fallback(self._from_symbols(role), cells)
        elif self.symbols and role in GIVEN_BY_SYMBOLS:
            cells = _with_fallback(cells, self._from_symbols(role))
        if role == "expiry_date":
            cells = self._with_years(cells)
        if role == "option_type" and "" in cells and len(self.sides) == 1:
            cells = _with_fallback(cells, self.types_in_strikes())
        if role in GIVEN_BY_SECTIONS and "" in cells:
            cells = _with_fallback(cells, self._from_sections(role))
        if role in GIVEN_ONCE and "" in cells:
            cells = self._filled_down(role, cells)
        return cells

    def on_wrong_side(self) -> list[int]:
        """The quotes whose own type, or symbol, is not that of their side of the line."""
        if len(self.sides) == 1:
            return []
        call_column, put_column = self._columns("option_type", 0)
        if None not in (call_column, put_column) and call_column != put_column:
            types = self.own_cells("option_type", 0)
        elif len(set(self._columns("contract", 0))) == 2:
            types = self._from_symbols("option_type")
        else:
            return []
        is_call = functools.cache(read_is_call)
        # Puts stand at the odd places.
        return [row for row, cell in enumerate(types) if is_call(cell) == bool(row % 2)]
