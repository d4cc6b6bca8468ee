import numpy as np
import pytest
from scipy.optimize import minimize

from pricing.solvers.lasso import Lasso


@pytest.mark.parametrize("penalty", [0, 0.01, 3])
def test_the_solution_is_that_of_a_general_solver(penalty):
    random = np.random.default_rng(2)
    design, target = random.normal(size=(12, 6)), random.normal(size=12)
    sums, floor = np.ones((1, 6)), random.normal(size=(9, 6)) + 0.8
    x, converged = Lasso(design, target, sums, np.ones(1), floor).solve(penalty)
    split = np.hstack([np.eye(6), -np.eye(6)])
    other = minimize(
        lambda y: 0.5 * np.sum((design @ split @ y - target) ** 2) + penalty * y.sum(),
        np.ones(12),
        method="SLSQP",
        bounds=[(0, None)] * 12,
        constraints=[
            {"type": "eq", "fun": lambda y: sums @ split @ y - 1},
            {"type": "ineq", "fun": lambda y: floor @ split @ y},
        ],
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert converged
    np.testing.assert_allclose(x, split @ other.x, atol=1e-5)


def test_constraints_that_cannot_be_met_are_not_called_solved():
    with np.errstate(all="ignore"):
        found = Lasso(np.eye(2), np.ones(2), np.ones((1, 2)), np.ones(1), -np.eye(2)).solve(0.1)
    assert not found.converged
