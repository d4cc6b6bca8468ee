"""The flags that name files, checked before any work so that no input is written over."""

import argparse
import os
from pathlib import Path

from app.commands import STANDARD_STREAM, flag_of

# The flags that name files to read, and those that name files to write.
INPUTS = (
    *("file", "files", "market", "later_market", "trades", "fixings", "margin", "products_file"),
    *("layout", "market_layout", "trades_layout", "marks", "history"),
)
FORMATS = "json", "csv", "plot", "save_layout", "save_positions"
TABLES = "csv", "save_positions"
OUTPUTS = *FORMATS, "output"
WORKBOOK = ".xlsx"
# A program that opens a file with one of these names does not expect text.
NOT_TEXT = WORKBOOK, ".xls", ".xlsb", ".xlsm", ".ods", ".numbers", ".parquet"
PICTURES = ".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg", ".pdf", ".eps", ".tif", ".tiff"


class UsageError(Exception):
    """The flags do not make sense together."""


def recover_input_file(arguments: argparse.Namespace) -> None:
    """In `calibrate --json chain.csv`, the parser takes the chain for the flag's optional path."""
    if "file" not in arguments or arguments.file is not None:
        return
    for name in ("json", "csv"):
        path = getattr(arguments, name, None)
        if path and path != STANDARD_STREAM:
            arguments.file = path
            setattr(arguments, name, STANDARD_STREAM)
            return
    raise UsageError("name one FILE to read, and a PATH for --json or --csv")


def _input_paths(arguments: argparse.Namespace) -> list[str]:
    paths = []
    for name in INPUTS:
        value = getattr(arguments, name, None) or []
        paths += value if isinstance(value, list) else [value]
    return paths


def output_paths(arguments: argparse.Namespace) -> dict[str, str]:
    """Where each format is to be written. Every output is checked before any work is done."""
    paths = {name: path for name in OUTPUTS if (path := getattr(arguments, name, None))}
    if list(paths.values()).count(STANDARD_STREAM) > 1:
        raise UsageError("only one result can go to standard output; give the others a PATH")
    inputs = _input_paths(arguments)
    if inputs.count(STANDARD_STREAM) > 1:
        raise UsageError("only one file can come from standard input")
    taken = {os.path.realpath(path) for path in inputs}
    if products_file := os.environ.get("THROUGHZERO_PRODUCTS_FILE"):
        taken.add(os.path.realpath(products_file))
    for name, path in paths.items():
        if path == STANDARD_STREAM:
            continue
        suffix = Path(path).suffix.lower()
        if name == "plot" and suffix in (*PICTURES, *NOT_TEXT):
            raise UsageError(
                f"--plot cannot write a {suffix} file; it draws a web page, so give a path that "
                "ends in .html"
            )
        if suffix in NOT_TEXT and not (suffix == WORKBOOK and name in TABLES):
            flag = flag_of(name if name in TABLES else "csv")
            raise UsageError(
                f"{flag_of(name)} cannot write a {suffix} file; for a workbook, give {flag} a "
                f"path that ends in {WORKBOOK}"
            )
        if os.path.realpath(path) in taken and os.path.realpath(path) != os.devnull:
            raise UsageError(f"{flag_of(name)} would write over {path}, which this command uses")
        taken.add(os.path.realpath(path))
    return {name: path for name, path in paths.items() if name in FORMATS}
