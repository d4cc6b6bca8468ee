"""Writing files, so that no failure costs an earlier one."""

import contextlib
import errno
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pricing.core.errors import InvalidInputError


def plain(value: Any) -> Any:
    """A value in JSON's own types: lists for arrays and tuples, and None for NaN."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isnan(value), np.array(None), value).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and np.isnan(value) else value


def save_json(document: dict[str, Any], path: str | os.PathLike[str]) -> None:
    try:
        text = json.dumps(document, allow_nan=False) + "\n"
    except ValueError:
        raise InvalidInputError("a number that is infinite or NaN cannot be saved") from None
    save_bytes(text.encode(), path)


def save_bytes(data: bytes, path: str | os.PathLike[str]) -> None:
    """Write the file whole or not at all, so that a failure leaves an earlier one as it was."""
    file = Path(path)
    try:
        if file.exists() and not file.is_file():
            # A pipe or a device cannot be replaced.
            file.write_bytes(data)
        else:
            _replace(file.resolve(), data)
    except OSError as error:
        # The error names the draft, or no file at all.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


@contextlib.contextmanager
def exclusively(path: str | os.PathLike[str]) -> Iterator[None]:
    """Make other processes wait while a file is read and written back, except on Windows."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    # The folder is locked, since the file itself is replaced.
    folder = os.open(Path(path).resolve().parent, os.O_RDONLY)
    try:
        # Some network file systems cannot lock.
        with contextlib.suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            # Some file systems report a full disk only here.
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
