"""Discount factors from continuous rates."""

import numpy as np

from pricing.numerics.arrays import Column, Output
from pricing.numerics.compiler import hot_kernel
from pricing.numerics.elementary import NEAR_ZERO, exp, expm1_near_zero
from pricing.numerics.single_values import at


@hot_kernel
def _discount_factors(years: Column, rate: Column, out: Output) -> None:
    # Nearly every rate times expiry is small enough for a short polynomial. If any is not, a second
    # pass takes the full exponential, which keeps a branch out of the first.
    large_exponents = 0
    for row in range(len(out)):
        exponent = -at(rate, row) * at(years, row)
        out[row] = 1.0 + expm1_near_zero(exponent)
        large_exponents += 0 if abs(exponent) < NEAR_ZERO else 1
    if large_exponents:
        for row in range(len(out)):
            out[row] = exp(-at(rate, row) * at(years, row))


def discount_factors(rate: Column, years: Column) -> Column:
    """exp(-rate * years), which is a single value if both of them are."""
    out = np.empty(len(years) if len(rate) == 1 else len(rate))
    _discount_factors.run(years, rate, out)
    return out
