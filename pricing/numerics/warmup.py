"""Get every kernel ready before the first real call."""

import contextlib
import importlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from pricing.numerics.cache import writable_folder
from pricing.numerics.compiler import KERNELS
from pricing.numerics.threads import usable_cores

MOST_COMPILERS = 3
# Fewer kernels than this are not worth starting a process for.
LEAST_SHARE = 8
# The process is short-lived and its work ends up in files, so it spends little time on tidying
# memory: it seldom collects garbage, of which numba makes a great deal, and it exits at once.
_CHILD = """
import gc, os, sys
gc.set_threshold(200_000)
sys.path.insert(0, sys.argv[1])
from pricing.numerics.warmup import compile_batches
compile_batches(sys.argv[2:])
os._exit(0)
"""


def compile_batches(batches: list[str]) -> None:
    """Compile each batch whose number, a byte, this process is the first to read from its input.

    A batch is the name of a module and then those of its kernels, with spaces between.
    """
    while number := os.read(sys.stdin.fileno(), 1):
        module, *names = batches[ord(number)].split()
        for name in names:
            getattr(importlib.import_module(module), name).compile()


def _batches(functions: list[Callable[..., object]]) -> list[str]:
    """One batch a module, because its kernels share helpers that a process compiles only once."""
    names: dict[str, list[str]] = {}
    for function in functions:
        names.setdefault(function.__module__, []).append(function.__name__)
    return [" ".join([module, *kernels]) for module, kernels in names.items()]


def _compile_elsewhere(functions: list[Callable[..., object]]) -> None:
    """Fill the cache from other processes, which use more cores and take their memory with them."""
    batches = _batches(functions)
    count = min(usable_cores(), MOST_COMPILERS, len(functions) // LEAST_SHARE)
    command = [sys.executable, "-c", _CHILD, str(Path(__file__).parents[2]), *batches]
    # Whatever they fail to do is done here afterwards.
    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        # They share one pipe of batch numbers, so whichever is free takes the next batch.
        read_end, write_end = os.pipe()
        stack.callback(os.close, read_end)
        with open(write_end, "wb") as queue:
            queue.write(bytes(range(len(batches))))
        for _ in range(count):
            stack.enter_context(subprocess.Popen(command, stdin=read_end))


def warm_up(on_compile: Callable[[int], None] = lambda _count: None) -> None:
    """Load every kernel now, so that no later call waits for one.

    Kernels that are not yet in the cache are compiled first, which can take a minute or more.

    Args:
        on_compile: Called before any compilation, with the number of kernels to compile. It is not
            called when the cache holds them all.

    >>> import pricing
    >>> pricing.warm_up()
    >>> pricing.warm_up(on_compile=print)  # Nothing is left to compile, so nothing is printed.
    """
    missing = [kernel.py_func for kernel in KERNELS if not kernel.is_ready()]
    if missing:
        on_compile(len(missing))
        if writable_folder():
            _compile_elsewhere(missing)
    for kernel in KERNELS:
        kernel.compile()
