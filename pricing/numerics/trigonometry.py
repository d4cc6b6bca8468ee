"""Sine, cosine and argument as branch-free polynomials, good to 2e-16 in absolute terms."""

import math

from pricing.numerics.coefficients import ARCTANGENT, SINE
from pricing.numerics.compiler import inline
from pricing.numerics.elementary import ROUNDER, at_least, at_most
from pricing.numerics.intrinsics import polynomial, to_bits

PI_LOW = 1.2246467991473532e-16  # What the double nearest to pi leaves out.
TAN_EIGHTH_PI = math.sqrt(2) - 1


@inline
def sine_near_zero(x: float) -> float:
    """sin x for |x| <= pi / 2."""
    return x * polynomial(SINE, x * x)


@inline
def sine_and_cosine(x: float) -> tuple[float, float]:
    x = at_most(at_least(x, -1e14), 1e14)
    rounded = x * (1.0 / math.pi) + ROUNDER
    turns = rounded - ROUNDER
    rest = (x - turns * math.pi) - turns * PI_LOW
    sign = -1.0 if to_bits(rounded) & 1 else 1.0
    return sign * sine_near_zero(rest), sign * sine_near_zero(0.5 * math.pi - abs(rest))


@inline
def argument(real: float, imaginary: float) -> float:
    """The angle of a complex number that is not 0, from -pi to pi."""
    small, large = at_most(abs(real), abs(imaginary)), at_least(abs(real), abs(imaginary))
    wide = small > TAN_EIGHTH_PI * large
    ratio = (small - large if wide else small) / (small + large if wide else large)
    angle = ratio * polynomial(ARCTANGENT, ratio * ratio) + (0.25 * math.pi if wide else 0.0)
    angle = 0.5 * math.pi - angle if abs(imaginary) > abs(real) else angle
    return math.copysign(math.pi - angle if real < 0.0 else angle, imaginary)
