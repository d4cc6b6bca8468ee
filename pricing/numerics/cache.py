"""The on-disk cache of compiled kernels.

numba's own cache misses a change in a helper inlined from another file, and ignores a folder that
it cannot write to. This one is keyed on all the source that a kernel reaches, and reads from a
read-only image. numba adds the CPU to the key, so another CPU compiles afresh.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import tempfile
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_DAMAGED = (OSError, EOFError, pickle.UnpicklingError)


def cache_directory() -> Path:
    """THROUGHZERO_CACHE_DIR, else `throughzero` in the user's cache folder."""
    if chosen := os.environ.get("THROUGHZERO_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home) / "throughzero"


@functools.cache
def fingerprint(function: Any) -> str:
    """A hash of the function's file, and of every helper and constant that it names."""
    digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
    for shared in ("compiler.py", "intrinsics.py", "arrays.py"):
        digest.update(Path(__file__).with_name(shared).read_bytes())
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        helper = getattr(value, "py_func", None)
        if helper is not None:
            digest.update(fingerprint(helper).encode())
        elif isinstance(value, tuple | float | int):
            digest.update(repr(value).encode())
    return digest.hexdigest()[:16]


class _Locator:
    def __init__(self, function: Any) -> None:
        self._function = function

    @classmethod
    def from_function(cls, function: Any, _file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(cache_directory())

    def ensure_cache_path(self) -> None:
        cache_directory().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return fingerprint(self._function)

    get_disambiguator = get_source_stamp


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose failures cost a compilation and nothing more."""

    _impl_class = _Storage

    def holds(self, signature: Any) -> bool:
        """Whether there is code for this CPU, without the cost of linking it."""
        try:
            key = self._index_key(signature, cpu_target.target_context.codegen())
            return self._cache_file.load(key) is not None
        except _DAMAGED:
            return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Cached code needs numba's runtime, but not the whole compiler that numba would load here.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except _DAMAGED:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(*_DAMAGED):
            super().save_overload(signature, compiled)


def cache_is_writable() -> bool:
    try:
        cache_directory().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_directory()).close()
    except OSError:
        return False
    return True
