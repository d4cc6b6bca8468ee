"""Prints a workbook's sheets, or a Parquet table, as JSON rows of text.

It is run as a script, in a process of its own with bounded memory: a few damaged bytes can make
these libraries abort, or ask for gigabytes. It imports nothing of this package, so it starts
quickly.
"""

import contextlib
import datetime
import importlib
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

MOST_MEMORY = 1 << 30
NumberedRows = Iterable[tuple[int, Iterable[Any]]]


class Book(NamedTuple):
    """The names of a file's sheets, and the way to a sheet's rows."""

    names: list[str]
    rows: Callable[[str], NumberedRows]
    counts_from_1904: bool = False
    has_formats: bool = False


def _xlsx(data: bytes) -> Book:
    # The folder comes last on the path, since it has a `numbers` of its own.
    sys.path.append(str(Path(__file__).parent))
    book = importlib.import_module("xlsx").Workbook(data)
    return Book(list(book.sheet_parts), book.rows, book.counts_from_1904, has_formats=True)


def _workbook(data: bytes) -> Book:
    if data.startswith(b"PK") and b"xl/workbook.xml" in data:
        return _xlsx(data)
    from python_calamine import CalamineWorkbook

    def rows(name: str) -> NumberedRows:
        return enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return Book(book.sheet_names, rows)


def _parquet(data: bytes) -> Book:
    import pyarrow.parquet

    def cells(column: Any) -> Any:
        if column.type.num_fields > 0:
            return [None] * len(column)
        try:
            # Arrow writes a float32 with the digits that it has, and a time with its zone.
            return column.cast("string").to_pylist()
        except (pyarrow.ArrowException, UnicodeDecodeError):
            # This is no number or date, so it is named in a message if the column is needed.
            return [f"<{column.type}>"] * len(column)

    def rows() -> Iterator[Iterable[Any]]:
        yield file.schema_arrow.names
        for batch in file.iter_batches(4096, use_threads=False):
            yield from zip(*map(cells, batch.columns), strict=True)

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), pre_buffer=False)
    return Book([""], lambda _: enumerate(rows(), 1))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def _over_limit(limit: str) -> dict[str, Any]:
    return {"refused": f"unpacks to more than the limit of {limit}; split the file"}


def unpack(
    data: bytes, file_format: str, sheet: str | None, most_lines: int, most_bytes: int
) -> dict[str, Any]:
    """The numbered rows under "sheets", or the reason that there are none under "refused".

    If a `sheet` is named, the others are left empty.
    """
    book = _workbook(data) if file_format == "workbook" else _parquet(data)
    sheets: dict[str, list[tuple[int, list[str]]]] = {name: [] for name in book.names}
    lines = 0
    size = 0
    for name in book.names:
        if sheet is not None and name.casefold() != sheet.casefold():
            continue
        for line, row in book.rows(name):
            cells = list(map(_text, row))
            sheets[name].append((line, cells))
            lines += 1
            size += len(cells) + sum(map(len, cells))
            if lines > most_lines:
                return _over_limit(f"{most_lines:,} lines")
            if size > most_bytes:
                return _over_limit(f"{most_bytes:,} bytes")
    return {
        "sheets": sheets,
        "counts_from_1904": book.counts_from_1904,
        "has_formats": book.has_formats,
    }


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    reply = unpack(sys.stdin.buffer.read(), **json.loads(sys.argv[1]))
    print(json.dumps(reply))
