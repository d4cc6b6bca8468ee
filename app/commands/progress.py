"""One line on a terminal that says what a command is doing, and for how long it has run.

It is drawn on standard error, only if that is a terminal, and only once the work has proved long.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from app.commands import printable

QUIET_SECONDS = 0.5
REDRAW_SECONDS = 0.2
DEFAULT_WIDTH = 80
BAR_WIDTH = 20
Item = TypeVar("Item")


@dataclass
class _Status:
    task: str = "Starting"
    compiling: int = 0
    """How many compilations have begun and not ended. One can start another."""
    drawn_width: int = 0
    is_hidden: bool = False


_status = _Status()
_drawing = threading.Lock()


def say(task: str) -> None:
    """Name the work that starts now."""
    _status.task = task


def bar(items: Sequence[Item], task: str) -> Iterator[Item]:
    """The items one by one, with a bar of how many are done."""
    for done, item in enumerate(items):
        filled = "#" * (BAR_WIDTH * done // len(items))
        say(f"[{filled:-<{BAR_WIDTH}}] {done + 1:,} of {len(items):,}: {task} {item}")
        yield item


def count_compilation(change: int) -> None:
    _status.compiling += change


def _terminal_width() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or DEFAULT_WIDTH
    except OSError:
        return DEFAULT_WIDTH


def _draw(text: str) -> None:
    """Write over the last line. One that wrapped could not be written over, so it is cut short."""
    line = printable(text)[: _terminal_width() - 1]
    if line or _status.drawn_width:
        print(f"\r{line.ljust(_status.drawn_width)}\r", end="", file=sys.stderr, flush=True)
    _status.drawn_width = len(line)


def _draw_until(done: threading.Event) -> None:
    start = time.monotonic()
    pause = QUIET_SECONDS
    while not done.wait(pause):
        pause = REDRAW_SECONDS
        note = ": compiling for this CPU, on first use only" if _status.compiling else ""
        with _drawing:
            if not _status.is_hidden:
                _draw(f"[{time.monotonic() - start:.0f} s] {_status.task}{note}")


@contextlib.contextmanager
def hidden() -> Iterator[None]:
    """Clear the line and keep it away, while something else uses the terminal."""
    with _drawing:
        was_hidden = _status.is_hidden
        _status.is_hidden = True
        _draw("")
    try:
        yield
    finally:
        _status.is_hidden = was_hidden


@contextlib.contextmanager
def shown() -> Iterator[None]:
    """Keep the line up to date for as long as the block runs."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()
    drawer = threading.Thread(target=_draw_until, args=(done,), daemon=True)
    drawer.start()
    try:
        yield
    finally:
        done.set()
        drawer.join()
        _draw("")
