"""Requests and replies as Arrow streams. This module is imported on first use.

pyarrow is the heaviest of the readers, but arro3 aborts the process on some damaged streams.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow
from pyarrow import compute, types

from app.formats.arrow_frames import DAMAGED, check_frames
from app.formats.json_replies import encode
from app.formats.json_requests import decode_json
from pricing import InvalidInputError, Status
from pricing.numerics.arrays import Floats
from pricing.numerics.leftovers import count_not_finite
from pricing.terms.errors import shorten
from schemas.common.columns import Packed
from schemas.common.limits import Limits, require_within
from schemas.common.row_errors import RowsReply

PANDAS_INDEX = re.compile(r"__index_level_\d+__")
MOST_WORDS = 100_000
LONGEST_WORD = 100
PIECE_BYTES = 2**20
# pyarrow's own allocator keeps what it has once used.
pyarrow.set_memory_pool(pyarrow.system_memory_pool())


def _coded(codes: Any, words: list[Any]) -> Packed:
    if codes.null_count:
        codes = codes.cast("int32").fill_null(len(words))
    return Packed(codes.to_numpy().astype(np.intp, copy=False), [*words, None])


def _texts(name: str, column: Any) -> list[Any]:
    """A column's distinct values, as the JSON fields hold them."""
    require_within(len(column), MOST_WORDS, f"different values of {name}")
    if not types.is_temporal(column.type):
        return list(column.to_pylist())
    zone = getattr(column.type, "tz", None)
    moments = np.datetime_as_string(column.to_numpy(zero_copy_only=False).astype("datetime64[us]"))
    # pandas holds a date as its midnight, with no zone.
    return [
        text + "Z" if zone else text.removesuffix("T00:00:00.000000") for text in moments.tolist()
    ]


def _column(name: str, column: Any) -> Packed:
    kind = column.type.value_type if types.is_dictionary(column.type) else column.type
    if any(
        test(kind)
        for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_null)
    ):
        numbers = column.cast(kind).cast("float64", safe=False).to_numpy()
        return Packed(np.require(numbers, np.float64, ["A", "C"]))
    if types.is_boolean(kind):
        flags = column.cast(kind).cast("int8")
        return _coded(flags, ["put", "call"] if name == "is_call" else [False, True])
    is_text = types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind)
    if not (is_text or types.is_date(kind) or types.is_timestamp(kind)):
        raise InvalidInputError(f"{name} must be a column of numbers, text or dates", field=name)
    codes: list[Any] = []
    words: list[Any] = []
    for chunk in column.chunks:
        coded = chunk if types.is_dictionary(chunk.type) else chunk.dictionary_encode()
        codes.append(compute.add(coded.indices.cast("int32"), len(words)))
        words += _texts(name, coded.dictionary)
        require_within(len(words), MOST_WORDS, f"different values of {name}")
    return _coded(pyarrow.chunked_array(codes, "int64"), words)


def _require_short_views(column: Any) -> None:
    """Views can repeat one long text without end, and even to check them would take as long."""
    for chunk in column.chunks:
        texts = chunk.dictionary if types.is_dictionary(chunk.type) else chunk
        if types.is_string_view(texts.type) and len(texts):
            lengths = np.frombuffer(texts.buffers()[1], np.uint32, 4 * len(texts))[::4]
            require_within(int(lengths.max()), LONGEST_WORD, "characters in one value")


def _read(stream: bytes) -> tuple[bytes, list[tuple[str, Packed]]]:
    try:
        options = pyarrow.ipc.IpcReadOptions(use_threads=False)
        table = pyarrow.ipc.open_stream(stream, options=options).read_all()
        table.validate()
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if not PANDAS_INDEX.fullmatch(name):
                _require_short_views(column)
                column.validate(full=not types.is_nested(column.type))
                columns.append((name, _column(shorten(name), column)))
        return (table.schema.metadata or {}).get(b"request", b""), columns
    except InvalidInputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InvalidInputError(f"{DAMAGED}: {str(error)[:120]}") from None


def decode_arrow(stream: bytes, limits: Limits) -> Any:
    """The request's fields: those of the metadata key `request`, and then the columns."""
    check_frames(stream, limits)
    fields, columns = _read(stream)
    if not fields:
        raise InvalidInputError(
            "the Arrow schema needs the metadata key `request`: a JSON object with `model` and any "
            "single values"
        )
    document = decode_json(fields, limits)
    for name, column in columns:
        holder, key = document, "option_type" if name == "is_call" else name
        if key.startswith("scan.") and isinstance(document, dict):
            holder, key = document.setdefault("scan", {}), key.removeprefix("scan.")
        if not isinstance(holder, dict):
            break
        if key in holder:
            raise InvalidInputError(f"{shorten(key)} is given twice", field=shorten(key))
        holder[key] = column
    return document


def _with_nulls(values: Floats) -> Any:
    flat = np.ascontiguousarray(values).reshape(-1)
    array = pyarrow.array(flat, mask=np.isnan(flat) if count_not_finite(flat) else None)
    return (
        array
        if values.ndim == 1
        else pyarrow.FixedSizeListArray.from_arrays(array, values.shape[1])
    )


class _Buffers(list[Any]):
    """A file that keeps what is written to it. pyarrow hands it the arrays, not copies."""

    closed = False
    write = list.append


def encode_arrow(reply: RowsReply) -> Iterator[bytes]:
    """The result columns and `status`; the other fields are JSON, in the metadata key `reply`."""
    arrays = {name: each for name, each in vars(reply).items() if type(each) is np.ndarray}
    status = np.zeros(len(next(iter(arrays.values()))), np.int8)
    for error in reply.errors:
        status[error.rows] = Status[error.code.upper()]
    rest = b"".join(encode(reply.model_copy(update=dict.fromkeys([*arrays, "errors"]))))
    columns = {name: _with_nulls(values) for name, values in arrays.items()}
    columns["status"] = pyarrow.DictionaryArray.from_arrays(status, [each.code for each in Status])
    batch, buffers = pyarrow.record_batch(columns, metadata={"reply": rest}), _Buffers()
    with pyarrow.ipc.new_stream(buffers, batch.schema) as writer:
        writer.write_batch(batch)
    for buffer in (memoryview(each) for each in buffers):
        for start in range(0, len(buffer), PIECE_BYTES):
            yield bytes(buffer[start : start + PIECE_BYTES])
