"""The tick of a set of prices, found from the gaps between them."""

import numpy as np

from pricing.numerics.arrays import Floats

# A gap below this share of the largest price is floating-point error between equal prices.
SMALLEST_GAP = 1e-9
# Fewer gaps than this may share a step by chance.
FEWEST_GAPS = 3
# The closest two prices may be up to this many ticks apart.
MOST_TICKS_APART = 25
MOST_GAPS_TESTED = 200
# How far from a whole number of ticks a gap may be, in ticks.
TOLERANCE = 1e-4


@np.errstate(all="ignore")
def tick_size(prices: Floats) -> float:
    """The largest step of a grid that the prices lie on, or 0 if they lie on none."""
    gaps = np.diff(np.sort(prices))
    gaps = gaps[gaps > SMALLEST_GAP * prices.max(initial=0)]
    if len(gaps) < FEWEST_GAPS:
        return 0.0
    candidates = gaps.min() / np.arange(1, MOST_TICKS_APART + 1)
    gaps_in_ticks = gaps[:MOST_GAPS_TESTED] / candidates[:, None]
    worst_remainder = np.abs(gaps_in_ticks - gaps_in_ticks.round()).max(axis=1)
    ticks = candidates[worst_remainder < TOLERANCE]
    return float(ticks[0]) if len(ticks) else 0.0
