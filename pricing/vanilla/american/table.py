"""The table of early exercise on a forward, which is evaluated like a special function.

An American price lies between the European's, discounted, and the European's, not discounted:

    American = European * (1 + (exp(r T) - 1) * share),  0 < share < 1.

The share depends only on a unit put's moneyness, interest and deviation. As a function of the
distance from the exercise boundary it is smooth, since the kink is at the edge. So the boundary and
the share are each fitted by one spline, with no zones. Being a factor, the share keeps a price's
relative accuracy far out of the money. `scripts/fit_american_table.py` writes the coefficients.
"""

import functools
from importlib import resources
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats
from pricing.numerics.tensor_spline import Axis, Basis, design_matrix, evaluate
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


def distance_coordinate(distance: Floats) -> Floats:
    return distance / (distance + DISTANCE_SCALE)


def distance_at(coordinate: Floats) -> Floats:
    return DISTANCE_SCALE * coordinate / (1 - coordinate)


def interest_coordinate(interest: Floats) -> Floats:
    """It crowds the tiny interests together, since the premium there is tiny too."""
    rough_depth = np.sqrt(np.log(1 + INTEREST_SCALE / interest))
    return np.asarray(1 / (1 + rough_depth))


def interest_at(coordinate: Floats) -> Floats:
    rough_depth = 1 / coordinate - 1
    return INTEREST_SCALE / np.expm1(rough_depth**2)


def _interest_coordinate_slope(interest: Floats, coordinate: Floats) -> Floats:
    top = (0.5 * INTEREST_SCALE) * coordinate * coordinate * coordinate
    return top / ((1 - coordinate) * interest * (interest + INTEREST_SCALE))


_INTEREST_ENDS = interest_coordinate(np.array([LEAST_INTEREST, MOST_INTEREST]))
DEVIATION_AXIS = Axis(0.0, MOST_DEVIATION, cells=11)
INTEREST_AXIS = Axis(float(_INTEREST_ENDS[0]), float(_INTEREST_ENDS[1]), cells=21)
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
def bachelier_coefficients() -> Coefficients:
    """Black's at a deviation of 0. They lack that axis."""
    (weights,) = design_matrix(DEVIATION_AXIS, np.zeros(1))
    return Coefficients(*(np.einsum("i,i...", weights, table) for table in black_coefficients()))


class ShareSlopes(NamedTuple):
    """The share's derivatives in moneyness m, interest i and deviation v."""

    by_m: Floats
    by_mm: Floats
    by_i: Floats
    by_v: Floats | None = None
    """This and the next two are None under Bachelier."""
    by_mv: Floats | None = None
    by_vv: Floats | None = None


class Lookup:
    """Some unit puts' places in the table. `deviation` is None under Bachelier."""

    share: Floats
    distance: Floats
    """Standard deviations short of the exercise boundary; 0 or less where it is exercised."""

    def __init__(self, moneyness: Floats, interest: Floats, deviation: Floats | None) -> None:
        self._interest = interest
        self._deviation = deviation
        self._interest_coordinate = interest_coordinate(interest)
        self._interest_basis = INTEREST_AXIS.basis(self._interest_coordinate)
        if deviation is None:
            self._tables = bachelier_coefficients()
            self._deviation_bases: list[Basis] = []
        else:
            self._tables = black_coefficients()
            self._deviation_bases = [DEVIATION_AXIS.basis(deviation)]
        self._outer_bases = [*self._deviation_bases, self._interest_basis]
        self.distance = evaluate(self._tables.boundary, self._outer_bases) - moneyness
        # A search for a vol may step a little past the boundary, where the fit goes on smoothly.
        clipped_distance = self.distance.clip(-0.1 * DISTANCE_SCALE, MOST_DISTANCE)
        self._distance_coordinate = distance_coordinate(clipped_distance)
        self._distance_basis = DISTANCE_AXIS.basis(self._distance_coordinate)
        self.share = evaluate(self._tables.share, [*self._outer_bases, self._distance_basis])

    def _distance_coordinate_slope(self) -> Floats:
        remainder = 1 - self._distance_coordinate
        is_in_table = self.distance < MOST_DISTANCE
        return np.asarray(remainder * remainder * (1 / DISTANCE_SCALE) * is_in_table)

    def by_moneyness(self) -> Floats:
        """`slopes().by_m`, which is all that a delta needs."""
        along_distance = DISTANCE_AXIS.basis(self._distance_coordinate, 1)
        by_coordinate = evaluate(self._tables.share, [*self._outer_bases, along_distance])
        return -by_coordinate * self._distance_coordinate_slope()

    def slopes(self) -> ShareSlopes:
        """By the chain rule. Below, d is the distance, which is the boundary less the moneyness,
        and x its coordinate. A name that ends in `at_d` holds the distance fixed."""
        boundary, share = self._tables
        along_x, twice_along_x = (DISTANCE_AXIS.basis(self._distance_coordinate, n) for n in (1, 2))
        x_by_d = self._distance_coordinate_slope()
        by_d = evaluate(share, [*self._outer_bases, along_x]) * x_by_d
        by_dd = evaluate(share, [*self._outer_bases, twice_along_x]) * x_by_d**2
        by_dd -= by_d * (1 - self._distance_coordinate) * (2 / DISTANCE_SCALE)

        along_i = [*self._deviation_bases, INTEREST_AXIS.basis(self._interest_coordinate, 1)]
        by_i = evaluate(share, [*along_i, self._distance_basis])
        by_i += by_d * evaluate(boundary, along_i)
        by_i *= _interest_coordinate_slope(self._interest, self._interest_coordinate)
        if self._deviation is None:
            return ShareSlopes(by_m=-by_d, by_mm=by_dd, by_i=by_i)

        along_v = [DEVIATION_AXIS.basis(self._deviation, 1), self._interest_basis]
        twice_along_v = [DEVIATION_AXIS.basis(self._deviation, 2), self._interest_basis]
        d_by_v = evaluate(boundary, along_v)
        d_by_vv = evaluate(boundary, twice_along_v)
        by_v_at_d = evaluate(share, [*along_v, self._distance_basis])
        by_dv_at_d = evaluate(share, [*along_v, along_x]) * x_by_d
        by_vv_at_d = evaluate(share, [*twice_along_v, self._distance_basis])
        by_dv = by_dv_at_d + by_dd * d_by_v
        return ShareSlopes(
            by_m=-by_d,
            by_mm=by_dd,
            by_i=by_i,
            by_v=by_v_at_d + by_d * d_by_v,
            by_mv=-by_dv,
            by_vv=by_vv_at_d + (by_dv_at_d + by_dv) * d_by_v + by_d * d_by_vv,
        )
