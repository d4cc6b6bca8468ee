"""Least squares with an L1 penalty and linear constraints, by Mehrotra's interior point method.

The penalty |x| is replaced by a `bound` with -bound <= x <= bound. Each inequality has a positive
slack and a positive dual, and Newton steps drive their products, the duality gap, to zero. The
method is in Nocedal and Wright, Numerical Optimization, section 16.6.

General solvers split each unknown in two, which makes a singular matrix eight times the work. Here
the bounds are eliminated, so the penalty only adds to a diagonal. Every step is a short LAPACK call
that other threads run beside.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from pricing.numerics.arrays import Floats, Table
from pricing.numerics.interruption import checkpoint

MOST_STEPS = 100
# The search ends when the duality gap is this share of the objective.
TOLERANCE = 1e-7
# Where rounding stops all progress, a gap of this share is still a solution.
ACCEPTABLE = 1e-3
# A point meets the constraints if it misses them by less than this.
FEASIBLE = 1e-9
# A step shorter than this share of Newton's means that the search has stalled.
SHORTEST_STEP = 1e-8
# Steps stop short, so that slacks and duals stay positive.
SHARE_OF_BLOCKED_STEP = 0.995
SHARE_OF_FULL_STEP = 0.9999
# A matrix that rounding has made singular has its diagonal raised by these shares in turn.
DIAGONAL_SHIFTS = 1e-15, 1e-12, 1e-9
# NumPy's QR holds the interpreter lock, so it is given this many rows at a time.
QR_ROWS = 256


class Solution(NamedTuple):
    x: Floats
    converged: bool


class _Point(NamedTuple):
    """The variables of the search, or a step in them."""

    x: Floats
    bound: Floats
    """An upper bound on each |x|."""
    multiplier: Floats
    """The Lagrange multiplier of each equality."""
    slack: Floats
    """One for each inequality, in the order of `_Constraints.inequalities`; likewise `dual`."""
    dual: Floats

    def moved(self, step: "_Point", length: float) -> "_Point":
        return _Point(*(value + length * change for value, change in zip(self, step, strict=True)))

    def longest(self, step: "_Point") -> float:
        """The share of a step, up to all of it, that keeps the slacks and duals positive."""
        for_slack = float(1 / max(np.max(-step.slack / self.slack), 1.0))
        for_dual = float(1 / max(np.max(-step.dual / self.dual), 1.0))
        return min(for_slack, for_dual)


class _Residuals(NamedTuple):
    """How far a point is from a solution."""

    gradient: Floats
    """Of the squared error and the equalities' terms, by x."""
    inequality: Floats
    equality: Floats
    relative_gap: float
    is_feasible: bool


class _Constraints(NamedTuple):
    """The constraints sums @ x = totals and floor @ x >= 0."""

    sums: Table
    totals: Floats
    floor: Table

    def inequalities(self, x: Floats, bound: Floats) -> Floats:
        """What must not be negative: the upper bounds, the lower bounds and the floor."""
        return np.concatenate([bound - x, bound + x, self.floor @ x])

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Values by inequality, in those three groups."""
        count = self.floor.shape[1]
        return values[:count], values[count : 2 * count], values[2 * count :]


def _cholesky(matrix: Table, diagonal: Floats) -> tuple[Table, bool]:
    """The factor of the matrix with this diagonal, which overwrites its own."""
    for shift in DIAGONAL_SHIFTS:
        np.fill_diagonal(matrix, diagonal * (1 + shift))
        try:
            return cho_factor(matrix, check_finite=False)  # type: ignore[no-any-return]
        except LinAlgError:
            continue
    raise LinAlgError


class _NewtonSystem:
    """Newton's equations at a point, reduced to x and factored. Raises LinAlgError if singular."""

    def __init__(
        self,
        hessian: Table,
        constraints: _Constraints,
        penalty: float,
        point: _Point,
        residuals: _Residuals,
    ) -> None:
        self._constraints = constraints
        self._penalty = penalty
        self._point = point
        self._residuals = residuals
        self._weight = point.dual / point.slack
        upper, lower, on_floor = constraints.split(self._weight)
        self._weight_sum = upper + lower
        self._weight_difference = lower - upper
        weighted_floor = constraints.floor * np.sqrt(on_floor)[:, None]
        matrix = hessian + weighted_floor.T @ weighted_floor
        self._factor = _cholesky(matrix, matrix.diagonal() + 4 * upper * lower / self._weight_sum)
        self._x_by_multiplier = cho_solve(self._factor, constraints.sums.T, check_finite=False)
        self._schur_inverse = np.linalg.inv(constraints.sums @ self._x_by_multiplier)

    def step(self, target_products: Floats) -> _Point:
        """Newton's step towards a point where each slack times its dual is the target."""
        constraints = self._constraints
        residuals = self._residuals
        target_dual = target_products / self._point.slack
        upper, lower, on_floor = constraints.split(
            target_dual - self._weight * residuals.inequality
        )
        bound_side = upper + lower - self._penalty
        x_side = lower - upper + constraints.floor.T @ on_floor - residuals.gradient
        reduced_side = x_side - self._weight_difference / self._weight_sum * bound_side
        # Solve as if there were no equalities, and then move the multipliers to restore them.
        free_x = cho_solve(self._factor, reduced_side, check_finite=False)
        multiplier = self._schur_inverse @ (residuals.equality - constraints.sums @ free_x)
        x = free_x + self._x_by_multiplier @ multiplier
        bound = (bound_side - self._weight_difference * x) / self._weight_sum
        slack = constraints.inequalities(x, bound) + residuals.inequality
        dual = target_dual - self._point.dual - self._weight * slack
        return _Point(x, bound, multiplier, slack, dual)

    def corrected_step(self) -> _Point:
        """Mehrotra's step. The more that aiming for a gap of 0 would gain, the lower it aims."""
        point = self._point
        count = len(point.slack)
        predictor = self.step(np.zeros(count))
        predicted = point.moved(predictor, point.longest(predictor))
        gap = point.slack @ point.dual
        centring = (predicted.slack @ predicted.dual / gap) ** 3
        return self.step(centring * gap / count - predictor.slack * predictor.dual)


def _compressed(design: Table, target: Floats) -> tuple[Table, Floats]:
    """A design and target with the same squared errors, and one more row than unknowns at most."""
    rows = np.column_stack([design, target])
    triangle = np.empty((0, rows.shape[1]))
    for start in range(0, len(rows), QR_ROWS):
        stacked = np.vstack([triangle, rows[start : start + QR_ROWS]])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    return triangle[:, :-1], triangle[:, -1]


class Lasso:
    """The least |design x - target|^2 / 2 + penalty |x|_1 with sums x = totals, floor x >= 0.

    One instance can be solved at many penalties.
    """

    def __init__(
        self, design: Table, target: Floats, sums: Table, totals: Floats, floor: Table
    ) -> None:
        self._design, self._target = _compressed(design, target)
        self._hessian = self._design.T @ self._design
        self._constraints = _Constraints(sums, totals, floor)

    def _start(self, penalty: float) -> _Point:
        """The smallest x that meets the equalities, with slacks and duals well above 0."""
        sums, totals, _ = self._constraints
        x = np.asarray(np.linalg.lstsq(sums, totals)[0], np.float64)
        norm = np.linalg.norm(x)
        bound = np.full(len(x), norm)
        slack = np.maximum(self._constraints.inequalities(x, bound), norm / np.sqrt(len(x)))
        squared_error = np.sum((self._design @ x - self._target) ** 2)
        dual = (penalty + squared_error) / slack / len(slack)
        # At the solution, the duals of an unknown's two bounds sum to the penalty.
        dual[: 2 * len(x)] += 0.5 * penalty
        return _Point(x, bound, np.zeros(len(sums)), slack, dual)

    def _residuals(self, point: _Point, penalty: float) -> _Residuals:
        sums, totals, _ = self._constraints
        errors = self._design @ point.x - self._target
        objective = 0.5 * errors @ errors + penalty * point.bound.sum()
        inequality = self._constraints.inequalities(point.x, point.bound) - point.slack
        equality = totals - sums @ point.x
        violation = max(np.abs(inequality).max() / point.bound.max(), np.abs(equality).max())
        return _Residuals(
            gradient=self._design.T @ errors - sums.T @ point.multiplier,
            inequality=inequality,
            equality=equality,
            # An exact fit with no penalty has an objective of 0.
            relative_gap=point.slack @ point.dual / (objective + 1e-20),
            is_feasible=violation < FEASIBLE,
        )

    def solve(self, penalty: float) -> Solution:
        """The feasible x with the smallest gap that the search reaches."""
        point = self._start(penalty)
        best_x = point.x
        best_gap = np.inf
        for _ in range(MOST_STEPS):
            checkpoint()
            residuals = self._residuals(point, penalty)
            if residuals.is_feasible and residuals.relative_gap < best_gap:
                best_x = point.x
                best_gap = residuals.relative_gap
            if best_gap < TOLERANCE:
                break
            try:
                system = _NewtonSystem(self._hessian, self._constraints, penalty, point, residuals)
            except LinAlgError:
                break
            step = system.corrected_step()
            length = point.longest(step)
            # Written so, the test also stops at a length of NaN.
            if not length > SHORTEST_STEP:
                break
            length *= SHARE_OF_BLOCKED_STEP if length < 1 else SHARE_OF_FULL_STEP
            point = point.moved(step, length)
        return Solution(best_x, converged=bool(best_gap < ACCEPTABLE))
