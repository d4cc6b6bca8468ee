"""How loops are compiled: one signature each, on first use, cached, with the GIL released."""

import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba import types

from pricing.numerics import arrays
from pricing.numerics.cache import KernelCache

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
Helper = TypeVar("Helper", bound=Callable[..., Any])

# No fast-math flag but `contract`: NaN must survive, and sums must keep their order.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_NUMBA_TYPES: dict[Any, Any] = {
    arrays.Floats: types.Array(types.float64, 1, "C", readonly=True),
    arrays.Flags: types.Array(types.boolean, 1, "C", readonly=True),
    arrays.Indices: types.Array(types.intp, 1, "C", readonly=True),
    arrays.Bytes: types.Array(types.uint8, 1, "C", readonly=True),
    arrays.Table: types.Array(types.float64, 2, "C", readonly=True),
    arrays.Output: types.float64[::1],
    arrays.OutputTable: types.float64[:, ::1],
    arrays.OutputIndices: types.intp[::1],
    float: types.float64,
    int: types.intp,
}
KERNELS: list["Kernel[..., Any]"] = []


def inline(function: Helper) -> Helper:
    """Mark a helper that kernels call. It is inlined so that their loops still vectorise."""
    compile_helper = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Helper, compile_helper(function))


def in_python(helper: Helper) -> Helper:
    """An `inline` helper as plain Python; for those that call no other helper."""
    return cast(Helper, helper.py_func)  # type: ignore[attr-defined]


class Kernel(Generic[Parameters, Returned]):
    """A compiled loop over contiguous arrays. It checks nothing: its callers do."""

    def __init__(self, function: Callable[Parameters, Returned]) -> None:
        self.py_func = function
        self.__doc__ = function.__doc__
        self._compiled: Callable[..., Returned] | None = None
        self._lock = threading.Lock()
        KERNELS.append(self)

    def __call__(self, *arguments: Parameters.args, **named: Parameters.kwargs) -> Returned:
        return (self._compiled or self.compile())(*arguments, **named)

    def fill(self, *arguments: Any) -> arrays.Floats:
        """Run a kernel whose last argument is its one output, as long as its first input."""
        out = np.empty(len(arguments[0]))
        (self._compiled or self.compile())(*arguments, out)
        return out

    def compile(self) -> Callable[..., Returned]:
        """Load the machine code from the cache, or make it."""
        with self._lock:
            if self._compiled is None:
                dispatcher = numba.njit(nogil=True, **_OPTIONS)(self.py_func)
                dispatcher._cache = KernelCache(self.py_func)
                dispatcher.compile(self._signature())
                dispatcher.disable_compile()
                self._compiled = dispatcher
            return self._compiled

    def is_ready(self) -> bool:
        """Whether the kernel can run without being compiled."""
        return self._compiled is not None or KernelCache(self.py_func).read() is not None

    def _signature(self) -> tuple[Any, ...]:
        annotations = self.py_func.__annotations__.items()
        return tuple(_NUMBA_TYPES[kind] for name, kind in annotations if name != "return")


kernel = Kernel
