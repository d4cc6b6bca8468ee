"""From lines of delimited text to rows of cells, with quotes and padding taken off."""

import csv
import re
import unicodedata
from collections.abc import Iterator

from pricing.files.tables.table import Row
from pricing.numerics.interruption import checkpoint

LONGEST_LINE = 20_000
# A longer line is not split. This much of it is kept, so that a message can quote it.
OVERLONG_EXCERPT = 50
# A quoted cell may hold line breaks, but a stray quote must not swallow the file.
MOST_LINES_IN_A_ROW = 8
_QUOTING = re.compile(r"[\"'=]")


def clean(cell: str) -> str:
    """A cell without its padding, or the marks with which a spreadsheet keeps it as text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    cell = cell.strip()
    # Spreadsheets protect text as ="text" or 'text; but '4 may be four eighths.
    if len(cell) == 2 and cell[0] == "'" and cell[1] in "01234567":
        return cell
    return cell.removeprefix("=").strip("\"'").strip()


def _split(text: str, delimiter: str, *, strict: bool, verbatim: bool) -> list[str]:
    """The cells of one row; none if its quotes cannot be read."""
    # Most lines need only a plain split, which is several times as fast.
    if text.isascii() and delimiter != " " and not _QUOTING.search(text):
        return list(map(str.strip, text.split(delimiter))) if text else []
    reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        cells = next(reader, [])
    except csv.Error:
        return []
    is_plain = text.isascii() and not _QUOTING.search("".join(cells))
    return list(map(str.strip if is_plain or verbatim else clean, cells))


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


def split_rows(
    lines: list[str], delimiter: str, start: int = 0, *, verbatim: bool = False
) -> Iterator[Row]:
    """The rows from line index `start` on. Cells are cleaned, unless they are wanted `verbatim`."""
    index = start
    while index < len(lines):
        checkpoint()
        line = lines[index]
        cells: list[str] = []
        lines_used = 1
        if len(line) > LONGEST_LINE:
            cells = [line[:OVERLONG_EXCERPT]]
        elif line.count('"') % 2:
            spanned = _lines_until_quote_closes(lines, index)
            cells = _split(" ".join(spanned), delimiter, strict=True, verbatim=verbatim)
            if cells:
                lines_used = len(spanned)
        if not cells:
            cells = _split(line, delimiter, strict=False, verbatim=verbatim)
        yield Row(index + 1, cells)
        index += lines_used
