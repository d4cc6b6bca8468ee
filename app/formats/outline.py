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
def _count(text: Bytes) -> tuple[int, int, int]:
    """Opening brackets, colons and commas, those inside strings included."""
    brackets = colons = commas = 0
    for position in range(len(text)):
        byte = text[position]
        brackets += (byte == OPEN_ARRAY) | (byte == OPEN_OBJECT)
        colons += byte == COLON
        commas += byte == COMMA
    return brackets, colons, commas


@kernel
def _measure(text: Bytes, cuts: OutputIndices) -> tuple[int, int, int, int, int, int]:
    depth = deepest = containers = keys = commas = longest = 0
    kept = used = position = commas_before = 0
    flat, next_cut = False, len(text)
    while position < len(text):
        byte = text[np.uintp(position)]
        # Numbers and commas are most of a body, and share one predictable branch.
        commas += byte == COMMA
        if byte < COLON and byte != QUOTE:
            if position > next_cut and byte == COMMA:
                cuts[used], used, next_cut = position, used + 1, position + PIECE_BYTES
        elif byte == QUOTE:
            position += 1
            while position < len(text) and text[np.uintp(position)] != QUOTE:
                position += 2 if text[np.uintp(position)] == BACKSLASH else 1
        elif byte == COLON:
            keys += 1
        elif byte == OPEN_ARRAY or byte == OPEN_OBJECT:  # noqa: SIM109
            depth, containers = depth + 1, containers + 1
            deepest = depth if depth > deepest else deepest
            flat, commas_before = byte == OPEN_ARRAY, commas
            cuts[kept], used = position, kept + 1
            next_cut = position + PIECE_BYTES if flat else len(text)
        elif byte == CLOSE_ARRAY or byte == CLOSE_OBJECT:  # noqa: SIM109
            depth -= 1
            if flat and commas - commas_before >= longest:
                longest = commas - commas_before + 1
            if flat and byte == CLOSE_ARRAY and used > kept + 1:
                cuts[used], kept = position, used + 1
            flat, next_cut = False, len(text)
        position += 1
    return deepest, containers, keys, commas, longest, kept


def outline(body: bytes, allowed_depth: int, allowed_array: int) -> Outline:
    """Exact figures; or upper bounds, where they show a short body to be within both limits."""
    text = np.frombuffer(body, np.uint8)
    if len(body) <= PIECE_BYTES:
        brackets, colons, commas = _count(text)
        if brackets <= allowed_depth and commas < allowed_array:
            return Outline(brackets, brackets, colons, commas, commas + 1, [])
    cuts = np.empty(3 * (len(body) // PIECE_BYTES) + 3, dtype=np.intp)
    depth, containers, keys, commas, longest, kept = _measure(text, cuts)
    return Outline(depth, containers, keys, commas, longest, cuts[:kept].tolist())
