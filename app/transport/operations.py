"""The fast path of the routes that compute: parse, admit, compute, write.

FastAPI declares these routes, so that the OpenAPI document is complete, and answers everything
else. Its own request handling would cost more than the pricing does.
"""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast, get_type_hints

from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.formats.codecs import Decoded, decode_request, encode_reply
from app.formats.csv_requests import require_decimal_vol
from app.formats.json_replies import array_bytes
from app.formats.media import ARROW, CSV, JSON, body_format, reply_format
from app.formats.query import parse_file_query
from app.transport.download import Download
from app.transport.limits import TransportLimits
from app.transport.pool import STOPPING_MESSAGE, Gauges, HeavyPool, Ticket
from app.transport.problems import RefusalError, as_refusal, unavailable
from app.transport.scopes import CALLER_LEFT, STOPPING, header, route_path
from app.transport.upload import Upload
from pricing.core.warnings import ResultWarning
from pricing.numerics.interruption import OutOfTimeError, run_within
from schemas.common.base import Reply, Request
from schemas.common.warnings import WarnedReply
from schemas.common.workload import ModelRequest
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


@dataclass(slots=True)
class Admitted:
    """A request that is valid and within the limits."""

    request: Request
    seconds: float
    """Its estimated work."""
    field: str | None
    """The one result that is wanted, as plain text."""
    warnings: Sequence[ResultWarning]
    """Warnings about how the request was read."""


@dataclass(frozen=True)
class Operation:
    endpoint: Callable[[Any], Reply]
    request: type[Request]

    @cached_property
    def methods(self) -> tuple[str, ...]:
        return ("GET", "HEAD", "POST") if self.request.for_spreadsheets else ("POST",)

    @cached_property
    def formats(self) -> tuple[bytes, ...]:
        """The media types that the route takes and gives."""
        is_offered = {
            JSON: True,
            ARROW: self.request.takes_arrow,
            CSV: self.request.for_spreadsheets,
        }
        return tuple(kind for kind in is_offered if is_offered[kind])

    @cached_property
    def takes_file(self) -> bool:
        return issubclass(self.request, FileRequest)

    def read(
        self, body: bytes, query: bytes, settings: TransportLimits, sent: bytes | None = JSON
    ) -> Admitted:
        """`sent` is the body's format, or None if the query is the whole request."""
        if self.takes_file:
            decoded = Decoded(parse_file_query(query))
        else:
            decoded = decode_request(self.request, sent, body, query, settings)
        request = self.request.model_validate(decoded.document)
        if decoded.vol_percentage and isinstance(request, ModelRequest):
            require_decimal_vol(request.model.to_model(), decoded.vol_percentage)
        if self.takes_file:
            cast(FileRequest, request).attach(body)
        if isinstance(request, ListedRequest) and isinstance(settings, Listing):
            request.listed_in(settings)
        return Admitted(request, request.admit(settings), decoded.field, decoded.warnings)

    def answer(self, admitted: Admitted, may_stream: bool = True, wanted: bytes = JSON) -> Answer:
        reply = self.endpoint(admitted.request)
        if admitted.warnings and isinstance(reply, WarnedReply):
            reply.add_warnings(admitted.warnings)
        errors = vars(reply).get("errors", ())
        rows_by_error = {str(error.code): len(error.rows) for error in errors}
        pieces, headers = encode_reply(reply, wanted, admitted.field)
        download = Download(pieces, headers, array_bytes(reply), may_stream)
        return Answer(download, admitted.request.rows(), rows_by_error)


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
        self._admitted: Admitted | None = None
        # Set only for work that goes to the pool. It is done when the caller hangs up.
        self._caller_left: asyncio.Future[None] | None = None
        # A GET has no body, and so no format of one.
        self._body_format = (
            body_format(header(scope, b"content-type")) if scope["method"] == "POST" else None
        )
        self._reply_format = JSON

    def _choose_formats(self) -> None:
        operation, upload = self._operation, self._upload
        # A client that has sent a chain file may keep that content type for its JSON.
        if self._body_format == CSV and (operation.takes_file or upload.is_lone_json()):
            self._body_format = JSON
        if self._body_format is not None and self._body_format not in operation.formats:
            name = "Arrow" if self._body_format == ARROW else "CSV"
            raise RefusalError(415, f"this route does not take {name}; see /docs for those that do")
        accept = header(self._scope, b"accept")
        self._reply_format = reply_format(accept, self._body_format or JSON, operation.formats)

    def _read(self) -> float:
        """Parse and admit the request, and give its estimated seconds of work."""
        body = self._upload.take_body(self._settings)
        self._admitted = self._operation.read(
            body, self._upload.query, self._settings, self._body_format
        )
        return self._admitted.seconds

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
        if self._admitted is None:
            self._read()
        # The request's columns are let go here, so that a slow download does not keep them.
        admitted, self._admitted = self._admitted, None
        assert admitted is not None
        may_stream = self._scope["http_version"] != "1.0"
        return self._operation.answer(admitted, may_stream, self._reply_format)

    async def _answer(self) -> Answer:
        await self._upload.read(self._settings, self._ticket)
        self._choose_formats()
        # An Arrow stream or a workbook may be compressed, so its size says nothing of its work.
        is_light = not (
            self._ticket.is_heavy
            or self._body_format in (ARROW, CSV)
            or self._reply_format == ARROW
        )
        if is_light and self._read() <= INLINE_SECONDS:
            return self._compute()
        self._caller_left = asyncio.create_task(self._upload.caller_leaves())
        stopping = self._scope.get(STOPPING) or asyncio.Future()
        return await self._ticket.run(self._compute, self._caller_left, stopping)

    async def _reply(self, download: Download, send: Send) -> None:
        if self._caller_left is None:
            await download.send(send)
        else:
            self._ticket.hold(download.size)
            turn_to_encode = self._ticket.pool.encoding
            seconds = self._settings.transfer_seconds
            await download.stream(send, turn_to_encode, self._caller_left, seconds)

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
                # The reply may have started, so it is too late to send a refusal.
                raise
            # The server cancels what is unfinished when its time to stop has run out.
            cause = error if isinstance(error, Exception) else unavailable(STOPPING_MESSAGE)
            refusal = as_refusal(cause, self._operation.request, scope.get("request_id"))
            # Its traceback holds the request, which must not stay while the refusal is sent.
            del cause
        finally:
            self._upload.discard()
            self._ticket.release()
            if self._caller_left is not None:
                self._caller_left.cancel()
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
        operation = self._operations.get(route_path(scope)) if method else None
        if operation and method in operation.methods:
            upload, ticket = Upload(scope, receive), Ticket(self._pool)
            await _Exchange(operation, scope, upload, ticket, self._settings).serve(send)
        elif operation:
            allowed = ", ".join(operation.methods)
            refusal = RefusalError(405, f"this route takes {allowed}", {"Allow": allowed})
            await Upload(scope, receive).refuse(refusal, send)
        else:
            # The server keeps the scope that says HEAD, and so drops the body.
            await self._app(
                {**scope, "method": "GET"} if method == "HEAD" else scope, receive, send
            )
