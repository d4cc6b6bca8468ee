"""A sheet divided at its headers, which may stand under titles or be written over two lines."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.reader.headings import (
    Meaning,
    Meanings,
    TableKind,
    columns_named,
    is_all_words,
)
from pricing.files.reader.layouts import Layout
from pricing.files.tables.rows import MOST_COLUMNS, Row, Sheet, require_size
from pricing.numerics.interruption import checkpoint

# In these first rows a header may hold anything. A later one has no cell that is a number.
HEADER_WITHIN = 200
ROWS_UNDER_A_HEADER = 20
TITLE_ROWS = 5
# These words change what the heading above or below them means, so they must never be dropped.
_QUALIFIER = re.compile(r"\b(?:prior|prev|previous|size|qty|implied|iv)\b", re.IGNORECASE)
# A symbol or a date, and then figures, all in one cell.
_LIKE_A_RECORD = re.compile(r"[^\s;,|]*\d[^\s;,|]*[\s;,|].*\d%?")
_FIGURE = re.compile(r"(?:^|\0)[-+(]?[.,]?\d[^\0A-Za-z]*(?:\0|$)")


@dataclass
class Table:
    """A header, the roles of its columns, and the rows down to the next header."""

    header: Row
    meanings: Meanings
    """Empty for a table of something that is not wanted."""
    sheet: str = ""
    titles: list[str] = field(default_factory=list)
    """Those that stand together just over the header, the nearest first."""
    above: list[Row] = field(default_factory=list)
    """The rows over the first header of a sheet, and the upper line of any header that has two."""
    rows: list[Row] = field(default_factory=list)
    """Each has a cell under every heading. Titles, totals and blank rows are all kept."""

    def columns(self, *roles: str) -> list[int]:
        """The columns that have these roles, in the order of the roles and then of preference."""
        ranked = [
            (roles.index(meaning.role), meaning.rank, column)
            for column, meaning in self.meanings
            if meaning.role in roles
        ]
        return list(dict.fromkeys(column for _, _, column in sorted(ranked)))

    def cells_and_lines(self, column: int) -> tuple[list[str], list[int]]:
        return [row.cells[column] for row in self.rows], [row.line for row in self.rows]

    def has_more_cells(self, row: Row) -> bool:
        """Whether a row has values beyond the last heading."""
        return any(row.cells[len(self.header.cells) :])

    def records(self) -> list[Row]:
        """Its rows, but for blank lines, notes that stand alone and repeats of the header."""
        width, records = len(self.header.cells), []
        for row in self.rows:
            if len(row.cells) > width and self.has_more_cells(row):
                raise InvalidInputError(f"line {row.line} has more cells than the header has")
            if len(row.cells) - row.cells.count("") > 1:
                records.append(row)
            elif _LIKE_A_RECORD.fullmatch(lone := "".join(row.cells)[:200]):
                raise InvalidInputError(
                    f"line {row.line}: {shorten(lone)!r} is not divided as the header is"
                )
        return [row for row in records if row.cells != self.header.cells]

    def unread_columns(self) -> list[int]:
        """Those with no role, which the user has not asked to ignore either."""
        read = {column for column, _ in self.meanings}
        return [column for column in range(len(self.header.cells)) if column not in read]

    def give_role(self, column: int, meaning: Meaning) -> None:
        """It takes the place of the one that the column had."""
        others = [pair for pair in self.meanings if pair[0] != column]
        self.meanings = [*others, (column, meaning)]

    def heading(self, column: int) -> str:
        return shorten(self.header.cell(column)) or str(column + 1)

    @property
    def title(self) -> str:
        return self.titles[0] if self.titles else ""

    @property
    def label(self) -> str:
        title = self.title or self.sheet
        return (
            f"line {self.header.line} ({shorten(title)})" if title else f"line {self.header.line}"
        )


class TableFinder:
    def __init__(self, kind: TableKind, layout: Layout) -> None:
        self._kind = kind
        self._layout = layout
        self._meanings = functools.cache(lambda cells: kind.meanings(Row(0, list(cells)), layout))
        self.roles_seen: set[str] = set()
        self._blanks_added = 0

    def _header_meanings(self, row: Row, below: Sequence[Row]) -> Meanings:
        """Empty if the row is no header."""
        meanings = self._meanings(tuple(row.cells))
        roles = {meaning.role for _, meaning in meanings}
        self.roles_seen |= roles
        # Columns that are named by number would make a header of any row.
        is_own_text = is_all_words(row) or any(map(self._is_known, row.cells[:MOST_COLUMNS]))
        return meanings if roles and is_own_text and self._kind.is_header(roles, below) else []

    def _is_known(self, heading: str) -> bool:
        return bool(self._kind.meaning_of(heading)) or self._is_named(heading)

    def _is_named(self, heading: str) -> bool:
        names = (name for _, name in self._layout.columns if not name.isdigit())
        return any(columns_named(name, Row(0, [heading])) for name in names)

    def _joined_heading(self, upper: str, lower: str, upper_is_headings: bool) -> str:
        both = f"{upper} {lower}".strip()
        if _QUALIFIER.search(both) or self._is_named(both):
            return both
        # A heading that spans both lines is in the upper one. "Calls" there is a banner.
        is_banner = self._kind.has_sides and self._kind.role_of(upper) == "side"
        if self._is_named(upper) or not (lower or is_banner):
            return upper
        if upper_is_headings and self._is_known(both):
            return both
        is_upper_alone = self._is_known(upper) and not self._is_known(lower)
        return upper if upper_is_headings and is_upper_alone else lower

    def _joined(self, upper: Row, lower: Row) -> Row | None:
        """Two rows as one, if they could be a header that is written over two lines."""
        counts = [sum(map(bool, row.cells)) for row in (upper, lower)]
        if counts[0] < 2 or not counts[1] or upper.cells == lower.cells:
            return None
        if not (is_all_words(upper) and is_all_words(lower)):
            return None
        # A line with far fewer cells than the other is a banner, such as "Calls" and "Puts".
        upper_is_headings = min(counts) > max(1, max(counts) / 2) or counts[0] == counts[1]
        pairs = itertools.zip_longest(upper.cells[:MOST_COLUMNS], lower.cells, fillvalue="")
        pairs_in_reach = itertools.islice(pairs, MOST_COLUMNS)
        headings = [self._joined_heading(*pair, upper_is_headings) for pair in pairs_in_reach]
        return Row(lower.line, headings)

    def _header_at(self, rows: Sequence[Row], place: int) -> tuple[Table, int] | None:
        """The table that a row heads, and how many rows its header takes."""
        row = rows[place]
        below = rows[place + 1 : place + 2 + ROWS_UNDER_A_HEADER]
        meanings = self._header_meanings(row, below)
        # Only a chain's header goes on below one that is whole, as "Call" does over "Settle".
        may_go_on = self._kind.has_sides or not meanings
        if below and may_go_on:
            is_lower_whole = not self._kind.has_sides and self._header_meanings(below[0], below[1:])
            joined = None if is_lower_whole else self._joined(row, below[0])
            if joined and (joined_meanings := self._header_meanings(joined, below[1:])):
                return Table(joined, list(joined_meanings), above=[row]), 2
        return (Table(row, list(meanings)), 1) if meanings else None

    def score(self, rows: Iterable[Row]) -> int:
        """How many headings of the first header have a meaning; 0 if none comes early."""
        top = list(itertools.islice(rows, HEADER_WITHIN + ROWS_UNDER_A_HEADER))
        headers = (self._header_at(top, place) for place in range(min(len(top), HEADER_WITHIN)))
        return next((len(table.meanings) for table, _ in filter(None, headers)), 0)

    def _opened_at(
        self, rows: Sequence[Row], place: int, open_table: Table | None
    ) -> tuple[Table, int] | None:
        """The table that starts at a row, and how many rows its header takes."""
        row = rows[place]
        titles = _titles_over(rows, place)
        # A header that is only repeated, as on each page, opens no table.
        if open_table is not None and row.cells == open_table.header.cells and not titles:
            return None
        opened = self._header_at(rows, place)
        if opened is None and not self._kind.is_other_header(row, bool(titles)):
            return None
        table, height = opened or (Table(row, []), 1)
        require_size(sum(map(bool, table.header.cells)), 0)
        table.header = table.header._replace(cells=table.header.cells[:MOST_COLUMNS])
        table.titles = titles
        return table, height

    def _padded(self, row: Row, width: int) -> Row:
        padding = [""] * (width - len(row.cells))
        if not padding:
            return row
        self._blanks_added += len(padding)
        require_size(width, self._blanks_added)
        return Row(row.line, row.cells + padding, row.written and row.written + padding)

    def tables(self, sheet: Sheet) -> list[Table]:
        rows = sheet.rows
        tables: list[Table] = []
        above: list[Row] = []
        is_found = False
        place = 0
        while place < len(rows):
            checkpoint()
            row, table = rows[place], tables[-1] if tables else None
            is_early = place < HEADER_WITHIN and not is_found
            is_repeat = table is not None and row.cells == table.header.cells
            may_be_header = is_early or is_repeat or not _FIGURE.search("\0".join(row.cells))
            opened = (
                self._opened_at(rows, place, table) if may_be_header and any(row.cells) else None
            )
            if opened is not None:
                table, height = opened
                table.sheet, table.above = sheet.name, above + table.above
                tables.append(table)
                is_found = is_found or bool(table.meanings)
                above = []
                place += height
                continue
            if table is None:
                above.append(row)
            else:
                table.rows.append(self._padded(row, len(table.header.cells)))
            place += 1
        return tables


def _titles_over(rows: Sequence[Row], place: int) -> list[str]:
    upwards = reversed(rows[max(place - TITLE_ROWS, 0) : place])
    from_nearest = itertools.dropwhile(lambda row: not any(row.cells), upwards)
    return list(itertools.takewhile(bool, (row.title for row in from_nearest)))
