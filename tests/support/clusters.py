"""A real Dask cluster, on loopback."""

import contextlib

from distributed import Client, LocalCluster


@contextlib.contextmanager
def local_cluster(workers, **options):
    """A client of worker processes that have one thread each."""
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            # With no dashboard, the scheduler still serves its health checks at this address.
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
