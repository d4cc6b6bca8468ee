"""The normal distribution through Mills' ratio, M(x) = N(-x) / n(x).

A rational fit of R(x) = 1 / M(x) - x gives M, the Bachelier bracket 1 - x M = R M, and the
difference of two values of M, none of them by subtracting near-equal numbers.
"""

import math

from pricing.numerics.coefficients import (
    MILLS_DENOMINATOR,
    MILLS_NUMERATOR,
    MILLS_PAIR_DENOMINATOR,
    MILLS_PAIR_NUMERATOR,
)
from pricing.numerics.compiler import inline
from pricing.numerics.elementary import at_most, times_exp
from pricing.numerics.intrinsics import polynomial, polynomial_and_slope

ROOT_TWO_PI = math.sqrt(2 * math.pi)
PEAK = 0.3989422804014327  # n(0)
# Below this the fit for pairs ends, and M(x) = 1 / n(x) - M(-x) takes over.
REFLECTION = -0.5
# The density is zero long before this; the cap keeps the polynomials finite.
FAR = 320.0


@inline
def times_density(factor: float, x: float) -> float:
    """factor * n(x)."""
    return times_exp(factor * PEAK, -0.5 * x * x)


@inline
def mills(x: float) -> tuple[float, float]:
    """M(x) and 1 - x M(x), for x >= 0."""
    x = at_most(x, FAR)
    top, bottom = polynomial(MILLS_NUMERATOR, x), polynomial(MILLS_DENOMINATOR, x)
    inverse = 1.0 / (x * bottom + top)
    return bottom * inverse, top * inverse


@inline
def cumulative(x: float) -> float:
    """N(x), to full relative accuracy in the lower tail."""
    tail = times_density(mills(abs(x))[0], x)
    return tail if x < 0.0 else 1.0 - tail


@inline
def mills_pair(low: float, gap: float, add: bool) -> float:
    """M(low) + M(low + gap) if `add`, else their difference; low >= REFLECTION and gap >= 0."""
    low, gap = at_most(low, FAR), at_most(gap, FAR)
    high = low + gap
    top, top_slope = polynomial_and_slope(MILLS_PAIR_NUMERATOR, low, high)
    bottom, bottom_slope = polynomial_and_slope(MILLS_PAIR_DENOMINATOR, low, high)
    high_bottom = bottom + gap * bottom_slope
    scale, high_scale = low * bottom + top, high * high_bottom + (top + gap * top_slope)
    difference = gap * (bottom * high_bottom + (top_slope * bottom - top * bottom_slope))
    total = bottom * high_scale + high_bottom * scale
    return (total if add else difference) / (scale * high_scale)


@inline
def mills_drop(x: float, gap: float) -> float:
    """M(x) - M(x + gap) for gap >= 0, less the 1 / n term of each point below REFLECTION.

    Those terms are what a caller's density cancels, so it adds them in closed form.
    """
    end = x + gap
    reflected, both = x < REFLECTION, end < REFLECTION
    straddles = reflected & (not both)
    low = -end if both else (at_most(-x, end) if reflected else x)
    value = mills_pair(low, abs(x + end) if straddles else gap, straddles)
    return -value if straddles else value
