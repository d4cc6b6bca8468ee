"""Side-by-side measurements; `make bench` runs them."""

import os

# One core each, set before the libraries that read these are imported.
for _variable in (
    "RAYON_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "THROUGHZERO_THREADS",
):
    os.environ.setdefault(_variable, "1")
