import math

import mpmath as mp
import numba
import numpy as np
import pytest

from pricing.numerics import elementary, normal
from tests.oracles.reference import EPSILON, relative_errors

RANDOM = np.random.default_rng(1)


def callable_from_python(helper):
    return numba.njit(lambda *values: helper(*values))


@pytest.mark.parametrize(
    ("helper", "truth", "points"),
    [
        (elementary.exp, mp.exp, RANDOM.uniform(-700, 700, 300)),
        (elementary.expm1, mp.expm1, RANDOM.normal(size=300) * 10 ** RANDOM.uniform(-20, 1, 300)),
        (elementary.log, mp.log, 10 ** (300 * RANDOM.uniform(-1, 1, 300) ** 7)),
        (elementary.log1p, mp.log1p, 10 ** RANDOM.uniform(-30, 30, 300)),
        (normal.cumulative, mp.ncdf, RANDOM.uniform(-2, 8, 300)),
    ],
)
def test_functions_are_right_to_a_few_roundings(helper, truth, points):
    function = callable_from_python(helper)
    errors = relative_errors(map(function, points), [truth(mp.mpf(x)) for x in points])
    assert errors.max() < 4 * EPSILON


def test_a_ratio_beyond_the_range_of_doubles_has_a_logarithm():
    log_ratio = callable_from_python(elementary.log_ratio)
    assert log_ratio(5e-324, 1e308) == pytest.approx(math.log(5e-324) - math.log(1e308), rel=1e-15)
    assert all(math.isnan(log_ratio(bad, 1.0)) for bad in (0.0, -1.0, math.inf, math.nan))


def test_a_difference_of_mills_ratios_does_not_cancel():
    def mills(x):
        return mp.ncdf(-x) / mp.npdf(x)

    pair = callable_from_python(normal.mills_pair)
    cases = list(zip(RANDOM.uniform(-0.5, 6, 200), 10 ** RANDOM.uniform(-15, 1, 200), strict=True))
    truths = [mills(mp.mpf(x)) - mills(mp.mpf(x) + mp.mpf(gap)) for x, gap in cases]
    assert relative_errors([pair(x, gap, False) for x, gap in cases], truths).max() < 1e-14
