"""Guterding's sparse model as a quadratic programme: eq. 17 under eq. 18 and 19.

The density is a sum of the leading singular vectors of the matrix of option payoffs. The fit makes
the price errors least, with a penalty of lambda on the size of the coefficients. The density must
not be negative, its mass must be 1, and its mean may be tied to the forward.
"""

from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats, Table
from pricing.quotes.slices import Slice
from pricing.solvers.lasso import Lasso

# Strikes are thinned to this many knots. Gaps are filled until the quoted range has about
# LEAST_KNOTS, but to no finer than one part in FINEST_FILL of the grid.
MOST_KNOTS = 200
LEAST_KNOTS = 50
FINEST_FILL = 100
MOST_PIECES_IN_A_WING = 8
# Prices are in units of ten standard deviations, and the grid is 2 long, much as in the paper's
# examples; so its values of lambda carry over.
DEVIATIONS_PER_UNIT = 10.0
GRID_LENGTH = 2.0
# Against the weight near the money. Heavier quotes would need prices that no grid resolves.
HEAVIEST_WEIGHT = 1e8
# Singular values and coefficients under these shares of the largest count as zero.
NEGLIGIBLE_SINGULAR_VALUE = 1e-11
NEGLIGIBLE_COEFFICIENT = 1e-4
# A solution with more negative probability than this is a failure, not rounding.
MOST_NEGATIVE_MASS = 1e-4


class Trial(NamedTuple):
    """The fitted density at one value of the regularisation."""

    regularization: float
    mass: Floats
    """The probability of each grid point."""
    error: float
    """The weighted root mean square price error, in units of the at-the-money deviation."""
    active: int
    """How many singular vectors it uses."""


def expected_payoffs(grid: Floats, mass: Floats, strike: Floats, is_call: Flags) -> Floats:
    """Undiscounted prices by the trapezoid rule (eq. 4), in time linear in the strikes.

    `mass` may have a second axis. Prices at the grid points are built up from the worthless end,
    so every term added is positive where the mass is. A strike's price extends the nearest one.
    """
    column = (-1,) + (1,) * (mass.ndim - 1)
    gaps = np.diff(grid).reshape(column)
    worthless = np.zeros((1, *mass.shape[1:]))
    mass_below = np.cumsum(mass, axis=0)
    mass_above = np.cumsum(mass[::-1], axis=0)[::-1]
    put_steps = mass_below[:-1] * gaps
    call_steps = mass_above[1:] * gaps
    grid_puts = np.concatenate([worthless, np.cumsum(put_steps, axis=0)])
    grid_calls = np.concatenate([np.cumsum(call_steps[::-1], axis=0)[::-1], worthless])

    next_point = np.searchsorted(grid, strike)
    left = np.maximum(next_point - 1, 0)
    right = np.minimum(next_point, len(grid) - 1)
    past_left = np.maximum(strike - grid[left], 0.0).reshape(column)
    short_of_right = np.maximum(grid[right] - strike, 0.0).reshape(column)
    put = grid_puts[left] + mass_below[left] * past_left
    call = grid_calls[right] + mass_above[right] * short_of_right
    return np.where(is_call.reshape(column), call, put)


def _knots(grid: Floats, strike: Floats, most: int) -> Floats:
    """The strikes of the payoff matrix, as the numbers of the nearest grid points.

    Between knots the density is straight. So wide gaps, and the wings, get knots where no option
    is quoted; and very many strikes are thinned.
    """
    last = len(grid) - 1
    position = np.interp(strike, grid, np.arange(len(grid)))
    if len(position) > most:
        kept = np.linspace(0, len(position) - 1, most).round().astype(int)
        position = position[kept]
    edges = np.unique(np.concatenate([[0.0], position.round(), [last]]))

    # The small offsets below keep the last bits, which depend on the units, from breaking ties.
    widest_piece = max((position[-1] - position[0]) / LEAST_KNOTS, last / FINEST_FILL)
    pieces = np.ceil(np.diff(edges) / widest_piece - 1e-6).astype(int)
    pieces[[0, -1]] = np.minimum(pieces[[0, -1]], MOST_PIECES_IN_A_WING)
    pieces_before_edge = np.append(0, np.cumsum(pieces))
    knots = np.interp(np.arange(1, pieces.sum()), pieces_before_edge, edges)
    nearest_points = np.floor(knots + 0.501)
    return np.unique(np.clip(nearest_points, 1, last - 1))


def _singular_vectors(knots: Floats, points: int, most: int) -> Table:
    """The leading right singular vectors of the calls and puts at the knots (eq. 6 and 13).

    A rotation keeps those vectors, and here halves the matrix: calls and puts rotate into
    straddles and forwards, and all the forwards into two rows.
    """
    position = np.arange(points)
    straddles = np.abs(position - knots[:, None])
    forward_terms = np.linalg.qr(np.column_stack([np.ones(len(knots)), -knots])).R
    forwards = forward_terms @ [position, np.ones(points)]
    payoffs = np.vstack([straddles, forwards])
    vectors, values, _ = np.linalg.svd(payoffs.T, full_matrices=False)
    rank = np.count_nonzero(values > NEGLIGIBLE_SINGULAR_VALUE * values[0])
    return np.asarray(vectors[:, : min(most, rank)])


class DensityProblem:
    """The fit for one set of quotes, to be solved at any regularisation.

    `singular_values` is how many vectors the density may use, and `capped_weights` is how many
    quotes had their weight lowered to the heaviest allowed.
    """

    def __init__(
        self, quoted: Slice, grid: Floats, singular_values: int, match_forward: bool
    ) -> None:
        self._match_forward = match_forward
        price_unit = DEVIATIONS_PER_UNIT * quoted.deviation
        self._grid = (grid - quoted.forward) / price_unit
        self._strike = (quoted.strike - quoted.forward) / price_unit

        knots = _knots(grid, quoted.strike, max(MOST_KNOTS, singular_values))
        vectors = _singular_vectors(knots, len(grid), singular_values)
        self.singular_values = vectors.shape[1]
        cell_width = np.full(len(grid), GRID_LENGTH / (len(grid) - 1))
        cell_width[[0, -1]] /= 2
        self._basis = vectors * cell_width[:, None]

        # Lambda is weighed against errors near the money, so the weights there are made 1.
        weight = quoted.weight / np.maximum(quoted.vegas, 1e-100) ** 2
        atm_weight = np.exp(np.average(np.log(weight), weights=quoted.time_value))
        self.capped_weights = int(np.count_nonzero(weight > HEAVIEST_WEIGHT * atm_weight))
        self._root_weight = np.sqrt(np.minimum(weight / atm_weight, HEAVIEST_WEIGHT))
        self._target = self._root_weight * quoted.time_value / price_unit
        design = self._root_weight[:, None] * self._time_values(self._basis)

        # The mass must be 1, and to match the forward the mean must be 0.
        integrands: list[Floats] = [np.ones(len(grid))]
        totals = [1.0]
        if match_forward:
            integrands.append(self._grid)
            totals.append(0.0)
        integrals = np.array(integrands) @ self._basis
        # A density that is straight between knots can be lowest only at one, or at an end.
        non_negative = vectors[[0, *knots.astype(int), -1]]
        self._lasso = Lasso(design, self._target, integrals, np.array(totals), non_negative)

    def _time_values(self, mass: Floats) -> Floats:
        return expected_payoffs(self._grid, mass, self._strike, is_call=self._strike >= 0)

    def _meeting_constraints(self, mass: Floats) -> Floats | None:
        """Meet to rounding the constraints that the solver met to a tolerance, if that can be."""
        mass = np.maximum(mass, 0.0)
        mass /= mass.sum()
        if not self._match_forward:
            return mass
        # A linear tilt about the mean moves the mean to 0, and keeps the total mass.
        mean = self._grid @ mass
        offset = self._grid - mean
        variance = offset**2 @ mass
        tilt = 1 - mean * offset / variance
        return np.asarray(mass * tilt) if np.all(tilt > 0) else None

    def solve(self, regularization: float) -> Trial | None:
        """The fit at this lambda, or None if the solver finds no density."""
        coefficients, converged = self._lasso.solve(regularization)
        raw_mass = self._basis @ coefficients
        negative_mass = -raw_mass[raw_mass < 0].sum()
        if not (converged and negative_mass < MOST_NEGATIVE_MASS):
            return None
        mass = self._meeting_constraints(raw_mass)
        if mass is None:
            return None
        errors = self._root_weight * self._time_values(mass) - self._target
        error = DEVIATIONS_PER_UNIT * float(np.sqrt(np.mean(errors**2)))
        sizes = np.abs(coefficients)
        active = int(np.count_nonzero(sizes > NEGLIGIBLE_COEFFICIENT * sizes.max()))
        return Trial(regularization, mass, error, active)
