"""Who may call: API keys and the CORS allow-list."""

import hashlib
import hmac

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.formats.text_replies import WARNINGS_HEADER
from app.transport.problems import RefusalError
from app.transport.scopes import header, route_path
from app.transport.upload import Upload

# A browser cannot send a key when it opens a page, and none of these holds anyone's data.
OPEN_PATHS = frozenset({"/health", "/", "/docs", "/openapi.json", "/openapi-arrays.json"})
OPEN_FOLDER = "/assets/"


class ApiKeys:
    """ASGI middleware that wants one of the keys, as X-API-Key or as a bearer token."""

    def __init__(self, app: ASGIApp, keys: list[str]) -> None:
        self._app = app
        self._digests = [hashlib.sha256(key.encode()).digest() for key in keys]

    def _allows(self, scope: Scope) -> bool:
        key = header(scope, b"x-api-key")
        if key is None:
            scheme, _, token = (header(scope, b"authorization") or b"").partition(b" ")
            key = token if scheme.lower() == b"bearer" else b""
        # Digests have one length, and all are compared, so the time taken reveals nothing.
        offered = hashlib.sha256(key.strip()).digest()
        return sum(hmac.compare_digest(offered, digest) for digest in self._digests) > 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not self._allows(scope):
            path = route_path(scope)
            if path not in OPEN_PATHS and not path.startswith(OPEN_FOLDER):
                message = "a valid API key is needed; send it in the X-API-Key header"
                refusal = RefusalError(401, message, {"WWW-Authenticate": "Bearer"})
                await Upload(scope, receive).refuse(refusal, send)
                return
        await self._app(scope, receive, send)


class AllowedOrigins(CORSMiddleware):
    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        super().__init__(
            app,
            allow_origins=origins,
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=[
                "Authorization",
                "Content-Encoding",
                "Content-Type",
                "X-API-Key",
                "X-Request-ID",
            ],
            expose_headers=["Retry-After", "X-Request-ID", WARNINGS_HEADER],
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Only browsers send an origin; other callers need not pay for the rest.
        from_browser = scope["type"] == "http" and header(scope, b"origin") is not None
        await (super().__call__ if from_browser else self.app)(scope, receive, send)

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code == 200:
            return response
        message = "this origin, method or header is not allowed; see THROUGHZERO_CORS_ORIGINS"
        return RefusalError(403, message).response()
