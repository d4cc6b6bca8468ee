"""From lines of delimited text to rows of cells, with quotes and padding taken off."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pricing.core.errors import InvalidInputError
from pricing.numerics.interruption import checkpoint

LONGEST_LINE = 20_000
MOST_COLUMNS = 500
# Short rows and sparse records are filled out with blanks, which could dwarf the file.
MOST_BLANKS_ADDED = 10_000_000
# A quoted cell may hold line breaks, but a stray quote must not swallow the file.
MOST_LINES_IN_A_ROW = 8
_QUOTING = re.compile(r"[\"'=]")
_PLAIN_LINE = re.compile(r"[-+.,;:/|0-9A-Za-z_]{1,1000}")


class Row(NamedTuple):
    """The text of a row's cells, and its line in the file, counted from 1."""

    line: int
    cells: list[str]
    written: list[str] | None = None
    """The cells before they were cleaned, if that changed any."""

    def cell(self, column: int) -> str:
        """The text in a column, which is empty if the row stops short of it."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def title(self) -> str:
        """The text of a row that has only one cell."""
        is_alone = self.cells.count("") == len(self.cells) - 1
        return "".join(self.cells) if is_alone else ""


class Sheet(NamedTuple):
    name: str
    rows: list[Row]


def require_size(columns: int, blanks_added: int) -> None:
    if columns > MOST_COLUMNS:
        raise InvalidInputError(f"a table has more than the limit of {MOST_COLUMNS} columns")
    if blanks_added > MOST_BLANKS_ADDED:
        message = f"the rows lack more than {MOST_BLANKS_ADDED:,} cells; take out unused columns"
        raise InvalidInputError(message)


def _plain_form(character: str) -> str:
    """A full-width digit is a digit, but a footnote's raised one is not."""
    is_mark = unicodedata.category(character) == "No"
    return character if is_mark else unicodedata.normalize("NFKC", character)


def clean(cell: str) -> str:
    """A cell without its padding, or the marks with which a spreadsheet keeps it as text."""
    if not unicodedata.is_normalized("NFKC", cell):
        cell = unicodedata.normalize("NFC", "".join(map(_plain_form, cell)))
    cell = cell.strip()
    # Spreadsheets protect text as ="text" or 'text; but '4 may be four eighths.
    if len(cell) == 2 and cell[0] == "'" and cell[1] in "01234567":
        return cell
    return cell.removeprefix("=").strip("\"'").strip()


def cleaned(line: int, cells: list[str]) -> Row:
    written = list(map(str.strip, cells))
    text = "".join(written)
    if text.isascii() and not _QUOTING.search(text):
        return Row(line, written)
    return Row(line, list(map(clean, written)), written)


def _split(text: str, delimiter: str, *, strict: bool) -> list[str]:
    """The cells of one row; none if its quotes cannot be read."""
    # Most lines need only a plain split, which is several times as fast.
    if delimiter != " " and '"' not in text:
        return text.split(delimiter) if text else []
    reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        return next(reader, [])
    except csv.Error:
        return []


def _lines_until_quote_closes(lines: list[str], start: int) -> list[str]:
    """The lines over which an open quote runs; none if it does not close soon."""
    spanned = []
    quotes = 0
    for line in lines[start : start + MOST_LINES_IN_A_ROW]:
        spanned.append(line[:LONGEST_LINE])
        quotes += spanned[-1].count('"')
        if quotes % 2 == 0:
            return spanned
    return []


def split_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        checkpoint()
        line = lines[index]
        # For speed, a line with nothing to clean skips all that follows.
        if delimiter != " " and _PLAIN_LINE.fullmatch(line):
            index += 1
            yield Row(index, line.split(delimiter))
            continue
        cells: list[str] = []
        lines_used = 1
        if len(line) > LONGEST_LINE:
            message = f"line {index + 1} is over the limit of {LONGEST_LINE:,} characters"
            raise InvalidInputError(message)
        if line.count('"') % 2:
            spanned = _lines_until_quote_closes(lines, index)
            # Ditto marks on two lines are no quotes around the text between them.
            if not all('"' in each.split(delimiter) for each in spanned):
                cells = _split(" ".join(spanned), delimiter, strict=True)
            if cells:
                lines_used = len(spanned)
        yield cleaned(index + 1, cells or _split(line, delimiter, strict=False))
        index += lines_used
