"""exp and log as branch-free polynomials: a call into libm would keep a loop scalar."""

import math

import numpy as np

from pricing.numerics.coefficients import EXPONENTIAL, LOGARITHM
from pricing.numerics.compiler import inline
from pricing.numerics.intrinsics import from_bits, polynomial, to_bits

# ln 2 in two parts; the first has 32 significant bits, so its multiples are exact.
LOG_TWO_HIGH = 0.6931471803691238
LOG_TWO_LOW = 1.9082149292705877e-10
LOG_TWO_INVERSE = 1 / math.log(2)
# Here both powers of two in exp get an exponent field of 0, which makes them 0.
VANISHES = -1418.0
NEAR_ZERO = 0.3465
ROOT_TWO = math.sqrt(2)
# Adding this rounds to an integer, and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52
EPSILON = 2.0**-52
SMALLEST_NORMAL = 2.0**-1022
SUBNORMAL_BOOST = 2.0**54
MANTISSA_MASK = 2**52 - 1
EXPONENT_MASK = 0x7FF << 52
BITS_OF_ONE = 1023 << 52
BITS_OF_TWO_TO_52 = (1023 + 52) << 52
BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@inline
def at_least(x: float, low: float) -> float:
    """max(x, low), keeping a NaN in `x`."""
    return low if x < low else x


@inline
def at_most(x: float, high: float) -> float:
    """min(x, high), keeping a NaN in `x`."""
    return high if x > high else x


@inline
def expm1_near_zero(x: float) -> float:
    """exp(x) - 1 for |x| <= NEAR_ZERO."""
    return x + x * x * polynomial(EXPONENTIAL, x)


@inline
def _split_exponential(x: float) -> tuple[float, float, float]:
    """exp(x) as (1 + fraction) * first * second. Two powers of two reach twice as far as one."""
    rounded = x * LOG_TWO_INVERSE + ROUNDER
    power = rounded - ROUNDER
    rest = (x - power * LOG_TWO_HIGH) - power * LOG_TWO_LOW
    whole = to_bits(rounded)
    half = whole >> 1
    return (
        expm1_near_zero(rest),
        from_bits((half + 1023) << 52),
        from_bits((whole - half + 1023) << 52),
    )


@inline
def times_exp(factor: float, x: float) -> float:
    """factor * exp(x) for x <= 1400, with no underflow on the way to a result that fits."""
    fraction, first, second = _split_exponential(at_least(x, VANISHES))
    return (factor + factor * fraction) * first * second


@inline
def exp(x: float) -> float:
    return times_exp(1.0, at_most(x, 1400.0))


@inline
def expm1(x: float) -> float:
    fraction, first, second = _split_exponential(at_most(at_least(x, VANISHES), 709.0))
    scale = first * second
    return scale * fraction + (scale - 1.0)


@inline
def _assemble_log(power: float, twice: float) -> float:
    """power * ln 2 + 2 atanh(twice / 2)."""
    square = 0.25 * twice * twice
    small = 0.5 * twice * square * polynomial(LOGARITHM, square) + power * LOG_TWO_LOW
    return power * LOG_TWO_HIGH + (twice + small)


@inline
def log(x: float) -> float:
    """ln x for a positive, normal x. Unchecked: anything else gives a meaningless number."""
    bits = to_bits(x)
    power = (bits - BITS_OF_ROOT_HALF) >> 52
    mantissa = from_bits(bits - (power << 52))
    return _assemble_log(float(np.int32(power)), (mantissa - 1.0) / (0.5 * mantissa + 0.5))


@inline
def _split_float(x: float) -> tuple[float, float]:
    """A positive x as mantissa * 2^exponent, up to a constant in the exponent."""
    small = x < SMALLEST_NORMAL
    bits = to_bits(x * (SUBNORMAL_BOOST if small else 1.0))
    exponent = float(np.int32(bits >> 52)) - (54.0 if small else 0.0)
    return from_bits((bits & MANTISSA_MASK) | BITS_OF_ONE), exponent


@inline
def log_ratio_near(top: float, bottom: float, difference: float) -> float:
    """ln(top / bottom), given top - bottom from before the two were rounded.

    The ratio is never formed, so it cannot overflow. NaN unless both are positive and finite.
    """
    upper, top_power = _split_float(top)
    lower, bottom_power = _split_float(bottom)
    above, below = upper > ROOT_TWO * lower, lower > ROOT_TWO * upper
    power = top_power - bottom_power + (1.0 if above else 0.0) - (1.0 if below else 0.0)
    upper, lower = upper * (2.0 if below else 1.0), lower * (2.0 if above else 1.0)
    near = power == 0.0
    upper, lower = (top, bottom) if near else (upper, lower)
    twice = (difference if near else upper - lower) / (0.5 * upper + 0.5 * lower)
    valid = (top > 0.0) & (bottom > 0.0) & (top < math.inf) & (bottom < math.inf)
    return _assemble_log(power, twice) if valid else math.nan


@inline
def log_rise(upper: float, lower: float, difference: float) -> float:
    """`log_ratio_near` for upper >= lower, at half the cost. NaN for extreme sizes too."""
    ratio = upper / lower
    doublings = (to_bits(ratio) - BITS_OF_ROOT_HALF) & EXPONENT_MASK
    raised = from_bits(to_bits(lower) + doublings)
    power = from_bits((doublings >> 52) | BITS_OF_TWO_TO_52) - 2.0**52
    twice = (difference if doublings == 0 else upper - raised) / (0.5 * upper + 0.5 * raised)
    return _assemble_log(power, twice) if (lower > 1e-150) & (upper < 1e150) else math.nan


@inline
def log_ratio(top: float, bottom: float) -> float:
    return log_ratio_near(top, bottom, top - bottom)


@inline
def log1p(x: float) -> float:
    return log_ratio_near(1.0 + x, 1.0, x)


@inline
def unit_in_last_place(x: float) -> float:
    return from_bits(to_bits(x) & EXPONENT_MASK) * EPSILON
