"""A book in scenarios on one Dask worker and on two, against one thread with no cluster."""

import os
import time

import numpy as np

import pricing
from benchmarks.timing import print_table
from pricing.book.revaluation import MOVES_PER_TASK
from pricing.book.valuation import Valuation
from pricing.numerics.threads import SETTING, forget_threads
from tests.support.books import made_up_market
from tests.support.clusters import local_cluster


def _measure(book, client=None) -> tuple[float, float, np.ndarray]:
    """Seconds by the clock, CPU seconds of all processes, and the profits; after a first run."""
    executor = client.get_executor(pure=False) if client else None

    def cpu_seconds() -> float:
        # A local cluster's scheduler runs in this process.
        of_workers = sum(client.run(time.process_time).values()) if client else 0.0
        return time.process_time() + of_workers

    pricing.book_scenarios(*book, executor=executor)
    cpu_before, started = cpu_seconds(), time.perf_counter()
    pnl = pricing.book_scenarios(*book, executor=executor).pnl
    return time.perf_counter() - started, cpu_seconds() - cpu_before, pnl


def main(position_count: int = 100_000, scenario_count: int = 2_048) -> None:
    # One thread here and in each worker, so that a worker stands for a core.
    os.environ[SETTING] = "1"
    forget_threads()
    try:
        _compare(position_count, scenario_count)
    finally:
        del os.environ[SETTING]
        forget_threads()


def _compare(position_count: int, scenario_count: int) -> None:
    strike = np.linspace(40, 80, position_count)
    positions = pricing.Positions(symbol="LOH27", quantity=1, is_call=False, strike=strike)
    market = made_up_market("black")
    book = positions, market, pricing.Scenarios(price_move=np.linspace(-9, 9, scenario_count))
    groups = Valuation.of(positions, market, pricing.load_products()).groups
    blocks = sum(len(group.blocks()) for group in groups)
    tasks = blocks * len(range(0, scenario_count, MOVES_PER_TASK))

    alone, cpu_alone, expected = _measure(book)
    rows = [["No cluster", f"{alone:.2f}", "1.00x", f"{cpu_alone:.2f}", ""]]
    for name, workers in (("One worker", 1), ("Two workers", 2)):
        with local_cluster(workers) as client:
            seconds, cpu, pnl = _measure(book, client)
        np.testing.assert_array_equal(pnl, expected)
        speed, overhead_ms = alone / seconds, 1000 * (cpu - cpu_alone) / tasks
        rows.append([name, f"{seconds:.2f}", f"{speed:.2f}x", f"{cpu:.2f}", f"{overhead_ms:.1f}"])
    print_table(
        f"{position_count:,} American positions in {scenario_count:,} scenarios: {tasks} tasks",
        ["Run on", "Seconds", "Speed", "CPU seconds", "Extra CPU ms a task"],
        rows,
    )
