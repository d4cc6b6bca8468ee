"""The fast path of the POST routes: parse, admit, compute, write.

FastAPI declares these routes, so that the OpenAPI document is complete, and answers everything
else. Its own request handling would cost more than the pricing does.
"""

import asyncio
import importlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.formats.json_replies import array_bytes, encode
from app.formats.json_requests import decode_json, decode_query
from app.formats.media import ARROW, JSON, is_arrow, wants_arrow
from app.transport.download import Download
from app.transport.limits import TransportLimits
from app.transport.pool import STOPPING_MESSAGE, Gauges, HeavyPool, Ticket
from app.transport.problems import RefusalError, as_refusal, unavailable
from app.transport.scopes import CALLER_LEFT, STOPPING, header, route_path
from app.transport.upload import Upload
from pricing.numerics.interruption import OutOfTimeError, run_within
from schemas.common.base import Reply, Request
from schemas.contracts import ListedRequest
from schemas.files import FileRequest
from schemas.listing import Listing

# Work estimated at less than this is done on the event loop. The estimates are generous.
INLINE_SECONDS = 0.005
# Admitted work may take this many times `max_work_seconds`.
OVERRUN = 3


class Answer(NamedTuple):
    download: Download
    rows: int
    row_errors: dict[str, int]


@dataclass(frozen=True)
class Operation:
    endpoint: Callable[[Any], Reply]
    request: type[Request]

    def read(
        self, body: bytes, query: bytes, settings: TransportLimits, arrow: bool = False
    ) -> tuple[Request, float]:
        """The validated request, and its estimated seconds of work."""
        request: Request
        if issubclass(self.request, FileRequest):
            request = self.request.model_validate(decode_query(query)).attach(body)
        else:
            decode = _arrow().decode_arrow if arrow else decode_json
            request = self.request.model_validate(decode(body, settings))
        if isinstance(request, ListedRequest) and isinstance(settings, Listing):
            request.listed_in(settings)
        return request, request.admit(settings)

    def answer(self, request: Request, may_stream: bool = True, arrow: bool = False) -> Answer:
        reply = self.endpoint(request)
        errors = {str(error.code): len(error.rows) for error in vars(reply).get("errors", ())}
        pieces, kind = (_arrow().encode_arrow(reply), ARROW) if arrow else (encode(reply), JSON)
        download = Download(pieces, kind, array_bytes(reply), may_stream)
        return Answer(download, request.rows(), errors)


def _arrow() -> Any:
    """Its library would slow the start, and add to every worker's memory."""
    return importlib.import_module("app.formats.arrow")


def operations_of(routes: Iterable[APIRoute]) -> dict[str, Operation]:
    return {
        route.path: Operation(route.endpoint, get_type_hints(route.endpoint)["request"])
        for route in routes
        if "POST" in (route.methods or ())
    }


class _Exchange:
    """One request to an operation, from its first byte to its reply's last."""

    def __init__(
        self,
        operation: Operation,
        scope: Scope,
        upload: Upload,
        ticket: Ticket,
        settings: TransportLimits,
    ) -> None:
        self._operation, self._scope, self._settings = operation, scope, settings
        self._upload, self._ticket = upload, ticket
        self._request: Request | None = None
        self._left: asyncio.Future[None] | None = None
        self._sent_arrow = is_arrow(header(scope, b"content-type"))
        self._gives_arrow = operation.request.takes_arrow and wants_arrow(
            header(scope, b"accept"), self._sent_arrow
        )

    def _read(self) -> float:
        body = self._upload.take_body(self._settings)
        self._request, seconds = self._operation.read(
            body, self._upload.query, self._settings, self._sent_arrow
        )
        return seconds

    def _compute(self) -> Answer:
        """The answer. An estimate can be wrong, so work that overruns by far is stopped."""
        most_seconds = OVERRUN * self._settings.max_work_seconds
        try:
            return run_within(most_seconds, self._read_and_answer)
        except OutOfTimeError:
            raise RefusalError(
                422,
                f"the work was stopped after {most_seconds:g} seconds, which is {OVERRUN} times "
                "the limit max_work_seconds; ask for less in each request",
            ) from None

    def _read_and_answer(self) -> Answer:
        if self._request is None:
            self._read()
        request, self._request = self._request, None
        assert request is not None
        return self._operation.answer(
            request, self._scope["http_version"] != "1.0", self._gives_arrow
        )

    async def _answer(self) -> Answer:
        if self._sent_arrow and not self._operation.request.takes_arrow:
            raise RefusalError(415, "this route does not take Arrow; see /docs for those that do")
        await self._upload.read(self._settings, self._ticket)
        # A small Arrow stream may be compressed, so its size says nothing of its work.
        is_light = not (self._ticket.is_heavy or self._sent_arrow or self._gives_arrow)
        if is_light and self._read() <= INLINE_SECONDS:
            return self._compute()
        self._left = asyncio.create_task(self._upload.caller_leaves())
        stopping = self._scope.get(STOPPING) or asyncio.Future()
        return await self._ticket.run(self._compute, self._left, stopping)

    async def _reply(self, download: Download, send: Send) -> None:
        if self._left is None:
            await download.send(send)
        else:
            self._ticket.hold(download.size)
            turn, seconds = self._ticket.pool.encoding, self._settings.transfer_seconds
            await download.stream(send, turn, self._left, seconds)

    async def serve(self, send: Send) -> None:
        scope, download = self._scope, None
        try:
            download, scope["rows"], scope["row_errors"] = await self._answer()
            await self._reply(download, send)
            return
        except ClientDisconnect:
            scope[CALLER_LEFT] = True
            return
        except (Exception, asyncio.CancelledError) as error:
            if download is not None:
                raise
            # The server cancels what is unfinished when its time to stop has run out.
            cause = error if isinstance(error, Exception) else unavailable(STOPPING_MESSAGE)
            refusal = as_refusal(cause, self._operation.request, scope.get("request_id"))
            del cause
        finally:
            self._upload.discard()
            self._ticket.release()
            if self._left is not None:
                self._left.cancel()
        await self._upload.refuse(refusal, send)


class Operations:
    """ASGI middleware that serves the operations and passes on the rest."""

    def __init__(
        self,
        app: ASGIApp,
        operations: dict[str, Operation],
        settings: TransportLimits,
        gauges: Gauges,
    ) -> None:
        self._app, self._operations, self._settings = app, operations, settings
        self._pool = HeavyPool(settings, gauges)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        method = scope.get("method")
        if method == "POST" and (operation := self._operations.get(route_path(scope))):
            upload, ticket = Upload(scope, receive), Ticket(self._pool)
            await _Exchange(operation, scope, upload, ticket, self._settings).serve(send)
        else:
            # The server keeps the scope that says HEAD, and so drops the body.
            await self._app(
                {**scope, "method": "GET"} if method == "HEAD" else scope, receive, send
            )
