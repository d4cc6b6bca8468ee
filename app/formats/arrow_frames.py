"""What an Arrow stream says of its own size, read before any library allocates for it.

The layout is that of Message.fbs and Schema.fbs in Apache Arrow's format specification.
"""

import itertools
import struct
from typing import NamedTuple

from pricing import InvalidInputError
from pricing.core.limits import require_within
from schemas.common.limits import Limits

SCHEMA, DICTIONARY_BATCH, RECORD_BATCH = 1, 2, 3
# The slot of each field that is read, which is its place in its FlatBuffers table.
MESSAGE_KIND, MESSAGE_HEADER, MESSAGE_BODY_LENGTH = 1, 2, 3
SCHEMA_FIELDS = 1
BATCH_LENGTH, BATCH_NODES, BATCH_BUFFERS, BATCH_COMPRESSION = 0, 1, 2, 3
DICTIONARY_ID, DICTIONARY_DATA, DICTIONARY_IS_DELTA = 0, 1, 2
CONTINUATION = -1
MOST_BATCHES = 10_000
# Each batch may bring dictionaries of its own, for several columns.
DICTIONARIES_A_BATCH = 4
MOST_COLUMNS = 32
# Most columns have two or three buffers, but one of string views may have any number.
BUFFERS_A_COLUMN = 1000
DAMAGED = "the body is not a whole Arrow stream"


class _Table(NamedTuple):
    """A FlatBuffers table."""

    data: memoryview
    start: int

    def read(self, kind: str, place: int) -> int:
        if place < 0:
            raise struct.error
        return int(struct.unpack_from("<" + kind, self.data, place)[0])

    def _place(self, slot: int) -> int | None:
        slots = self.start - self.read("i", self.start)
        present = 4 + 2 * slot < self.read("H", slots)
        offset = self.read("H", slots + 4 + 2 * slot) if present else 0
        return self.start + offset if offset else None

    def number(self, slot: int, kind: str) -> int:
        return 0 if (place := self._place(slot)) is None else self.read(kind, place)

    def child(self, slot: int) -> "_Table | None":
        place = self._place(slot)
        return None if place is None else _Table(self.data, place + self.read("I", place))

    def length(self, slot: int) -> int:
        return 0 if (vector := self.child(slot)) is None else self.read("I", vector.start)

    def pairs(self, slot: int) -> list[tuple[int, int]]:
        """A vector of structures of two longs."""
        start, count = (self.child(slot) or self).start + 4, self.length(slot)
        return list(struct.iter_unpack("<qq", self.data[start : start + 16 * count]))


def _unpacked_bytes(batch: _Table, body: memoryview) -> int:
    total, is_compressed = 0, batch.child(BATCH_COMPRESSION) is not None
    for offset, length in batch.pairs(BATCH_BUFFERS):
        if not 0 <= offset <= offset + length <= len(body):
            raise struct.error
        total += (
            max(struct.unpack_from("<q", body, offset)[0], length)
            if is_compressed and length
            else length
        )
    return total


class _Totals:
    """What the batches so far hold. Each addition is checked against the limits."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._batches = self._rows = self._bytes = 0
        self._dictionaries = self._entries = self._copied_bytes = 0
        self._dictionary_bytes: dict[int, int] = {}

    def _add_bytes(self, size: int) -> None:
        self._bytes += size
        require_within(self._bytes, self._limits.max_body_bytes, "bytes once decompressed")

    def add_batch(self, rows: int, size: int) -> None:
        self._batches += 1
        self._rows += rows
        if self._batches > MOST_BATCHES:
            raise InvalidInputError(
                f"the Arrow stream has over {MOST_BATCHES:,} batches; send longer ones"
            )
        require_within(self._rows, self._limits.max_rows, "rows")
        self._add_bytes(size)

    def add_dictionary(self, header: _Table, entries: int, size: int) -> None:
        self._dictionaries += 1
        self._entries += entries
        self._add_bytes(size)
        identifier = header.number(DICTIONARY_ID, "q")
        is_delta = header.number(DICTIONARY_IS_DELTA, "B")
        if is_delta:
            # pyarrow copies a whole dictionary each time that it grows.
            size += self._dictionary_bytes.get(identifier, 0)
            self._copied_bytes += size
        self._dictionary_bytes[identifier] = size
        for total, limit, what in (
            (self._dictionaries, MOST_BATCHES, "Arrow dictionaries"),
            (self._entries, self._limits.max_rows, "values in Arrow dictionaries"),
            (self._copied_bytes, self._limits.max_body_bytes, "bytes of growing dictionaries"),
        ):
            require_within(total, DICTIONARIES_A_BATCH * limit, what)


def check_frames(stream: bytes, limits: Limits) -> None:
    """Refuse a stream that is cut short, or that holds more rows or bytes than the limits allow."""
    if stream.startswith(b"ARROW1"):
        raise InvalidInputError("the body is an Arrow file; send the stream format")
    rest, totals = memoryview(stream), _Totals(limits)
    try:
        for count in itertools.count():
            if count and not rest:
                return
            mark, length = struct.unpack_from("<ii", rest)
            if mark != CONTINUATION or not 0 <= length <= len(rest) - 8:
                raise struct.error
            if count and not length:
                if len(rest) > 8:
                    raise InvalidInputError("the body goes on after its Arrow stream has ended")
                return
            head = rest[8 : 8 + length]
            message = _Table(head, struct.unpack_from("<I", head)[0])
            kind = message.number(MESSAGE_KIND, "B")
            content = message.child(MESSAGE_HEADER)
            end = message.number(MESSAGE_BODY_LENGTH, "q")
            body, rest = rest[8 + length :][:end], rest[8 + length + end :]
            if content is None or len(body) != end or (kind == SCHEMA) != (count == 0):
                raise struct.error
            if kind == SCHEMA:
                require_within(content.length(SCHEMA_FIELDS), MOST_COLUMNS, "Arrow columns")
                continue
            batch = content.child(DICTIONARY_DATA) if kind == DICTIONARY_BATCH else content
            if batch is None or kind not in (DICTIONARY_BATCH, RECORD_BATCH):
                raise struct.error
            require_within(batch.length(BATCH_NODES), MOST_COLUMNS, "Arrow columns")
            most_buffers = MOST_COLUMNS * BUFFERS_A_COLUMN
            require_within(batch.length(BATCH_BUFFERS), most_buffers, "buffers in an Arrow batch")
            column_lengths = [length for length, _nulls in batch.pairs(BATCH_NODES)]
            lengths = [batch.number(BATCH_LENGTH, "q"), *column_lengths]
            if min(lengths) < 0:
                raise struct.error
            size = _unpacked_bytes(batch, body)
            if kind == RECORD_BATCH:
                totals.add_batch(max(lengths), size)
            else:
                totals.add_dictionary(content, max(lengths), size)
    except struct.error:
        raise InvalidInputError(DAMAGED) from None
