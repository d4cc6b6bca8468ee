"""Finding the rare rows that a fast pass leaves for a careful one."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.compiler import kernel

_NO_ROWS = np.empty(0, dtype=np.intp)


@kernel
def count_not_finite(values: Floats) -> int:
    count = 0
    for row in range(len(values)):
        count += 0 if abs(values[row]) < math.inf else 1
    return count


def not_finite(values: Floats) -> Indices:
    """Positions of the NaNs and infinities in a contiguous array."""
    return (~np.isfinite(values)).nonzero()[0] if count_not_finite.run(values) else _NO_ROWS


def pick(column: NDArray[Any], rows: Indices) -> NDArray[Any]:
    """Some rows of a column that may be a single value."""
    return column[rows] if len(column) > 1 else column.repeat(len(rows))
