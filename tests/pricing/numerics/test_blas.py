import threading

import pytest
import scipy.linalg  # noqa: F401  (It loads SciPy's own BLAS.)
from threadpoolctl import ThreadpoolController

import pricing
from pricing.calibration.density.problem import DensityProblem
from pricing.calibration.spline.smile import SmileProblem
from pricing.numerics.blas import one_blas_thread
from tests.support.quotes import chain

BLAS = ThreadpoolController().select(internal_api="openblas").select(threading_layer="pthreads")


def thread_counts():
    return {library["num_threads"] for library in BLAS.info()}


@pytest.fixture(autouse=True)
def two_blas_threads():
    with BLAS.limit(limits=2):
        if thread_counts() != {2}:
            pytest.skip("this BLAS has no thread count for the whole process")
        yield


def test_blas_keeps_to_one_thread_until_the_last_of_two_overlapping_callers_leaves():
    has_entered = threading.Event()
    may_leave = threading.Event()

    def second_caller():
        with one_blas_thread():
            has_entered.set()
            may_leave.wait()

    thread = threading.Thread(target=second_caller, daemon=True)
    with one_blas_thread():
        thread.start()
        assert has_entered.wait(60)
    after_the_first_left = thread_counts()
    may_leave.set()
    thread.join()
    assert after_the_first_left == {1}
    assert thread_counts() == {2}


def test_a_fit_that_fails_gives_the_threads_back():
    with pytest.raises(pricing.InvalidInputError), one_blas_thread():
        raise pricing.InvalidInputError("no density fits")
    assert thread_counts() == {2}


@pytest.mark.parametrize(
    ("calibrate", "problem", "method"),
    [
        (pricing.calibrate_density, DensityProblem, "solve"),
        (pricing.analyze_chain, SmileProblem, "fit"),
    ],
)
def test_density_and_spline_fits_solve_on_one_thread(monkeypatch, calibrate, problem, method):
    solve = getattr(problem, method)
    seen = set()

    def watched(*arguments):
        seen.update(thread_counts())
        return solve(*arguments)

    monkeypatch.setattr(problem, method, watched)
    calibrate(pricing.Quotes(**chain(pricing.Bachelier(), 16)))
    assert seen == {1}
    assert thread_counts() == {2}
