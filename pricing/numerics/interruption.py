"""Stopping long work between its pieces, once nobody wants the answer."""

import contextlib
import threading
from collections.abc import Iterator
from contextvars import ContextVar

_STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class AbandonedError(Exception):
    """The work was told to stop."""


@contextlib.contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    token = _STOP.set(event)
    try:
        yield
    finally:
        _STOP.reset(token)


def checkpoint() -> None:
    """Call this in any loop that can run for long."""
    if (event := _STOP.get()) is not None and event.is_set():
        raise AbandonedError
