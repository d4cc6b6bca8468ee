"""A book's scenarios on a real Dask cluster."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest

import pricing
from app.cli import main
from app.commands.samples import SAMPLES
from tests.support.books import MODEL_NAMES, PRICES, made_up_market, made_up_positions
from tests.support.clusters import local_cluster
from tests.support.histories import history, random_rows
from tests.support.servers import wait_until

pytestmark = pytest.mark.system
BOOK = ["book", str(SAMPLES / "positions.csv"), "--market", str(SAMPLES / "market.json")]


@pytest.fixture(scope="module")
def client():
    with local_cluster(workers=2) as connected:
        yield connected


def book_in_scenarios(model):
    shares = np.linspace(-1.1, 0.3, 200)
    scenarios = pricing.Scenarios(futures_moves=np.outer(shares, [*PRICES.values()]), days=2)
    return made_up_positions(0), made_up_market(model), scenarios


def assert_same(there, here):
    np.testing.assert_array_equal(there.pnl, here.pnl)
    np.testing.assert_array_equal(there.status, here.status)


def run_book(*flags, **environment):
    command = [sys.executable, "-m", "app", *BOOK, *flags]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def refusal(address, **environment):
    finished = run_book("--scheduler", address, **environment)
    assert (finished.returncode, finished.stdout) == (1, "")
    (line,) = finished.stderr.splitlines()
    return line


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_a_cluster_gives_the_very_same_results(client, model):
    book = book_in_scenarios(model)
    there = pricing.book_scenarios(*book, executor=client.get_executor())
    assert_same(there, pricing.book_scenarios(*book))


def test_a_cluster_gives_the_very_same_value_at_risk(client):
    book = made_up_positions(0), made_up_market("black"), history(random_rows())
    there = pricing.book_value_at_risk(*book, backtest_days=2, executor=client.get_executor())
    here = pricing.book_value_at_risk(*book, backtest_days=2)
    np.testing.assert_array_equal(there.scenarios.pnl, here.scenarios.pnl)
    np.testing.assert_array_equal(there.backtest.value_at_risk, here.backtest.value_at_risk)


def test_the_command_prints_the_same_from_a_cluster(client):
    def tasks_done():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_done()
    there = run_book("--json", "--scheduler", client.scheduler.address)
    assert there.returncode == 0, there.stderr
    assert there.stdout == run_book("--json").stdout
    assert tasks_done() > before


def test_a_worker_of_another_release_is_refused(client):
    def pretend(is_other):
        from pricing.numerics import release

        vars(release).setdefault("real_digest", release.release_digest)
        release.release_digest = (lambda: "other") if is_other else release.real_digest

    worker = min(client.nthreads())
    client.run(pretend, True, workers=[worker])
    try:
        assert f"{worker} runs another release" in refusal(client.scheduler.address)
        executor = client.get_executor(workers=[worker], pure=False)
        with pytest.raises(RuntimeError, match="another release"):
            pricing.book_scenarios(*book_in_scenarios("black"), executor=executor)
    finally:
        client.run(pretend, False, workers=[worker])


def test_a_worker_without_the_package_is_refused():
    with local_cluster(workers=1) as bare:
        bare.run(lambda: sys.modules.update(pricing=None))
        assert "cannot import throughzero" in refusal(bare.scheduler.address)


def test_a_cluster_without_workers_is_refused():
    with local_cluster(workers=0) as empty:
        line = refusal(empty.scheduler.address, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="3s")
    assert "has no workers" in line


def test_a_scheduler_that_does_not_answer_is_named():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"
        line = refusal(address, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="1s")
    assert f"cannot reach a Dask scheduler at {address}" in line


def test_without_dask_the_command_names_the_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*BOOK, "--scheduler", "tcp://127.0.0.1:0"]) == 1
    assert "install throughzero[dask]" in capsys.readouterr().err


class StallingExecutor(Executor):
    """The first worker to start one chosen task writes its process id to a file, and hangs."""

    def __init__(self, executor, chosen_task, pid_file):
        self.executor, self.chosen_task, self.pid_file = executor, chosen_task, pid_file
        self.submitted = 0

    def submit(self, work, *arguments):
        pid_file = self.pid_file

        def stall_once(*arguments):
            if not pid_file.exists():
                pid_file.write_text(f"{os.getpid()}\n")
                signal.pause()
            return work(*arguments)

        self.submitted += 1
        is_chosen = self.submitted == self.chosen_task
        return self.executor.submit(stall_once if is_chosen else work, *arguments)


def test_killing_a_worker_half_way_changes_no_result(client, tmp_path):
    book, pid_file = book_in_scenarios("spline"), tmp_path / "pid"
    with ThreadPoolExecutor(1) as thread:
        counter = StallingExecutor(thread, None, pid_file)
        pricing.book_scenarios(*book, executor=counter)
    executor = StallingExecutor(client.get_executor(pure=False), counter.submitted // 2, pid_file)
    workers = client.run(os.getpid).values()

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(pricing.book_scenarios, *book, executor=executor)
        wait_until(
            lambda: pid_file.exists() and pid_file.read_text().endswith("\n"),
            lambda: "no worker started the middle task",
        )
        pid = int(pid_file.read_text())
        assert pid in workers
        assert not running.done()
        os.kill(pid, signal.SIGKILL)
        assert_same(running.result(), pricing.book_scenarios(*book))
