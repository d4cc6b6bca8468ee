"""Smooth functions of up to three variables, as tensor products of B-splines of degree five.

Knots are evenly spaced, so a point's cell is found with no search. A point touches only six
coefficients along each axis, however large the table is. The function has four continuous
derivatives everywhere, so nothing shows where cells meet.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats, Indices, Output, OutputIndices, OutputTable, Table
from pricing.numerics.compiler import inline, kernel

DEGREE = 5
# How many basis functions are not zero in a cell.
SUPPORT = DEGREE + 1
_Six = tuple[float, float, float, float, float, float]


class Basis(NamedTuple):
    """The basis functions of one axis, at each of some points."""

    first: Indices
    """The place along the axis of the first coefficient that each point touches."""
    weights: Table
    """Six by points."""


class Axis(NamedTuple):
    """Beyond its ends, the polynomial of the end cell goes on."""

    low: float
    high: float
    cells: int

    @property
    def size(self) -> int:
        """The number of coefficients along it."""
        return self.cells + DEGREE

    def basis(self, points: Floats, derivative: int = 0) -> Basis:
        """With a `derivative` of 1 or 2, `evaluate` gives that derivative along this axis."""
        cells_per_unit = self.cells / (self.high - self.low)
        polynomials = _cell_polynomials(derivative, cells_per_unit)
        basis = Basis(np.empty(len(points), np.intp), np.empty((SUPPORT, len(points))))
        _fill_basis.run(points, self.low, cells_per_unit, self.cells, polynomials, *basis)
        return basis


@functools.cache
def _cell_polynomials(derivative: int, cells_per_unit: float) -> Table:
    """Powers by basis functions: each as a polynomial in the position within a cell.

    The B-spline is the sum over k of (-1)^k C(6, k) max(x - k, 0)^5 / 5!.
    """
    polynomials = np.zeros((SUPPORT, SUPPORT))
    for function in range(SUPPORT):
        cell_start = DEGREE - function
        for k in range(cell_start + 1):
            power = np.polynomial.polynomial.polypow([cell_start - k, 1], DEGREE)
            polynomials[function] += (-1) ** k * math.comb(SUPPORT, k) * power
    polynomials /= math.factorial(DEGREE)
    lower = np.polynomial.polynomial.polyder(polynomials, derivative, cells_per_unit, axis=1)
    return np.ascontiguousarray(np.pad(lower, ((0, 0), (0, derivative))).T)


@kernel
def _fill_basis(
    points: Floats,
    low: float,
    cells_per_unit: float,
    cells: int,
    polynomials: Table,
    first: OutputIndices,
    weights: OutputTable,
) -> None:
    # The last row of weights holds the positions within the cells, until its own turn comes.
    for row in range(len(points)):
        position = (points[row] - low) * cells_per_unit
        # A NaN goes to cell 0, and gets weights of NaN.
        cell = np.int32(min(position, cells - 1.0) if position > 0.0 else 0.0)
        first[row] = cell
        weights[DEGREE, row] = position - cell
    for function in range(SUPPORT):
        c0, c1, c2, c3, c4, c5 = _column(polynomials, function)
        for row in range(len(points)):
            x = weights[DEGREE, row]
            weights[function, row] = c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * c5))))


@inline
def _column(table: Table, place: int) -> _Six:
    return (
        table[0, place],
        table[1, place],
        table[2, place],
        table[3, place],
        table[4, place],
        table[5, place],
    )


@inline
def _line(coefficients: Floats, start: int, weights: _Six) -> float:
    """The sum along the inner axis. Unsigned places spare numba's test for a negative one."""
    total: float = weights[0] * coefficients[np.uintp(start)]
    for step in range(1, SUPPORT):
        total += weights[step] * coefficients[np.uintp(start + step)]
    return total


@inline
def _plane(coefficients: Floats, start: int, inner: _Six, middle: _Six, stride: int) -> float:
    total = middle[0] * _line(coefficients, start, inner)
    for step in range(1, SUPPORT):
        total += middle[step] * _line(coefficients, start + step * stride, inner)
    return total


@kernel
def _sum_terms(
    coefficients: Floats,
    inner_first: Indices,
    inner_weights: Table,
    middle_first: Indices,
    middle_weights: Table,
    middle_stride: int,
    outer_first: Indices,
    outer_weights: Table,
    outer_stride: int,
    out: Output,
) -> None:
    """An axis that the table does not have has a stride of 0."""
    for row in range(len(out)):
        inner = _column(inner_weights, row)
        if middle_stride == 0:
            out[row] = _line(coefficients, inner_first[row], inner)
            continue
        middle = _column(middle_weights, row)
        start = inner_first[row] + middle_first[row] * middle_stride
        if outer_stride == 0:
            out[row] = _plane(coefficients, start, inner, middle, middle_stride)
            continue
        total = 0.0
        for step in range(SUPPORT):
            place = start + (outer_first[row] + step) * outer_stride
            plane = _plane(coefficients, place, inner, middle, middle_stride)
            total += outer_weights[step, row] * plane
        out[row] = total


def evaluate(coefficients: Floats, bases: Sequence[Basis]) -> Floats:
    """The function at each point. `bases` has one for each axis of the table, in their order."""
    inner = bases[-1]
    middle, middle_stride = inner, 0
    outer, outer_stride = inner, 0
    if len(bases) >= 2:
        middle, middle_stride = bases[-2], coefficients.shape[-1]
    if len(bases) == 3:
        outer, outer_stride = bases[0], coefficients[0].size
    out = np.empty(len(inner.first))
    _sum_terms.run(coefficients.ravel(), *inner, *middle, middle_stride, *outer, outer_stride, out)
    return out


def design_matrix(axis: Axis, points: Floats) -> Table:
    """Points by coefficients: what each coefficient adds to the function at each point."""
    first, weights = axis.basis(points)
    matrix = np.zeros((len(points), axis.size))
    for step in range(SUPPORT):
        matrix[np.arange(len(points)), first + step] = weights[step]
    return matrix
