"""Telling whether two processes run the same library."""

import functools
import hashlib
from pathlib import Path

LIBRARY = Path(__file__).parents[1]


class MixedReleasesError(RuntimeError):
    """Work was sent to a process whose library differs from the sender's."""


@functools.cache
def release_digest() -> str:
    """Of the library's code and data. A version number would miss changes between releases."""
    files = {path.relative_to(LIBRARY).as_posix(): path for path in LIBRARY.rglob("*.*")}
    digest = hashlib.sha256()
    for name, path in sorted(files.items()):
        if path.is_file() and "__pycache__" not in name and not path.name.startswith("."):
            # A checkout on Windows may have other line endings.
            contents = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + hashlib.sha256(contents).digest())
    return digest.hexdigest()


def require_release(digest: str) -> None:
    if digest != release_digest():
        raise MixedReleasesError(
            "a worker runs another release of throughzero; install the same one everywhere"
        )
