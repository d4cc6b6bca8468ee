"""The file's quotes as columns of text, each with what its section or its symbol says of it.

Every line but the header is either a line of quotes or is listed as skipped. A skipped line may be
a note, such as a section's heading, whose expiry, forward or type holds for the quotes under it.
"""

import copy
import functools
import itertools
import re
from operator import itemgetter
from typing import Self

from pricing.chains.chain import Skipped
from pricing.chains.headings import LONGEST_HEADING
from pricing.chains.layout import IS_CALL_BY_FLAG, Side, find_sides
from pricing.chains.named_columns import NamedColumns
from pricing.chains.notes import Note, read_note, with_year, year_in_heading
from pricing.contracts.option_symbols import Symbol, read_symbol
from pricing.numerics.interruption import checkpoint
from pricing.tables.dates import read_month_and_day
from pricing.tables.numbers import is_none
from pricing.tables.table import Row, Table
from pricing.terms.errors import shorten
from pricing.terms.option_types import read_is_call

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
LONGEST_STRIKE = 50
# A currency, such as USD, may stand beside a strike.
MOST_LETTERS_IN_A_STRIKE = 3
_ZERO = re.compile("0(?:[.,]0*)?")
_STRIKE_THEN_TYPE = re.compile(r"(.*\d)[- ]?(C|P|CE|PE|call|put)", re.IGNORECASE)
_TYPE_THEN_STRIKE = re.compile(r"(C|P|call|put) ?(-?[\d.].*)", re.IGNORECASE)


def quoted(cell: str) -> str:
    return repr(shorten(cell))


def _strike_and_type(cell: str) -> tuple[str, str]:
    """The two parts of a cell such as 112.75C. A plain strike has an empty type."""
    if len(cell) <= LONGEST_STRIKE:
        if match := _STRIKE_THEN_TYPE.fullmatch(cell):
            return match[1], match[2]
        if match := _TYPE_THEN_STRIKE.fullmatch(cell):
            return match[2], match[1]
    return cell, ""


def _looks_like_strike(cell: str) -> bool:
    text, _ = _strike_and_type(cell[:LONGEST_STRIKE])
    return any(map(str.isdigit, text)) and sum(map(str.isalpha, text)) <= MOST_LETTERS_IN_A_STRIKE


def _needed_columns(side: Side) -> list[int]:
    """Each role's likeliest column. A mid or a last trade is not needed beside a better price."""
    has_better_price = side.columns.keys() & {"settlement", "price", "ask"}
    spare_roles = ("mid", "last") if has_better_price else ()
    return [columns[0] for role, columns in side.columns.items() if role not in spare_roles]


def _type_word(is_call: bool | None) -> str:
    return "call" if is_call else "put"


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
        self.lines: list[int] = []
        """The line of each quote."""
        self.skipped: list[Skipped] = []
        self.dated_notes: list[Note] = []
        """The titles, section headings and footers that bear on the quotes' date."""
        self._rows: list[list[str]] = []
        self._future_rows: list[Row] = []
        self._section_of_row: list[dict[str, str]] = []
        self._section: dict[str, str] = {}
        self._read_symbol = functools.cache(read_symbol)
        self._strike_and_type = functools.cache(_strike_and_type)
        self._has_months = bool(self.choices("contract_month"))
        for row in table.above:
            self._take_note(row, "above the header", is_title=True)
        for side in self.sides:
            table.require_calculated(_needed_columns(side))
        self._take_body()

    def _take_note(self, row: Row, reason: str, *, is_title: bool) -> None:
        """Skip a line that holds no quote, and keep what it says of those that follow."""
        if not any(row.cells):
            self.skipped.append(Skipped(row.line, "blank line"))
            return
        self.skipped.append(Skipped(row.line, reason))
        note = read_note(row, is_title)
        section = dict(self._section)
        if note.expiry_date:
            section["expiry_date"] = note.expiry_date
            section.pop("forward", None)
        if heading := note.expiry_date or note.period:
            section["year_heading"] = heading
        if note.forward:
            section["forward"] = note.forward
        if note.is_call is not None:
            section["option_type"] = _type_word(note.is_call)
        self._section = section
        if note.valuation_date or note.days_left is not None:
            self.dated_notes.append(note)

    def _take_body(self) -> None:
        """A line holds quotes if it has a strike or, in a file without strikes, a symbol."""
        header = self.table.header.cells
        width = len(header)
        key_role = "strike" if self.choices("strike") else "contract"
        key_columns = [column for column in self._columns(key_role, 0) if column is not None] or [0]
        is_key = functools.cache(_looks_like_strike) if key_role == "strike" else self._read_symbol
        for row in self.table.body:
            checkpoint()
            cells = row.cells
            if len(cells) < width:
                cells = cells + [""] * (width - len(cells))
            key = cells[key_columns[0]] or cells[key_columns[-1]]
            has_one_cell = cells.count("") == len(cells) - 1
            if row.cells == header:
                self.skipped.append(Skipped(row.line, "the header again"))
            elif self._is_future(row, key):
                self._take_future(Row(row.line, cells))
            elif has_one_cell or not is_key(key):
                excerpt = key or next(filter(None, cells), "")
                reason = f"not a quote: {quoted(excerpt)}"
                if self._is_other_instrument(row, key):
                    self.skipped.append(Skipped(row.line, reason))
                else:
                    self._take_note(row, reason, is_title=False)
            elif any(cells[width:]):
                reason = f"{len(cells)} cells under {width} headings; is a delimiter unquoted?"
                self.skipped.append(Skipped(row.line, reason))
            else:
                self._rows.append(cells)
                self._section_of_row.append(self._section)
                self.lines += [row.line] * len(self.sides)

    def _is_other_instrument(self, row: Row, key: str) -> bool:
        """Whether a line has its own time stamp and name. Its date then heads no section."""
        stamps = self.sides[0].columns.get("valuation_date")
        return bool(stamps and key and row.cell(stamps[0]))

    def _is_future(self, row: Row, key: str) -> bool:
        """Whether a line has a contract month, but neither a strike nor an option's type."""
        if not self._has_months or len(self.sides) > 1:
            return False
        if not (is_none(key) or _ZERO.fullmatch(key)):
            return False
        if not is_none(key) and "option_type" in self._section:
            return False
        columns = self.sides[0].columns
        if "option_type" not in columns or not row.cell(columns["contract_month"][0]):
            return False
        option_type = row.cell(columns["option_type"][0])
        is_option = (
            read_is_call(option_type) is not None or option_type.casefold() in IS_CALL_BY_FLAG
        )
        return not is_option and sum(map(bool, row.cells)) > 2

    def _take_future(self, row: Row) -> None:
        self._future_rows.append(row)
        # A report has thousands, in sections of their own.
        if not self.is_cme_report:
            self.skipped.append(Skipped(row.line, "not a quote: a future"))

    def _with_rows(self, rows: list[Row], sections: list[dict[str, str]]) -> Self:
        part = copy.copy(self)
        for cached in ("symbols", "_given_once"):
            vars(part).pop(cached, None)
        part._rows = [row.cells for row in rows]
        part._section_of_row = sections
        part.lines = [row.line for row in rows for _ in self.sides]
        part.skipped = []
        return part

    def futures(self) -> Self:
        """The lines of futures, in the same columns."""
        return self._with_rows(self._future_rows, [{}] * len(self._future_rows))

    def only(self, quotes: list[int]) -> Self:
        """The lines that hold these quotes. What is given once is first written on every line."""
        width = len(self.sides)
        places = sorted({quote // width for quote in quotes})
        rows = [Row(self.lines[place * width], list(self._rows[place])) for place in places]
        for column, cells in self._given_once.items():
            for row, place in zip(rows, places, strict=True):
                row.cells[column] = row.cells[column] or cells[place * width]
        return self._with_rows(rows, [self._section_of_row[place] for place in places])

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

    def own_cells(self, role: str, choice: int = 0) -> list[str]:
        """Each quote's cell in one of a role's columns. A strike is without its type's letter."""
        cells = self._written(role, choice)
        return [self._strike_and_type(cell)[0] for cell in cells] if role == "strike" else cells

    def types_in_strikes(self) -> list[str]:
        """The type that each strike is written with, if the strike is that quote's alone."""
        if len(set(self._columns("strike", 0))) < len(self.sides):
            return [""] * len(self.lines)
        return [self._strike_and_type(cell)[1] for cell in self._written("strike", 0)]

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
        return list(map(self._read_symbol, self.own_cells("contract")))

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
            return [_type_word(side.is_call) for side in self.sides] * len(self._rows)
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
                return self.own_cells(role)
        for row in range(1, len(cells)):
            if not cells[row] and expiries[row] == expiries[row - 1]:
                cells[row] = cells[row - 1]
        return cells

    def cells(self, role: str) -> list[str]:
        """Each quote's own cell; else what its symbol, its section or the line above says."""
        cells = self.own_cells(role)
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
            types = self.own_cells("option_type")
        elif len(set(self._columns("contract", 0))) == 2:
            types = self._from_symbols("option_type")
        else:
            return []
        is_call = functools.cache(read_is_call)
        # Puts stand at the odd places.
        return [row for row, cell in enumerate(types) if is_call(cell) == bool(row % 2)]
