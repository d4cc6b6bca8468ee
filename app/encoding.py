"""Replies as JSON. NaN is written as null."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

# orjson holds the GIL, so long arrays are written this many numbers at a time.
SLICE = 16_384


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {name: field for name, field in value.__dict__.items() if field is not None}
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value) if value.dtype.kind in "fiu" else value.tolist()
    raise TypeError(f"cannot write {type(value).__name__} as JSON")


def _dump(value: Any) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def _is_long(value: Any) -> bool:
    return type(value) is np.ndarray and value.size > SLICE


def _slices(array: np.ndarray) -> Iterator[bytes]:
    step = max(SLICE * len(array) // array.size, 1)
    for start in range(0, len(array), step):
        yield (b"," if start else b"[") + _dump(array[start : start + step])[1:-1]
    yield b"]"


def encode(reply: BaseModel) -> list[bytes]:
    """The reply's JSON, in pieces to be sent one after another."""
    fields = _plain(reply)
    if "errors" in fields:
        fields["errors"] = fields.pop("errors")
    if not any(map(_is_long, fields.values())):
        return [_dump(fields)]
    pieces = []
    for position, (name, value) in enumerate(fields.items()):
        pieces.append((b"," if position else b"{") + _dump(name) + b":")
        pieces.extend(_slices(value) if _is_long(value) else [_dump(value)])
    return [*pieces, b"}"]
