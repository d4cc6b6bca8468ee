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
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import log, log_ratio_near
from pricing.numerics.intrinsics import Coefficients, polynomial
from pricing.numerics.leftovers import not_finite
from pricing.numerics.normal import ROOT_TWO_PI

Method = Literal["lfk2026", "lfk2026c", "choi_kim_kwak"]

CENTRE_EDGE = 0.15
TAIL_SCALE = 1 / (300 * math.log(10) + math.log(CENTRE_EDGE))


@inline
def _terms(ratio: tuple[Coefficients, Coefficients], x: float) -> tuple[float, float]:
    return polynomial(ratio[0], x), polynomial(ratio[1], x)


@inline
def _depth(distance: float, value: float) -> float:
    """The tails' variable: 0 at the centre's edge, and 1 at a ratio of 1e-300."""
    return log(CENTRE_EDGE * (distance / value)) * TAIL_SCALE


@inline
def _vol(
    distance: float, value: float, root_time: float, depth: float, centre: tuple[float, float]
) -> float:
    """Le Floc'h (2026), given the centre's two terms. NaN past the fit, at a depth of 1."""
    tail = _terms(TAIL_1, depth)
    tail = tail if depth < 0.011 else _terms(TAIL_2, depth)
    tail = tail if depth < 0.105 else _terms(TAIL_3, depth)
    central = value > CENTRE_EDGE * distance
    top, bottom = centre if central else tail
    fitted = (depth <= 1.0) & (value > 0.0)
    size = distance + value if central else (distance if fitted else math.nan)
    return size * (top / (bottom * root_time))


@inline
def normal_deviation(distance: float, value: float) -> float:
    return _vol(distance, value, 1.0, _depth(distance, value), _terms(CENTRE, distance / value))


@inline
def _fill_depths(forward: Floats, strike: Floats, value: Floats, out: Output) -> None:
    """A pass of its own: the processor overlaps the rows of two short loops better than of one."""
    for row in range(len(out)):
        out[row] = _depth(abs(forward[row] - strike[row]), value[row])


@kernel
def _lfk2026(forward: Floats, strike: Floats, expiry: Floats, value: Floats, out: Output) -> None:
    """LFK-2026: one ratio of polynomials for the centre."""
    _fill_depths(forward, strike, value, out)
    for row in range(len(out)):
        distance = abs(forward[row] - strike[row])
        centre = _terms(CENTRE, distance / value[row])
        out[row] = _vol(distance, value[row], math.sqrt(expiry[row]), out[row], centre)


@kernel
def _lfk2026c(forward: Floats, strike: Floats, expiry: Floats, value: Floats, out: Output) -> None:
    """LFK-2026C: the centre in two pieces of lower degree."""
    _fill_depths(forward, strike, value, out)
    for row in range(len(out)):
        distance = abs(forward[row] - strike[row])
        ratio = distance / value[row]
        centre = _terms(CENTRE_LOW, ratio) if ratio < 0.2 else _terms(CENTRE_HIGH, ratio)
        out[row] = _vol(distance, value[row], math.sqrt(expiry[row]), out[row], centre)


@kernel
def _choi_kim_kwak(
    forward: Floats, strike: Floats, expiry: Floats, value: Floats, out: Output
) -> None:
    """Choi et al. (2022), eq. 11 and 12, with atanh written as a logarithm that cannot cancel."""
    for row in range(len(out)):
        distance = abs(forward[row] - strike[row])
        straddle = 2.0 * value[row] + distance
        twice_atanh = log_ratio_near(value[row] + distance, value[row], distance)
        eta = 1.0 if twice_atanh < 1e-9 else 2.0 * distance / (straddle * twice_atanh)
        top, bottom = _terms(CHOI_KIM_KWAK, eta)
        out[row] = math.sqrt(0.5 * math.pi * eta / expiry[row]) * straddle * top / bottom


METHODS = {"lfk2026": _lfk2026, "lfk2026c": _lfk2026c, "choi_kim_kwak": _choi_kim_kwak}


def _deviations_from_money(log_value_over_distance: Floats) -> Floats:
    """Past 37 deviations, by the asymptotic series of Mills' ratio; each turn gains 2.6 digits."""
    square = -2.0 * log_value_over_distance
    for _ in range(7):
        series = np.polyval([-10395.0, 945.0, -105.0, 15.0, -3.0, 1.0], 1.0 / square)
        square = -2.0 * (log_value_over_distance + np.log(ROOT_TWO_PI * square**1.5 / series))
    return np.sqrt(square)


def normal_vol(
    forward: Floats, strike: Floats, expiry: Floats, value: Floats, method: Method = "lfk2026"
) -> Floats:
    """The Bachelier vol of each positive time value, in price units per root year."""
    vol = METHODS[method].fill(forward, strike, expiry, value)
    rows = not_finite(vol)
    if len(rows) and len(rows := rows[value[rows] > 0]):
        with np.errstate(all="ignore"):
            distance = np.abs(forward[rows] - strike[rows])
            log_share = np.log(value[rows]) - np.log(distance)
            far = distance / _deviations_from_money(log_share) / np.sqrt(expiry[rows])
        vol[rows] = np.where(log_share < -600, far, vol[rows])
    return vol
