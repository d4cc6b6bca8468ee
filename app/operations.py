"""The fast path of the POST routes: parse, admit, compute, write.

FastAPI declares these routes, so that the OpenAPI document is complete, and answers everything
else. Its own request handling would cost more than the pricing does.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.decoding import decode_json, decode_query
from app.encoding import encode
from app.pool import HeavyPool, Ticket
from app.problems import as_refusal
from app.settings import Settings
from app.transfer import Upload, route_path, send_json
from schemas.base import Reply, Request
from schemas.chains import ChainRequest

# Work estimated at less than this is done on the event loop. The estimates are generous.
INLINE_SECONDS = 0.005


class Answer(NamedTuple):
    pieces: list[bytes]
    rows: int
    row_errors: dict[str, int]


@dataclass(frozen=True)
class Operation:
    endpoint: Callable[[Any], Reply]
    request: type[Request]

    def read(self, body: bytes, query: bytes, settings: Settings) -> tuple[Request, float]:
        """The validated request, and its estimated seconds of work."""
        request: Request
        if self.request is ChainRequest:
            request = ChainRequest.model_validate(decode_query(query)).attach(body)
        else:
            request = self.request.model_validate(decode_json(body, settings))
        return request, request.admit(settings)

    def answer(self, request: Request) -> Answer:
        reply = self.endpoint(request)
        errors = {str(error.code): len(error.rows) for error in vars(reply).get("errors", ())}
        return Answer(encode(reply), request.rows(), errors)


def operations_of(routes: Iterable[APIRoute]) -> dict[str, Operation]:
    return {
        route.path: Operation(route.endpoint, get_type_hints(route.endpoint)["request"])
        for route in routes
        if "POST" in (route.methods or ())
    }


class Operations:
    """ASGI middleware that serves the operations and passes on the rest."""

    def __init__(self, app: ASGIApp, operations: dict[str, Operation], settings: Settings) -> None:
        self._app, self._operations, self._settings = app, operations, settings
        self._pool = HeavyPool(settings.heavy_threads, settings.heavy_queue)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_post = scope.get("method") == "POST"
        operation = self._operations.get(route_path(scope)) if is_post else None
        if operation is None:
            await self._app(scope, receive, send)
            return
        upload, ticket = Upload(scope, receive), Ticket(self._pool)
        try:
            pieces, scope["rows"], scope["row_errors"] = await self._answer(
                operation, upload, ticket
            )
        except ClientDisconnect:
            return
        except Exception as error:
            refusal = as_refusal(error, operation.request, scope.get("request_id"))
        else:
            await send_json(pieces, send, self._settings)
            return
        finally:
            ticket.release()
        await upload.refuse(refusal, send)

    async def _answer(self, operation: Operation, upload: Upload, ticket: Ticket) -> Answer:
        def read() -> tuple[Request, float]:
            return operation.read(upload.take_body(), upload.query, self._settings)

        await upload.read(self._settings, ticket)
        if ticket.held:
            return await ticket.run(lambda: operation.answer(read()[0]))
        request, seconds = read()
        if seconds > INLINE_SECONDS:
            return await ticket.run(lambda: operation.answer(request))
        return operation.answer(request)
