"""Sharing pieces of work among the cores that this process may use.

numba's own threads survive neither `fork` nor concurrent callers. These are plain threads, over
kernels that release the interpreter lock, and they help only while a core is free.
"""

import collections
import contextlib
import contextvars
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from pricing.numerics.interruption import checkpoint

Piece = TypeVar("Piece")
SETTING = "THROUGHZERO_THREADS"


def cpu_quota(root: Path = Path("/sys/fs/cgroup"), own: Path = Path("/proc/self/cgroup")) -> float:
    """The tightest quota, in cores, of this process's control group and those above it."""
    groups = [Path()]
    with contextlib.suppress(OSError):
        groups += [Path(line.split(":", 2)[-1].lstrip("/")) for line in own.read_text().split()]
    least = float("inf")
    for group in {folder for each in groups for folder in (each, *each.parents)}:
        for folder, names in (
            (root / group, ["cpu.max"]),
            (root / "cpu" / group, ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
        ):
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                least = min(least, quota / period) if quota > 0 else least
    return least


def usable_cores() -> int:
    if chosen := os.environ.get(SETTING, "").strip():
        if not (chosen.isdecimal() and int(chosen) > 0):
            raise ValueError(f"{SETTING} must be a whole number above 0, not {chosen!r}")
        return int(chosen)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(allowed or 1, cpu_quota())), 1)


class _Crew:
    def __init__(self) -> None:
        self.cores = usable_cores()
        self.helpers = ThreadPoolExecutor(max(self.cores - 1, 1), thread_name_prefix="blocks")
        self.working: set[int] = set()

    @contextlib.contextmanager
    def on_a_core(self) -> Iterator[None]:
        thread = threading.get_ident()
        is_outermost = thread not in self.working
        self.working.add(thread)
        try:
            yield
        finally:
            if is_outermost:
                self.working.discard(thread)


_crew = functools.cache(_Crew)
forget_threads = _crew.cache_clear
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget_threads)


def share_out(work: Callable[[Piece], None], pieces: Iterable[Piece]) -> None:
    """Do every piece, in any order, in this thread and in others while cores are free."""
    crew, waiting = _crew(), collections.deque(pieces)

    def take_turns(is_helper: bool) -> None:
        with crew.on_a_core():
            while not (is_helper and len(crew.working) > crew.cores):
                try:
                    piece = waiting.popleft()
                except IndexError:
                    return
                try:
                    checkpoint()
                    work(piece)
                except BaseException:
                    waiting.clear()
                    raise

    helping = []
    # Once the interpreter is exiting there are no helpers, and this thread does it all.
    with contextlib.suppress(RuntimeError):
        for _ in range(min(crew.cores, len(waiting)) - 1):
            helping.append(crew.helpers.submit(contextvars.copy_context().run, take_turns, True))
    try:
        take_turns(False)
    finally:
        for each in helping:
            if not each.cancel():
                each.result()
