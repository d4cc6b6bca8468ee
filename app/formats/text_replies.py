"""Replies for spreadsheets: a CSV table, or one result as plain text."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import orjson

from pricing import InvalidInputError
from pricing.core.errors import shorten
from pricing.files.tables.spreadsheet import guard_text
from pricing.numerics.arrays import Floats
from schemas.common.row_errors import RowsReply

# Rows are written this many at a time, so that other requests are served in between.
PIECE_ROWS = 2_048
WARNINGS_HEADER = "X-Warnings"


def _pieces(rows: int) -> Iterator[slice]:
    return (slice(start, start + PIECE_ROWS) for start in range(0, rows, PIECE_ROWS))


def _cells(numbers: Floats) -> list[str]:
    """The numbers with the digits that JSON gives them; empty where there is none."""
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[1:-1].decode().replace("null", "").split(",")


def _csv_lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def encode_csv(reply: RowsReply) -> Iterator[bytes]:
    """The results and `status`. Any warnings are in the first row of a last column."""
    results = reply.results()
    statuses = reply.status_codes()
    warnings = guard_text(" ".join(reply.warnings))
    yield _csv_lines([[*results, "status", *(["warnings"] if warnings else [])]])
    for piece in _pieces(len(statuses)):
        columns = [_cells(values[piece]) for values in results.values()]
        columns.append(statuses[piece].tolist())
        if warnings:
            columns.append([warnings if piece.start == 0 else ""])
        yield _csv_lines(itertools.zip_longest(*columns, fillvalue=""))


def _lines_of_field(reply: RowsReply, field: str) -> Iterator[bytes]:
    statuses = reply.status_codes()
    for piece in _pieces(len(statuses)):
        lines = statuses[piece].tolist()
        if field != "status":
            numbers = _cells(reply.results()[field][piece])
            lines = [number or status for number, status in zip(numbers, lines, strict=True)]
        # No line end follows the last value, since a cell would keep it.
        yield (b"\n" if piece.start else b"") + "\n".join(lines).encode()


def encode_field(reply: RowsReply, field: str) -> Iterator[bytes]:
    """One value a line. A row that has none gives its status, which is never a number."""
    if field == "warnings":
        return iter([guard_text("\n".join(reply.warnings)).encode()])
    choices = [*reply.results(), "status", "warnings"]
    if field not in choices:
        message = f"field must be one of {', '.join(choices)}, not {shorten(field)!r}"
        raise InvalidInputError(message, field="field")
    return _lines_of_field(reply, field)


def text_headers(reply: RowsReply) -> list[tuple[bytes, bytes]]:
    """Headers with each warning's cause and field. Whole sentences could overfill a proxy."""
    headers = [(b"x-content-type-options", b"nosniff")]
    causes = dict.fromkeys(
        f"{warning.cause};field={warning.field}" if warning.field else warning.cause
        for warning in reply.warnings
    )
    if causes:
        headers.append((WARNINGS_HEADER.lower().encode(), ", ".join(causes).encode()))
    return headers
