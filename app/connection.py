"""uvicorn's HTTP connection, with one write for each small reply and no waiting for ever."""

import asyncio
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.transfer import BODY_IS_HERE

# Anything larger goes out at once, so that the transport can push back.
SMALL_WRITE = 65_536


class _JoinedWrites:
    """Sends a small reply's head and body together, once the requests that are ready have run.

    A system call costs as much as pricing a chain, and more when it comes between two of them.
    """

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop = transport, loop
        self._waiting = b""
        self.is_closing = transport.is_closing

    def write(self, data: bytes) -> None:
        if len(self._waiting) + len(data) > SMALL_WRITE:
            self._flush()
            self._transport.write(data)
            return
        if not self._waiting:
            self._loop.call_soon(self._flush)
        self._waiting += data

    def _flush(self) -> None:
        if self._waiting and not self.is_closing():
            self._transport.write(self._waiting)
        self._waiting = b""

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class Connection(HttpToolsProtocol):
    """uvicorn times out an idle connection only after a reply. This does so before one, too."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, _JoinedWrites(transport, self.loop)))
        self._close_at(self.loop.time() + self.timeout_keep_alive)

    def data_received(self, data: bytes) -> None:
        timer, cycle = self.timeout_keep_alive_task, self.cycle
        deadline = timer.when() if timer else self.loop.time() + self.timeout_keep_alive
        super().data_received(data)
        # A trickle of header bytes does not earn a fresh timeout.
        if self.cycle is cycle and (cycle is None or cycle.response_complete):
            self._close_at(deadline)

    def on_message_complete(self) -> None:
        cast("dict[str, Any]", self.scope)[BODY_IS_HERE] = True
        super().on_message_complete()

    def _close_at(self, deadline: float) -> None:
        self.timeout_keep_alive_task = self.loop.call_at(deadline, self.timeout_keep_alive_handler)
