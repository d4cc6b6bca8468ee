"""The five points of a smile, and how a move of them reaches each option.

An option's place on its smile is its own delta: d = N((K - F) / (σ√T)), at its normal vol σ. So d
rises with the strike, and is defined for prices of any sign.
"""

import math

import numpy as np

from pricing.numerics.arrays import Column, Floats, Indices, Output, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp
from pricing.numerics.normal import cumulative
from pricing.numerics.single_values import at

POINTS = "put_10", "put_25", "atm", "call_25", "call_10"
PLACES = 0.10, 0.25, 0.50, 0.75, 0.90
ATM = POINTS.index("atm")


@kernel
def _places(forward: Column, strike: Floats, expiry: Column, vol: Column, out: Output) -> None:
    for row in range(len(out)):
        deviation = at(vol, row) * math.sqrt(at(expiry, row))
        place = cumulative((strike[row] - at(forward, row)) / deviation)
        # An option with no time value has no place, and nothing to move.
        out[row] = place if deviation > 0.0 else 0.5


def places_on_smile(forward: Column, strike: Floats, expiry: Column, normal_vol: Column) -> Floats:
    out = np.empty(len(strike))
    _places.run(forward, strike, expiry, normal_vol, out)
    return out


@inline
def _passed(place: float, point: int) -> float:
    """How far a place is along the way from one point to the next, from 0 to 1."""
    share = (place - PLACES[point]) * (1.0 / (PLACES[point + 1] - PLACES[point]))
    return at_most(at_least(share, 0.0), 1.0)


@kernel
def skew_factors(place: Floats, skew: Table, contracts: Indices, out: Output) -> None:
    """What each option's normal vol is multiplied by.

    `skew` holds each contract's log factor at the five points. They are joined by straight lines
    in d, and are flat beyond the ends.
    """
    for row in range(len(out)):
        contract = np.uintp(contracts[row])
        log_factor = skew[contract, 0]
        for point in range(len(PLACES) - 1):
            rise = skew[contract, point + 1] - skew[contract, point]
            log_factor += rise * _passed(place[row], point)
        out[row] = log_factor
    for row in range(len(out)):
        out[row] = exp(out[row])


def point_weights(place: Floats) -> Table:
    """Rows by points: how much of each point's log factor an option takes."""
    contracts = np.zeros(len(place), np.intp)
    alone = np.eye(len(PLACES))[:, None]
    return np.log(np.column_stack([skew_factors.fill(place, skew, contracts) for skew in alone]))
