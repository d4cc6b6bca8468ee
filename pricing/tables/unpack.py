"""Prints a workbook's sheets, or a Parquet table, as JSON rows of text.

It is run as a script, in a process of its own with bounded memory: a few damaged bytes can make
these libraries abort, or ask for gigabytes. It imports nothing of this package, so it starts
quickly.
"""

import contextlib
import datetime
import io
import json
import sys
from collections.abc import Iterable, Iterator
from typing import Any

MOST_MEMORY = 1 << 30
Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def _workbook(data: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _parquet(data: bytes) -> Sheets:
    import pyarrow.parquet

    def cells(column: Any) -> Any:
        # Arrow writes a float32 with the digits that it has, and a time with its zone.
        is_nested = column.type.num_fields > 0
        return [None] * len(column) if is_nested else column.cast("string").to_pylist()

    def rows() -> Iterator[Iterable[Any]]:
        yield file.schema_arrow.names
        for batch in file.iter_batches(4096, use_threads=False):
            yield from zip(*map(cells, batch.columns), strict=True)

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), pre_buffer=False)
    yield "", rows()


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def _over_limit(limit: str) -> dict[str, Any]:
    return {"refused": f"unpacks to more than the limit of {limit}; split the file"}


def unpack(file_format: str, data: bytes, most_lines: int, most_bytes: int) -> dict[str, Any]:
    """The rows of text under "sheets", or the reason that there are none under "refused"."""
    read_sheets = _workbook if file_format == "workbook" else _parquet
    sheets: dict[str, list[list[str]]] = {}
    lines = 0
    size = 0
    for name, rows in read_sheets(data):
        sheets[name] = []
        for row in rows:
            cells = list(map(_text, row))
            sheets[name].append(cells)
            lines += 1
            size += len(cells) + sum(map(len, cells))
            if lines > most_lines:
                return _over_limit(f"{most_lines:,} lines")
            if size > most_bytes:
                return _over_limit(f"{most_bytes:,} bytes")
    return {"sheets": sheets}


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    file_format, most_lines, most_bytes = sys.argv[1:]
    reply = unpack(file_format, sys.stdin.buffer.read(), int(most_lines), int(most_bytes))
    print(json.dumps(reply))
