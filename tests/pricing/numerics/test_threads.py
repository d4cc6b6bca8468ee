import multiprocessing
import threading

import numpy as np
import pytest

import pricing
from pricing.numerics import threads
from pricing.numerics.interruption import AbandonedError, stopped_by
from tests.support.servers import PATIENCE_SECONDS

STRIKE = np.linspace(-20, 90, 70_000)


@pytest.fixture
def cores(monkeypatch):
    def use(count):
        monkeypatch.setenv(threads.SETTING, str(count))
        threads.forget_threads()

    yield use
    threads.forget_threads()


def results(model, exercise, rows=slice(None)):
    options = pricing.Options(
        forward=40, strike=STRIKE[rows], expiry=1, is_call=False, rate=0.05, exercise=exercise
    )
    found = pricing.greeks(model, options, vol=0.5)
    vols = pricing.implied_vol(model, options, price=found.price).vol
    return np.array([found.price, found.gamma, found.status_number, vols])


@pytest.mark.parametrize(
    ("model", "exercise"),
    [
        (pricing.Black(), "european"),
        (pricing.Black(), "american"),
        (pricing.Cev(beta=0.9), "european"),
    ],
    ids=str,
)
def test_the_bits_depend_on_neither_threads_nor_blocks(cores, model, exercise):
    rows = slice(None, None, 1 if model.block_rows > 10_000 and exercise == "european" else 7)
    cores(1)
    alone = results(model, exercise, rows)
    cores(3)
    np.testing.assert_array_equal(results(model, exercise, rows), alone)
    np.testing.assert_array_equal(
        results(model, exercise, slice(None, None, 91)), alone[:, :: 91 // rows.step]
    )


@pytest.mark.parametrize("model", [pricing.Bachelier(), pricing.Black()], ids=str)
def test_single_values_give_the_bits_of_full_columns(model):
    def greeks(fill):
        terms = {"forward": 40.0, "expiry": 0.7, "rate": 0.05}
        terms = {name: fill(value) for name, value in terms.items()}
        options = pricing.Options(strike=STRIKE + 21, is_call=STRIKE > 0, **terms)
        return np.array(list(pricing.greeks(model, options, vol=fill(0.5)).columns().values())[:8])

    full = greeks(lambda value: np.full(len(STRIKE), value))
    np.testing.assert_array_equal(greeks(float), full)


def meet_on_two_threads():
    both = threading.Barrier(2, timeout=PATIENCE_SECONDS)
    threads.share_out(lambda _: both.wait(), range(2))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own(cores):
    cores(2)
    meet_on_two_threads()
    child = multiprocessing.get_context("fork").Process(target=meet_on_two_threads)
    child.start()
    child.join(2 * PATIENCE_SECONDS)
    assert child.exitcode == 0


def test_no_helper_works_while_callers_fill_the_cores(cores):
    cores(2)
    seen, both = set(), threading.Barrier(2, timeout=PATIENCE_SECONDS)

    def call(_):
        both.wait()
        threads.share_out(lambda _: seen.add(threading.current_thread().name), range(500))
        both.wait()

    callers = [threading.Thread(target=threads.share_out, args=(call, [0]), name=n) for n in "ab"]
    for step in ("start", "join"):
        for caller in callers:
            getattr(caller, step)()
    assert seen == {"a", "b"}


def test_work_stops_between_blocks(cores):
    cores(2)
    stop, done = threading.Event(), []
    with stopped_by(stop), pytest.raises(AbandonedError):
        threads.share_out(lambda piece: (done.append(piece), stop.set()), range(100))
    assert len(done) <= 2


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        (
            {"cpu.max": "max 100000", "pod/cpu.max": "250000 100000", "pod/app/cpu.max": "max 1"},
            2.5,
        ),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 0.5),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, np.inf),
    ],
)
def test_a_cpu_quota_is_read_from_either_kind_of_control_group(tmp_path, files, quota):
    for name, text in (files | {"own": "0::/pod/app"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert threads.cpu_quota(tmp_path, tmp_path / "own") == quota
