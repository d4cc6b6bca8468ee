"""A command's result, and how it is written to the terminal and to files."""

import argparse
import functools
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from numba.core import event

import pricing
from app.commands import STANDARD_STREAM, Document, flag_of, printable, progress
from app.commands.plot import Plot, as_html
from app.commands.sheets import Table, as_csv, as_workbook
from schemas.chains import ChainRequest

# The flags that name files to read, and those that name files to write.
INPUTS = "file", "files", "market", "later_market", "trades", "fixings", "margin", "products_file"
FORMATS = "json", "csv", "plot"
OUTPUTS = *FORMATS, "output"
WORKBOOK = ".xlsx"
# A program that opens a file with one of these names does not expect text.
NOT_TEXT = WORKBOOK, ".xls", ".xlsb", ".xlsm", ".ods", ".numbers", ".parquet"


class Report(NamedTuple):
    """A command's result, in each form that it can be written in."""

    document: Document
    """For --json."""
    lines: list[str]
    """For people to read."""
    tables: Mapping[str, Table] = {}
    """For --csv. A CSV file holds the first, and a workbook holds them all."""
    warnings: Sequence[str] = ()
    """For a workbook and a plot, which are read away from the lines."""
    plot: Callable[[], Plot] | None = None


class _CompilationListener(event.Listener):  # type: ignore[misc]
    """Tells the progress line when numba compiles. Loading a cached kernel is no such event."""

    def on_start(self, _event: Any) -> None:
        progress.count_compilation(+1)

    def on_end(self, _event: Any) -> None:
        progress.count_compilation(-1)


class _UsageError(Exception):
    """The flags do not make sense together."""


def reported(work: Callable[[argparse.Namespace], Report]) -> Callable[[argparse.Namespace], int]:
    """Make a command that writes the work's report, or why there is none in one line.

    The command returns its exit status.
    """

    @functools.wraps(work)
    def run(arguments: argparse.Namespace) -> int:
        try:
            _find_the_file(arguments)
            paths = _output_paths(arguments)
            with event.install_listener("numba:compile", _CompilationListener()):
                report = work(arguments)
            _write(report, paths)
        except _UsageError as error:
            _print_error(str(error))
            return 2
        except BrokenPipeError:
            # The reader, such as `head`, has seen enough. Python would flush again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            _print_error(f"{error.filename}: {error.strerror}")
            return 1
        except pricing.InvalidInputError as error:
            has_flag = error.field in ChainRequest.model_fields and error.field in arguments
            _print_error(f"{error} ({flag_of(str(error.field))})" if has_flag else str(error))
            return 1
        return 0

    return run


def _find_the_file(arguments: argparse.Namespace) -> None:
    """In `calibrate --json chain.csv`, the parser takes the chain for the flag's optional path."""
    if "file" not in arguments or arguments.file is not None:
        return
    for name in ("json", "csv"):
        path = getattr(arguments, name, None)
        if path and path != STANDARD_STREAM:
            arguments.file = path
            setattr(arguments, name, STANDARD_STREAM)
            return
    raise _UsageError("name one FILE to read, and a PATH for --json or --csv")


def _input_paths(arguments: argparse.Namespace) -> list[str]:
    paths = []
    for name in INPUTS:
        value = getattr(arguments, name, None) or []
        paths += value if isinstance(value, list) else [value]
    return paths


def _output_paths(arguments: argparse.Namespace) -> dict[str, str]:
    """Where each format is to be written. Every output is checked before any work is done."""
    paths = {name: path for name in OUTPUTS if (path := getattr(arguments, name, None))}
    if list(paths.values()).count(STANDARD_STREAM) > 1:
        raise _UsageError("only one result can go to standard output; give the others a PATH")
    inputs = _input_paths(arguments)
    if inputs.count(STANDARD_STREAM) > 1:
        raise _UsageError("only one file can come from standard input")
    taken = {os.path.realpath(path) for path in inputs}
    for name, path in paths.items():
        if path == STANDARD_STREAM:
            continue
        suffix = Path(path).suffix.lower()
        if suffix in NOT_TEXT and (name, suffix) != ("csv", WORKBOOK):
            raise _UsageError(
                f"{flag_of(name)} cannot write a {suffix} file; for a workbook, give --csv a "
                f"path that ends in {WORKBOOK}"
            )
        if os.path.realpath(path) in taken and os.path.realpath(path) != os.devnull:
            raise _UsageError(f"{flag_of(name)} would write over {path}, which this command uses")
        taken.add(os.path.realpath(path))
    return {name: path for name, path in paths.items() if name in FORMATS}


def _encoded(report: Report, output: str, path: str) -> bytes:
    if output == "plot" and report.plot is not None:
        return as_html(report.plot(), report.warnings)
    if output == "csv" and Path(path).suffix.lower() == WORKBOOK:
        tables = {**report.tables, "warnings": {"warning": report.warnings}}
        return as_workbook({name: table for name, table in tables.items() if table})
    if output == "csv":
        return as_csv(next(iter(report.tables.values())))
    return orjson.dumps(report.document) + b"\n"


def _write(report: Report, paths: dict[str, str]) -> None:
    for output, path in paths.items():
        progress.say(f"Writing {path}")
        data = _encoded(report, output, path)
        with progress.hidden():
            if path == STANDARD_STREAM:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
            else:
                Path(path).write_bytes(data)
    # The lines for people must not be mixed into data that a program reads.
    stream = sys.stderr if STANDARD_STREAM in paths.values() else sys.stdout
    with progress.hidden():
        print(*map(printable, report.lines), sep="\n", file=stream, flush=True)


def _print_error(message: str) -> None:
    with progress.hidden():
        print(printable(f"throughzero: {message}"), file=sys.stderr)
