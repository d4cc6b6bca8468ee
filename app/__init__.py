"""The HTTP service. `app.factory.create_app` builds it, and `app.cli` runs it."""

import gc
import os

# Requests run side by side already; BLAS threads would only fight them for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Little here is cyclic garbage. Set before the imports, this also shortens start-up.
gc.set_threshold(20_000)

__version__ = "0.2.0"
