"""Array types. A kernel's one signature is read from these annotations."""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Bytes: TypeAlias = NDArray[np.uint8]
# One value a row, or a single value for all: kernels read it with `at`.
Column: TypeAlias = Annotated[Floats, "or a single value"]
# What a kernel may write to.
Output: TypeAlias = Annotated[Floats, "written"]
OutputTable: TypeAlias = Annotated[Floats, "written", "two dimensions"]
OutputIndices: TypeAlias = Annotated[Indices, "written"]
Table: TypeAlias = Annotated[Floats, "two dimensions"]

# A kernel works through so many rows at a time, so that it needs no scratch as long as a book.
RUN_ROWS = 256
# In place of an output that a kernel need not fill.
NOT_WANTED = np.empty(0)
