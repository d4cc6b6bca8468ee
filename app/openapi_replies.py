"""The replies that the OpenAPI document shows. Each is made by running a route's example.

They are made when the document is first asked for, so they add nothing to the start.
"""

import asyncio
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlencode

import orjson
from starlette.types import ASGIApp, Message

from app.settings import Settings
from app.transport.operations import Operation

# An entry of an OpenAPI `examples` object.
Example = dict[str, Any]

# The last digits of a fit depend on the CPU, and so does all of an error that is nearly zero.
SIGNIFICANT_DIGITS = 4
MOST_DECIMALS = 6
MOST_ITEMS = 16
NOTE = f"Numbers are rounded, and an array or a file stops after {MOST_ITEMS} entries."


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _abridged(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_abridged(each) for each in value[:MOST_ITEMS]]
    if not isinstance(value, float):
        return value
    if abs(value) >= 10**SIGNIFICANT_DIGITS:
        # Whole amounts of money keep their digits.
        return round(value, 0)
    # Adding 0 turns -0.0 into 0.
    return round(float(f"{value:.{SIGNIFICANT_DIGITS}g}"), MOST_DECIMALS) + 0.0


def _json_example(reply: bytes) -> Example:
    return {"description": NOTE, "value": _abridged(orjson.loads(reply))}


def post_replies(operation: Operation) -> dict[str, Example]:
    """The reply to each of a route's examples, under the example's own title."""
    # The server's own limits could refuse an example, and its own products are private.
    settings = Settings.model_construct()
    replies = {}
    for title, example in operation.request.examples.items():
        body = example.encode() if isinstance(example, str) else orjson.dumps(example)
        answer = operation.answer(operation.read(body, b"", settings))
        replies[title] = _json_example(answer.download.whole())
    return replies


def query_reply(operation: Operation, query: Mapping[str, str]) -> Example:
    """The reply to a GET with these fields."""
    admitted = operation.read(b"", urlencode(query).encode(), Settings.model_construct(), None)
    reply = operation.answer(admitted).download.whole()
    if admitted.field is None:
        return _json_example(reply)
    lines = [str(_abridged(float(line))) for line in reply.splitlines()]
    return {"description": NOTE, "value": "\n".join(lines)}


async def _get(app: ASGIApp, path: str) -> bytes:
    pieces = []

    async def receive() -> Message:
        return {"type": "http.request"}

    async def send(message: Message) -> None:
        pieces.append(message.get("body", b""))

    scope = {"type": "http", "method": "GET", "path": path, "query_string": b"", "headers": []}
    await app(scope, receive, send)
    return b"".join(pieces)


def get_reply(app: ASGIApp, path: str, media_type: str) -> Example:
    """The reply of a GET route that takes nothing."""
    # The caller's thread may already have an event loop.
    with ThreadPoolExecutor(1) as thread:
        reply = thread.submit(asyncio.run, _get(app, path)).result()
    if media_type == "application/json":
        return _json_example(reply)
    lines = reply.decode().splitlines()
    if path != "/metrics":
        return {"description": NOTE, "value": "\n".join(lines[:MOST_ITEMS])}
    # The document needs no key, so it must not show what this server has done.
    headings = [line for line in lines if line.startswith("# HELP throughzero_")]
    headings = sorted(line for line in headings if "_created " not in line)
    return {"description": "Only the lines that name each metric.", "value": "\n".join(headings)}
