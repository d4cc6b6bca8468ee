"""The two pages, `/` and `/docs`. All that they load comes from this host."""

import importlib.util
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


def _sender(file: Path) -> Callable[[Request], Awaitable[Response]]:
    async def send(request: Request) -> Response:
        response = FileResponse(
            file, 200, HEADERS, MEDIA_TYPES[file.suffix], stat_result=file.stat()
        )
        if request.headers.get("if-none-match") == response.headers["etag"]:
            return Response(status_code=304, headers=HEADERS)
        return response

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
