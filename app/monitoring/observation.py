"""What every request leaves behind: its id, its rule for caches, its metrics and its log line."""

import random
import re
import time
from collections.abc import Awaitable, Collection

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.monitoring import metrics
from app.monitoring.logs import RequestLog
from app.transport.scopes import CALLER_LEFT, header, route_path

# An id is echoed into headers and logs, so one that is not plain is replaced.
PLAIN_ID = re.compile(rb"[A-Za-z0-9._:@=+/-]{1,128}")
LONGEST_PATH = 200
# nginx's status for a client that left before its reply.
CLIENT_LEFT = 499
# One address answers in several formats, and its query holds a desk's trades.
NOT_FOR_CACHES = (b"cache-control", b"no-store"), (b"vary", b"Accept")


class Observation:
    """ASGI middleware. Operations leave their counts of rows and row errors in the scope."""

    def __init__(self, app: ASGIApp, routes: Collection[str], log_requests: bool) -> None:
        self._app, self._routes = app, frozenset(routes)
        self._log = RequestLog() if log_requests else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            if self._log:
                self._log.flush()
            return
        started, status, path = time.perf_counter(), CLIENT_LEFT, route_path(scope)
        request_id = header(scope, b"x-request-id")
        if request_id is None or not PLAIN_ID.fullmatch(request_id):
            request_id = b"%032x" % random.getrandbits(128)
        scope["request_id"] = request_id.decode()

        def send_with_id(message: Message) -> Awaitable[None]:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                # A query holds a desk's trades, and uvicorn's access log, if on, would now copy it.
                scope["query_string"] = b""
                message["headers"] = [*message["headers"], (b"x-request-id", request_id)]
                if scope["method"] != "POST" and b"cache-control" not in dict(message["headers"]):
                    message["headers"] += NOT_FOR_CACHES
            return send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            status = CLIENT_LEFT if CALLER_LEFT in scope else status
            self._record(scope, path, status, time.perf_counter() - started)

    def _record(self, scope: Scope, path: str, status: int, seconds: float) -> None:
        route = path if path in self._routes else "other"
        metrics.latency(route, status).observe(seconds)
        if rows := scope.get("rows", 0):
            metrics.rows(route).inc(rows)
            for code, count in scope["row_errors"].items():
                metrics.row_errors(code).inc(count)
        # Probes would drown everything else.
        if self._log and (route != "/health" or status != 200):
            self._log.add(
                {
                    "request_id": scope["request_id"],
                    "method": scope["method"],
                    "path": path[:LONGEST_PATH],
                    "status": status,
                    "milliseconds": int(seconds * 1e6) / 1000,
                    "rows": rows,
                }
            )
