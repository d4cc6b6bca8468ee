"""Smooth functions of a few variables, as tensor products of B-splines of degree five.

Knots are evenly spaced, so a point's cell is found with no search. A point touches only six
coefficients along each axis, however large the table is. The function has four continuous
derivatives everywhere, so nothing shows where cells meet.

Kernels evaluate it one point at a time, and need no arrays but the coefficients, which are flat.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats, Table
from pricing.numerics.compiler import inline
from pricing.numerics.intrinsics import Coefficients, polynomial

DEGREE = 5
# How many basis functions are not zero in a cell.
SUPPORT = DEGREE + 1


class Axis(NamedTuple):
    """Beyond its ends, the polynomial of the end cell goes on."""

    low: float
    high: float
    cells: int

    @property
    def size(self) -> int:
        """The number of coefficients along it."""
        return self.cells + DEGREE


class Basis(NamedTuple):
    """The basis functions of one axis, at a point."""

    first: int
    """The place along the axis of the first coefficient that the point touches."""
    weights: Coefficients
    size: int
    """Of the axis."""


def _cell_polynomials(derivative: int) -> tuple[Coefficients, ...]:
    """Each basis function, as a polynomial in the position within a cell.

    The B-spline is the sum over k of (-1)^k C(6, k) max(x - k, 0)^5 / 5!.
    """
    polynomials = np.zeros((SUPPORT, SUPPORT))
    for function in range(SUPPORT):
        cell_start = DEGREE - function
        for k in range(cell_start + 1):
            power = np.polynomial.polynomial.polypow([cell_start - k, 1], DEGREE)
            polynomials[function] += (-1) ** k * math.comb(SUPPORT, k) * power
    polynomials /= math.factorial(DEGREE)
    lower = np.polynomial.polynomial.polyder(polynomials, derivative, axis=1)
    return tuple(map(tuple, lower.tolist()))


# The bases that give the function, and its first and second derivatives along an axis.
VALUE, SLOPE, BEND = map(_cell_polynomials, range(3))


@inline
def basis(axis: Axis, point: float, polynomials: tuple[Coefficients, ...]) -> Basis:
    """`polynomials` is `VALUE`, `SLOPE` or `BEND`."""
    cells_per_unit = axis.cells / (axis.high - axis.low)
    position = (point - axis.low) * cells_per_unit
    # A NaN goes to cell 0, and gets weights of NaN.
    cell = int(min(position, axis.cells - 1.0) if position > 0.0 else 0.0)
    x = position - cell
    scale = 1.0
    for _ in range(SUPPORT - len(polynomials[0])):
        scale *= cells_per_unit
    weights = (
        scale * polynomial(polynomials[0], x),
        scale * polynomial(polynomials[1], x),
        scale * polynomial(polynomials[2], x),
        scale * polynomial(polynomials[3], x),
        scale * polynomial(polynomials[4], x),
        scale * polynomial(polynomials[5], x),
    )
    return Basis(cell, weights, axis.cells + DEGREE)


@inline
def on_line(coefficients: Floats, start: int, stride: int, along: Basis) -> float:
    """The function along one axis, whose coefficients lie a `stride` apart from `start` on."""
    start += along.first * stride
    # Unsigned places spare numba's test for a negative one.
    total: float = along.weights[0] * coefficients[np.uintp(start)]
    for step in range(1, SUPPORT):
        total += along.weights[step] * coefficients[np.uintp(start + step * stride)]
    return total


@inline
def on_plane(coefficients: Floats, start: int, stride: int, outer: Basis, inner: Basis) -> float:
    """The same along two neighbouring axes. The `stride` is the inner one's."""
    outer_stride = inner.size * stride
    start += outer.first * outer_stride
    total = outer.weights[0] * on_line(coefficients, start, stride, inner)
    for step in range(1, SUPPORT):
        line = on_line(coefficients, start + step * outer_stride, stride, inner)
        total += outer.weights[step] * line
    return total


@inline
def in_cell(coefficients: Coefficients, along: Basis) -> float:
    """The function along one axis, given only the coefficients that the point touches."""
    total = along.weights[0] * coefficients[0]
    for step in range(1, SUPPORT):
        total += along.weights[step] * coefficients[step]
    return total


def design_matrix(axis: Axis, points: Floats) -> Table:
    """Points by coefficients: what each coefficient adds to the function at each point."""
    position = (points - axis.low) * (axis.cells / (axis.high - axis.low))
    cell = position.clip(0, axis.cells - 1).astype(np.intp)
    matrix = np.zeros((len(points), axis.size))
    for step, powers in enumerate(VALUE):
        weight = np.polynomial.polynomial.polyval(position - cell, powers)
        matrix[np.arange(len(points)), cell + step] = weight
    return matrix
