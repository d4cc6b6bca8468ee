"""Prometheus metrics. With several workers they pass through files, so any worker has the total."""

import contextlib
import functools
import os
from collections.abc import Iterable
from pathlib import Path

from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Metric,
    generate_latest,
    multiprocess,
    start_http_server,
)
from prometheus_client.registry import Collector

from app.transport.pool import Gauges

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)

_LATENCY = Histogram(
    "throughzero_request_duration_seconds",
    "Time from a request's headers to the end of its reply.",
    ["route", "status"],
    buckets=BUCKETS,
)
_ROWS = Counter("throughzero_rows", "Rows in requests that were answered.", ["route"])
_ROW_ERRORS = Counter("throughzero_row_errors", "Rows that had no answer.", ["code"])
POOL = Gauges(
    *(
        Gauge(f"throughzero_{name}", meaning, multiprocess_mode="livesum")
        for name, meaning in (
            ("heavy_requests", "Heavy requests admitted: uploading, waiting, running or replying."),
            ("queue_depth", "Heavy requests waiting for a thread."),
            ("held_bytes", "Bodies and results of heavy requests."),
        )
    )
)

# Looking up a label costs more than recording under it. Callers pass only known routes and codes.
latency = functools.cache(_LATENCY.labels)
rows = functools.cache(_ROWS.labels)
row_errors = functools.cache(_ROW_ERRORS.labels)


def _forget_dead_workers(folder: Path) -> None:
    """A worker that was killed leaves its last gauge values behind."""
    for file in folder.glob("gauge_live*.db"):
        process = int(file.stem.rpartition("_")[2])
        try:
            os.kill(process, 0)
        except OSError:
            with contextlib.suppress(FileNotFoundError):
                multiprocess.mark_process_dead(process)  # type: ignore[no-untyped-call]


class _Totals(Collector):
    def collect(self) -> Iterable[Metric]:
        if SHARED_FOLDER not in os.environ:
            return REGISTRY.collect()
        if os.name == "posix":
            _forget_dead_workers(Path(os.environ[SHARED_FOLDER]))
        return multiprocess.MultiProcessCollector(None).collect()  # type: ignore[no-untyped-call,no-any-return]


def _registry() -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Totals())
    return registry


def exposition() -> bytes:
    return generate_latest(_registry())


def serve(host: str, port: int) -> None:
    """Offer the metrics on a port of their own, which needs no key."""
    start_http_server(port, host, _registry())
