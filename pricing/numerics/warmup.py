"""Get every kernel ready before the first real call."""

import contextlib
import importlib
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
_CHILD = """
import sys
sys.path.insert(0, sys.argv[1])
from pricing.numerics.warmup import compile_named
compile_named(sys.argv[2:])
"""


def compile_named(names: list[str]) -> None:
    for name in names:
        module, _, attribute = name.rpartition(".")
        getattr(importlib.import_module(module), attribute).compile()


def _compile_elsewhere(names: list[str]) -> None:
    """Fill the cache from other processes, which use more cores and take their memory with them."""
    count = min(usable_cores(), MOST_COMPILERS, len(names) // LEAST_SHARE)
    command = [sys.executable, "-c", _CHILD, str(Path(__file__).parents[2])]
    # Whatever they fail to do is done here afterwards.
    with contextlib.suppress(OSError), contextlib.ExitStack() as children:
        for turn in range(count):
            children.enter_context(subprocess.Popen([*command, *names[turn::count]]))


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
            _compile_elsewhere([f"{each.__module__}.{each.__name__}" for each in missing])
    for kernel in KERNELS:
        kernel.compile()
