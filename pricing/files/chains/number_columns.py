"""The numbers in a chain's columns, all read with one decimal mark."""

import functools
import math
import re

import numpy as np

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.chains.cells import first_lines, read_cells
from pricing.files.chains.headings import PRICE_ROLES
from pricing.files.chains.records import Records
from pricing.files.tables.numbers import EIGHTHS, DecimalMark, find_decimal_mark, read_number
from pricing.numerics.arrays import Flags, Floats

# Feeds write a run of nines for "no price". A short run counts only if it dwarfs every strike.
_NINES = re.compile(r"9{4,}(?:\.9*0*)?")
ALWAYS_NO_PRICE = 9_999_999
NO_PRICE_OVER_STRIKE = 100


class NumberColumns:
    """`as_written` gives NaN for a cell with no number, and infinity for one that is unreadable."""

    def __init__(self, records: Records, mark: DecimalMark | None) -> None:
        self._records = records
        self.as_written = functools.cache(self._read_numbers)
        self.means_no_price = functools.cache(self._find_nines)
        self.mark = mark or self._find_decimal_mark()

    def _find_decimal_mark(self) -> DecimalMark:
        records = self._records
        roles = filter(records.choices, ("strike", "forward", *PRICE_ROLES))
        columns = [records.own_cells(role, 0) for role in roles]
        line_of_cell = first_lines(records.lines, *columns)
        cells = ((line, cell) for cell, line in line_of_cell.items())
        return find_decimal_mark(cells, records.table.delimiter)

    def cells(self, role: str, choice: int) -> list[str]:
        if role in ("forward", "underlying_price"):
            return self._records.cells(role)
        return self._records.own_cells(role, choice)

    def _read_numbers(self, role: str, choice: int) -> Floats:
        if role == "strike" and not self._records.choices(role):
            symbols = self._records.symbols or [None] * len(self._records.lines)
            return np.array([symbol.strike if symbol else math.nan for symbol in symbols])
        cells = self.cells(role, choice)
        if role in PRICE_ROLES:
            self._require_no_percentages(role, cells)
        in_eighths = any(EIGHTHS.fullmatch(cell) for cell in set(cells) if "'" in cell)

        def read(cell: str) -> float:
            if in_eighths and cell.startswith("'"):
                cell = "0" + cell
            # A workbook's 3.35% holds 0.0335. In text, a percentage could stand for either.
            is_percent = cell.endswith("%") and self._records.table.format == "workbook"
            value = read_number(cell[:-1] if is_percent else cell, self.mark)
            if value is None:
                return math.inf
            return value / 100 if is_percent else value

        return read_cells(cells, read, np.float64)

    def _require_no_percentages(self, role: str, cells: list[str]) -> None:
        """Only where the strikes are rates is a premium in percent in their own units."""
        percentages = {cell for cell in set(cells) if cell.endswith("%")}
        if not percentages or self._records.table.format != "workbook":
            return
        if not any(cell.endswith("%") for cell in self.cells("strike", 0)):
            raise InvalidInputError(
                f"a {role} is a percentage, such as {shorten(min(percentages))}; give prices in "
                "the strikes' units, or choose another column with columns",
                field="columns",
            )

    def _find_nines(self, role: str, choice: int) -> Flags:
        size = np.abs(self.as_written(role, choice))
        strikes = np.abs(self.as_written("strike", 0))
        largest_strike = strikes[np.isfinite(strikes)].max(initial=0)
        threshold = ALWAYS_NO_PRICE
        if largest_strike > 0:
            threshold = min(NO_PRICE_OVER_STRIKE * largest_strike, ALWAYS_NO_PRICE)
        suspects = np.unique(size[size >= threshold]).tolist()
        runs_of_nines = [value for value in suspects if _NINES.fullmatch(f"{value:f}")]
        return np.isin(size, runs_of_nines)
