"""`throughzero serve` and `throughzero compile`."""

import argparse
import contextlib
import functools
import logging.config
import os
import signal
import sys
import tempfile
from typing import cast

import uvicorn
from pydantic import ValidationError

import pricing
from app.commands import flag_of
from app.monitoring import logs, metrics
from app.settings import PREFIX, Settings
from app.transport.connection import Connection
from pricing.numerics import threads
from pricing.numerics.cache import SPARE_FOLDER, cache_directory, writable_folder

# A worker that cannot use the cache compiles before it answers its supervisor.
WORKER_START_SECONDS = 60
logger = logging.getLogger("throughzero")


def _announce_compilation(count: int) -> None:
    if writable_folder() == cache_directory():
        outlook = f"they are kept in {cache_directory()}, so later starts are quick"
    else:
        outlook = f"{cache_directory()} is read-only, so every start will; set {PREFIX}CACHE_DIR"
    logger.info("compiling %d kernels for this CPU, in up to a minute; %s", count, outlook)


def compile_kernels(_arguments: argparse.Namespace) -> int:
    logging.config.dictConfig(logs.CONFIGURATION)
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
            flag, variable = flag_of(name), PREFIX + name.upper()
            print(f"throughzero: {flag} or {variable}: {error['msg']}", file=sys.stderr)
        return None


def _serve(settings: Settings) -> None:
    patience = min(settings.stall_seconds, settings.transfer_seconds)
    uvicorn.run(
        "app.factory:create_app",
        factory=True,
        host=settings.host,
        port=settings.port,
        workers=settings.workers,
        http=cast("type[Connection]", functools.partial(Connection, patience=patience)),
        ws="none",
        proxy_headers=False,
        server_header=False,
        access_log=False,
        log_config=logs.CONFIGURATION,
        timeout_keep_alive=settings.idle_seconds,
        timeout_lame_duck=settings.drain_seconds,
        timeout_graceful_shutdown=settings.shutdown_seconds,
        timeout_worker_healthcheck=WORKER_START_SECONDS,
    )


def run(arguments: argparse.Namespace) -> int:
    if (settings := _settings(arguments)) is None:
        return 2
    try:
        cores = threads.usable_cores()
    except ValueError as error:
        print(f"throughzero: {error}", file=sys.stderr)
        return 2
    with contextlib.ExitStack() as stack:
        # uvicorn raises the signal again once it has stopped; the folders must still be removed.
        signal.signal(signal.SIGTERM, lambda _signal, _frame: sys.exit(0))

        def temporary_folder(variable: str) -> bool:
            with contextlib.suppress(OSError):
                folder = tempfile.TemporaryDirectory(prefix="throughzero-")
                os.environ[variable] = stack.enter_context(folder)
            return variable in os.environ

        if writable_folder() is None:
            temporary_folder(SPARE_FOLDER)
        compile_kernels(arguments)
        needs_folder = settings.workers > 1 and metrics.SHARED_FOLDER not in os.environ
        if needs_folder and not temporary_folder(metrics.SHARED_FOLDER):
            logger.error("several workers share their metrics through files; set TMPDIR")
            return 2
        if settings.metrics_port is not None:
            try:
                metrics.serve(settings.host, settings.metrics_port)
            except OSError as error:
                logger.error("metrics_port %d: %s", settings.metrics_port, error.strerror)
                return 2
        # Each worker has its share of the cores, and reads this when it first needs them.
        os.environ[threads.SETTING] = str(max(cores // settings.workers, 1))
        logger.info("API keys are %s", "required" if settings.accepted_keys() else "not required")
        _serve(settings)
    return 0
