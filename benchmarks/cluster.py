"""A book in scenarios on a process pool and on Dask workers, against one thread alone."""

import multiprocessing
import os
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from unittest import mock

import numpy as np

import pricing
from benchmarks.timing import print_table
from pricing.book.valuation.revaluation import SCENARIOS_PER_TASK
from pricing.book.valuation.valuation import Valuation
from pricing.numerics.threads import SETTING, forget_threads
from tests.support.books import made_up_market
from tests.support.clusters import local_cluster

TURNS = 5
# One thread here and in each worker, so that a worker stands for a core.
WORKER_SETTINGS = {SETTING: "1"}


def _best_seconds(book, executors: dict[str, Executor | None]) -> dict[str, float]:
    """The executors take turns, so that a slow spell of the machine does not fall on one alone."""
    expected = pricing.book_scenarios(*book).pnl
    best = dict.fromkeys(executors, np.inf)
    for _ in range(TURNS):
        for name, executor in executors.items():
            started = time.perf_counter()
            pnl = pricing.book_scenarios(*book, executor=executor).pnl
            best[name] = min(best[name], time.perf_counter() - started)
            np.testing.assert_array_equal(pnl, expected)
    return best


def main(position_count: int = 100_000, scenario_count: int = 512) -> None:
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
    tasks = blocks * len(range(0, scenario_count, SCENARIOS_PER_TASK))

    with (
        ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool,
        local_cluster(1) as one_worker,
        local_cluster(2) as two_workers,
    ):
        executors = {
            "No executor": None,
            "A pool of two processes": pool,
            "One Dask worker": one_worker.get_executor(pure=False),
            "Two Dask workers": two_workers.get_executor(pure=False),
        }
        best = _best_seconds(book, executors)

    alone = best["No executor"]
    rows = [[name, f"{seconds:.1f}", f"{alone / seconds:.2f}x"] for name, seconds in best.items()]
    print_table(
        f"{position_count:,} American positions in {scenario_count:,} scenarios: {tasks} tasks",
        ["Run on", "Seconds", "Speed"],
        rows,
    )
