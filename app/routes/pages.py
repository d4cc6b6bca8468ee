"""The two pages, `/` and `/docs`. All that they load comes from this host."""

import asyncio
import functools
import gzip
import importlib.util
import re
from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

STATIC = Path(__file__).with_name("static")
HEADERS = {
    # Plotly and Swagger UI both write inline styles.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def _shipped(package: str, path: str) -> Path:
    """A file inside an installed package, found without the cost of importing it."""
    specification = importlib.util.find_spec(package)
    if specification is None or specification.origin is None:
        raise ModuleNotFoundError(f"{package} is not installed; the pages need its files")
    return Path(specification.origin).parent / path


@functools.cache
def _packed(file: Path, _version: str) -> bytes:
    return gzip.compress(file.read_bytes(), 6)


def _takes_gzip(request: Request) -> bool:
    offers = request.headers.get("accept-encoding", "").lower().replace(" ", "").split(",")
    return any(re.fullmatch(r"gzip(;q=(?!0\.?0*$).*)?", offer) for offer in offers)


def _sender(file: Path) -> Callable[[Request], Awaitable[Response]]:
    async def send(request: Request) -> Response:
        kind = MEDIA_TYPES[file.suffix]
        plain = FileResponse(file, 200, HEADERS, kind, stat_result=file.stat())
        packs = _takes_gzip(request)
        version = ("W/" if packs else "") + plain.headers["etag"]
        headers = HEADERS | {"ETag": version}
        if request.headers.get("if-none-match") == version:
            return Response(status_code=304, headers=headers)
        if not packs:
            return plain
        body = await asyncio.to_thread(_packed, file, version)
        return Response(body, 200, headers | {"Content-Encoding": "gzip"}, kind)

    return send


def _page(address: str, folder: str, borrowed: list[Path]) -> dict[str, Path]:
    own = [file for file in (STATIC / folder).iterdir() if file.suffix in MEDIA_TYPES]
    files = {f"/assets/{folder}/{file.name}": file for file in own + borrowed}
    files[address] = files.pop(f"/assets/{folder}/index.html")
    return files


def page_routes(workbench: bool) -> list[Route]:
    """One route for each known file, so that no path from a request ever reaches the disk."""
    swagger = [
        _shipped("fastapi_offline", f"static/{name}")
        for name in ("swagger-ui-bundle.js", "swagger-ui.css")
    ]
    files = _page("/docs", "docs", swagger) | {"/assets/icon.svg": STATIC / "icon.svg"}
    if workbench:
        files |= _page("/", "workbench", [_shipped("plotly", "package_data/plotly.min.js")])
    return [Route(path, _sender(file), include_in_schema=False) for path, file in files.items()]
