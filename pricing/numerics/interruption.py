"""Stopping long work between its pieces, once nobody wants the answer or its time is up."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")
_STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)
_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


class AbandonedError(Exception):
    """The work was told to stop."""


class OutOfTimeError(Exception):
    """The work ran past its time limit."""


@contextlib.contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    token = _STOP.set(event)
    try:
        yield
    finally:
        _STOP.reset(token)


def run_within(seconds: float, work: Callable[[], Result]) -> Result:
    """The work's result, unless it reaches a checkpoint after so many seconds on the clock."""
    token = _DEADLINE.set(min(time.monotonic() + seconds, _DEADLINE.get()))
    try:
        return work()
    finally:
        _DEADLINE.reset(token)


def checkpoint() -> None:
    """Call this in any loop that can run for long."""
    stop = _STOP.get()
    if stop is not None and stop.is_set():
        raise AbandonedError
    if time.monotonic() > _DEADLINE.get():
        raise OutOfTimeError
