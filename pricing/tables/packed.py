"""Workbooks and Parquet files, which `unpack.py` turns into text in a process of its own."""

import contextlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pricing.numerics.interruption import checkpoint
from pricing.tables.rows import clean
from pricing.tables.table import PackedFormat, Row
from pricing.terms.errors import InvalidInputError

MOST_SECONDS = 30
SECONDS_BETWEEN_CHECKPOINTS = 0.1
FORMAT_NAMES = {"workbook": "Excel workbook", "parquet": "Parquet file"}
# These keep the libraries from reserving more memory than the process may have.
_SMALL_MEMORY = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def packed_format(data: bytes) -> PackedFormat | None:
    """What the file's first bytes show it to be, if it is a workbook or Parquet."""
    is_zip = data.startswith(b"PK")
    if is_zip and (b"xl/workbook" in data or b"opendocument.spreadsheet" in data[:100]):
        return "workbook"
    if data.startswith(b"\xd0\xcf\x11\xe0"):  # This is Excel's format from before 2007.
        return "workbook"
    if data.startswith(b"PAR1"):
        return "parquet"
    return None


def _run_unpacker(arguments: list[str], data: bytes) -> bytes:
    """What the script prints; nothing if it dies or runs out of time."""
    script = Path(__file__).with_name("unpack.py")
    deadline = time.monotonic() + MOST_SECONDS
    with (
        subprocess.Popen(
            [sys.executable, "-P", str(script), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _SMALL_MEMORY,
        ) as child,
        ThreadPoolExecutor(1) as pool,
    ):
        # Another thread waits on the pipes, so that this one can notice if its caller has left.
        exchange = pool.submit(child.communicate, data)
        try:
            while time.monotonic() < deadline:
                checkpoint()
                with contextlib.suppress(TimeoutError):
                    output, _ = exchange.result(SECONDS_BETWEEN_CHECKPOINTS)
                    return output
        finally:
            child.kill()
    return b""


def packed_sheets(
    file_format: PackedFormat, data: bytes, most_lines: int, most_bytes: int
) -> dict[str, list[Row]]:
    """Each sheet's rows, by its name. The limits apply to the text of the cells."""
    output = _run_unpacker([file_format, str(most_lines), str(most_bytes)], data)
    try:
        reply = json.loads(output)
    except ValueError:
        reply = {"refused": "is damaged, locked with a password, or too large to unpack"}
    if "refused" in reply:
        raise InvalidInputError(f"the {FORMAT_NAMES[file_format]} {reply['refused']}")
    return {
        name: [Row(line, list(map(clean, cells))) for line, cells in enumerate(rows, 1)]
        for name, rows in reply["sheets"].items()
    }
