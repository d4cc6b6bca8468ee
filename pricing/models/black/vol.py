"""Black implied vol: an explicit guess, then Householder steps on the log price.

The steps, and the switch to the distance from the maximum price, follow the ideas of Jaeckel's
"Let's be rational" (2015). `lower` is min(F, K) after the shift, the most that time value can be.
"""

import math

import numpy as np

from pricing.models.normal_vol import normal_deviation
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, log_ratio, log_ratio_near
from pricing.numerics.leftovers import not_finite
from pricing.numerics.normal import PEAK, REFLECTION, mills_pair

# Below this share of `lower` the depth is above -0.46; above it, below 0.39. Either way the
# Mills ratios that are needed lie inside their fit.
UPPER_SHARE = 0.35
# A fourth-order step no larger than this leaves an error below rounding.
LAST_STEP = 1e-4


@inline
def log_moneyness(forward: float, strike: float, shift: float) -> float:
    """|ln F/K| after the shift, exact near the money however large the shift is."""
    upper, lower = at_least(forward, strike) + shift, at_most(forward, strike) + shift
    return log_ratio_near(upper, lower, abs(forward - strike))


@inline
def lognormal_deviation(moneyness: float, normal: float) -> float:
    """A Black deviation from the normal one of value / sqrt(F K) at distance `moneyness`.

    Right to first order in variance near the money, and to leading order in the tails.
    """
    variance = normal * normal
    crowding = variance / (3.0 + (moneyness / normal) * (moneyness / normal))
    return normal * math.sqrt(2.0 / (1.0 + math.sqrt(at_least(1.0 - crowding, 0.0))))


@kernel
def _guess(
    forward: Floats,
    strike: Floats,
    value: Floats,
    shift: float,
    lower: Output,
    moneyness: Output,
    deviation: Output,
) -> None:
    for row in range(len(lower)):
        lower[row] = at_most(forward[row], strike[row]) + shift
        moneyness[row] = log_moneyness(forward[row], strike[row], shift)
        mean = math.sqrt(forward[row] + shift) * math.sqrt(strike[row] + shift)
        floored = at_least(value[row] / mean, 1e-299 * moneyness[row])
        deviation[row] = floored if value[row] > 0.0 else math.nan
    for row in range(len(lower)):
        deviation[row] = normal_deviation(moneyness[row], deviation[row])
    for row in range(len(lower)):
        x, share = moneyness[row], value[row] / lower[row]
        # Near the maximum, 1 - share is about N(depth) (1 + tail); Polya's formula inverts N.
        tail = 1.3 / (math.sqrt(0.49 + 2.0 * x) + 0.6)
        chance = (1.0 - share) / (1.0 + tail)
        square = 0.5 * math.pi * log_ratio(1.0, at_most(4.0 * chance * (1.0 - chance), 1.0))
        high = math.copysign(math.sqrt(square), 0.5 - chance) + math.sqrt(square + 2.0 * x)
        deviation[row] = high if share >= UPPER_SHARE else lognormal_deviation(x, deviation[row])


@kernel
def _refine(
    lower: Floats, moneyness: Floats, value: Floats, deviation: Output, step: Output
) -> None:
    """One Householder step on ln(value), or on ln(lower - value) near the maximum.

    `step` receives the relative change.
    """
    for row in range(len(step)):
        v = deviation[row]
        ratio = moneyness[row] / v
        depth = ratio - 0.5 * v
        upper = value[row] >= UPPER_SHARE * lower[row]
        low = -depth if upper else depth
        pair = mills_pair(low, 2.0 * ratio if upper else v, upper)
        step[row] = pair if low >= REFLECTION - 0.1 else math.nan
    for row in range(len(step)):
        v, pair = deviation[row], step[row]
        ratio = moneyness[row] / v
        depth = ratio - 0.5 * v
        upper = value[row] >= UPPER_SHARE * lower[row]
        target = lower[row] - value[row] if upper else value[row]
        miss = log_ratio(PEAK * pair * lower[row], target) - 0.5 * depth * depth
        # Derivatives of the log in ln v's units: the first, then the next two over the first.
        first = (-v if upper else v) / pair
        bend = depth * (depth + v)
        second = bend - first
        third = second * (second - first) - 3.0 * ratio * ratio - 0.25 * v * v
        change = (
            -miss
            * first
            * (first - 0.5 * second * miss)
            / (first * first * (first - second * miss) + third * first * miss * miss / 6.0)
        )
        change = at_most(at_least(change, -0.5), 1.0)
        deviation[row] = v + v * change
        step[row] = change


@kernel
def settled_vols(deviation: Floats, step: Floats, expiry: Floats, last: float, out: Output) -> None:
    """The vol of each row whose last relative step was at most `last`; NaN for the rest."""
    for row in range(len(out)):
        out[row] = deviation[row] / math.sqrt(expiry[row]) if abs(step[row]) <= last else math.nan


def black_vol(
    forward: Floats, strike: Floats, expiry: Floats, value: Floats, shift: float
) -> Floats:
    """The Black vol of each time value; NaN where four steps have not settled it."""
    lower, moneyness, deviation, step = np.empty((4, len(forward)))
    _guess(forward, strike, value, shift, lower, moneyness, deviation)
    for _ in range(2):
        _refine(lower, moneyness, value, deviation, step)
    vol = settled_vols.fill(deviation, step, expiry, LAST_STEP)
    rows = not_finite(vol)
    if len(rows) and len(rows := rows[deviation[rows] > 0]):
        deviation, step = deviation[rows], step[rows]
        for _ in range(2):
            _refine(lower[rows], moneyness[rows], value[rows], deviation, step)
        vol[rows] = settled_vols.fill(deviation, step, expiry[rows], LAST_STEP)
    return vol
