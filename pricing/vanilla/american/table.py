"""The table of early exercise on a forward, which is evaluated like a special function.

An American price lies between the European's, discounted, and the European's, not discounted:

    American = European * (1 + (exp(r T) - 1) * share),  0 < share < 1.

The share depends only on a unit put's moneyness, interest and deviation. As a function of the
distance from the exercise boundary it is smooth, since the kink is at the edge. So the boundary and
the share are each fitted by one spline, with no zones. Being a factor, the share keeps a price's
relative accuracy far out of the money. `scripts/fit_american_table.py` writes the coefficients.
"""

import functools
import math
from importlib import resources
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats
from pricing.numerics.compiler import in_python, inline
from pricing.numerics.elementary import at_least, at_most, log
from pricing.numerics.intrinsics import Coefficients as Six
from pricing.numerics.tensor_spline import (
    BEND,
    SLOPE,
    VALUE,
    Axis,
    Basis,
    basis,
    design_matrix,
    in_cell,
    on_line,
    on_plane,
)
from pricing.vanilla.american.unit_puts import LEAST_INTEREST

FILE_NAME = "table.npz"
MOST_INTEREST = 2.0
MOST_DEVIATION = 5.0
# So many deviations from the boundary a price is below 1e-100, and its share is taken as constant.
MOST_DISTANCE = 32.0
# The distance that is half way along its axis, and the interest below which the boundary deepens
# like sqrt(-ln(interest)). Both were chosen by trial, for the least error.
DISTANCE_SCALE = 3.0
INTEREST_SCALE = 0.6


def distance_at(coordinate: Floats) -> Floats:
    return DISTANCE_SCALE * coordinate / (1 - coordinate)


@inline
def _coordinate_of_depth(squared_depth: float) -> float:
    return 1.0 / (1.0 + math.sqrt(squared_depth))


@inline
def interest_coordinate(interest: float) -> float:
    """It crowds the tiny interests together, since the premium there is tiny too."""
    return _coordinate_of_depth(log(1.0 + INTEREST_SCALE / interest))


def interest_at(coordinate: Floats) -> Floats:
    rough_depth = 1 / coordinate - 1
    return INTEREST_SCALE / np.expm1(rough_depth**2)


_LOWEST_COORDINATE, _HIGHEST_COORDINATE = (
    in_python(_coordinate_of_depth)(math.log(1 + INTEREST_SCALE / interest))
    for interest in (LEAST_INTEREST, MOST_INTEREST)
)
DEVIATION_AXIS = Axis(0.0, MOST_DEVIATION, cells=11)
INTEREST_AXIS = Axis(_LOWEST_COORDINATE, _HIGHEST_COORDINATE, cells=21)
DISTANCE_AXIS = Axis(0.0, MOST_DISTANCE / (MOST_DISTANCE + DISTANCE_SCALE), cells=19)


class Coefficients(NamedTuple):
    boundary: Floats
    """Deviation by interest: the moneyness at which a put is exercised."""
    share: Floats
    """Deviation by interest by distance."""


@functools.cache
def black_coefficients() -> Coefficients:
    with resources.files(__package__).joinpath(FILE_NAME).open("rb") as file:
        stored = np.load(file)
        return Coefficients(stored["boundary"], stored["share"])


@functools.cache
def flat_coefficients(is_black: bool) -> Coefficients:
    """As kernels take them. Bachelier's are Black's at a deviation of 0, and lack that axis."""
    if is_black:
        return Coefficients(*map(np.ravel, black_coefficients()))
    (weights,) = design_matrix(DEVIATION_AXIS, np.zeros(1))
    return Coefficients(
        *(np.einsum("i,i...", weights, own).ravel() for own in black_coefficients())
    )


class Place(NamedTuple):
    """A unit put's place in the table, but for its moneyness."""

    is_black: bool
    deviation: float
    """It is not read under Bachelier."""
    interest: float
    """As a coordinate."""


@inline
def _outer_sum(table: Floats, start: int, stride: int, is_black: bool, v: Basis, i: Basis) -> float:
    return on_plane(table, start, stride, v, i) if is_black else on_line(table, start, stride, i)


@inline
def _outer_bases(place: Place) -> tuple[Basis, Basis]:
    along_v = basis(DEVIATION_AXIS, place.deviation, VALUE)
    return along_v, basis(INTEREST_AXIS, place.interest, VALUE)


@inline
def _section(share: Floats, x: Basis, is_black: bool, v: Basis, i: Basis) -> Six:
    """The share's coefficients in one cell of distance, at one deviation and interest."""
    return (
        _outer_sum(share, x.first, x.size, is_black, v, i),
        _outer_sum(share, x.first + 1, x.size, is_black, v, i),
        _outer_sum(share, x.first + 2, x.size, is_black, v, i),
        _outer_sum(share, x.first + 3, x.size, is_black, v, i),
        _outer_sum(share, x.first + 4, x.size, is_black, v, i),
        _outer_sum(share, x.first + 5, x.size, is_black, v, i),
    )


@inline
def boundary_at(boundary: Floats, place: Place) -> float:
    """The moneyness at which the put is exercised. Its distance is this, less its moneyness."""
    return _outer_sum(boundary, 0, 1, place.is_black, *_outer_bases(place))


@inline
def _distance_coordinate(distance: float) -> float:
    # A search for a vol may step a little past the boundary, where the fit goes on smoothly.
    clipped = at_most(at_least(distance, -0.1 * DISTANCE_SCALE), MOST_DISTANCE)
    return clipped / (clipped + DISTANCE_SCALE)


@inline
def share_at(share: Floats, place: Place, distance: float) -> float:
    along_x = basis(DISTANCE_AXIS, _distance_coordinate(distance), VALUE)
    return in_cell(_section(share, along_x, place.is_black, *_outer_bases(place)), along_x)


class ShareSlopes(NamedTuple):
    """The share, and its derivatives in moneyness m, interest i and Black's deviation v."""

    value: float
    by_m: float
    by_mm: float
    by_i: float
    by_v: float
    by_mv: float
    by_vv: float


@inline
def share_slopes(
    boundary: Floats, share: Floats, place: Place, distance: float, interest: float
) -> ShareSlopes:
    """By the chain rule. Below, d is the distance and x its coordinate. A name that ends in `at_d`
    holds the distance fixed."""
    is_black, deviation, coordinate = place
    along_v, along_i = _outer_bases(place)
    x = _distance_coordinate(distance)
    x_by_d = (1.0 - x) ** 2 * (1 / DISTANCE_SCALE) if distance < MOST_DISTANCE else 0.0
    along_x, slope_x = basis(DISTANCE_AXIS, x, VALUE), basis(DISTANCE_AXIS, x, SLOPE)
    section = _section(share, along_x, is_black, along_v, along_i)
    value = in_cell(section, along_x)
    by_d = in_cell(section, slope_x) * x_by_d
    by_dd = in_cell(section, basis(DISTANCE_AXIS, x, BEND)) * x_by_d**2
    by_dd -= by_d * (1.0 - x) * (2 / DISTANCE_SCALE)

    slope_i = basis(INTEREST_AXIS, coordinate, SLOPE)
    by_i = in_cell(_section(share, along_x, is_black, along_v, slope_i), along_x)
    by_i += by_d * _outer_sum(boundary, 0, 1, is_black, along_v, slope_i)
    by_i *= (0.5 * INTEREST_SCALE) * coordinate**3
    by_i /= (1.0 - coordinate) * interest * (interest + INTEREST_SCALE)
    if not is_black:
        return ShareSlopes(value, -by_d, by_dd, by_i, 0.0, 0.0, 0.0)

    slope_v = basis(DEVIATION_AXIS, deviation, SLOPE)
    bend_v = basis(DEVIATION_AXIS, deviation, BEND)
    d_by_v = on_plane(boundary, 0, 1, slope_v, along_i)
    d_by_vv = on_plane(boundary, 0, 1, bend_v, along_i)
    section_by_v = _section(share, along_x, True, slope_v, along_i)
    by_v = in_cell(section_by_v, along_x) + by_d * d_by_v
    by_dv_at_d = in_cell(section_by_v, slope_x) * x_by_d
    by_dv = by_dv_at_d + by_dd * d_by_v
    by_vv_at_d = in_cell(_section(share, along_x, True, bend_v, along_i), along_x)
    by_vv = by_vv_at_d + (by_dv_at_d + by_dv) * d_by_v + by_d * d_by_vv
    return ShareSlopes(value, -by_d, by_dd, by_i, by_v, -by_dv, by_vv)
