"""The bounded pool that keeps heavy requests off the event loop.

Two things are rationed. Places bound the work that waits or runs. Bytes bound the bodies and
results that are held, so a slow caller costs what it has sent or been promised, and no place.
"""

import asyncio
import contextlib
import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeVar

from starlette.requests import ClientDisconnect

from app.transport.limits import TransportLimits
from app.transport.problems import unavailable
from pricing.numerics.interruption import stopped_by

Result = TypeVar("Result")
LARGE_BYTES = 8 * 2**20
QUIET_SECONDS = 5.0
STOPPING_MESSAGE = "this server is stopping; send the request again"
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


class Gauge(Protocol):
    def inc(self, amount: float = 1) -> None: ...


class Gauges(NamedTuple):
    requests: Gauge
    queue_depth: Gauge
    held_bytes: Gauge


class HeavyPool:
    def __init__(self, settings: TransportLimits, gauges: Gauges) -> None:
        self.gauges = gauges
        self.executor = ThreadPoolExecutor(settings.heavy_threads, thread_name_prefix="heavy")
        self.free_places = settings.heavy_threads + settings.heavy_queue
        self.most_bytes = settings.heavy_bytes
        self.held_bytes = self.peak_bytes = 0
        self._tidying: asyncio.TimerHandle | None = None
        # Long replies take turns, so that one pass of the event loop encodes one piece at most.
        self.encoding = asyncio.Lock()

    def tidy_soon(self) -> None:
        """Not at once: the next large request would pay to get the memory again."""
        if self._tidying is not None:
            self._tidying.cancel()
        self._tidying = asyncio.get_running_loop().call_later(QUIET_SECONDS, self._tidy)

    def _tidy(self) -> None:
        """After large requests, hand freed memory back, which glibc would otherwise keep."""
        if self.held_bytes == 0 and self.peak_bytes > LARGE_BYTES and _TRIM is not None:
            self.peak_bytes = 0
            self.executor.submit(_TRIM, 0)


class Ticket:
    """What one request holds of the pool, from when it first proves to be heavy."""

    def __init__(self, pool: HeavyPool) -> None:
        self.pool = pool
        self.is_heavy = False
        self._bytes = 0

    def hold(self, size: int) -> None:
        """Record that the request now holds this many bytes."""
        if not self.is_heavy:
            self.is_heavy = True
            self.pool.gauges.requests.inc()
        self.pool.held_bytes += size - self._bytes
        self.pool.peak_bytes = max(self.pool.peak_bytes, self.pool.held_bytes)
        self.pool.gauges.held_bytes.inc(size - self._bytes)
        self._bytes = size

    def require_room(self) -> None:
        """A request that is alone always has room."""
        if self.pool.held_bytes > max(self.pool.most_bytes, self._bytes):
            raise unavailable("too many large requests and replies are in hand; try again shortly")

    def release(self) -> None:
        if self.is_heavy:
            self.hold(0)
            self.is_heavy = False
            self.pool.gauges.requests.inc(-1)
            self.pool.tidy_soon()

    async def run(
        self, work: Callable[[], Result], left: asyncio.Future[Any], stopping: asyncio.Future[Any]
    ) -> Result:
        """The work's result. It ends early if the caller has `left`, and never starts if the
        server is `stopping` first."""
        abandoned = threading.Event()

        def start() -> Result:
            self.pool.gauges.queue_depth.inc(-1)
            self.require_room()
            with stopped_by(abandoned):
                return work()

        self.hold(self._bytes)
        if not self.pool.free_places:
            raise unavailable("too many heavy requests are waiting; try again shortly")
        self.pool.free_places -= 1
        self.pool.gauges.queue_depth.inc()
        job = self.pool.executor.submit(start)
        done = asyncio.wrap_future(job)
        try:
            await asyncio.wait([done, left, stopping], return_when=asyncio.FIRST_COMPLETED)
            if job.cancel():
                raise ClientDisconnect if left.done() else unavailable(STOPPING_MESSAGE)
            await asyncio.wait([done, left], return_when=asyncio.FIRST_COMPLETED)
            if left.done():
                abandoned.set()
                # Its thread and its memory are taken until it reaches a checkpoint.
                with contextlib.suppress(Exception):
                    await done
                raise ClientDisconnect
            return done.result()
        finally:
            abandoned.set()
            done.cancel()
            self.pool.free_places += 1
            if job.cancel():
                self.pool.gauges.queue_depth.inc(-1)
            # A failed future and its traceback would keep each other, and the body, alive.
            del job, done
