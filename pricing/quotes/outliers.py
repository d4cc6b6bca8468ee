"""Mistyped and stale quotes, found with no model, so that every fit leaves out the same ones.

A quote is an outlier only if it is plainly impossible: it breaks convexity in strike, or parity
with its twin, by far more than rounding and spreads explain. The smile then says which is at fault.
"""

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.quotes.slices import Slice

# A break must pass this many half-ticks or half-spreads...
NOISES = 6.0
# ...and this share of the at-the-money price or, in the wings, of the neighbouring prices.
SHARE_AT_THE_MONEY = 0.02
SHARE_IN_THE_WINGS = 0.5
LEAST_QUOTES = 4
# Past a fifth of the quotes, or this many, they are no longer outliers.
MOST_OUTLIERS = 200
WINDOW = 4


def _allowance(noise: Floats, value: Floats, atm_value: float) -> Floats:
    size = np.clip(SHARE_IN_THE_WINGS * value, 1e-6 * atm_value, SHARE_AT_THE_MONEY * atm_value)
    return np.asarray(np.maximum(NOISES * noise, size))


def _breaks(part: Slice, atm_value: float) -> Floats:
    """How far each quote lies above the most that its neighbours allow, in allowances."""
    call, width = part.calls, np.diff(part.strike)
    most = np.empty(len(call))
    most[1:-1] = (call[:-2] * width[1:] + call[2:] * width[:-1]) / (width[1:] + width[:-1])
    most[0], most[-1] = call[1] + width[0], call[-2]
    noise = part.noise.copy()
    noise[1:] = np.maximum(noise[1:], part.noise[:-1])
    noise[:-1] = np.maximum(noise[:-1], part.noise[1:])
    excess = call - most
    return np.asarray(excess / _allowance(noise, part.time_value - excess, atm_value))


def _vols(part: Slice, atm_value: float) -> Floats:
    return normal_vol(*part.terms, np.maximum(part.time_value, part.noise + 1e-12 * atm_value))


def _blemish(part: Slice, atm_value: float) -> tuple[float, float]:
    """What arbitrage remains, and how much the smile bends."""
    breaks = _breaks(part, atm_value)
    slopes = np.diff(_vols(part, atm_value)) / np.diff(part.strike)
    return float(breaks[breaks > 1].sum()), float(np.abs(np.diff(slopes)).sum())


def _sturdy_atm_value(part: Slice) -> float:
    """The median of the three nearest time values, since the nearest may be the outlier."""
    nearest = np.argsort(np.abs(part.strike - part.forward))[:3]
    return float(np.sort(part.time_value[nearest])[len(nearest) // 2]) or part.atm_value


def convexity_outliers(part: Slice) -> tuple[list[int], bool]:
    """The rows whose removal ends the gross arbitrage; and whether some remains even so."""
    if len(part.rows) < 2:
        return [], False
    found: list[int] = []
    most, atm_value = min(max(len(part.rows) // 5, 1), MOST_OUTLIERS), _sturdy_atm_value(part)
    while (breaks := _breaks(part, atm_value)).max() > 1:
        if len(found) == most or len(part.rows) < LEAST_QUOTES:
            return found, True
        checkpoint()
        worst, places = int(breaks.argmax()), np.arange(len(breaks))
        window = places[max(worst - WINDOW, 0) : worst + WINDOW + 1]
        culprit = min(
            places[max(worst - 1, 0) : worst + 2],
            key=lambda place: _blemish(part.keeping(window[window != place]), atm_value),
        )
        found.append(int(part.rows[culprit]))
        part = part.keeping(places != culprit)
    return found, False


def parity_outliers(
    part: Slice, places: Indices, twin_value: Floats, twin_noise: Floats
) -> Indices:
    """Of the quotes at `places`, whose twins disagree with them, the rows that are to blame."""
    if len(part.rows) < LEAST_QUOTES or not len(places):
        return places[:0]
    atm_value, last = _sturdy_atm_value(part), len(part.rows) - 1
    vols, strike, value = _vols(part, atm_value), part.strike, part.time_value[places]
    left = np.where(places == 0, 2, places - 1)
    right = np.where(places == last, last - 2, places + 1)
    share = (strike[places] - strike[left]) / (strike[right] - strike[left])
    smooth = vols[left] + share * (vols[right] - vols[left])
    expected = Bachelier().time_value(*part.keeping(places).terms, smooth)
    miss, twin_miss = np.abs(value - expected), np.abs(twin_value - expected)
    allowed = _allowance(part.noise[places], expected, atm_value)
    return np.asarray(part.rows[places[(miss > allowed) & (miss > 3 * twin_miss + twin_noise)]])
