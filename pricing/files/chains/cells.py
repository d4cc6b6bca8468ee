"""Reading a whole column of text, whose cells mostly repeat."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pricing.numerics.interruption import checkpoint


def read_cells(cells: list[str], read: Callable[[str], Any], dtype: DTypeLike) -> NDArray[Any]:
    """Each distinct cell is read once."""
    checkpoint()
    values = {cell: read(cell) for cell in set(cells)}
    # A column that the file lacks is all blanks, and its date is often one throughout.
    if len(values) == 1:
        only_value = np.fromiter(values.values(), dtype, 1)
        return only_value.repeat(len(cells))
    return np.fromiter(map(values.__getitem__, cells), dtype, len(cells))


def first_lines(lines: list[int], *columns: list[str]) -> dict[str, int]:
    """The distinct cells in file order, each with the first line that has it in its column."""
    found: dict[str, int] = {}
    for cells in columns:
        # The first pass sets the order, and the second, run backwards, leaves the first lines.
        found |= dict.fromkeys(cells, 0)
        found.update(zip(reversed(cells), reversed(lines), strict=True))
    return found
