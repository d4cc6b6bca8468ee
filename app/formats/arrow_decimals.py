"""Arrow decimals as their nearest doubles.

pyarrow's own cast rounds twice, and so reads 50.05 as 50.050000000000004.
"""

import numpy as np
import pyarrow
from pyarrow import compute

from pricing.numerics.arrays import Flags, Floats, Indices

# A double holds every integer up to the first, and every power of ten up to the second.
LARGEST_EXACT_INTEGER = 2**53
LARGEST_EXACT_POWER = 22
DECIMALS_BY_BYTES = {
    4: pyarrow.decimal32,
    8: pyarrow.decimal64,
    16: pyarrow.decimal128,
    32: pyarrow.decimal256,
}


def _unscaled(decimals: pyarrow.Array) -> tuple[Indices, Flags]:
    """Each value's digits as an integer, and whether a double holds that integer exactly."""
    width = decimals.type.byte_width
    word_bytes = min(width, 8)
    words_a_value = width // word_bytes
    words = np.frombuffer(
        decimals.buffers()[1],
        f"<i{word_bytes}",
        count=len(decimals) * words_a_value,
        offset=decimals.offset * width,
    )
    lowest, *higher = words.astype(np.int64, copy=False).reshape(-1, words_a_value).T
    is_exact = (lowest >= -LARGEST_EXACT_INTEGER) & (lowest <= LARGEST_EXACT_INTEGER)
    # In two's complement, a small number's higher words only repeat its sign.
    sign = lowest >> 63
    for word in higher:
        is_exact &= word == sign
    return lowest, is_exact


def _parsed(decimals: pyarrow.Array) -> Floats:
    """By way of text such as 5005e-2, which pyarrow rounds correctly at any length."""
    kind = decimals.type
    # pyarrow cannot print every scale, so the exponent is written here.
    integers = decimals.view(DECIMALS_BY_BYTES[kind.byte_width](kind.precision, 0))
    texts = compute.binary_join_element_wise(integers.cast("string"), str(-kind.scale), "e")
    return np.asarray(texts.cast("float64").to_numpy(zero_copy_only=False))


def nearest_doubles(decimals: pyarrow.Array) -> Floats:
    """What `float(str(value))` gives for each value, and NaN for null.

    A quotient or product of two exact doubles is rounded once, and so correctly (Clinger, 1990).
    That covers prices; longer values are parsed.
    """
    scale = decimals.type.scale
    if abs(scale) > LARGEST_EXACT_POWER or not len(decimals):
        return _parsed(decimals)
    unscaled, is_exact = _unscaled(decimals)
    power = float(10 ** abs(scale))
    digits = unscaled.astype(np.float64)
    doubles: Floats = digits / power if scale >= 0 else digits * power
    if not is_exact.all():
        doubles[~is_exact] = _parsed(decimals.filter(~is_exact))
    if decimals.null_count:
        doubles[decimals.is_null().to_numpy(zero_copy_only=False)] = np.nan
    return doubles
