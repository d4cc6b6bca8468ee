"""Writing a reply over ASGI. A long one is encoded as its caller reads it."""

import asyncio
from collections.abc import Iterator
from typing import Any

from starlette.requests import ClientDisconnect
from starlette.types import Send

from app.formats.codecs import Headers

# A reply up to this size is encoded whole, and so has a Content-Length.
WHOLE_BYTES = 4 * 2**20


class Download:
    def __init__(
        self, pieces: Iterator[bytes], headers: Headers, result_bytes: int, may_stream: bool
    ) -> None:
        self._ready: list[bytes] = []
        self._rest: Iterator[bytes] | None = None
        self._headers = headers
        # The memory that it holds.
        self.size = 0
        for piece in pieces:
            self._ready.append(piece)
            self.size += len(piece)
            if self.size > WHOLE_BYTES and may_stream:
                self._rest = pieces
                self.size += result_bytes
                return
        self._headers.append((b"content-length", b"%d" % self.size))

    async def _start(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self._headers})

    def whole(self) -> bytes:
        return b"".join([*self._ready, *(self._rest or ())])

    async def send(self, send: Send) -> None:
        await self._start(send)
        await send({"type": "http.response.body", "body": self.whole()})

    async def stream(
        self, send: Send, turn: asyncio.Lock, left: asyncio.Future[Any], seconds: float
    ) -> None:
        """Raises ClientDisconnect if the caller has `left`, or takes over `seconds`."""
        await self._start(send)
        try:
            async with asyncio.timeout(seconds):
                while not left.done():
                    piece = self._ready.pop(0) if self._ready else await self._encode(turn)
                    more = bool(self._ready or self._rest)
                    await send({"type": "http.response.body", "body": piece, "more_body": more})
                    if not more:
                        return
        except TimeoutError:
            pass
        raise ClientDisconnect

    async def _encode(self, turn: asyncio.Lock) -> bytes:
        async with turn:
            await asyncio.sleep(0)
            piece = next(self._rest or iter(()), None)
        if piece is None:
            self._rest = None
        return piece or b""
