"""Get every kernel ready before the first real call."""

from collections.abc import Callable

from pricing.numerics.compiler import KERNELS


def warm_up(on_compile: Callable[[int], None] = lambda _count: None) -> None:
    """Load all kernels. If any must be compiled first, call `on_compile` with how many."""
    missing = [kernel for kernel in KERNELS if not kernel.is_ready()]
    if missing:
        on_compile(len(missing))
    for kernel in KERNELS:
        kernel.compile()
