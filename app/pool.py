"""The bounded pool that keeps heavy requests off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from app import metrics
from app.problems import RefusalError

Result = TypeVar("Result")


class HeavyPool:
    def __init__(self, threads: int, queue: int) -> None:
        self.executor = ThreadPoolExecutor(threads, thread_name_prefix="heavy")
        self.capacity = threads + queue
        self.admitted = 0


class Ticket:
    """One request's place in the pool, taken when the request first proves to be heavy.

    It is held from the upload to the last byte of the reply, so the pool bounds memory too.
    """

    def __init__(self, pool: HeavyPool) -> None:
        self._pool = pool
        self.held = False

    def take(self) -> None:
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

    async def run(self, work: Callable[[], Result]) -> Result:
        def start() -> Result:
            metrics.QUEUE_DEPTH.dec()
            return work()

        self.take()
        metrics.QUEUE_DEPTH.inc()
        return await asyncio.get_running_loop().run_in_executor(self._pool.executor, start)
