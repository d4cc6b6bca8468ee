"""uvicorn's HTTP connection, mended for the clients that desks use. It builds on internals."""

import asyncio
from typing import Any, cast

import httptools
from uvicorn.protocols.http.httptools_impl import (
    STATUS_LINE,
    HttpToolsProtocol,
    RequestResponseCycle,
)

from app.transport.outgoing import Outgoing
from app.transport.problems import RefusalError
from app.transport.scopes import BODY_IS_HERE, STOPPING

MOST_HEAD_BYTES = 262_144


class Connection(HttpToolsProtocol):
    def __init__(self, *, patience: float, **arguments: Any) -> None:
        """`patience` is how many seconds a reader may take nothing."""
        super().__init__(**arguments)
        self._patience = patience

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._outgoing = Outgoing(transport, self.loop, self._patience)
        self._stopping: asyncio.Future[None] = self.loop.create_future()
        self._running: RequestResponseCycle | None = None
        self._head_bytes: int | None = None
        self._plain_head = b""
        super().connection_made(cast(asyncio.Transport, self._outgoing))
        # uvicorn times out an idle connection only after a reply.
        self._close_at(self.loop.time() + self.timeout_keep_alive)

    def data_received(self, data: bytes) -> None:
        timer, cycle = self.timeout_keep_alive_task, self.cycle
        deadline = timer.when() if timer else self.loop.time() + self.timeout_keep_alive
        self._unset_keepalive_if_required()
        if self._head_bytes is not None:
            self._head_bytes += len(data)
        self._parse(data)
        if (self._head_bytes or 0) > MOST_HEAD_BYTES:
            self._refuse(431, "the request's headers are too long")
        # A trickle of header bytes does not earn a fresh timeout.
        if self.cycle is cycle and (cycle is None or cycle.response_complete):
            self._close_at(deadline)

    def _parse(self, data: bytes) -> None:
        """The parser skips the body of a request that offers an upgrade, as Java's all do. So such
        a request is parsed again, without the offer."""
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as upgrade:
                data, self._plain_head = self._plain_head + data[upgrade.args[0] :], b""
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
            except httptools.HttpParserError:
                self._refuse(400, "the request is not valid HTTP/1.1")
                return

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_bytes = 0
        cast("dict[str, Any]", self.scope)[STOPPING] = self._stopping

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        if not self.parser.should_upgrade():
            super().on_headers_complete()
            return
        if (method := self.parser.get_method()) == b"CONNECT":
            raise ValueError("this is no proxy")
        lines = [b"%b %b HTTP/%b" % (method, self.url, self.parser.get_http_version().encode())]
        lines += [b"%b: %b" % pair for pair in self.headers if pair[0] != b"upgrade"]
        self._plain_head = b"\r\n".join([*lines, b"", b""])

    def on_message_complete(self) -> None:
        if not self._plain_head:
            cast("dict[str, Any]", self.scope)[BODY_IS_HERE] = True
            super().on_message_complete()

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._running = cycle
        super()._start_asgi_task(cycle, app)

    def eof_received(self) -> bool:  # type: ignore[override]
        """A caller that shuts its sending side after a whole request still gets the reply."""
        last, running = self.cycle, self._running
        if running is None or last.response_complete or last.more_body:
            self._outgoing.close()
        else:
            last.keep_alive = False
            if not running.response_started:
                self._outgoing.probe()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        # uvicorn tells only the last of several pipelined requests.
        if self._running is not None and not self._running.response_complete:
            self._running.disconnected = True
            self._running.message_event.set()
        super().connection_lost(exc)
        self._outgoing.stop_watching()
        self._unset_keepalive_if_required()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._outgoing.watch_reader()

    def resume_writing(self) -> None:
        super().resume_writing()
        self._outgoing.watch_reader()

    def shutdown(self) -> None:
        if not self._stopping.done():
            self._stopping.set_result(None)
        super().shutdown()

    def _refuse(self, status: int, message: str) -> None:
        response = RefusalError(status, message, {"Connection": "close"}).response()
        head = b"".join(b"%b: %b\r\n" % pair for pair in response.raw_headers)
        self._outgoing.write(STATUS_LINE[status] + head + b"\r\n" + response.body)
        self._outgoing.close()

    def _close_at(self, deadline: float) -> None:
        self.timeout_keep_alive_task = self.loop.call_at(deadline, self.timeout_keep_alive_handler)
