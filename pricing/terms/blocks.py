"""Working through rows in blocks, which stay in cache and can go to other cores."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Column
from pricing.numerics.threads import share_out
from pricing.terms import columns
from pricing.terms.options import Options

Arrays = tuple[NDArray[Any], ...]


def in_blocks(
    job: Callable[..., Arrays], size: int, shared: object, options: Options, *more: Column
) -> Arrays:
    """`job(shared, options, *more)`, on at most `size` rows at a time.

    Its results have rows on their last axis. No row's result may depend on the other rows.
    """
    if (rows := options.rows) <= size:
        return job(shared, options, *more)
    whole: list[NDArray[Any]] = []
    allocating = threading.Lock()

    def do(block: slice) -> None:
        parts = job(shared, options.take(block), *[columns.take(each, block) for each in more])
        with allocating:
            if not whole:
                whole.extend(np.empty((*part.shape[:-1], rows), part.dtype) for part in parts)
        for array, part in zip(whole, parts, strict=True):
            array[..., block] = part

    share_out(do, (slice(start, start + size) for start in range(0, rows, size)))
    return tuple(whole)
