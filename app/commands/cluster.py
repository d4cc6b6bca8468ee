"""Connecting to a Dask cluster, for `--scheduler`. Dask is imported only if one is named."""

import contextlib
import importlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from typing import Any

from app import __version__
from pricing import InvalidInputError
from pricing.numerics.release import MixedReleasesError, release_digest


@contextlib.contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """The executor of the cluster at `address`, or None if there is no address.

    A fault of the cluster is raised as an `InvalidInputError`, which a command prints in one line.
    """
    if address is None:
        yield None
        return
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            _require_a_worker(client, address)
            _require_this_release(client)
            # Otherwise Dask hashes every task, to look for repeats.
            yield client.get_executor(pure=False)
        except MixedReleasesError as error:
            raise InvalidInputError(str(error)) from None
        except ImportError as error:
            raise InvalidInputError(f"a worker lacks this throughzero: {error}") from None
        except KilledWorker:
            raise InvalidInputError("one task killed several workers; see their logs") from None
        except (CancelledError, OSError):
            raise InvalidInputError(f"lost the Dask cluster at {address}") from None


def _connect(address: str) -> Any:
    if not address.strip():
        raise InvalidInputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InvalidInputError("--scheduler needs Dask; install throughzero[dask]") from None
    # Dask would log a traceback for each fault that is reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        # A client that fails on a malformed address hangs as it is closed, so parse it first.
        get_address_host_port(address)
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InvalidInputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _require_a_worker(client: Any, address: str) -> None:
    """A cluster that has just started is given as long as Dask allows for a connection."""
    import dask

    try:
        client.wait_for_workers(1, timeout=dask.config.get("distributed.comm.timeouts.connect"))
    except TimeoutError:
        raise InvalidInputError(f"the Dask scheduler at {address} has no workers") from None


def _require_this_release(client: Any) -> None:
    """Name a process that is at fault. Each task checks again, for workers that join later."""
    expected = release_digest()

    # A nested function is sent whole, so it runs even where the package is missing.
    def fault() -> str | None:
        try:
            importlib.import_module("pricing")
        except ImportError as error:
            return f"cannot import throughzero ({error})"
        # Older releases have no digest.
        with contextlib.suppress(ImportError):
            from pricing.numerics import release

            if release.release_digest() == expected:
                return None
        return "runs another release of throughzero"

    faults = {f"the worker at {worker}": found for worker, found in client.run(fault).items()}
    # The scheduler unpickles tasks too.
    faults["the scheduler"] = client.run_on_scheduler(fault)
    for process, found in faults.items():
        if found:
            raise InvalidInputError(
                f"{process} {found}; install this copy of {__version__} there, and restart it"
            )
