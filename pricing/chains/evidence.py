"""What the numbers say of a reading: prices must run the right way in strike, and obey parity."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats, Indices

# Fewer steps or pairs than these prove nothing.
LEAST_STEPS, LEAST_PAIRS = 6, 4
STEEPEST_RATE = 0.12


class Evidence(NamedTuple):
    steps: int
    """Between neighbouring strikes, where the price changes."""
    right_way: float
    """The share of those in which a call falls, or a put rises."""
    steepest: float
    """Nearly the largest slope of price in strike."""
    slope: float
    """Of put less call, in strike; NaN without enough pairs."""
    scatter: float
    """Of that slope between pairs, as a share of it."""
    level: float
    """Call less put at a strike of 0: the discounted forward, in the prices' units."""

    @property
    def is_disordered(self) -> bool:
        """Whether they run the right way no more often than chance would have it."""
        # Far out of the money, and among stale quotes, neighbours are often out of order.
        return (
            self.steps >= LEAST_STEPS
            and self.right_way < 0.62
            and not (self.scatter < 0.1 and self.slope > 0)
        )


def least_discount(years: float) -> float:
    return 0.75 * math.exp(-STEEPEST_RATE * min(max(years, 0.0), 50.0))


@np.errstate(all="ignore")
def weigh(series: Indices, strike: Floats, is_call: Flags, price: Floats) -> Evidence:
    """`series` numbers the quotes that share a product and an expiry."""
    rows = np.flatnonzero((price > 0) & np.isfinite(price) & np.isfinite(strike))
    order = rows[np.lexsort((strike[rows], is_call[rows], series[rows]))]
    rise, run = np.diff(price[order]), np.diff(strike[order])
    is_step = (np.diff(2 * series[order] + is_call[order]) == 0) & (run > 0) & (rise != 0)
    slopes = (np.where(is_call[order][1:], -rise, rise) / run)[is_step]
    shape = (
        (len(slopes), float(np.mean(slopes > 0)), float(np.sort(slopes)[len(slopes) * 3 // 4]))
        if len(slopes)
        else (0, 1.0, 0.0)
    )
    order = rows[np.lexsort((is_call[rows], strike[rows], series[rows]))]
    puts, calls = order[:-1], order[1:]
    paired = (
        (series[puts] == series[calls])
        & (strike[puts] == strike[calls])
        & is_call[calls]
        & ~is_call[puts]
    )
    puts, calls = puts[paired], calls[paired]
    gap, level, group = price[calls] - price[puts], strike[calls], series[calls]
    # Each pair is set against the one half its series further on, so that noise counts for little.
    counts = np.bincount(group)[group]
    partner = np.arange(len(gap)) + counts // 2
    near = np.flatnonzero((partner < np.searchsorted(group, group, "right")) & (counts > 1))
    slopes = (gap[near] - gap[partner[near]]) / (level[partner[near]] - level[near])
    if np.count_nonzero(counts > 1) < LEAST_PAIRS or not np.isfinite(
        slope := float(np.median(slopes))
    ):
        return Evidence(*shape, math.nan, math.nan, math.nan)
    scatter = float(np.median(np.abs(slopes / slope - 1)))
    return Evidence(*shape, slope, scatter, float(np.median(gap + slope * level)))
