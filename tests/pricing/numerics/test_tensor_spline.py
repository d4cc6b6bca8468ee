import numpy as np
import pytest
from scipy.interpolate import NdBSpline

from pricing.numerics.tensor_spline import (
    BEND,
    DEGREE,
    SLOPE,
    VALUE,
    Axis,
    basis,
    in_cell,
    on_line,
    on_plane,
)
from tests.support.kernels import callable_from_python

AXES = Axis(0.0, 5.0, cells=4), Axis(-1.0, 0.5, cells=7), Axis(0.1, 0.9, cells=3)


def evaluate(coefficients, point, derivatives):
    flat = coefficients.ravel()
    polynomials = [(VALUE, SLOPE, BEND)[order] for order in derivatives]
    bases = list(map(callable_from_python(basis), AXES, point, polynomials))
    if len(bases) < 3:
        return callable_from_python(on_line if len(bases) == 1 else on_plane)(flat, 0, 1, *bases)
    *outer, inner = bases
    plane = callable_from_python(on_plane)
    section = tuple(plane(flat, inner.first + step, inner.size, *outer) for step in range(6))
    return callable_from_python(in_cell)(section, inner)


def knots_of(axis):
    steps = np.arange(-DEGREE, axis.cells + DEGREE + 1)
    return axis.low + (axis.high - axis.low) * steps / axis.cells


@pytest.mark.parametrize("derivatives", [(0,), (2,), (0, 0), (1, 2), (0, 0, 0), (2, 0, 1)])
def test_values_and_derivatives_are_scipys_inside_and_just_beyond_the_ends(derivatives):
    random, axes = np.random.default_rng(0), AXES[: len(derivatives)]
    coefficients = random.normal(size=[axis.size for axis in axes])
    points = [random.uniform(axis.low - 0.05, axis.high + 0.05, 200) for axis in axes]
    expected = NdBSpline(tuple(map(knots_of, axes)), coefficients, DEGREE)(
        np.column_stack(points), nu=derivatives
    )
    found = [evaluate(coefficients, point, derivatives) for point in np.column_stack(points)]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


def test_a_point_that_is_not_finite_has_no_value():
    for point in (np.nan, np.inf, -np.inf, 1e300):
        assert not np.isfinite(evaluate(np.ones(AXES[0].size), [point], [0]))
