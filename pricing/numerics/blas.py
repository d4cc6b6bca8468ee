"""Keeping BLAS to one thread during fits that make thousands of small matrix calls.

BLAS's threads spin while they wait for one another. When another process has a core, each call
waits for the scheduler, and a fit of one second takes a minute.

In the OpenBLAS that NumPy's and SciPy's wheels ship, the thread count belongs to the whole process.
So the first fit to start lowers it, and the last to finish restores it. Other builds of BLAS, some
of which keep a count for each thread, are left as they are.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _blas_libraries() -> Any:
    """NumPy's BLAS and SciPy's. Finding them takes milliseconds, so it is done once."""
    import scipy.linalg  # noqa: F401  (It loads SciPy's own BLAS, which must be found too.)
    from threadpoolctl import ThreadpoolController

    openblas = ThreadpoolController().select(internal_api="openblas")
    return openblas.select(threading_layer=["pthreads", "windows"])


def _give_up_control() -> None:
    """threadpoolctl heeds only the thread that last set a limit, until that thread lets go."""
    for library in _blas_libraries().lib_controllers:
        library.clear_controlling_thread()


class _SharedLimit:
    """A limit of one BLAS thread, with a count of the callers that are using it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limiter: Any = None

    def acquire(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limiter = _blas_libraries().limit(limits=1)
                _give_up_control()
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limiter.restore_original_limits()
                _give_up_control()


_LIMIT = _SharedLimit()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread within the block. Blocks may nest, and overlap across threads."""
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()
