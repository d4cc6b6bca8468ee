"""The on-disk cache of compiled kernels.

numba's own cache misses a change in a helper inlined from another file, ignores a folder that it
cannot write to, shares one index among CPUs, and runs whatever bytes it finds. Here each kernel is
one file, named for all the source that it reaches and for the CPU, and opening with its digest.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

# Names a writable folder for what a read-only cache lacks, so that processes can share it.
SPARE_FOLDER = "THROUGHZERO_SPARE_CACHE_DIR"
DIGEST_BYTES = 32


def cache_directory() -> Path:
    """THROUGHZERO_CACHE_DIR, else `throughzero` in the user's cache folder."""
    if chosen := os.environ.get("THROUGHZERO_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home) / "throughzero"


def _folders() -> list[Path]:
    spare = os.environ.get(SPARE_FOLDER)
    return [cache_directory(), *([Path(spare)] if spare else [])]


def writable_folder() -> Path | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@functools.cache
def _source(file: str | Path) -> bytes:
    return hashlib.sha256(Path(file).read_bytes()).digest()


@functools.cache
def fingerprint(function: Any) -> bytes:
    """A hash of the function's file, and of every helper and constant that it names."""
    digest = hashlib.sha256(_source(function.__code__.co_filename))
    for shared in ("compiler.py", "intrinsics.py", "arrays.py", "single_values.py"):
        digest.update(_source(Path(__file__).with_name(shared)))
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        helper = getattr(value, "py_func", None)
        if helper is not None:
            digest.update(fingerprint(helper))
        elif isinstance(value, tuple | float | int):
            digest.update(repr(value).encode())
    return digest.digest()


@functools.cache
def _platform() -> bytes:
    """All that machine code depends on besides its source: the CPU, and the tools' versions."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    return repr((processor, tools)).encode()


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A cache whose failures cost a compilation and nothing more."""

    def __init__(self, function: Any) -> None:
        key = hashlib.sha256(fingerprint(function) + _platform()).hexdigest()[:24]
        self._name = f"{function.__module__}.{function.__name__}-{key}.kernel"

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self._name.encode() + code).digest()

    def read(self) -> bytes | None:
        """The stored code, if it is whole."""
        for folder in _folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._name).read_bytes()
                if stored[:DIGEST_BYTES] == self._digest(code := stored[DIGEST_BYTES:]):
                    return code
        return None

    def load_overload(self, _signature: Any, context: Any) -> Any:
        if (code := self.read()) is None:
            return None
        # Cached code needs numba's runtime, but not the whole compiler that numba would load here.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, _signature: Any, compiled: Any) -> None:
        if (folder := writable_folder()) is None or compiled.library.has_dynamic_globals:
            return
        code, draft = serialize.dumps(compiled._reduce()), folder / f"{secrets.token_hex(8)}.draft"
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(self._digest(code) + code)
                draft.replace(folder / self._name)
            finally:
                draft.unlink(missing_ok=True)
