"""A connection's writing side: one write for each small reply, and no waiting for ever."""

import asyncio
import contextlib
import socket
import struct
from typing import Any

# Anything larger goes out at once, so that the transport can push back.
SMALL_WRITE = 65_536
PROBE_SECONDS = 0.05


class Outgoing:
    """Stands for the transport. A small reply's head and body go together, once the requests that
    are ready have run: a system call costs as much as pricing a chain."""

    def __init__(
        self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop, patience: float
    ) -> None:
        self._transport, self._loop, self._patience = transport, loop, patience
        self._waiting, self._sent_ahead = b"", 0
        self._watch: asyncio.TimerHandle | None = None
        self.is_closing = transport.is_closing

    def write(self, data: bytes) -> None:
        if self._sent_ahead:
            data, self._sent_ahead = data[self._sent_ahead :], 0
        if len(self._waiting) + len(data) > SMALL_WRITE:
            self._flush()
            self._send(data)
            return
        if not self._waiting:
            self._loop.call_soon(self._flush)
        self._waiting += data

    def _send(self, data: bytes) -> None:
        if not self.is_closing():
            self._transport.write(data)

    def _flush(self) -> None:
        if self._waiting:
            self._send(self._waiting)
        self._waiting = b""

    def close(self) -> None:
        self._flush()
        self.watch_reader()
        self._transport.close()

    def watch_reader(self) -> None:
        """Drop the connection if none of what waits to be sent is taken in time."""
        self.stop_watching()
        if unsent := self._transport.get_write_buffer_size():
            self._watch = self._loop.call_later(self._patience, self._check_reader, unsent)

    def stop_watching(self) -> None:
        if self._watch is not None:
            self._watch.cancel()

    def _check_reader(self, unsent: int) -> None:
        if self._transport.get_write_buffer_size() < unsent:
            self.watch_reader()
            return
        # A plain close would leave the socket and its buffer waiting for the reader.
        with contextlib.suppress(OSError, AttributeError):
            reset = struct.pack("ii", 1, 0)
            self.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, reset)
        self._transport.abort()

    def probe(self) -> None:
        """Learn whether a caller that has stopped sending has gone, or waits for its reply.

        Only a write tells the two apart, so this sends the first byte that every reply has.
        """
        self.write(b"H")
        self._sent_ahead = 1
        self._loop.call_later(PROBE_SECONDS / 10, self._check_probe)

    def _check_probe(self) -> None:
        if self.is_closing() or not self._sent_ahead:
            return
        if self.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._transport.abort()
        else:
            self._loop.call_later(PROBE_SECONDS, self._check_probe)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)
