"""Requests and replies as Arrow streams. This module is imported on first use.

pyarrow is the heaviest of the readers, but arro3 aborts the process on some damaged streams.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow

from app.formats.arrow_columns import read_column
from app.formats.arrow_frames import DAMAGED, check_frames
from app.formats.arrow_pandas import resolve_index
from app.formats.fields import flat_fields
from app.formats.json_replies import as_json, fields_of
from app.formats.json_requests import decode_json
from pricing import InvalidInputError
from pricing.core.errors import shorten
from pricing.files.documents.columns import BinaryColumn
from pricing.numerics.arrays import Floats
from pricing.numerics.leftovers import count_not_finite
from schemas.common.base import Request
from schemas.common.limits import Limits
from schemas.common.row_errors import STATUS_CODES, RowsReply

PIECE_BYTES = 2**20
# pyarrow's own allocator keeps what it has once used.
pyarrow.set_memory_pool(pyarrow.system_memory_pool())


def _read(stream: bytes, request: type[Request]) -> tuple[bytes, list[tuple[str, BinaryColumn]]]:
    try:
        options = pyarrow.ipc.IpcReadOptions(use_threads=False)
        table = pyarrow.ipc.open_stream(stream, options=options).read_all()
        table.validate()
        table = resolve_index(table, flat_fields(request))
        columns = [
            (name, read_column(shorten(name), column))
            for name, column in zip(table.column_names, table.columns, strict=True)
        ]
        return (table.schema.metadata or {}).get(b"request", b""), columns
    except InvalidInputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InvalidInputError(f"{DAMAGED}: {str(error)[:120]}") from None


def decode_arrow(
    stream: bytes, request: type[Request], limits: Limits
) -> tuple[dict[str, Any] | None, list[tuple[str, BinaryColumn]]]:
    """The fields under the metadata key `request`, if it is there; and the columns by flat name."""
    check_frames(stream, limits)
    metadata, columns = _read(stream, request)
    columns = [("option_type" if name == "is_call" else name, column) for name, column in columns]
    if not metadata:
        return None, columns
    fields = decode_json(metadata, limits)
    if not isinstance(fields, dict):
        raise InvalidInputError("the Arrow schema's metadata key `request` must be an object")
    return fields, columns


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
    arrays = reply.results()
    status = reply.status_numbers()
    fields = fields_of(reply)
    other_fields = as_json(
        {name: fields[name] for name in fields if name not in (*arrays, "errors")}
    )
    columns = {name: _with_nulls(values) for name, values in arrays.items()}
    columns["status"] = pyarrow.DictionaryArray.from_arrays(status, STATUS_CODES)
    batch = pyarrow.record_batch(columns, metadata={"reply": other_fields})
    buffers = _Buffers()
    with pyarrow.ipc.new_stream(buffers, batch.schema) as writer:
        writer.write_batch(batch)
    for buffer in (memoryview(written) for written in buffers):
        for start in range(0, len(buffer), PIECE_BYTES):
            yield bytes(buffer[start : start + PIECE_BYTES])
