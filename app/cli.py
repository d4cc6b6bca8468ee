"""The `throughzero` command: its subcommands, and which function each one runs."""

import argparse
import contextlib
import io
import pkgutil
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from app import __version__
from app.commands import flags, progress


class Command(NamedTuple):
    summary: str
    function: str
    """Within `app.commands`. It is imported only to be run, so that --help is quick."""
    add_flags: Callable[[argparse.ArgumentParser], None] | None = None
    shows_progress: bool = False


COMMANDS = {
    "serve": Command("start the HTTP service", "serve:run", flags.serve),
    "chain": Command("show a chain file's vols", "chain:run", flags.chain, shows_progress=True),
    "calibrate": Command(
        "fit a model to a chain file", "calibrate:run", flags.calibrate, shows_progress=True
    ),
    "market": Command(
        "fit a market to settlement files, and save it",
        "market:run",
        flags.market,
        shows_progress=True,
    ),
    "smiles": Command(
        "show each contract's vols at five deltas", "smiles:show", flags.smiles, shows_progress=True
    ),
    "mark": Command(
        "give contracts new vols, and save the market",
        "smiles:mark",
        flags.mark,
        shows_progress=True,
    ),
    "history": Command(
        "write or extend a history of futures and vols, for value at risk",
        "history:run",
        flags.history,
        shows_progress=True,
    ),
    "book": Command(
        "show a book's value, greeks, ladders and margin",
        "books.value:run",
        flags.book,
        shows_progress=True,
    ),
    "explain": Command(
        "split a book's profit between two markets",
        "books.explain:run",
        flags.explain,
        shows_progress=True,
    ),
    "sample-book": Command(
        "write made-up positions and their markets", "samples:write_book", flags.sample_book
    ),
    "sample-chain": Command("print a chain file of made-up quotes", "samples:print_chain"),
    "compile": Command("compile the kernels ahead of the first start", "serve:compile_kernels"),
    "openapi": Command("print the OpenAPI document", "openapi:run", flags.openapi),
}


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="throughzero", description="Option pricing through zero.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        description = command.summary.capitalize() + "."
        subparser = subparsers.add_parser(name, help=command.summary, description=description)
        subparser.set_defaults(command=command)
        # The flags of `serve` take a moment to load, so only a command that is named gets its own.
        if command.add_flags and name in words:
            command.add_flags(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    arguments = _parser(words).parse_args(words)
    command: Command = arguments.command
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file may hold letters that the terminal lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with progress.shown() if command.shows_progress else contextlib.nullcontext():
            run = pkgutil.resolve_name(f"app.commands.{command.function}")
            return int(run(arguments))
    except KeyboardInterrupt:
        return 130
