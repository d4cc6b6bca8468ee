"""Replies as JSON. NaN is written as null."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

# orjson holds the GIL, so long arrays are written this many numbers at a time.
SLICE = 16_384


@functools.cache
def _required(schema: type[BaseModel]) -> frozenset[str]:
    return frozenset(name for name, field in schema.model_fields.items() if field.is_required())


def fields_of(reply: BaseModel) -> dict[str, Any]:
    """Those that are written. One that is None is left out, unless it is required."""
    required = _required(type(reply))
    return {
        name: each for name, each in vars(reply).items() if each is not None or name in required
    }


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return fields_of(value)
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value) if value.dtype.kind in "fiu" else value.tolist()
    raise TypeError(f"cannot write {type(value).__name__} as JSON")


def as_json(value: Any) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def array_bytes(value: Any) -> int:
    """The memory that a reply's arrays take."""
    if type(value) is np.ndarray:
        return value.nbytes
    if isinstance(value, BaseModel):
        return sum(map(array_bytes, value.__dict__.values()))
    if type(value) is list and value and isinstance(value[0], BaseModel):
        return sum(map(array_bytes, value))
    return 0


def _slices(array: np.ndarray) -> Iterator[bytes]:
    step = max(SLICE * len(array) // array.size, 1)
    for start in range(0, len(array), step):
        yield (b"," if start else b"[") + as_json(array[start : start + step])[1:-1]
    yield b"]"


def _pieces(value: Any) -> Iterator[bytes]:
    if array_bytes(value) <= 8 * SLICE:
        yield as_json(value)
    elif type(value) is np.ndarray:
        yield from _slices(value)
    elif type(value) is list:
        for position, each in enumerate(value):
            yield b"," if position else b"["
            yield from _pieces(each)
        yield b"]"
    else:
        for position, (name, field) in enumerate(_plain(value).items()):
            yield (b"," if position else b"{") + as_json(name) + b":"
            yield from _pieces(field)
        yield b"}"


def encode(reply: BaseModel) -> Iterator[bytes]:
    """The reply's JSON, in pieces that are encoded as they are asked for."""
    # Results read better before their errors and warnings.
    for name in ("errors", "warnings", "warning_details"):
        if name in reply.__dict__:
            reply.__dict__[name] = reply.__dict__.pop(name)
    return _pieces(reply)
