"""What the numbers say of a choice of columns.

True prices pass two tests that need no model. Calls fall and puts rise with the strike. And by
put-call parity, call - put = discount * (forward - strike), a line whose slope is near -1.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats, Indices

# Fewer steps in strike, or fewer call-put pairs, prove nothing.
LEAST_STEPS = 6
LEAST_PAIRS = 4
# Far out of the money, and among stale quotes, neighbours are often out of order. So a column is
# refuted only if it does little better than chance.
LEAST_RIGHT_WAY = 0.62
# The scatter below which parity is a line, and that below which the line can settle a scale.
LOOSE_SCATTER = 0.25
TIGHT_SCATTER = 0.1


class Steps(NamedTuple):
    """The changes of price between neighbouring strikes."""

    number: int
    right_way: float
    """The share in which a call falls, or a put rises."""
    steep_slope: float
    """The upper quartile of the slopes of price in strike."""


class ParityLine(NamedTuple):
    """The line through call less put against strike. It is all NaN without enough pairs."""

    slope: float
    """That of put less call, which is the discount factor if the units agree."""
    scatter: float
    """The median deviation of the slope between pairs, as a share of it."""
    intercept: float
    """Call less put at a strike of 0: the discounted forward, in the prices' units."""

    @property
    def is_straight(self) -> bool:
        return self.scatter < LOOSE_SCATTER


class Evidence(NamedTuple):
    """The results of both tests."""

    steps: Steps
    parity: ParityLine

    @property
    def is_disordered(self) -> bool:
        """Whether the prices run the wrong way too often, and parity does not vouch for them."""
        if self.parity.scatter < TIGHT_SCATTER and self.parity.slope > 0:
            return False
        return self.steps.number >= LEAST_STEPS and self.steps.right_way < LEAST_RIGHT_WAY


_NO_LINE = ParityLine(math.nan, math.nan, math.nan)


def _steps(series: Indices, strike: Floats, is_call: Flags, price: Floats) -> Steps:
    order = np.lexsort((strike, is_call, series))
    is_call = is_call[order]
    rise = np.diff(price[order])
    run = np.diff(strike[order])
    are_neighbours = (np.diff(series[order]) == 0) & (is_call[1:] == is_call[:-1])
    is_step = are_neighbours & (run > 0) & (rise != 0)
    slopes = (np.where(is_call[1:], -rise, rise) / run)[is_step]
    if len(slopes) == 0:
        return Steps(number=0, right_way=1.0, steep_slope=0.0)
    upper_quartile = np.sort(slopes)[len(slopes) * 3 // 4]
    return Steps(len(slopes), float(np.mean(slopes > 0)), float(upper_quartile))


def _parity_line(series: Indices, strike: Floats, is_call: Flags, price: Floats) -> ParityLine:
    # In this order, a put comes just before the call at its strike.
    order = np.lexsort((is_call, strike, series))
    puts = order[:-1]
    calls = order[1:]
    same_terms = (series[puts] == series[calls]) & (strike[puts] == strike[calls])
    is_pair = same_terms & is_call[calls] & ~is_call[puts]
    puts = puts[is_pair]
    calls = calls[is_pair]
    call_less_put = price[calls] - price[puts]
    pair_strike = strike[calls]
    pair_series = series[calls]
    pairs_in_series = np.bincount(pair_series)[pair_series]
    if np.count_nonzero(pairs_in_series > 1) < LEAST_PAIRS:
        return _NO_LINE

    # Each pair is set against the one half its series further on, so that noise counts for little.
    partner = np.arange(len(calls)) + pairs_in_series // 2
    series_end = np.searchsorted(pair_series, pair_series, "right")
    low = np.flatnonzero((partner < series_end) & (pairs_in_series > 1))
    high = partner[low]
    slopes = (call_less_put[low] - call_less_put[high]) / (pair_strike[high] - pair_strike[low])
    slope = float(np.median(slopes))
    if not math.isfinite(slope):
        return _NO_LINE
    scatter = float(np.median(np.abs(slopes / slope - 1)))
    intercept = float(np.median(call_less_put + slope * pair_strike))
    return ParityLine(slope, scatter, intercept)


@np.errstate(all="ignore")
def gather_evidence(series: Indices, strike: Floats, is_call: Flags, price: Floats) -> Evidence:
    """`series` numbers the quotes that share a product and an expiry."""
    priced = (price > 0) & np.isfinite(price) & np.isfinite(strike)
    quotes = series[priced], strike[priced], is_call[priced], price[priced]
    return Evidence(_steps(*quotes), _parity_line(*quotes))
