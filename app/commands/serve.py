"""`throughzero serve` and `throughzero compile`."""

import argparse
import logging
import os
import sys

import uvicorn
from pydantic import ValidationError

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


def compile_kernels(_arguments: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    pricing.warm_up(_announce_compilation)
    return 0


def _settings(arguments: argparse.Namespace) -> Settings | None:
    # Flags travel by the environment, which is where worker processes look.
    for name in Settings.model_fields:
        if (value := getattr(arguments, name)) is not None:
            os.environ[PREFIX + name.upper()] = value
    try:
        return Settings()
    except ValidationError as failure:
        for error in failure.errors():
            name = str(error["loc"][0])
            flag, variable = name.replace("_", "-"), PREFIX + name.upper()
            print(f"throughzero: --{flag} or {variable}: {error['msg']}", file=sys.stderr)
        return None


def run(arguments: argparse.Namespace) -> int:
    if (settings := _settings(arguments)) is None:
        return 2
    compile_kernels(arguments)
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
    return 0
