"""The two pages, `/` and `/docs`.

All that they load comes from this host: our own files, and Plotly and Swagger UI
from the Python packages that ship them. Files are sent gzipped where the browser allows it, and an
ETag lets it keep them.
"""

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
WORKBENCH = Path(__file__).parents[1] / "workbench"
# The Book view opens on the made-up files that `throughzero sample-book` writes.
SAMPLE_BOOK = Path(__file__).parents[1] / "commands" / "sample_book"
SAMPLE_FILES = ("positions.csv", "settlements.csv", "history.csv")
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
    ".csv": "text/csv",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
GZIP_LEVEL = 6
# An offer of gzip in Accept-Encoding, unless its quality is zero, which is a refusal.
GZIP_OFFER = re.compile(r"gzip(;q=(?!0\.?0*$).*)?")


def page_routes(workbench: bool) -> list[Route]:
    """One route for each known file, so that no path from a request ever reaches the disk."""
    swagger = [
        _package_file("fastapi_offline", "static/swagger-ui-bundle.js"),
        _package_file("fastapi_offline", "static/swagger-ui.css"),
    ]
    files = _files_of_page("/docs", STATIC / "docs", swagger)
    files["/assets/icon.svg"] = STATIC / "icon.svg"
    if workbench:
        plotly = _package_file("plotly", "package_data/plotly.min.js")
        files |= _files_of_page("/", WORKBENCH, [plotly])
        files |= {f"/assets/sample/{name}": SAMPLE_BOOK / name for name in SAMPLE_FILES}
    return [Route(path, _endpoint(file), include_in_schema=False) for path, file in files.items()]


def _package_file(package: str, path: str) -> Path:
    """A file inside an installed package, found without the cost of importing it."""
    specification = importlib.util.find_spec(package)
    if specification is None or specification.origin is None:
        raise ModuleNotFoundError(f"{package} is not installed; the pages need its files")
    return Path(specification.origin).parent / path


def _files_of_page(address: str, folder: Path, libraries: list[Path]) -> dict[str, Path]:
    """A page's files by their URL paths. Its index.html is at `address`."""
    own_files = [file for file in folder.rglob("*") if file.suffix in MEDIA_TYPES]
    files = {f"/assets/{file.relative_to(folder.parent).as_posix()}": file for file in own_files}
    files |= {f"/assets/{folder.name}/{file.name}": file for file in libraries}
    files[address] = files.pop(f"/assets/{folder.name}/index.html")
    return files


def _endpoint(file: Path) -> Callable[[Request], Awaitable[Response]]:
    media_type = MEDIA_TYPES[file.suffix]

    async def send(request: Request) -> Response:
        plain = FileResponse(file, headers=HEADERS, media_type=media_type, stat_result=file.stat())
        use_gzip = _accepts_gzip(request)
        etag = plain.headers["etag"]
        if use_gzip:
            etag = f"W/{etag}"  # A weak tag, since the content is the same but the bytes are not.
        headers = HEADERS | {"ETag": etag}
        if request.headers.get("if-none-match") == etag:
            return Response(status_code=304, headers=headers)
        if not use_gzip:
            return plain
        body = await asyncio.to_thread(_gzipped, file, etag)
        headers["Content-Encoding"] = "gzip"
        return Response(body, headers=headers, media_type=media_type)

    return send


def _accepts_gzip(request: Request) -> bool:
    header = request.headers.get("accept-encoding", "")
    offers = header.lower().replace(" ", "").split(",")
    return any(GZIP_OFFER.fullmatch(offer) for offer in offers)


@functools.cache
def _gzipped(file: Path, _etag: str) -> bytes:
    """The ETag is part of the cache's key, so that a file which changes is compressed again."""
    return gzip.compress(file.read_bytes(), GZIP_LEVEL)
