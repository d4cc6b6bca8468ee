"""Least squares with an L1 penalty and linear constraints, by Mehrotra's interior point method.

General solvers split each unknown in two, which makes a singular matrix eight times the work. Here
the penalty only adds to a diagonal. Every step is a short LAPACK call that other threads run
beside.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from pricing.numerics.arrays import Floats, Table
from pricing.numerics.interruption import checkpoint

MOST_STEPS = 100
# Of the objective, how much may remain to be gained.
TOLERANCE = 1e-7
# Where rounding stops all progress, this much is still a solution.
ACCEPTABLE = 1e-3
FEASIBLE = 1e-9
# NumPy's QR holds the interpreter lock, so it is given this many rows at a time.
QR_ROWS = 256


class Solution(NamedTuple):
    x: Floats
    converged: bool


def _longest_step(values: Floats, change: Floats) -> float:
    """The most of `change`, up to all of it, that keeps the values positive."""
    return float(1 / max(np.max(-change / values), 1.0))


class Lasso:
    """The least |design x - target|^2 / 2 + penalty |x|_1 with sums x = totals, floor x >= 0."""

    def __init__(
        self, design: Table, target: Floats, sums: Table, totals: Floats, floor: Table
    ) -> None:
        # The triangle holds all that the fit needs of any number of quotes.
        rows, triangle = np.column_stack([design, target]), np.empty((0, design.shape[1] + 1))
        for start in range(0, len(rows), QR_ROWS):
            stacked = np.vstack([triangle, rows[start : start + QR_ROWS]])
            triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        self._design, self._target = triangle[:, :-1], triangle[:, -1]
        self._hessian = self._design.T @ self._design
        self._sums, self._totals, self._floor = sums, totals, floor

    def _slacks(self, x: Floats, size: Floats) -> Floats:
        """What must not be negative. `size` bounds |x| from above."""
        return np.concatenate([size - x, size + x, self._floor @ x])

    def _factor(self, ratio: Floats) -> tuple[Table, bool]:
        count = len(self._hessian)
        up, down, rest = ratio[:count], ratio[count : 2 * count], ratio[2 * count :]
        root = self._floor * np.sqrt(rest)[:, None]
        matrix = self._hessian + root.T @ root
        diagonal = matrix.diagonal() + 4 * up * down / (up + down)
        for lift in (1e-15, 1e-12, 1e-9):
            np.fill_diagonal(matrix, diagonal * (1 + lift))
            try:
                return cho_factor(matrix, check_finite=False)  # type: ignore[no-any-return]
            except LinAlgError:
                continue
        raise LinAlgError

    def solve(self, penalty: float) -> Solution:
        count, sums, floor = len(self._hessian), self._sums, self._floor
        x = np.asarray(np.linalg.lstsq(sums, self._totals)[0], np.float64)
        size = np.full(count, np.linalg.norm(x))
        slack = np.maximum(self._slacks(x, size), size[0] / np.sqrt(count))
        dual = (penalty + np.sum((self._design @ x - self._target) ** 2)) / slack / len(slack)
        dual[: 2 * count] += 0.5 * penalty
        prices, best, least = np.zeros(len(sums)), x, np.inf
        for _ in range(MOST_STEPS):
            checkpoint()
            misses = self._design @ x - self._target
            objective = 0.5 * misses @ misses + penalty * size.sum()
            gradient = self._design.T @ misses - sums.T @ prices
            unmet, off = self._slacks(x, size) - slack, self._totals - sums @ x
            gap = slack @ dual
            if max(np.abs(unmet).max() / size.max(), np.abs(off).max()) < FEASIBLE:
                if (remaining := gap / (objective + 1e-20)) < least:
                    best, least = x, remaining
                if remaining < TOLERANCE:
                    break
            ratio = dual / slack
            try:
                factor = self._factor(ratio)
                along = cho_solve(factor, sums.T, check_finite=False)
                balance = np.linalg.inv(sums @ along)
            except LinAlgError:
                break
            up, down = ratio[:count], ratio[count : 2 * count]
            aim = np.zeros(len(slack))
            # First towards the solution itself; then towards the central path, as far as is safe.
            for is_predictor in (True, False):
                pull = aim / slack - ratio * unmet
                on_size = pull[:count] + pull[count : 2 * count] - penalty
                on_x = (
                    pull[count : 2 * count] - pull[:count] + floor.T @ pull[2 * count :] - gradient
                )
                free = cho_solve(
                    factor, on_x - (down - up) / (up + down) * on_size, check_finite=False
                )
                price_step = balance @ (off - sums @ free)
                x_step = free + along @ price_step
                size_step = (on_size - (down - up) * x_step) / (up + down)
                slack_step = self._slacks(x_step, size_step) + unmet
                dual_step = aim / slack - dual - ratio * slack_step
                length = min(_longest_step(slack, slack_step), _longest_step(dual, dual_step))
                if is_predictor:
                    reached = (slack + length * slack_step) @ (dual + length * dual_step)
                    aim = (reached / gap) ** 3 * gap / len(slack) - slack_step * dual_step
            if not length > 1e-8:
                break
            length *= 0.995 if length < 1 else 0.9999
            x, size, prices = (
                x + length * x_step,
                size + length * size_step,
                prices + length * price_step,
            )
            slack, dual = slack + length * slack_step, dual + length * dual_step
        return Solution(best, bool(least < ACCEPTABLE))
