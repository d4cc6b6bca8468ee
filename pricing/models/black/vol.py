"""Black implied vol: an explicit guess, then Householder steps on the log price.

The steps, and the switch to the distance from the maximum price, follow the ideas of Jaeckel's
"Let's be rational" (2015). `lower` is min(F, K) after the shift, the most that time value can be.
"""

import math
from typing import Any

import numpy as np

from pricing.models.normal_vol import normal_deviation, normal_vol
from pricing.numerics.arrays import Column, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.elementary import at_least, at_most, log_ratio, log_ratio_near, log_rise
from pricing.numerics.intrinsics import one_row
from pricing.numerics.leftovers import not_finite, pick
from pricing.numerics.normal import PEAK, REFLECTION, mills_pair
from pricing.numerics.single_values import at

# Below this share of `lower` the depth is above -0.46; above it, below 0.39. Either way the
# Mills ratios that are needed lie inside their fit.
UPPER_SHARE = 0.35
# A fourth-order step no larger than this leaves an error below rounding.
LAST_STEP = 1e-4
ZERO, ONE = np.zeros(1), np.ones(1)


@kernel
def _extreme_moneyness(forward: Column, strike: Floats, shift: float, out: Output) -> None:
    for row in range(len(out)):
        if math.isnan(out[row]):
            level = at(forward, row)
            upper, lower = at_least(level, strike[row]), at_most(level, strike[row])
            out[row] = log_ratio_near(upper + shift, lower + shift, abs(level - strike[row]))


@hot_kernel
def ordinary_moneyness(forward: Column, strike: Floats, shift: float, out: Output) -> int:
    extreme = 0
    for row in range(len(out)):
        level = at(forward, row)
        upper, lower = at_least(level, strike[row]) + shift, at_most(level, strike[row]) + shift
        out[row] = found = log_rise(upper, lower, abs(level - strike[row]))
        extreme += 1 if math.isnan(found) & (lower > 0.0) else 0
    return extreme


def log_moneyness(forward: Column, strike: Floats, shift: float) -> Floats:
    """|ln F/K| after the shift, exact near the money however large the shift is."""
    out = np.empty(len(strike))
    if ordinary_moneyness.run(forward, strike, shift, out):
        _extreme_moneyness(forward, strike, shift, out)
    return out


@inline
def lognormal_deviation(moneyness: float, normal: float) -> float:
    """A Black deviation from the normal one of value / sqrt(F K) at distance `moneyness`.

    Right to first order in variance near the money, and to leading order in the tails.
    """
    variance = normal * normal
    crowding = variance / (3.0 + (moneyness / normal) * (moneyness / normal))
    return normal * math.sqrt(2.0 / (1.0 + math.sqrt(at_least(1.0 - crowding, 0.0))))


@kernel
def _normalise(
    forward: Column,
    strike: Floats,
    value: Floats,
    moneyness: Floats,
    shift: float,
    lower: Output,
    share: Output,
) -> None:
    """`share` is the value over sqrt(F K)."""
    for row in range(len(lower)):
        lower[row] = at_most(at(forward, row), strike[row]) + shift
        mean = math.sqrt(at(forward, row) + shift) * math.sqrt(strike[row] + shift)
        floored = at_least(value[row] / mean, 1e-299 * moneyness[row])
        share[row] = floored if value[row] > 0.0 else math.nan


@hot_kernel
def _guess(lower: Floats, moneyness: Floats, value: Floats, deviation: Output) -> None:
    """Turn normal deviations into Black ones, in place."""
    high_rows = 0
    for row in range(len(lower)):
        deviation[row] = lognormal_deviation(moneyness[row], deviation[row])
        high_rows += 1 if value[row] >= UPPER_SHARE * lower[row] else 0
    for row in range(len(lower) if high_rows else 0):
        x, share = moneyness[row], value[row] / lower[row]
        # Near the maximum, 1 - share is about N(depth) (1 + tail); Polya's formula inverts N.
        tail = 1.3 / (math.sqrt(0.49 + 2.0 * x) + 0.6)
        chance = (1.0 - share) / (1.0 + tail)
        square = 0.5 * math.pi * log_ratio(1.0, at_most(4.0 * chance * (1.0 - chance), 1.0))
        high = math.copysign(math.sqrt(square), 0.5 - chance) + math.sqrt(square + 2.0 * x)
        deviation[row] = high if value[row] >= UPPER_SHARE * lower[row] else deviation[row]


@hot_kernel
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
def settled_vols(deviation: Floats, step: Floats, expiry: Column, last: float, out: Output) -> None:
    """The vol of each row whose last relative step was at most `last`; NaN for the rest."""
    for row in range(len(out)):
        out[row] = (
            deviation[row] / math.sqrt(at(expiry, row)) if abs(step[row]) <= last else math.nan
        )


def black_vol(
    forward: Column, strike: Floats, expiry: Column, value: Floats, shift: float
) -> Floats:
    """The Black vol of each time value; NaN where four steps have not settled it."""
    moneyness, lower, step = log_moneyness(forward, strike, shift), *np.empty((2, len(strike)))
    _normalise(forward, strike, value, moneyness, shift, lower, step)
    deviation = normal_vol(ZERO, moneyness, ONE, step)
    _guess(lower, moneyness, value, deviation)
    for _ in range(2):
        _refine(lower, moneyness, value, deviation, step)
    vol = settled_vols.fill(deviation, step, expiry, LAST_STEP)
    rows = not_finite(vol)
    if len(rows) and len(rows := rows[deviation[rows] > 0]):
        deviation, step = deviation[rows], step[rows]
        for _ in range(2):
            _refine(lower[rows], moneyness[rows], value[rows], deviation, step)
        vol[rows] = settled_vols.fill(deviation, step, pick(expiry, rows), LAST_STEP)
    return vol


@inline
def one_black_vol(forward: Any, strike: float, expiry: float, time_value: float) -> float:
    """`black_vol` of one option, with no shift."""
    strikes, value = one_row(strike), one_row(time_value)
    moneyness, lower, step = one_row(0.0), one_row(0.0), one_row(0.0)
    ordinary_moneyness(forward, strikes, 0.0, moneyness)
    _normalise(forward, strikes, value, moneyness, 0.0, lower, step)
    deviation = one_row(normal_deviation(moneyness[0], step[0]))
    _guess(lower, moneyness, value, deviation)
    for _ in range(4):
        _refine(lower, moneyness, value, deviation, step)
        if abs(step[0]) <= LAST_STEP:
            return deviation.item() / math.sqrt(expiry)
    return math.nan
