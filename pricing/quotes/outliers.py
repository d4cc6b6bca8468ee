"""Mistyped and stale quotes, found with no model, so that every fit leaves out the same ones.

A quote is an outlier only if it is plainly impossible: it breaks convexity in strike, or parity
with the other leg at its strike, by far more than rounding and spreads explain. Either test points
to two or three quotes, and the one at fault is the one that lies off the smile.
"""

from typing import NamedTuple

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.quotes.convexity import neighbour_chords
from pricing.quotes.slices import Slice

# An outlier is off by more than this many half-ticks or half-spreads.
NOISE_MULTIPLE = 6.0
# It is also off by this share of the at-the-money price or, in the wings, of its neighbours' price.
SHARE_AT_THE_MONEY = 0.02
SHARE_IN_THE_WINGS = 0.5
# A difference below this share of the at-the-money price never counts.
NEGLIGIBLE_SHARE = 1e-6
# Fewer quotes than this have no smile to show which of them is at fault.
FEWEST_QUOTES = 4
# Past one quote in five, or this many in all, bad quotes are no longer outliers.
QUOTES_PER_OUTLIER = 5
MOST_OUTLIERS = 200
# The smile is judged over this many strikes on each side of a violation.
WINDOW = 4
# A leg is at fault for a stale pair if it is this many times further off the smile than the other.
MISS_RATIO = 3


class ConvexityOutliers(NamedTuple):
    """The rows of the quotes to leave out, and whether gross arbitrage remains without them."""

    rows: list[int]
    arbitrage_remains: bool


def _allowance(noise: Floats, time_value: Floats, atm_value: float) -> Floats:
    """How far quotes that should have these time values may be off, in price units."""
    by_size = np.clip(
        SHARE_IN_THE_WINGS * time_value,
        NEGLIGIBLE_SHARE * atm_value,
        SHARE_AT_THE_MONEY * atm_value,
    )
    return np.asarray(np.maximum(NOISE_MULTIPLE * noise, by_size))


def _end_shortfall(quoted: Slice, end: int, inwards: int, atm_value: float) -> float:
    """How far an end quote lies below the least that its neighbours allow, in allowances.

    By convexity it is above every line through two of them. A line through close strikes magnifies
    their noise, so several are tried.
    """
    near = end + inwards
    far = near + inwards * np.arange(1, min(WINDOW, len(quoted.rows) - 2) + 1)
    strike, call, noise = quoted.strike, quoted.calls, quoted.noise
    leverage = (strike[end] - strike[near]) / (strike[near] - strike[far])
    shortfall = call[near] + leverage * (call[near] - call[far]) - call[end]
    line_noise = noise[near] + leverage * (noise[near] + noise[far])
    # The line passes through the neighbour's time value, which sets the size of the wing.
    allowance = _allowance(np.maximum(line_noise, noise[end]), quoted.time_value[near], atm_value)
    return float(np.max(shortfall / allowance, initial=-np.inf))


def _violations(quoted: Slice, atm_value: float) -> Floats:
    """How far each quote lies beyond what its neighbours allow, in allowances."""
    call = quoted.calls
    ceiling = np.empty(len(call))
    # A call lies below the chord of its neighbours. At the ends, its slope is from -1 to 0.
    ceiling[1:-1] = neighbour_chords(quoted.strike, call)
    ceiling[0] = call[1] + (quoted.strike[1] - quoted.strike[0])
    ceiling[-1] = call[-2]
    # The noisiest of a quote and its neighbours sets the allowance.
    noise = quoted.noise.copy()
    noise[1:] = np.maximum(noise[1:], quoted.noise[:-1])
    noise[:-1] = np.maximum(noise[:-1], quoted.noise[1:])
    excess = call - ceiling
    violations: Floats = excess / _allowance(noise, quoted.time_value - excess, atm_value)
    # An end quote that is too cheap hardly moves the chord over its neighbour, if it is far away.
    violations[0] = max(violations[0], _end_shortfall(quoted, 0, 1, atm_value))
    violations[-1] = max(violations[-1], _end_shortfall(quoted, -1, -1, atm_value))
    return violations


def _normal_vols(quoted: Slice, atm_value: float) -> Floats:
    """The smile, with each time value raised to its noise so that every quote has a vol."""
    smallest = quoted.noise + 1e-12 * atm_value
    return normal_vol(*quoted.terms, np.maximum(quoted.time_value, smallest))


def _arbitrage_and_bending(quoted: Slice, atm_value: float) -> tuple[float, float]:
    """How much gross arbitrage the quotes hold, and how much their smile bends."""
    violations = _violations(quoted, atm_value)
    arbitrage = violations[violations > 1].sum()
    slopes = np.diff(_normal_vols(quoted, atm_value)) / np.diff(quoted.strike)
    bending = np.abs(np.diff(slopes)).sum()
    return float(arbitrage), float(bending)


def _robust_atm_value(quoted: Slice) -> float:
    """The median of the three nearest time values, since the nearest may be the outlier."""
    nearest = np.argsort(np.abs(quoted.strike - quoted.forward))[:3]
    median = float(np.sort(quoted.time_value[nearest])[len(nearest) // 2])
    return median if median != 0 else quoted.atm_value


def _place_at_fault(quoted: Slice, worst: int, atm_value: float) -> int:
    """Of the worst violation's three quotes, the one whose removal leaves the soundest smile."""
    places = np.arange(len(quoted.rows))
    candidates = places[max(worst - 1, 0) : worst + 2]
    window = places[max(worst - WINDOW, 0) : worst + WINDOW + 1]

    def faults_without(place: int) -> tuple[float, float]:
        return _arbitrage_and_bending(quoted.keeping(window[window != place]), atm_value)

    return int(min(candidates, key=faults_without))


def convexity_outliers(quoted: Slice) -> ConvexityOutliers:
    """Remove quotes one at a time, worst first, until no gross arbitrage remains."""
    rows: list[int] = []
    if len(quoted.rows) < 2:
        return ConvexityOutliers(rows, arbitrage_remains=False)
    most_outliers = min(max(len(quoted.rows) // QUOTES_PER_OUTLIER, 1), MOST_OUTLIERS)
    atm_value = _robust_atm_value(quoted)
    violations = _violations(quoted, atm_value)
    while violations.max() > 1:
        if len(rows) == most_outliers or len(quoted.rows) < FEWEST_QUOTES:
            return ConvexityOutliers(rows, arbitrage_remains=True)
        checkpoint()
        place = _place_at_fault(quoted, int(violations.argmax()), atm_value)
        rows.append(int(quoted.rows[place]))
        quoted = quoted.keeping(np.arange(len(quoted.rows)) != place)
        violations = _violations(quoted, atm_value)
    return ConvexityOutliers(rows, arbitrage_remains=False)


def _values_from_neighbours(quoted: Slice, places: Indices, atm_value: float) -> Floats:
    """The time values at `places` on a straight line through the vols of two neighbours."""
    vols = _normal_vols(quoted, atm_value)
    strike = quoted.strike
    last = len(strike) - 1
    # A quote at an end has both of its neighbours on one side.
    left = np.where(places == 0, 2, places - 1)
    right = np.where(places == last, last - 2, places + 1)
    share = (strike[places] - strike[left]) / (strike[right] - strike[left])
    interpolated = vols[left] + share * (vols[right] - vols[left])
    return Bachelier().time_value(*quoted.keeping(places).terms, interpolated)


def parity_outliers(quoted: Slice, places: Indices, other_legs: Slice) -> Indices:
    """The rows at fault among the quotes at `places`, which break parity with `other_legs`."""
    if len(quoted.rows) < FEWEST_QUOTES or not len(places):
        return places[:0]
    atm_value = _robust_atm_value(quoted)
    expected = _values_from_neighbours(quoted, places, atm_value)
    miss = np.abs(quoted.time_value[places] - expected)
    other_miss = np.abs(other_legs.time_value - expected)
    is_off_the_smile = miss > _allowance(quoted.noise[places], expected, atm_value)
    is_the_worse_leg = miss > MISS_RATIO * other_miss + other_legs.noise
    return np.asarray(quoted.rows[places[is_off_the_smile & is_the_worse_leg]])
