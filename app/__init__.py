"""The HTTP service. `app.factory.create_app` builds it, and `app.cli` runs it."""

import gc
import importlib.util
import os
import runpy

# Requests run side by side already; BLAS threads would only fight them for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Little here is cyclic garbage. Set before the imports, this also shortens start-up.
gc.set_threshold(20_000)


def _library_version() -> str:
    """`pricing.__version__`, without importing `pricing`, which would make --help load NumPy."""
    package = importlib.util.find_spec("pricing")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the pricing package is not installed", name="pricing")
    version_file = os.path.join(os.path.dirname(package.origin), "version.py")
    return str(runpy.run_path(version_file)["__version__"])


__version__ = _library_version()
