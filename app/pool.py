"""The bounded pool that keeps heavy requests off the event loop."""

import asyncio
import ctypes
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from app import metrics
from app.problems import RefusalError

Result = TypeVar("Result")
LARGE_BYTES = 8 * 2**20
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


class HeavyPool:
    def __init__(self, threads: int, queue: int) -> None:
        self.executor = ThreadPoolExecutor(threads, thread_name_prefix="heavy")
        self.capacity = threads + queue
        self.admitted = 0
        self.largest_body = 0

    def tidy(self) -> None:
        """After large requests, hand freed memory back, which glibc would otherwise keep."""
        if self.admitted == 0 and self.largest_body > LARGE_BYTES and _TRIM is not None:
            self.largest_body = 0
            self.executor.submit(_TRIM, 0)


class Ticket:
    """One request's place in the pool, taken when the request first proves to be heavy.

    It is held from the upload to the last byte of the reply, so the pool bounds memory too.
    """

    def __init__(self, pool: HeavyPool) -> None:
        self._pool = pool
        self.held = False

    def take(self, body_bytes: int = 0) -> None:
        self._pool.largest_body = max(self._pool.largest_body, body_bytes)
        if self.held:
            return
        if self._pool.admitted >= self._pool.capacity:
            message = "too many heavy requests are waiting; try again shortly"
            raise RefusalError(503, message, {"Retry-After": "1"})
        self._pool.admitted += 1
        self.held = True
        metrics.HEAVY_REQUESTS.inc()

    def release(self) -> None:
        if self.held:
            self._pool.admitted -= 1
            self.held = False
            metrics.HEAVY_REQUESTS.dec()
            self._pool.tidy()

    async def run(self, work: Callable[[], Result]) -> Result:
        def start() -> Result:
            metrics.QUEUE_DEPTH.dec()
            return work()

        self.take()
        metrics.QUEUE_DEPTH.inc()
        return await asyncio.get_running_loop().run_in_executor(self._pool.executor, start)
