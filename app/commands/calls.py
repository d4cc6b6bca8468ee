"""How a command reads its files and calls a route.

A command calls the routes' own functions, with no server, so it checks its input and words its
results exactly as the service does.
"""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import orjson
from pydantic import ValidationError

import pricing
from app.commands import STANDARD_STREAM, Document, progress
from app.formats.json_replies import encode
from app.settings import PREFIX
from pricing.core.warnings import ResultWarning
from pricing.files.tables.text import decode
from schemas.common.base import Reply, Request
from schemas.common.faults import faults_of
from schemas.common.warnings import WarnedReply, WarningDetail
from schemas.contracts import ListedRequest
from schemas.files import FileRequest
from schemas.listing import Listing

RequestType = TypeVar("RequestType", bound=Request)


def validated(schema: type[RequestType], body: Document) -> RequestType:
    try:
        return schema.model_validate(body)
    except ValidationError as failure:
        first_fault = faults_of(failure, schema)[0]
        raise pricing.InvalidInputError(first_fault.message) from None


def call(
    route: Callable[[Any], Reply],
    schema: type[Request],
    body: Document,
    file: bytes = b"",
    listing: Listing | None = None,
) -> Document:
    """A route's reply, exactly as the service would send it."""
    request = validated(schema, body)
    if isinstance(request, FileRequest):
        request.attach(file)
    if isinstance(request, ListedRequest) and listing is not None:
        request.listed_in(listing)
    return as_document(route(request))


def as_document(reply: Reply) -> Document:
    document: Document = orjson.loads(b"".join(encode(reply)))
    if isinstance(reply, WarnedReply):
        # The same sentences, still with their causes and subjects, so that they can be merged.
        document["warnings"] = list(reply.warnings)
    return document


def add_warnings(reply: Document, *warnings: ResultWarning) -> None:
    """Add a command's own warnings to a route's reply, in both of the forms that it holds."""
    for warning in warnings:
        reply["warnings"].append(warning)
        detail = as_document(WarningDetail.of(warning))
        reply.setdefault("warning_details", []).append(detail)


def warning_fields(warnings: list[ResultWarning]) -> Document:
    """The warnings of all a command's calls, in the form that a reply holds its own."""
    return as_document(WarnedReply(warnings=warnings))


def contents(file: str) -> bytes:
    if file != STANDARD_STREAM:
        return Path(file).read_bytes()
    with progress.hidden():
        return sys.stdin.buffer.read()


def json_in(data: bytes, path: str) -> Any:
    try:
        return orjson.loads(decode(data).removeprefix("\ufeff"))
    except (orjson.JSONDecodeError, pricing.InvalidInputError) as error:
        raise pricing.InvalidInputError(f"{path} is not JSON: {error}") from None


def given(arguments: argparse.Namespace, *names: str) -> Document:
    """The named flags that were given."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def listing_of(arguments: argparse.Namespace) -> Listing:
    """The products file that the flag names, or else the one that the environment does."""
    path = arguments.products_file or os.environ.get(PREFIX + "PRODUCTS_FILE")
    return Listing.model_construct(products_file=path or None)
