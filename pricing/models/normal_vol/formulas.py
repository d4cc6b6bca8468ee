"""Normal implied vol by explicit formulas, with no iteration.

`distance` is |F - K|, `value` the undiscounted time value, and a deviation is vol * sqrt(T).
"""

import math
from typing import Literal

import numpy as np

from pricing.models.normal_vol.coefficients import (
    CENTRE,
    CENTRE_HIGH,
    CENTRE_LOW,
    CHOI_KIM_KWAK,
    TAIL_1,
    TAIL_2,
    TAIL_3,
)
from pricing.numerics.arrays import Column, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.elementary import log, log_ratio_near
from pricing.numerics.intrinsics import Coefficients, polynomial
from pricing.numerics.leftovers import count_not_finite, not_finite, pick
from pricing.numerics.normal import ROOT_TWO_PI
from pricing.numerics.single_values import at

Method = Literal["lfk2026", "lfk2026c", "choi_kim_kwak"]

CENTRE_EDGE = 0.15
FIRST_TAIL_ENDS = 0.011
SECOND_TAIL_ENDS = 0.105
TAIL_SCALE = 1 / (300 * math.log(10) + math.log(CENTRE_EDGE))


@inline
def _terms(ratio: tuple[Coefficients, Coefficients], x: float) -> tuple[float, float]:
    return polynomial(ratio[0], x), polynomial(ratio[1], x)


@inline
def _depth(distance: float, value: float) -> float:
    """The tails' variable: 0 at the centre's edge, and 1 at a ratio of 1e-300."""
    return log(CENTRE_EDGE * (distance / value)) * TAIL_SCALE


@inline
def _scaled(size: float, root_time: float, terms: tuple[float, float]) -> float:
    return size * (terms[0] / (terms[1] * root_time))


@inline
def _near_vol(
    distance: float, value: float, root_time: float, depth: float, centre: tuple[float, float]
) -> float:
    """Le Floc'h (2026), given the centre's two terms, out to about three deviations; else NaN."""
    tail, central = _terms(TAIL_1, depth), value > CENTRE_EDGE * distance
    fitted = (depth < FIRST_TAIL_ENDS) & (value > 0.0)
    size = distance + value if central else (distance if fitted else math.nan)
    return _scaled(size, root_time, centre if central else tail)


@inline
def _far_vol(distance: float, value: float, root_time: float, depth: float) -> float:
    """The other two tails. NaN past the fit, at a depth of 1."""
    second, third = _terms(TAIL_2, depth), _terms(TAIL_3, depth)
    fitted = (depth >= FIRST_TAIL_ENDS) & (depth <= 1.0) & (value > 0.0)
    tail = second if depth < SECOND_TAIL_ENDS else third
    return _scaled(distance if fitted else math.nan, root_time, tail)


@inline
def normal_deviation(distance: float, value: float) -> float:
    depth = _depth(distance, value)
    near = _near_vol(distance, value, 1.0, depth, _terms(CENTRE, distance / value))
    far = _far_vol(distance, value, 1.0, depth)
    return far if math.isnan(near) else near


@inline
def _wide_vol(distance: float, value: float, root_time: float, depth: float) -> float:
    """`_near_vol` with the second tail too, which reaches about twelve deviations; else NaN."""
    is_central = value > CENTRE_EDGE * distance
    tail = _terms(TAIL_1, depth) if depth < FIRST_TAIL_ENDS else _terms(TAIL_2, depth)
    centre = _terms(CENTRE, distance / value)
    is_fitted = (depth < SECOND_TAIL_ENDS) & (value > 0.0)
    size = distance + value if is_central else (distance if is_fitted else math.nan)
    return _scaled(size, root_time, centre if is_central else tail)


@inline
def _fill_depths(forward: Column, strike: Floats, value: Floats, out: Output) -> int:
    """Write each row's depth, and count the rows that lie in the second tail.

    A pass of its own: the processor overlaps the rows of two short loops better than of one.
    """
    in_second_tail = 0
    for row in range(len(out)):
        depth = _depth(abs(at(forward, row) - strike[row]), value[row])
        out[row] = depth
        in_second_tail += 1 if (depth >= FIRST_TAIL_ENDS) & (depth < SECOND_TAIL_ENDS) else 0
    return in_second_tail


@hot_kernel
def _lfk2026(forward: Column, strike: Floats, expiry: Column, value: Floats, out: Output) -> None:
    """LFK-2026: one ratio of polynomials for the centre."""
    in_second_tail = _fill_depths(forward, strike, value, out)
    # One more ratio for every row costs less than coming back for the few that need it.
    if in_second_tail:
        for row in range(len(out)):
            distance = abs(at(forward, row) - strike[row])
            out[row] = _wide_vol(distance, value[row], math.sqrt(at(expiry, row)), out[row])
        return
    for row in range(len(out)):
        distance = abs(at(forward, row) - strike[row])
        centre = _terms(CENTRE, distance / value[row])
        out[row] = _near_vol(distance, value[row], math.sqrt(at(expiry, row)), out[row], centre)


@kernel
def _lfk2026c(forward: Column, strike: Floats, expiry: Column, value: Floats, out: Output) -> None:
    """LFK-2026C: the centre in two pieces of lower degree."""
    _fill_depths(forward, strike, value, out)
    for row in range(len(out)):
        distance = abs(at(forward, row) - strike[row])
        ratio = distance / value[row]
        centre = _terms(CENTRE_LOW, ratio) if ratio < 0.2 else _terms(CENTRE_HIGH, ratio)
        out[row] = _near_vol(distance, value[row], math.sqrt(at(expiry, row)), out[row], centre)


@kernel
def _far_vols(forward: Column, strike: Floats, expiry: Column, value: Floats, out: Output) -> None:
    """Fill in the rows that the first pass left."""
    for row in range(len(out)):
        distance = abs(at(forward, row) - strike[row])
        far = _far_vol(
            distance, value[row], math.sqrt(at(expiry, row)), _depth(distance, value[row])
        )
        out[row] = far if math.isnan(out[row]) else out[row]


@kernel
def _choi_kim_kwak(
    forward: Column, strike: Floats, expiry: Column, value: Floats, out: Output
) -> None:
    """Choi et al. (2022), eq. 11 and 12, with atanh written as a logarithm that cannot cancel."""
    for row in range(len(out)):
        distance = abs(at(forward, row) - strike[row])
        straddle = 2.0 * value[row] + distance
        twice_atanh = log_ratio_near(value[row] + distance, value[row], distance)
        eta = 1.0 if twice_atanh < 1e-9 else 2.0 * distance / (straddle * twice_atanh)
        top, bottom = _terms(CHOI_KIM_KWAK, eta)
        out[row] = math.sqrt(0.5 * math.pi * eta / at(expiry, row)) * straddle * top / bottom


METHODS = {"lfk2026": _lfk2026, "lfk2026c": _lfk2026c, "choi_kim_kwak": _choi_kim_kwak}


def _deviations_from_money(log_value_over_distance: Floats) -> Floats:
    """Past 37 deviations, by the asymptotic series of Mills' ratio; each turn gains 2.6 digits."""
    square = -2.0 * log_value_over_distance
    for _ in range(7):
        series = np.polyval([-10395.0, 945.0, -105.0, 15.0, -3.0, 1.0], 1.0 / square)
        square = -2.0 * (log_value_over_distance + np.log(ROOT_TWO_PI * square**1.5 / series))
    return np.sqrt(square)


def normal_vol(
    forward: Column, strike: Floats, expiry: Column, value: Floats, method: Method = "lfk2026"
) -> Floats:
    """The Bachelier vol of each positive time value, in price units per root year."""
    vol = np.empty(len(strike))
    METHODS[method].run(forward, strike, expiry, value, vol)
    unsolved = count_not_finite.run(vol)
    if not unsolved:
        return vol
    if 4 * unsolved > len(vol):
        _far_vols(forward, strike, expiry, value, vol)
    else:
        rows = (~np.isfinite(vol)).nonzero()[0]
        far = vol[rows]
        _far_vols(pick(forward, rows), strike[rows], pick(expiry, rows), value[rows], far)
        vol[rows] = far
    rows = not_finite(vol)
    if len(rows) and len(rows := rows[value[rows] > 0]):
        with np.errstate(all="ignore"):
            distance = np.abs(pick(forward, rows) - strike[rows])
            log_share = np.log(value[rows]) - np.log(distance)
            far = distance / _deviations_from_money(log_share) / np.sqrt(pick(expiry, rows))
        vol[rows] = np.where(log_share < -600, far, vol[rows])
    return vol
