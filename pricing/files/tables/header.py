"""The search for a header row, which may stand under titles or be written over two lines."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from pricing.files.tables.table import Format, Row, Table, TableKind

HEADER_WITHIN = 200
# The last candidate needs its second line, and a few rows under that to be judged by.
ROWS_SEARCHED = HEADER_WITHIN + 4


class Header(NamedTuple):
    """A header, its score, and the index of its last line among the rows that were searched."""

    row: Row
    score: int
    position: int


def find_header(rows: Iterable[Row], kind: TableKind) -> Header | None:
    """The first row, or pair of rows, that passes the kind's test."""
    top = list(itertools.islice(rows, ROWS_SEARCHED))
    for position, row in enumerate(top[:HEADER_WITHIN]):
        below = top[position + 1 :]
        joined = kind.joined_header(row, below[0]) if below else None
        if joined is not None:
            score = kind.header_score(joined, below[1:])
            if score:
                return Header(joined, score, position + 1)
        score = kind.header_score(row, below)
        if score:
            return Header(row, score, position)
    return None


def find_table(
    rows: list[Row], kind: TableKind, file_format: Format, delimiter: str = ","
) -> Table | None:
    """The rows divided at their first header; None if they have none."""
    header = find_header(rows, kind)
    if header is None:
        return None
    above = rows[: header.position]
    body = rows[header.position + 1 :]
    return Table(header.row, above, body, file_format, delimiter)
