"""Warnings for input that is valid, but far more likely a mistake of units than meant.

`USUAL` gives the range of each field that is checked. A value outside it is still used as given.
"""

import math
from typing import NamedTuple

from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Floats
from pricing.numerics.compiler import kernel


class Usual(NamedTuple):
    """The range in which a field's values are expected, and what to tell whoever leaves it."""

    low: float
    high: float
    advice: str


_AS_DECIMAL = "it is a decimal, so 5% is 0.05"
# Wide enough for April 2020, when Black vols passed 10 and storage made yields hugely negative.
USUAL = {
    "rate": Usual(-0.2, 1.0, _AS_DECIMAL),
    "dividend_yield": Usual(-math.inf, 1.0, _AS_DECIMAL),
    "discount_factor": Usual(-math.inf, 1.5, "a swaption's or caplet's goes in annuity"),
    "expiry": Usual(-math.inf, 100.0, "it is in years, not days"),
    "price_range_relative": Usual(-math.inf, 5.0, _AS_DECIMAL),
    "vol_range_relative": Usual(-math.inf, 5.0, _AS_DECIMAL),
}
DECIMAL_VOL = Usual(-math.inf, 15.0, "this model's is a decimal, so 35% is 0.35")


@kernel
def count_outside(values: Floats, low: float, high: float) -> int:
    """How many values are below `low` or above `high`. A NaN is neither."""
    count = 0
    for row in range(len(values)):
        count += 1 if (values[row] < low) | (values[row] > high) else 0
    return count


def unusual(name: str, column: Floats, usual: Usual) -> list[ResultWarning]:
    """One warning if any value of a flat column is outside its usual range; else none."""
    low, high, advice = usual
    # For speed, a single value is compared in Python, and an array is first only counted.
    if len(column) == 1:
        value = column.item()
        if not (value < low or value > high):
            return []
        return [ResultWarning("unusual_value", f"{name} is {value:g}; {advice}.", name)]
    count = count_outside.run(column, low, high)
    if not count:
        return []
    is_outside = (column < low) | (column > high)
    row = int(is_outside.argmax())
    others = f" (one of {count:,} unusual values)" if count > 1 else ""
    text = f"{name}[{row}] is {column[row]:g}{others}; {advice}."
    return [ResultWarning("unusual_value", text, name)]
