"""How loops are compiled: one signature each, on first use, cached, with the GIL released."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, Generic, ParamSpec, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from pricing.numerics import arrays
from pricing.numerics.cache import KernelCache
from pricing.numerics.single_values import taking_single_values

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
Helper = TypeVar("Helper", bound=Callable[..., Any])

# No fast-math flag but `contract`: NaN must survive, and sums must keep their order.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_NUMBA_TYPES: dict[Any, Any] = {
    arrays.Floats: types.Array(types.float64, 1, "C", readonly=True),
    arrays.Column: types.Array(types.float64, 1, "C", readonly=True),
    arrays.Flags: types.Array(types.boolean, 1, "C", readonly=True),
    arrays.Indices: types.Array(types.intp, 1, "C", readonly=True),
    arrays.Bytes: types.Array(types.uint8, 1, "C", readonly=True),
    arrays.Table: types.Array(types.float64, 2, "C", readonly=True),
    arrays.Output: types.float64[::1],
    arrays.OutputTable: types.float64[:, ::1],
    arrays.OutputIndices: types.intp[::1],
    float: types.float64,
    int: types.intp,
    bool: types.boolean,
}
HOT_VECTORS = 4
KERNELS: list["Kernel[..., Any]"] = []


def inline(function: Helper) -> Helper:
    """Mark a helper that kernels call. It is inlined so that their loops still vectorise."""
    compile_helper = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Helper, compile_helper(function))


def in_python(helper: Helper) -> Helper:
    """An `inline` helper as plain Python; for those that call no other helper."""
    return cast(Helper, helper.py_func)  # type: ignore[attr-defined]


@contextlib.contextmanager
def _interleaving(vectors: int) -> Iterator[None]:
    """The option is the whole process's, so it is set only while no one else can compile."""
    with global_compiler_lock:
        if vectors:
            llvm.set_option("", f"-force-vector-interleave={vectors}")
        try:
            yield
        finally:
            if vectors:
                llvm.set_option("", "-force-vector-interleave=0")


class Kernel(Generic[Parameters, Returned]):
    """A compiled loop over contiguous arrays. It checks nothing: its callers do."""

    def __init__(self, function: Callable[Parameters, Returned], is_hot: bool = False) -> None:
        self.py_func, self._is_hot = function, is_hot
        self.__doc__ = function.__doc__
        self._compiled: Callable[..., Returned] | None = None
        self._lock = threading.Lock()
        # Becomes the machine code itself; the hottest callers use it, to save a Python call.
        self.run: Callable[Parameters, Returned] = lambda *given: self.compile()(*given)  # type: ignore[assignment]
        KERNELS.append(self)

    def fill(self, *arguments: Any) -> arrays.Floats:
        """Run a kernel whose last argument is its one output, as long as its first input."""
        out = np.empty(len(arguments[0]))
        self.run(*arguments, out)  # type: ignore[call-arg,arg-type]
        return out

    def __call__(self, *arguments: Parameters.args, **named: Parameters.kwargs) -> Returned:
        return self.run(*arguments, **named)

    def compile(self) -> Callable[..., Returned]:
        """Load the machine code from the cache, or make it."""
        with self._lock:
            if self._compiled is None:
                takes_arrays = any(isinstance(kind, types.Array) for kind in self._signature())
                dispatcher = numba.njit(nogil=takes_arrays, **_OPTIONS)(self._source())
                dispatcher._cache = KernelCache(self.py_func)
                with _interleaving(HOT_VECTORS if self._is_hot else 0):
                    entry_point = dispatcher.compile(self._signature())
                dispatcher.disable_compile()
                # Plain numbers need no dispatch by type, which takes longer than a formula.
                self._compiled = self.run = dispatcher if takes_arrays else entry_point
                # The entry point's machine code lives only as long as this does.
                self._dispatcher = dispatcher
            return self._compiled

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """numba reads this, so that another kernel can run the loop as it runs a helper."""
        # numba's type holds the helper only weakly.
        self._as_helper = inline(self.py_func)
        return numba.typeof(self._as_helper)

    def is_ready(self) -> bool:
        """Whether the kernel can run without being compiled."""
        return self._compiled is not None or KernelCache(self.py_func).read() is not None

    def _source(self) -> Callable[..., Any]:
        if arrays.Column not in self.py_func.__annotations__.values():
            return self.py_func
        return taking_single_values(inline(self.py_func), self._is_hot)

    def _signature(self) -> tuple[Any, ...]:
        annotations = self.py_func.__annotations__.items()
        return tuple(_NUMBA_TYPES[kind] for name, kind in annotations if name != "return")


kernel = Kernel


def hot_kernel(function: Callable[Parameters, Returned]) -> Kernel[Parameters, Returned]:
    """A kernel that is quicker, and takes several times as long to compile.

    Its loops work on several vectors of rows at once, since a polynomial is a chain of steps that
    each wait for the last. And it has a second form for a chain, whose every `Column` is a single
    value, so that what they alone determine leaves the loop.
    """
    return Kernel(function, is_hot=True)
