"""Every American option, restated as a put with no units.

Time runs from 0 to 1, and prices are in standard deviations. A call is the put with its forward and
strike exchanged, and its rate and yield. Bachelier is the limit of Black at a deviation of 0.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_most, log1p

# Below this rate * T, the premium is lost in the rounding of the price.
LEAST_INTEREST = 1e-15
# The deviation at which Black's boundary is Bachelier's to every digit.
NORMAL_LIMIT = 1e-30


class UnitPuts(NamedTuple):
    moneyness: Floats
    """Standard deviations in the money: ln(K / F) / v for a Black put."""
    interest: Floats
    """The rate times T."""
    deviation: Floats
    """Black's v, which is vol * sqrt(T); `NORMAL_LIMIT` under Bachelier."""
    drift: Floats
    """(rate - yield) T / v; 0 on a forward."""

    def take(self, rows: Indices) -> "UnitPuts":
        return UnitPuts(*(column[rows] for column in self))


@inline
def in_the_money(floor: float, forward: float, strike: float, is_call: bool) -> float:
    """The moneyness times the deviation. `floor` is Black's, or minus infinity under Bachelier."""
    distance = forward - strike if is_call else strike - forward
    if floor == -math.inf:
        return distance
    return math.copysign(log1p(abs(distance) / (at_most(forward, strike) - floor)), distance)


@kernel
def deviations_in_the_money(
    forward: Floats, strike: Floats, is_call: Flags, deviation: Floats, floor: float, out: Output
) -> None:
    for row in range(len(out)):
        out[row] = in_the_money(floor, forward[row], strike[row], is_call[row]) / deviation[row]


def sign_of(is_call: Flags) -> Floats:
    """1 for a call, and -1 for a put. On mixed types this is several times as quick as `where`."""
    return np.asarray(2.0 * is_call - 1.0)


def put_rates(rate: Floats, carry: Floats, is_call: Flags) -> tuple[Floats, Floats]:
    """The put's rate, and its carry, which is the rate less the yield."""
    return np.where(is_call, rate - carry, rate), np.where(is_call, -carry, carry)


def pays_early(interest: Floats, carry: Floats) -> Flags:
    """Whether a put gains anything by early exercise, given its rate and carry times T."""
    return (interest > LEAST_INTEREST) | (carry > LEAST_INTEREST)
