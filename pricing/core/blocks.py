"""Works through rows in blocks, which stay in the CPU's cache and can go to other cores."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core import columns
from pricing.core.options import Options
from pricing.numerics.arrays import Column
from pricing.numerics.threads import share_out

Arrays = tuple[NDArray[Any], ...]


def in_blocks(
    job: Callable[..., Arrays], size: int, shared: object, options: Options, *more: Column
) -> Arrays:
    """`job(shared, options, *more)`, on at most `size` rows at a time.

    `shared` goes whole to every block, as a model does; `options` and the `more` columns are cut.
    The job's results have rows on their last axis. No row's result may depend on the other rows.
    """
    rows = options.rows
    if rows <= size:
        return job(shared, options, *more)
    results: list[NDArray[Any]] = []
    allocation_lock = threading.Lock()

    def run_block(block: slice) -> None:
        block_columns = [columns.take(column, block) for column in more]
        block_results = job(shared, options.take(block), *block_columns)
        # Only the job knows its results' types and shapes, so the first block to end allocates.
        with allocation_lock:
            if not results:
                for block_result in block_results:
                    shape = (*block_result.shape[:-1], rows)
                    results.append(np.empty(shape, block_result.dtype))
        for result, block_result in zip(results, block_results, strict=True):
            result[..., block] = block_result

    share_out(run_block, (slice(start, start + size) for start in range(0, rows, size)))
    return tuple(results)
