"""What the commands that work on a file share.

A command calls the routes' own functions, with no server, so it checks its input and words its
results exactly as the service does. It returns a `Report`, which `report_on_file` writes out.
"""

import argparse
import csv
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from pydantic import ValidationError

import pricing
from app.commands import flag_of
from app.commands.table import printable
from app.formats.json_replies import encode
from app.routes import calibration as routes
from app.settings import PREFIX
from pricing.tables.spreadsheet import guard_text
from pricing.terms.warnings import ResultWarning
from schemas.chains import ChainRequest
from schemas.common.base import Reply, Request
from schemas.common.faults import faults_of
from schemas.common.warnings import WarningDetail
from schemas.contracts import ListedRequest, Listing
from schemas.files import FileRequest

Document = dict[str, Any]


# As a path, this means standard input or standard output.
STANDARD_STREAM = "-"


class Report(NamedTuple):
    """A command's result, in each form that it can be written in."""

    document: Document
    """For --json."""
    lines: list[str]
    """For people to read."""
    table: Mapping[str, Sequence[Any]] | None = None
    """Columns, for --csv."""


def call(
    route: Callable[[Any], Reply],
    schema: type[Request],
    body: Document,
    file: bytes = b"",
    listing: Listing | None = None,
) -> Document:
    """A route's reply, exactly as the service would send it."""
    try:
        request = schema.model_validate(body)
    except ValidationError as failure:
        first_fault = faults_of(failure, schema)[0]
        raise pricing.InvalidInputError(first_fault.message) from None
    if isinstance(request, FileRequest):
        request.attach(file)
    if isinstance(request, ListedRequest) and listing is not None:
        request.listed_in(listing)
    return _as_document(route(request))


def _as_document(reply: Reply) -> Document:
    document: Document = orjson.loads(b"".join(encode(reply)))
    return document


def add_warnings(reply: Document, *warnings: ResultWarning) -> None:
    """Add a command's own warnings to a route's reply, in both of the forms that it holds."""
    for warning in warnings:
        reply["warnings"].append(warning)
        detail = _as_document(WarningDetail.of(warning))
        reply.setdefault("warning_details", []).append(detail)


def contents(file: str) -> bytes:
    return sys.stdin.buffer.read() if file == STANDARD_STREAM else Path(file).read_bytes()


def given(arguments: argparse.Namespace, *names: str) -> Document:
    """The named flags that were given."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def listing_of(arguments: argparse.Namespace) -> Listing:
    """The products file that the flag names, or else the one that the environment does."""
    path = arguments.products_file or os.environ.get(PREFIX + "PRODUCTS_FILE")
    return Listing.model_construct(products_file=path or None)


def read_quotes(arguments: argparse.Namespace) -> tuple[Document, Document]:
    """The reply of `chains/read`, and the fields that a fit of its quotes takes besides them."""
    query = given(arguments, *ChainRequest.model_fields)
    file = contents(arguments.file)
    chain = call(routes.read_chain, ChainRequest, query, file, listing_of(arguments))
    _require_dates(chain)
    quotes = chain["quotes"]

    fields = given(arguments, "rate", "forward", "spot", "exercise", "tick", "moneyness_limit")
    fields["valuation_date"] = chain["valuation_date"]
    has_underlying = "forward" in fields or "spot" in fields or "forward" in quotes
    if not has_underlying and not _has_call_put_pairs(quotes):
        fields["spot"] = _underlying_as_spot(chain)
    if "spot" in fields:
        quotes.pop("forward", None)
    if "forward" in fields and len(set(quotes["expiry_date"])) > 1:
        raise pricing.InvalidInputError(
            "--forward is of one expiry; choose it with --expiry-date, or give --spot"
        )
    return chain, fields


def _require_dates(chain: Document) -> None:
    missing = []
    if "valuation_date" not in chain:
        missing.append("valuation_date")
    if "expiry_date" not in chain["quotes"]:
        missing.append("expiry_date")
    if missing:
        flags = " and ".join(map(flag_of, missing))
        raise pricing.InvalidInputError(f"the file has no {' and no '.join(missing)}; give {flags}")


def _has_call_put_pairs(quotes: Document) -> bool:
    options = set(zip(quotes["expiry_date"], quotes["strike"], quotes["option_type"], strict=True))
    strikes = {(expiry, strike) for expiry, strike, _option_type in options}
    return len(options) > len(strikes)


def _underlying_as_spot(chain: Document) -> float:
    """The file's underlying price, as the last resort for a forward. The chain gains a warning."""
    if "underlying_price" not in chain:
        raise pricing.InvalidInputError(
            "the file has no call and put at one strike, so nothing gives the forward; give "
            "--forward or --spot"
        )
    spot: float = chain["underlying_price"]
    text = (
        f"With no call-put pairs, the file's underlying price of {spot:g} is taken as a spot with "
        "no yield; or give --forward."
    )
    add_warnings(chain, ResultWarning("underlying_taken_as_spot", text, "spot"))
    return spot


def report_on_file(
    work: Callable[[argparse.Namespace], Report], arguments: argparse.Namespace
) -> int:
    """Do a command's work and print it, or print why not in one line. Returns the exit status."""
    paths = _output_paths(arguments)
    outputs_to_stdout = list(paths.values()).count(STANDARD_STREAM)
    if arguments.file is None or outputs_to_stdout > 1:
        _print_error("name one FILE to read, and a PATH for --json or --csv")
        return 2
    try:
        report = work(arguments)
        for output_format, path in paths.items():
            _write(_encoded(report, output_format), path)
    except OSError as error:
        _print_error(f"{error.filename}: {error.strerror}")
        return 1
    except pricing.InvalidInputError as error:
        if error.field and error.field in ChainRequest.model_fields:
            _print_error(f"{error} ({flag_of(error.field)})")
        else:
            _print_error(str(error))
        return 1
    # The lines for people must not be mixed into data that a program reads.
    stream = sys.stderr if outputs_to_stdout else sys.stdout
    print(*map(printable, report.lines), sep="\n", file=stream)
    return 0


def _output_paths(arguments: argparse.Namespace) -> dict[str, str]:
    """Where --json and --csv are to be written, for those of them that were given.

    In `calibrate --json chain.csv`, the parser takes the chain for the flag's optional path. This
    moves such a path back to `arguments.file`.
    """
    paths = {}
    for output_format in ("json", "csv"):
        path = getattr(arguments, output_format, None)
        if not path:
            continue
        if arguments.file is None and path != STANDARD_STREAM:
            arguments.file = path
            path = STANDARD_STREAM
        paths[output_format] = path
    return paths


def _encoded(report: Report, output_format: str) -> bytes:
    if output_format == "csv" and report.table is not None:
        return _as_csv(report.table)
    return orjson.dumps(report.document) + b"\n"


def _as_csv(table: Mapping[str, Sequence[Any]]) -> bytes:
    """The table, with its text guarded so that a spreadsheet cannot take it for a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table.keys())
    for row in zip(*table.values(), strict=True):
        writer.writerow(guard_text(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode()


def _write(data: bytes, path: str) -> None:
    if path == STANDARD_STREAM:
        sys.stdout.buffer.write(data)
    else:
        Path(path).write_bytes(data)


def _print_error(message: str) -> None:
    print(printable(f"throughzero: {message}"), file=sys.stderr)
