"""The shape of a JSON body, measured in one pass before anything is parsed or allocated."""

from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Bytes, OutputIndices
from pricing.numerics.compiler import kernel

# A flat array is cut into pieces of about this size, each quick to parse.
PIECE_BYTES = 131_072
QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT = b'"\\,:[]{}'


class Outline(NamedTuple):
    depth: int
    containers: int
    keys: int
    commas: int
    longest_array: int
    cuts: list[int]
    """For each long flat array: the positions of its `[`, of some of its commas, and of its `]`."""


@kernel
def _measure(text: Bytes, cuts: OutputIndices) -> tuple[int, int, int, int, int, int]:
    depth = deepest = containers = keys = commas = longest = 0
    kept = used = position = commas_before = 0
    flat = False
    while position < len(text):
        byte = text[position]
        if byte == COMMA:
            commas += 1
            if flat and position - cuts[used - 1] > PIECE_BYTES:
                cuts[used], used = position, used + 1
        elif QUOTE < byte < COLON:
            pass  # Digits and signs, most of a body.
        elif byte == QUOTE:
            position += 1
            while position < len(text) and text[position] != QUOTE:
                position += 2 if text[position] == BACKSLASH else 1
        elif byte == COLON:
            keys += 1
        elif byte == OPEN_ARRAY or byte == OPEN_OBJECT:  # noqa: SIM109
            depth, containers = depth + 1, containers + 1
            deepest = depth if depth > deepest else deepest
            flat, commas_before = byte == OPEN_ARRAY, commas
            cuts[kept], used = position, kept + 1
        elif byte == CLOSE_ARRAY or byte == CLOSE_OBJECT:  # noqa: SIM109
            depth -= 1
            if flat and commas - commas_before >= longest:
                longest = commas - commas_before + 1
            if flat and byte == CLOSE_ARRAY and used > kept + 1:
                cuts[used], kept = position, used + 1
            flat = False
        position += 1
    return deepest, containers, keys, commas, longest, kept


def outline(body: bytes) -> Outline:
    cuts = np.empty(3 * (len(body) // PIECE_BYTES) + 3, dtype=np.intp)
    depth, containers, keys, commas, longest, kept = _measure(np.frombuffer(body, np.uint8), cuts)
    return Outline(depth, containers, keys, commas, longest, cuts[:kept].tolist())
