"""The file's quotes as columns of text, each with what its section or its symbol says of it."""

import functools
import itertools
from operator import itemgetter

from pricing.chains.chain import Skipped
from pricing.chains.headings import Named, side_of
from pricing.chains.layout import find_sides
from pricing.chains.notes import Note, read_note
from pricing.chains.symbols import Symbol, read_symbol
from pricing.chains.tables import Table
from pricing.numerics.interruption import checkpoint
from pricing.tables.text import Row
from pricing.terms.errors import shorten

# What a sheet may give once, on the first line that it holds for.
GIVEN_ONCE = (
    "expiry_date",
    "valuation_date",
    "product",
    "contract_month",
    "forward",
    "underlying_price",
)


def quoted(cell: str) -> str:
    return repr(shorten(cell))


def _looks_numeric(cell: str) -> bool:
    return any(map(str.isdigit, cell[:50])) and sum(map(str.isalpha, cell[:50])) <= 3


def _interleaved(columns: list[list[str]]) -> list[str]:
    return (
        columns[0]
        if len(columns) == 1
        else list(itertools.chain.from_iterable(zip(*columns, strict=True)))
    )


class Records:
    """A two-sided line gives its call and then its put."""

    def __init__(self, table: Table, named: Named) -> None:
        self.table, self.sides = table, find_sides(table, named)
        self.is_named = any(
            meaning.role == "price" for _, meaning in named.places(table.header.cells)
        )
        """Whether the user named the prices' column."""
        self.skipped: list[Skipped] = []
        self.notes: list[tuple[int, Note]] = []
        """Titles, section headings and footers, with their lines."""
        self._rows: list[list[str]] = []
        self._sections: list[dict[str, str]] = []
        self._section: dict[str, str] = {}
        self._symbol = functools.cache(read_symbol)
        self.lines: list[int] = []
        for row in table.above:
            self._note(row, True, "above the header")
        self._sort_rows()

    def _note(self, row: Row, is_title: bool, reason: str) -> None:
        self.skipped.append(Skipped(row.line, reason if any(row.cells) else "blank line"))
        if not any(row.cells):
            return
        note, section = read_note(row.cells, is_title), dict(self._section)
        if note.expiry_date:
            section.pop("forward", None)
        side = None if note.is_call is None else "call" if note.is_call else "put"
        told = {"expiry_date": note.expiry_date, "forward": note.forward, "option_type": side}
        self._section = section | {role: cell for role, cell in told.items() if cell}
        if note.valuation_date or note.days_left is not None:
            self.notes.append((row.line, note))

    def _sort_rows(self) -> None:
        header, width = self.table.header.cells, len(self.table.header.cells)
        role = "strike" if any("strike" in side.columns for side in self.sides) else "contract"
        keys = [side.columns[role][0] for side in self.sides if role in side.columns] or [0]
        is_quote = functools.cache(_looks_numeric) if role == "strike" else self._symbol
        for row in self.table.body:
            checkpoint()
            cells = (
                row.cells + [""] * (width - len(row.cells)) if len(row.cells) < width else row.cells
            )
            key = cells[keys[0]] or cells[keys[-1]]
            if row.cells == header:
                self.skipped.append(Skipped(row.line, "the header again"))
            elif not is_quote(key) or cells.count("") == len(cells) - 1:
                self._note(
                    row, False, f"not a quote: {quoted(key or next(filter(None, cells), ''))}"
                )
            elif any(cells[width:]):
                reason = f"{len(cells)} cells under {width} headings; is a delimiter unquoted?"
                self.skipped.append(Skipped(row.line, reason))
            else:
                self._rows.append(cells)
                self._sections.append(self._section)
                self.lines += [row.line] * len(self.sides)

    def choices(self, role: str) -> int:
        """How many columns are nominated for a role."""
        return max(len(side.columns.get(role, ())) for side in self.sides)

    def _places(self, role: str, choice: int) -> list[int | None]:
        return [next(iter(side.columns.get(role, [])[choice:]), None) for side in self.sides]

    def own(self, role: str, choice: int = 0) -> list[str]:
        blank = [""] * len(self._rows)
        return _interleaved(
            [
                blank if place is None else list(map(itemgetter(place), self._rows))
                for place in self._places(role, choice)
            ]
        )

    def source(self, role: str, choice: int = 0) -> str:
        if not self.choices(role):
            return "a title, a section heading or the contract's symbol"
        places = dict.fromkeys(place for place in self._places(role, choice) if place is not None)
        if self.table.is_cme_report:
            return f"the report's {self.table.header.cells[next(iter(places))]}"
        return " and ".join(
            f"{self.table.header.cells[place][:60]} (column {place + 1})" for place in places
        )

    @functools.cached_property
    def symbols(self) -> list[Symbol | None]:
        return list(map(self._symbol, self.own("contract"))) if self.choices("contract") else []

    def _filled_down(self, role: str, cells: list[str]) -> list[str]:
        if role not in GIVEN_ONCE or not cells or not cells[0] or 2 * cells.count("") < len(cells):
            return cells
        # A forward holds only as far as its expiry does.
        breaks = self.cells("expiry_date") if role == "forward" else [""] * len(cells)
        for row in range(1, len(cells)):
            if not cells[row] and breaks[row] == breaks[row - 1]:
                cells[row] = cells[row - 1]
        return (
            cells
            if role != "forward" or any(breaks) or not self.choices("contract_month")
            else self.own(role)
        )

    def cells(self, role: str) -> list[str]:
        """Each quote's own cell; else what its symbol, its section or the line above says."""
        cells = self.own(role)
        if self.symbols and role in Symbol._fields:
            told = [getattr(symbol, role) if symbol else "" for symbol in self.symbols]
            first, second = (told, cells) if role == "product" else (cells, told)
            cells = [one or other for one, other in zip(first, second, strict=True)]
        if "" in cells and role in ("expiry_date", "forward", "option_type"):
            told = _interleaved(
                [[section.get(role, "") for section in self._sections]] * len(self.sides)
            )
            if role == "option_type" and self.sides[0].is_call is not None:
                told = ["call" if side.is_call else "put" for side in self.sides] * len(self._rows)
            cells = [one or other for one, other in zip(cells, told, strict=True)]
        return self._filled_down(role, cells) if "" in cells else cells

    def misplaced(self) -> list[int]:
        """The quotes whose own type, or symbol, is not that of their side of the line."""
        if len(self.sides) == 1:
            return []
        side, places = functools.cache(side_of), self._places("option_type", 0)
        is_own = None not in places and places[0] != places[1]
        told = (
            self.own("option_type")
            if is_own
            else [symbol.option_type if symbol else "" for symbol in self.symbols]
        )
        is_shared = not is_own and len(set(self._places("contract", 0))) == 1
        return (
            []
            if is_shared
            else [row for row, cell in enumerate(told) if side(cell) == bool(row % 2)]
        )
