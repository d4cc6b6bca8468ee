"""What the commands that work on a file share: calling routes with no server, and reporting."""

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

Document = dict[str, Any]


class Report(NamedTuple):
    document: Document
    """For --json."""
    lines: list[str]
    table: Mapping[str, Sequence[Any]] | None = None
    """Columns, for --csv."""


def call(
    route: Callable[[Any], Reply],
    kind: type[Request],
    body: Document,
    file: bytes = b"",
    listing: Listing | None = None,
) -> Document:
    """A route's reply, exactly as the service would send it."""
    try:
        request = kind.model_validate(body)
    except ValidationError as failure:
        raise pricing.InvalidInputError(faults_of(failure, kind)[0].message) from None
    if isinstance(request, ChainRequest):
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
    return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()


def given(arguments: argparse.Namespace, *names: str) -> Document:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def listing_of(arguments: argparse.Namespace) -> Listing:
    path = arguments.products_file or os.environ.get(PREFIX + "PRODUCTS_FILE")
    return Listing.model_construct(products_file=path or None)


def _has_pairs(quotes: Document) -> bool:
    terms = list(zip(quotes["expiry_date"], quotes["strike"], strict=True))
    return len(set(zip(terms, quotes["option_type"], strict=True))) > len(set(terms))


def read_quotes(arguments: argparse.Namespace) -> tuple[Document, Document]:
    """The reply of `chains/read`; and the fields that a fit of its quotes takes besides them."""
    query = given(arguments, *ChainRequest.model_fields)
    chain = call(
        routes.read_chain, ChainRequest, query, contents(arguments.file), listing_of(arguments)
    )
    holders = {"valuation_date": chain, "expiry_date": chain["quotes"]}
    if lacking := [name for name, holder in holders.items() if name not in holder]:
        flags = " and ".join(map(flag_of, lacking))
        raise pricing.InvalidInputError(f"the file has no {' and no '.join(lacking)}; give {flags}")
    fields = given(arguments, "rate", "forward", "spot", "exercise", "tick", "moneyness_limit")
    if not (
        fields.keys() & {"forward", "spot"}
        or "forward" in chain["quotes"]
        or _has_pairs(chain["quotes"])
    ):
        if "underlying_price" not in chain:
            raise pricing.InvalidInputError(
                "the file has no call and put at one strike, so nothing gives the forward; give "
                "--forward or --spot"
            )
        fields["spot"] = chain["underlying_price"]
        text = (
            f"With no call-put pairs, the file's underlying price of {fields['spot']:g} is taken "
            "as a spot with no yield; or give --forward."
        )
        add_warnings(chain, ResultWarning("underlying_taken_as_spot", text, "spot"))
    if "spot" in fields:
        chain["quotes"].pop("forward", None)
    if "forward" in fields and len(set(chain["quotes"]["expiry_date"])) > 1:
        raise pricing.InvalidInputError(
            "--forward is of one expiry; choose it with --expiry-date, or give --spot"
        )
    return chain, fields | {"valuation_date": chain["valuation_date"]}


def _as_csv(table: Mapping[str, Sequence[Any]]) -> bytes:
    def cell(value: Any) -> Any:
        return guard_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    csv.writer(text).writerows(
        [table, *(map(cell, row) for row in zip(*table.values(), strict=True))]
    )
    return text.getvalue().encode()


def report_on_file(
    work: Callable[[argparse.Namespace], Report], arguments: argparse.Namespace
) -> int:
    """Do a command's work and print it, or print why not in one line."""
    paths = {name: path for name in ("json", "csv") if (path := getattr(arguments, name, None))}
    # In `calibrate --json chain.csv`, the parser takes the chain for the flag's optional path.
    for name, path in paths.items():
        if arguments.file is None and path != "-":
            arguments.file, paths[name] = path, "-"
    if arguments.file is None or [*paths.values()].count("-") > 1:
        print("throughzero: name one FILE to read, and a PATH for --json or --csv", file=sys.stderr)
        return 2
    try:
        report = work(arguments)
        for name, path in paths.items():
            as_json = name == "json" or report.table is None
            data = orjson.dumps(report.document) + b"\n" if as_json else _as_csv(report.table or {})
            (sys.stdout.buffer.write if path == "-" else Path(path).write_bytes)(data)
    except OSError as error:
        print(printable(f"throughzero: {error.filename}: {error.strerror}"), file=sys.stderr)
        return 1
    except pricing.InvalidInputError as error:
        field = error.field or ""
        flag = f" ({flag_of(field)})" if field in ChainRequest.model_fields else ""
        print(printable(f"throughzero: {error}{flag}"), file=sys.stderr)
        return 1
    stream = sys.stderr if "-" in paths.values() else sys.stdout
    print(*map(printable, report.lines), sep="\n", file=stream)
    return 0
