"""Runs the service under uvicorn."""

import logging

import uvicorn

import app.outline  # noqa: F401 - its kernel is compiled with the rest
import pricing
from app.connection import Connection
from app.settings import PREFIX, Settings
from pricing.numerics.cache import cache_directory, cache_is_writable

logger = logging.getLogger("throughzero")


def _announce_compilation(count: int) -> None:
    if cache_is_writable():
        outlook = f"they are kept in {cache_directory()}, so later starts are quick"
    else:
        outlook = f"{cache_directory()} is read-only, so every start will; set {PREFIX}CACHE_DIR"
    logger.info("compiling %d kernels for this CPU, in up to 30 seconds; %s", count, outlook)


def prepare_kernels() -> None:
    pricing.warm_up(_announce_compilation)


def serve(settings: Settings) -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    prepare_kernels()
    uvicorn.run(
        "app.factory:create_app",
        factory=True,
        host=settings.host,
        port=settings.port,
        workers=settings.workers,
        http=Connection,
        ws="none",
        proxy_headers=False,
        access_log=False,
        server_header=False,
    )
