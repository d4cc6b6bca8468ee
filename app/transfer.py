"""Reading a body and writing a reply over ASGI, within the limits of size and time."""

import asyncio
import contextlib
import time

from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from app.pool import Ticket
from app.problems import RefusalError
from app.settings import Settings

# A body larger than this takes over a millisecond to parse, which makes its request heavy.
INLINE_BYTES = 131_072
DRAIN_SECONDS = 5.0
# The server sets this in the scope once the last byte has come; no timer is needed then.
BODY_IS_HERE = "body_is_here"


def header(scope: Scope, name: bytes) -> bytes | None:
    for key, value in scope["headers"]:
        if key == name:
            return bytes(value)
    return None


def route_path(scope: Scope) -> str:
    """The path without the prefix that the service is mounted under."""
    return str(scope["path"].removeprefix(scope.get("root_path", "")))


class Upload:
    """A request's body, as it arrives."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._scope, self._receive = scope, receive
        self._more = True
        self._chunks: list[bytes] = []
        self.query: bytes = scope["query_string"]

    async def _next(self) -> bytes:
        message = await self._receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        self._more = message.get("more_body", False)
        return bytes(message.get("body", b""))

    def take_body(self) -> bytes:
        """Joining a large body is work for the pool, so `read` leaves it in pieces."""
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)

    async def read(self, settings: Settings, ticket: Ticket) -> None:
        chunks, size = self._chunks, 0
        deadline = time.monotonic() + settings.transfer_seconds
        if BODY_IS_HERE not in self._scope:
            declared = header(self._scope, b"content-length") or b""
            _weigh(int(declared[:30]) if declared.isdigit() else 0, settings, ticket)
        while self._more:
            if BODY_IS_HERE in self._scope:
                chunks.append(await self._next())
            else:
                chunks.append(
                    await self._next_within(
                        min(settings.stall_seconds, deadline - time.monotonic())
                    )
                )
            size += len(chunks[-1])
            _weigh(size, settings, ticket)

    async def _next_within(self, seconds: float) -> bytes:
        try:
            async with asyncio.timeout(seconds):
                return await self._next()
        except TimeoutError:
            self._more = False
            message = "the body stopped arriving, or took too long; send it again"
            raise RefusalError(408, message, {"Connection": "close"}) from None

    async def refuse(self, refusal: RefusalError, send: Send) -> None:
        """Answer at once, then discard the rest of the body for a moment.

        A client that is still sending would otherwise see a reset, and never the reason.
        """
        self._chunks.clear()
        response = refusal.response()
        start = {"status": response.status_code, "headers": response.raw_headers}
        await send({"type": "http.response.start", **start})
        await send({"type": "http.response.body", "body": response.body, "more_body": self._more})
        if self._more:
            with contextlib.suppress(TimeoutError, ClientDisconnect):
                async with asyncio.timeout(DRAIN_SECONDS):
                    while self._more:
                        await self._next()
            await send({"type": "http.response.body"})


def _weigh(size: int, settings: Settings, ticket: Ticket) -> None:
    if size > settings.max_body_bytes:
        limit = f"{settings.max_body_bytes:,}"
        raise RefusalError(413, f"the body is over the limit of {limit} bytes; send fewer rows")
    if size > INLINE_BYTES:
        ticket.take(size)


async def send_json(pieces: list[bytes], send: Send, settings: Settings) -> None:
    length = str(sum(map(len, pieces))).encode()
    headers = [(b"content-type", b"application/json"), (b"content-length", length)]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    if len(pieces) == 1:
        await send({"type": "http.response.body", "body": pieces[0]})
        return
    # Returning early makes the server drop a client that has stopped reading.
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(settings.transfer_seconds):
            pieces.reverse()
            while pieces:
                body = pieces.pop()
                await send({"type": "http.response.body", "body": body, "more_body": bool(pieces)})
                await asyncio.sleep(0)
