"""Revaluing groups of positions in many scenarios, on this machine's cores or on others'.

The work is cut into tasks of some rows in some scenarios. The cuts, and the order in which their
profits are added, depend only on the book and the scenarios. So who does the tasks changes no
result.
"""

import collections
import itertools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pricing.core.status import Status, all_ok
from pricing.market.groups.base import Group
from pricing.market.scenarios import TODAY, Scenario
from pricing.numerics.arrays import Bytes, Floats
from pricing.numerics.compiler import kernel
from pricing.numerics.interruption import checkpoint
from pricing.numerics.release import release_digest, require_release
from pricing.numerics.threads import share_out

# Each task also prices its rows today, and is sent whole to whoever does it; so it is not tiny.
SCENARIOS_PER_TASK = 128
# On fewer rows, threads spend their time waiting for the interpreter.
LEAST_ROWS_FOR_THREADS = 4_000
# Bounds the memory that tasks take while they wait for an executor.
MOST_WAITING_TASKS = 512
LOCAL_TASKS_AT_ONCE = 64


class ScenarioSeries(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, some: slice, /) -> Sequence[Scenario]: ...


class Profits(NamedTuple):
    """One value for each scenario."""

    pnl: Floats
    """In money; NaN where a position has no price."""
    status: Bytes


# Not a tuple, which Dask would take apart and search, scenario by scenario.
@dataclass(frozen=True)
class Task:
    block: Group
    units: Floats
    """Of each of the block's rows."""
    scenarios: Sequence[Scenario]
    first_scenario: int
    """The number of the first of those among all the scenarios."""


@kernel
def _profit(units: Floats, price: Floats, today: Floats) -> float:
    """Two sums run side by side, since each addition must wait for the one before it."""
    even = odd = 0.0
    for pair in range(len(units) // 2):
        row = 2 * pair
        even += units[row] * (price[row] - today[row])
        odd += units[row + 1] * (price[row + 1] - today[row + 1])
    if len(units) % 2:
        even += units[-1] * (price[-1] - today[-1])
    return even + odd


@np.errstate(all="ignore")
def do_task(task: Task) -> Profits:
    prices = task.block.prices([TODAY, *task.scenarios])
    today = next(prices)
    pnl = np.empty(len(task.scenarios))
    for number, price in enumerate(prices):
        pnl[number] = _profit.run(task.units, price, today)
    status = all_ok(len(pnl))
    for number in np.flatnonzero(np.isnan(pnl)).tolist():
        status[number] = task.block.failure(task.scenarios[number])
    return Profits(pnl, status)


def do_sent_task(task: Task, senders_release: str) -> Profits:
    require_release(senders_release)
    return do_task(task)


def _tasks(groups: Sequence[Group], units: Floats, scenarios: ScenarioSeries) -> Iterator[Task]:
    blocks = [(block, units[block.rows]) for group in groups for block in group.blocks()]
    for start in range(0, len(scenarios), SCENARIOS_PER_TASK):
        batch = scenarios[start : start + SCENARIOS_PER_TASK]
        for block, block_units in blocks:
            yield Task(block, block_units, batch, start)


def _shared_among_cores(tasks: list[Task]) -> list[tuple[Task, Profits]]:
    """The large tasks are shared among the cores."""
    results: dict[int, Profits] = {}

    def do(number: int) -> None:
        results[number] = do_task(tasks[number])

    is_large = [len(task.units) >= LEAST_ROWS_FOR_THREADS for task in tasks]
    share_out(do, [number for number, large in enumerate(is_large) if large])
    for number, large in enumerate(is_large):
        if not large:
            checkpoint()
            do(number)
    return [(task, results[number]) for number, task in enumerate(tasks)]


def _results_here(tasks: Iterator[Task]) -> Iterator[tuple[Task, Profits]]:
    while some := list(itertools.islice(tasks, LOCAL_TASKS_AT_ONCE)):
        yield from _shared_among_cores(some)


def _results_from(executor: Executor, tasks: Iterable[Task]) -> Iterator[tuple[Task, Profits]]:
    waiting: collections.deque[tuple[Task, Future[Profits]]] = collections.deque()

    def oldest() -> tuple[Task, Profits]:
        checkpoint()
        task, future = waiting.popleft()
        return task, future.result()

    try:
        for task in tasks:
            waiting.append((task, executor.submit(do_sent_task, task, release_digest())))
            if len(waiting) >= MOST_WAITING_TASKS:
                yield oldest()
        while waiting:
            yield oldest()
    finally:
        for _, future in waiting:
            future.cancel()


def profits(
    groups: Sequence[Group],
    units: Floats,
    scenarios: ScenarioSeries,
    executor: Executor | None = None,
) -> Profits:
    """The groups' profit in each scenario. `units` has a value for each position of the book.

    A scenario's status is that of the first group which has no price in it.
    """
    tasks = _tasks(groups, units, scenarios)
    pnl, status = np.zeros(len(scenarios)), all_ok(len(scenarios))
    for task, own in _results_here(tasks) if executor is None else _results_from(executor, tasks):
        its_own = slice(task.first_scenario, task.first_scenario + len(task.scenarios))
        pnl[its_own] += own.pnl
        status[its_own] = np.where(status[its_own] == Status.OK, own.status, status[its_own])
    status[~np.isfinite(pnl) & (status == Status.OK)] = Status.NOT_FINITE
    pnl[status != Status.OK] = np.nan
    return Profits(pnl, status)
