"""Workbooks and Parquet."""

import contextlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pricing.numerics.interruption import checkpoint
from pricing.tables.text import Row, clean
from pricing.terms.errors import InvalidInputError

MOST_SECONDS = 30
NAMES = {"workbook": "Excel workbook", "parquet": "Parquet file"}


def packed_kind(data: bytes) -> str | None:
    is_book = data.startswith(b"PK") and (
        b"xl/workbook" in data or b"opendocument.spreadsheet" in data[:100]
    )
    if is_book or data.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    return "parquet" if data.startswith(b"PAR1") else None


def _run(arguments: list[str], data: bytes) -> bytes:
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py")), *arguments]
    pipe, deadline = subprocess.PIPE, time.monotonic() + MOST_SECONDS
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    with (
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=settings
        ) as child,
        ThreadPoolExecutor(1) as pool,
    ):
        talk = pool.submit(child.communicate, data)
        try:
            while time.monotonic() < deadline:
                checkpoint()
                with contextlib.suppress(TimeoutError):
                    return talk.result(0.1)[0]
        finally:
            child.kill()
    return b""


def packed_sheets(kind: str, data: bytes, most_lines: int, most_bytes: int) -> dict[str, list[Row]]:
    """The limits apply to the text of the cells."""
    try:
        found = json.loads(_run([kind, str(most_lines), str(most_bytes)], data))
    except ValueError:
        found = {"refused": "is damaged, locked with a password, or too large to unpack"}
    if "refused" in found:
        raise InvalidInputError(f"the {NAMES[kind]} {found['refused']}")
    return {
        name: [Row(line, list(map(clean, cells))) for line, cells in enumerate(rows, 1)]
        for name, rows in found["sheets"].items()
    }
