"""Reading a body over ASGI, within the limits of size and time."""

import asyncio
import contextlib
import time
import zlib

from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from app.transport.limits import TransportLimits
from app.transport.pool import Ticket
from app.transport.problems import RefusalError
from app.transport.scopes import BODY_IS_HERE, header
from pricing import InvalidInputError

# A body larger than this takes over a millisecond to parse, which makes its request heavy.
INLINE_BYTES = 131_072
DRAIN_SECONDS = 5.0
MOST_GZIP_MEMBERS = 64


def _require_within(size: int, settings: TransportLimits, state: str = "") -> None:
    if size > settings.max_body_bytes:
        limit = f"{settings.max_body_bytes:,} bytes{state}"
        raise RefusalError(413, f"the body is over the limit of {limit}; send fewer rows")


def _is_gzip(coding: bytes | None) -> bool:
    if coding is None or (name := coding.strip().lower()) in (b"", b"identity"):
        return False
    if name not in (b"gzip", b"x-gzip"):
        message = "this Content-Encoding is not read; send the body plain, or as gzip"
        raise RefusalError(415, message, {"Accept-Encoding": "gzip"})
    return True


def _inflate(packed: bytes, most: int) -> bytes:
    """What gzip data holds; or its first `most` + 1 bytes, if there are more than `most`."""
    parts, room = [], most + 1
    with contextlib.suppress(zlib.error):
        for _ in range(MOST_GZIP_MEMBERS):
            member = zlib.decompressobj(16 + zlib.MAX_WBITS)
            parts.append(member.decompress(packed, room))
            room, packed = room - len(parts[-1]), member.unused_data
            if not room or (member.eof and not packed):
                return b"".join(parts)
    raise InvalidInputError("Content-Encoding says gzip, but the body is not whole gzip data")


class Upload:
    """A request's body, as it arrives."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._scope, self._receive = scope, receive
        self._more, self._packed = True, False
        self._chunks: list[bytes] = []
        self.query: bytes = scope["query_string"]

    async def _next(self) -> bytes:
        message = await self._receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        self._more = message.get("more_body", False)
        return bytes(message.get("body", b""))

    def take_body(self, settings: TransportLimits) -> bytes:
        """Joining or inflating a large body is work for the pool, so `read` leaves that undone."""
        body = b"".join(self._chunks)
        self.discard()
        if self._packed:
            body = _inflate(body, settings.max_body_bytes)
        _require_within(len(body), settings, " once decompressed")
        return body

    def is_lone_json(self) -> bool:
        """Whether the body starts as a JSON object does, and no query came with it."""
        first_chunk = next(filter(None, self._chunks), b"")
        return not self.query and first_chunk.lstrip().startswith(b"{")

    def discard(self) -> None:
        self._chunks = []

    async def read(self, settings: TransportLimits, ticket: Ticket) -> None:
        size, started = 0, time.monotonic()
        self._packed = _is_gzip(header(self._scope, b"content-encoding"))
        if BODY_IS_HERE not in self._scope:
            declared = header(self._scope, b"content-length") or b""
            _require_within(int(declared[:30]) if declared.isdigit() else 0, settings)
        while self._more:
            if BODY_IS_HERE in self._scope:
                self._chunks.append(await self._next())
            else:
                earned = settings.stall_seconds + size / settings.least_upload_rate
                left = started + min(earned, settings.transfer_seconds) - time.monotonic()
                self._chunks.append(await self._next_within(min(settings.stall_seconds, left)))
            size += len(self._chunks[-1])
            _require_within(size, settings)
            if size > INLINE_BYTES:
                ticket.hold(size)
                ticket.require_room()
        if self._packed and not ticket.is_heavy:
            if len(body := _inflate(b"".join(self._chunks), INLINE_BYTES)) > INLINE_BYTES:
                ticket.hold(size)
            else:
                self._chunks, self._packed = [body], False

    async def _next_within(self, seconds: float) -> bytes:
        try:
            async with asyncio.timeout(seconds):
                return await self._next()
        except TimeoutError:
            self._more = False
            message = "the body stopped arriving, or came too slowly; send it again"
            raise RefusalError(408, message, {"Connection": "close"}) from None

    async def caller_leaves(self) -> None:
        """After the body, the only message left is that the caller has gone."""
        while (await self._receive())["type"] != "http.disconnect":
            pass

    async def refuse(self, refusal: RefusalError, send: Send) -> None:
        """Answer at once, then discard the rest of the body for a moment.

        A client that is still sending would otherwise see a reset, and never the reason.
        """
        self.discard()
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
