"""A book in scenarios on a process pool and on Dask workers, against one thread alone."""

import os
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from unittest import mock

import numpy as np

import pricing
from benchmarks.timing import print_table
from pricing.book.revaluation import MOVES_PER_TASK
from pricing.book.valuation import Valuation
from pricing.numerics.threads import SETTING, forget_threads
from tests.support.books import made_up_market
from tests.support.clusters import local_cluster

WORKER_SETTINGS = {
    # One thread here and in each worker, so that a worker stands for a core.
    SETTING: "1",
    # As docs/scaling.md advises: Dask would have a worker give back each array that it frees.
    "MALLOC_TRIM_THRESHOLD_": "268435456",
    "MALLOC_MMAP_THRESHOLD_": "33554432",
}


def _measure(book, executor: Executor | None = None) -> tuple[float, np.ndarray]:
    """The seconds and the profits of a second run."""
    pricing.book_scenarios(*book, executor=executor)
    started = time.perf_counter()
    pnl = pricing.book_scenarios(*book, executor=executor).pnl
    return time.perf_counter() - started, pnl


def main(position_count: int = 100_000, scenario_count: int = 1_024) -> None:
    with mock.patch.dict(os.environ, WORKER_SETTINGS):
        forget_threads()
        _compare(position_count, scenario_count)
    forget_threads()


def _compare(position_count: int, scenario_count: int) -> None:
    strike = np.linspace(40, 80, position_count)
    positions = pricing.Positions(symbol="LOH27", quantity=1, is_call=False, strike=strike)
    market = made_up_market("black")
    book = positions, market, pricing.Scenarios(price_move=np.linspace(-9, 9, scenario_count))
    groups = Valuation.of(positions, market, pricing.load_products()).groups
    blocks = sum(len(group.blocks()) for group in groups)
    tasks = blocks * len(range(0, scenario_count, MOVES_PER_TASK))

    runs = {"No executor": _measure(book)}
    with ProcessPoolExecutor(2) as pool:
        runs["A pool of two processes"] = _measure(book, pool)
    for name, workers in (("One Dask worker", 1), ("Two Dask workers", 2)):
        with local_cluster(workers) as client:
            runs[name] = _measure(book, client.get_executor(pure=False))

    alone, expected = runs["No executor"]
    rows = []
    for name, (seconds, pnl) in runs.items():
        np.testing.assert_array_equal(pnl, expected)
        rows.append([name, f"{seconds:.1f}", f"{alone / seconds:.2f}x"])
    print_table(
        f"{position_count:,} American positions in {scenario_count:,} scenarios: {tasks} tasks",
        ["Run on", "Seconds", "Speed"],
        rows,
    )
