"""Calls on sinh(alpha + v Z) with Z standard normal: the core of the arcsinh and NSVh models.

A put is the call with forward and strike negated, so only strikes at or above the forward occur.
With y = asinh K and depth z = (y - alpha) / v, the three terms of Nagy (2026), section 3.4,
regroup into two positive ones:

    call = n(z) / 2 * (exp(y) (M(z - v) - M(z)) + exp(-y) (M(z) - M(z + v)))
"""

import math

from pricing.numerics.compiler import inline
from pricing.numerics.elementary import log_ratio_near
from pricing.numerics.normal import REFLECTION, mills_drop, times_density


@inline
def cosh_of_asinh(x: float) -> float:
    return math.sqrt(1.0 + x * x) if abs(x) < 1e150 else abs(x)


@inline
def exp_of_asinh(x: float, cosh: float) -> float:
    return x + cosh if x >= 0.0 else 1.0 / (cosh - x)


@inline
def gap_from(
    cosh: float, exponential: float, strike: float, difference: float
) -> tuple[float, float]:
    """asinh(strike) - alpha and exp(asinh(strike)), given cosh and exp of alpha."""
    strike_cosh = cosh_of_asinh(strike)
    at_strike = exp_of_asinh(strike, strike_cosh)
    rise = difference * ((exponential + at_strike) / (cosh + strike_cosh))
    return log_ratio_near(at_strike, exponential, rise), at_strike


@inline
def asinh_gap(centre: float, strike: float, difference: float) -> tuple[float, float, float]:
    """asinh(strike) - asinh(centre), given strike - centre; and the exponential of each asinh."""
    centre_cosh = cosh_of_asinh(centre)
    at_centre = exp_of_asinh(centre, centre_cosh)
    gap, at_strike = gap_from(centre_cosh, at_centre, strike, difference)
    return gap, at_centre, at_strike


@inline
def sinh_call(depth: float, deviation: float, at_strike: float, upper_forward: float) -> float:
    """The call; `at_strike` is exp(y) and `upper_forward` is exp(alpha + v^2 / 2)."""
    below, mirror = depth - deviation, 1.0 / at_strike
    weight = at_strike * mills_drop(below, deviation) + mirror * mills_drop(depth, deviation)
    value = times_density(weight, depth) + (upper_forward if below < REFLECTION else 0.0)
    return 0.5 * (value - (at_strike - mirror if depth < REFLECTION else 0.0))
