"""Requests lost when one of two replicas behind nginx stops under load."""

import signal

from benchmarks.timing import print_table
from tests.support.failover import stop_one_under_load


def main() -> None:
    table = []
    for how in (signal.SIGTERM, signal.SIGKILL):
        run, _ = stop_one_under_load(how, seconds=20)
        table.append(
            (how.name, f"{run.requests:,}", run.failures, f"{run.p50_ms:.1f}", f"{run.p99_ms:.1f}")
        )
    print_table(
        "Failover, 16 connections for 20 s", ("Stop", "Requests", "Lost", "p50 ms", "p99 ms"), table
    )
