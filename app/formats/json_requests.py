"""Request bodies as Python values, within the limits.

A parser holds the GIL for as long as it runs, so long arrays are parsed piece by piece: other
requests are served in between.
"""

import contextlib
import json
import re
import secrets
from typing import Any

import orjson

from app.formats.fields import given_twice
from app.formats.outline import CLOSE_ARRAY, OPEN_ARRAY, Outline, outline
from pricing import InvalidInputError
from pricing.core.limits import require_within
from pricing.numerics.interruption import checkpoint
from schemas.common.limits import Limits

MOST_FIELDS = 50_000
MOST_COLUMNS = 12
# A small row limit must still leave room for matrices and lists that are not columns.
LEAST_VALUES = 300_000
GZIP_MARK = b"\x1f\x8b"
NOT_FINITE = re.compile("nan|inf", re.IGNORECASE)


def _parse(text: bytes, offset: int | None) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        near = error.doc[max(error.pos - 10, 0) : error.pos + 10]
        place = "" if offset is None else f" at character {offset + error.pos}"
        advice = ""
        if NOT_FINITE.search(near) or "infinity" in error.msg:
            advice = ". Numbers must be finite; write null for a missing value"
        if "UTF-8" in error.msg:
            raise InvalidInputError("the body is not text in UTF-8 or UTF-16") from None
        raise InvalidInputError(
            f"the body is not valid JSON{place}, near {near!r}: {error.msg}{advice}"
        ) from None


def _as_utf8(body: bytes) -> bytes:
    """PowerShell and .NET write a byte-order mark, or UTF-16."""
    if body.startswith(GZIP_MARK):
        raise InvalidInputError("the body is gzip; say so with the header Content-Encoding: gzip")
    if (encoding := json.detect_encoding(body)) == "utf-8":
        return body
    try:
        return body.decode(encoding).encode()
    except UnicodeError:
        raise InvalidInputError(f"the body starts as {encoding} does, but is not that") from None


def _restore(value: Any, arrays: dict[str, list[Any]]) -> Any:
    if isinstance(value, dict):
        return {key: _restore(each, arrays) for key, each in value.items()}
    if isinstance(value, list):
        return [_restore(each, arrays) for each in value]
    return arrays.get(value, value) if isinstance(value, str) else value


def _set_arrays_aside(body: bytes, cuts: list[int]) -> tuple[bytes, dict[str, list[Any]]]:
    """The body with a unique marker in place of each long array, and the arrays by marker."""
    parts: list[bytes] = []
    arrays: dict[str, list[Any]] = {}
    values: list[Any] = []
    previous = -1
    for cut in cuts:
        checkpoint()
        between = body[previous + 1 : cut]
        if body[cut] == OPEN_ARRAY:
            marker = secrets.token_hex()
            values = arrays[marker] = []
            parts += between, f'"{marker}"'.encode()
        else:
            # An empty piece is a stray comma, which the parser must see.
            piece = between if between.strip() else b","
            values += _parse(b"[" + piece + b"]", previous)
        previous = cut
    assert body[previous] == CLOSE_ARRAY
    return b"".join([*parts, body[previous + 1 :]]), arrays


def _count_keys(value: Any) -> int:
    if type(value) is dict:
        count = len(value)
        for each in value.values():
            if type(each) is dict or (type(each) is list and each and type(each[0]) is dict):
                count += _count_keys(each)
        return count
    return sum(map(_count_keys, value)) if type(value) is list else 0


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
    seen = set()
    for name, _ in pairs:
        if name in seen:
            raise given_twice(name)
        seen.add(name)


def _check(shape: Outline, limits: Limits) -> None:
    if shape.depth > limits.max_nesting:
        raise InvalidInputError(f"the body is nested deeper than the limit of {limits.max_nesting}")
    require_within(shape.longest_array, limits.max_rows, "rows")
    require_within(shape.keys + shape.containers, MOST_FIELDS, "fields, arrays and objects")
    require_within(shape.commas, max(MOST_COLUMNS * limits.max_rows, LEAST_VALUES), "values")


def decode_json(body: bytes, limits: Limits) -> Any:
    is_plainly_utf8 = body.startswith(b'{"')
    if not is_plainly_utf8:
        body = _as_utf8(body)
    shape = outline(body, limits.max_nesting, limits.max_rows)
    _check(shape, limits)
    text, arrays = _set_arrays_aside(body, shape.cuts) if shape.cuts else (body, {})
    document = _parse(text, None if arrays else 0)
    if _count_keys(document) != shape.keys:
        # A key may be repeated. orjson keeps the last in silence, so the slower parser looks.
        with contextlib.suppress(json.JSONDecodeError):
            json.loads(text, object_pairs_hook=_refuse_repeats, parse_int=float)
    return _restore(document, arrays) if arrays else document
