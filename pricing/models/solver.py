"""The bracketed implied vol solver: any model's fallback, and the slower models' only inverse."""

from collections.abc import Callable

import numpy as np

from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.interruption import checkpoint

MOST_STEPS = 100
TOLERANCE = 2e-15
# Below this, a step that no longer shrinks the miss is chasing the pricer's own rounding.
NOISE = 1e-12


@np.errstate(all="ignore")
def solve_vol(
    value_at: Callable[[Indices, Floats], Floats],
    *,
    target: Floats,
    distance: Floats,
    guess: Floats,
    ceiling: Floats | None = None,
    accept_jumps: bool = False,
) -> Floats:
    """The vol at which a rising `value_at(rows, vol)` meets `target`; NaN where none is found.

    It takes secant steps on ln(normal implied vol) against ln(vol), a line of slope near 1 under
    every model, and bisects when a step leaves the bracket. `distance` is |F - K|. A value of 0
    counts as too low, and a NaN as too high. With `accept_jumps`, a target that the value steps
    over, as it can by a hair at an exercise boundary, gets the vol of that step.
    """

    def straightened(rows: Indices, value: Floats) -> Floats:
        level = normal_vol(distance[rows], np.zeros(len(rows)), np.ones(len(rows)), value)
        return np.where(value <= 0, 0.0, level)

    answer = np.full(len(target), np.nan)
    rows = np.flatnonzero((target > 0) & (target < np.inf))
    goal = straightened(rows, target[rows])
    low = np.zeros(len(rows))
    high = np.full(len(rows), np.inf) if ceiling is None else ceiling[rows]
    vol = np.where((guess[rows] > 0) & (guess[rows] < np.inf), guess[rows], 1.0)
    vol = np.minimum(vol, 0.9 * high)
    last_vol, last_miss, stride = vol, np.full(len(rows), np.nan), np.ones(len(rows))
    for _ in range(MOST_STEPS):
        if not len(rows):
            break
        checkpoint()
        miss = np.log(straightened(rows, value_at(rows, vol)) / goal)
        too_low = miss < 0
        low, high = np.where(too_low, vol, low), np.where(too_low, high, vol)
        slope = (miss - last_miss) / np.log(vol / last_vol)
        step = -miss / np.where((slope > 0) & (slope < np.inf), slope, 1.0)
        stalled = np.abs(miss) > 0.7 * np.abs(last_miss)
        pinned = high - low <= TOLERANCE * low
        found = (np.abs(miss) <= TOLERANCE) | ((stalled | pinned) & (np.abs(miss) < NOISE))
        answer[rows[found]] = vol[found]
        if len(stuck := np.flatnonzero(pinned & ~found)):
            above = value_at(rows[stuck], high[stuck]) / target[rows[stuck]]
            close = np.isfinite(above) if accept_jumps else above < 1.01
            answer[rows[stuck[close]]] = high[stuck[close]]

        enclosed = (low > 0) & (high < np.inf)
        reach = 2.0 * stride
        secant = vol * np.exp(np.clip(step, -reach, reach))
        outward = vol * np.exp(np.where(too_low, stride, -stride))
        fallback = np.where(enclosed, np.sqrt(low) * np.sqrt(high), outward)
        usable = (secant > low) & (secant < high) & ~stalled
        stride = np.where(usable & (np.abs(step) < reach), stride, np.minimum(reach, 64.0))
        state = rows, goal, low, high, vol, miss, stride, np.where(usable, secant, fallback)
        going = ~(found | pinned)
        rows, goal, low, high, last_vol, last_miss, stride, vol = (part[going] for part in state)
    return answer
