"""Guterding's sparse model as a quadratic programme: eq. 17 under eq. 18 and 19."""

from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats
from pricing.quotes.slices import Slice
from pricing.solvers.lasso import Lasso

MOST_KNOTS = 200
LEAST_KNOTS = 50
# Prices are in units of ten standard deviations, and the grid is 2 long, much as in the paper's
# examples; so its values of lambda carry over.
DEVIATIONS_PER_UNIT = 10.0
GRID_LENGTH = 2.0
# Against the weight near the money. Heavier quotes would need prices that no grid resolves.
HEAVIEST = 1e8


class Trial(NamedTuple):
    regularization: float
    mass: Floats
    """The probability of each grid point."""
    error: float
    """The weighted root mean square price error, in units of the at-the-money deviation."""
    active: int
    """How many singular vectors have a part in it."""


def payoff_sums(grid: Floats, mass: Floats, strike: Floats, is_call: np.ndarray) -> Floats:
    """Undiscounted prices by the trapezoid rule (eq. 4), in time linear in the strikes.

    `mass` may have a second axis. Every term added is positive where the mass is.
    """
    shape = (-1, *[1] * (mass.ndim - 1))
    gaps, zero = np.diff(grid).reshape(shape), np.zeros((1, *mass.shape[1:]))
    below, above = np.cumsum(mass, axis=0), np.cumsum(mass[::-1], axis=0)[::-1]
    puts = np.concatenate([zero, np.cumsum(below[:-1] * gaps, axis=0)])
    calls = np.concatenate([np.cumsum((above[1:] * gaps)[::-1], axis=0)[::-1], zero])
    after = np.searchsorted(grid, strike)
    left, right = np.maximum(after - 1, 0), np.minimum(after, len(grid) - 1)
    put = puts[left] + below[left] * np.maximum(strike - grid[left], 0.0).reshape(shape)
    call = calls[right] + above[right] * np.maximum(grid[right] - strike, 0.0).reshape(shape)
    return np.where(is_call.reshape(shape), call, put)


def _knots(grid: Floats, strike: Floats, most: int) -> Floats:
    """The strikes of the kernel matrix, as the numbers of the nearest grid points.

    Between knots the density is straight. So wide gaps, and the wings, get knots where no option
    is quoted; and very many strikes are thinned.
    """
    last = len(grid) - 1
    position = np.interp(strike, grid, np.arange(len(grid)))
    if len(position) > most:
        position = position[np.linspace(0, len(position) - 1, most).round().astype(int)]
    edges = np.unique(np.concatenate([[0.0], position.round(), [last]]))
    widest = max((position[-1] - position[0]) / LEAST_KNOTS, last / 100)
    pieces = np.ceil(np.diff(edges) / widest - 1e-6).astype(int)
    pieces[[0, -1]] = np.minimum(pieces[[0, -1]], 8)
    knots = np.interp(np.arange(1, pieces.sum()), np.append(0, np.cumsum(pieces)), edges)
    return np.unique(np.clip(np.floor(knots + 0.501), 1, last - 1))


def _singular_vectors(knots: Floats, points: int, count: int) -> Floats:
    """The leading right singular vectors of the calls and puts at the knots (eq. 6 and 13)."""
    lever = np.arange(points) - knots[:, None]
    # Calls and puts rotate into straddles and forwards, and all the forwards into two rows.
    pair = np.linalg.qr(np.column_stack([np.ones(len(knots)), -knots])).R
    kernel = np.vstack([np.abs(lever), pair @ [np.arange(points), np.ones(points)]])
    left, values, _ = np.linalg.svd(kernel.T, full_matrices=False)
    return np.asarray(left[:, : min(count, np.count_nonzero(values > 1e-11 * values[0]))])


class DensityProblem:
    """The fit for one set of quotes, to be solved at any regularisation."""

    def __init__(
        self, part: Slice, grid: Floats, singular_values: int, match_forward: bool
    ) -> None:
        knots = _knots(grid, part.strike, max(MOST_KNOTS, singular_values))
        vectors = _singular_vectors(knots, len(grid), singular_values)
        self.singular_values = vectors.shape[1]
        cell = np.full(len(grid), GRID_LENGTH / (len(grid) - 1))
        cell[[0, -1]] /= 2
        self._basis = vectors * cell[:, None]
        self._match_forward = match_forward
        unit = DEVIATIONS_PER_UNIT * part.deviation
        self._level = (grid - part.forward) / unit
        self._strike = (part.strike - part.forward) / unit
        # Lambda is weighed against errors near the money, so the weights there are made 1.
        weight = part.weight / np.maximum(part.vegas, 1e-100) ** 2
        usual = np.exp(np.average(np.log(weight), weights=part.time_value))
        self.capped = int(np.count_nonzero(weight > HEAVIEST * usual))
        self._root_weight = np.sqrt(np.minimum(weight / usual, HEAVIEST))
        self._target = self._root_weight * part.time_value / unit
        design = self._root_weight[:, None] * self._time_values(self._basis)
        sums = np.array([np.ones(len(grid)), self._level][: 1 + match_forward]) @ self._basis
        # A density that is straight between knots can be lowest only at one, or at an end.
        floor = vectors[[0, *knots.astype(int), -1]]
        totals = np.array([1.0, 0.0][: len(sums)])
        self._lasso = Lasso(design, self._target, sums, totals, floor)

    def _time_values(self, mass: Floats) -> Floats:
        return payoff_sums(self._level, mass, self._strike, self._strike >= 0)

    def solve(self, regularization: float) -> Trial | None:
        """The fit at this lambda, or None if the solver finds no density."""
        coefficients, converged = self._lasso.solve(regularization)
        mass = self._basis @ coefficients
        if not (converged and mass[mass < 0].sum() > -1e-4):
            return None
        # The solver meets its constraints to a tolerance; these two steps meet them to rounding.
        mass = np.maximum(mass, 0.0)
        mass /= mass.sum()
        if self._match_forward:
            offset = self._level - (mean := self._level @ mass)
            tilt = 1 - mean * offset / (offset**2 @ mass)
            if not np.all(tilt > 0):
                return None
            mass *= tilt
        misses = self._root_weight * self._time_values(mass) - self._target
        size = np.abs(coefficients)
        error = DEVIATIONS_PER_UNIT * float(np.sqrt(np.mean(misses**2)))
        return Trial(regularization, mass, error, int(np.count_nonzero(size > 1e-4 * size.max())))
