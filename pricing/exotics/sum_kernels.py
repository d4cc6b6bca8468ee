"""The mean of an option on a sum of exponentials over one normal factor, in closed form.

The factor's line is cut where the sum turns, so that each stretch crosses a strike at most once.
Given that crossing, each leg's share of the payoff is a normal probability, as in Black's formula.
The loops over rows use selects and not branches, so that they vectorise.
"""

import numpy as np

from pricing.numerics.arrays import Floats, Output, OutputTable, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, log
from pricing.numerics.normal import cumulative, times_density

# No double holds the normal law's mass beyond so many deviations.
FARTHEST = 40.0
# Newton's last step. It is smaller beside a turn, where the steps close in slowly.
LAST_STEP = 1e-4
LAST_STEP_BY_A_TURN = 1e-8
NEWTON_STEPS = 30
HALVINGS = 40
# This keeps the logarithm of gains over losses finite.
LEAST_TOTAL = 1e-300
# The rows of scratch space that `add_points` needs.
WORK_ROWS = 6


def rolle_chain(amounts: Floats, loading: Floats) -> Table:
    """Multiples of the terms of sum(amounts * exp(loading z)); no rows if that never turns.

    The last row gives the sum's slope. By Rolle's theorem the roots of each row's sum separate
    those of the next, and by Descartes' rule of signs the first has at most one.
    """
    order = np.argsort(loading)
    chain: list[Floats] = []
    multiples = loading
    while True:
        signs = np.sign(amounts * multiples)[order]
        present = np.flatnonzero(signs)
        changes = np.flatnonzero(np.diff(signs[present]))
        if not len(changes):
            return np.array(chain[::-1]).reshape(len(chain), len(loading))
        chain.append(multiples)
        multiples = multiples * (loading - loading[order[present[changes[0]]]])


@inline
def _height(terms: Floats, loading: Floats, z: float) -> float:
    total = 0.0
    for leg in range(len(terms)):
        total += terms[leg] * exp(loading[leg] * z)
    return total


@kernel
def _find_turns(
    terms: Table,
    loading: Floats,
    chain: Table,
    scaled: Output,
    edges: OutputTable,
    heights: OutputTable,
) -> None:
    """Fill in each point's inner `edges`, by bisection; a turn that is absent repeats an edge."""
    for point in range(len(terms)):
        for depth in range(len(chain)):
            for leg in range(len(loading)):
                scaled[leg] = terms[point, leg] * chain[depth, leg]
            # From the right, so that each root overwrites an edge that has served.
            for stretch in range(depth, -1, -1):
                low = edges[point, stretch]
                high = edges[point, stretch + 1]
                is_positive = _height(scaled, loading, high) > 0
                has_root = (_height(scaled, loading, low) > 0) != is_positive
                for _ in range(HALVINGS if has_root else 0):
                    middle = 0.5 * (low + high)
                    if (_height(scaled, loading, middle) > 0) == is_positive:
                        high = middle
                    else:
                        low = middle
                edges[point, stretch + 1] = high
        for edge in range(len(chain) + 2):
            heights[point, edge] = _height(terms[point], loading, edges[point, edge])


def stretches(terms: Table, loading: Floats, chain: Table) -> tuple[Table, Table]:
    """For each row of terms, the edges between which the sum is monotone, and its heights there.

    A sum with no `chain` must rise with the factor.
    """
    edges = np.full((len(terms), len(chain) + 2), FARTHEST)
    edges[:, 0] = -FARTHEST
    heights = edges * np.inf
    if len(chain):
        _find_turns.run(terms, loading, chain, np.empty(len(loading)), edges, heights)
    return edges, heights


@inline
def _find_crossings(
    terms: Floats,
    loading: Floats,
    strike: Floats,
    direction: float,
    last_step: float,
    z: Output,
    work: OutputTable,
) -> None:
    """Move each z to where the sum is its strike, within the bounds in the last rows of `work`.

    The gains are the positive terms of the sum less the strike, and the losses are the negative
    ones. Newton's method runs on the logarithm of their ratio, which is nearly straight, and
    falls back on bisection. `direction` is 1 where the sum rises with z, and -1 where it falls.
    """
    gains, losses = work[0], work[1]
    gain_slopes, loss_slopes = work[2], work[3]
    low, high = work[4], work[5]
    for attempt in range(NEWTON_STEPS + HALVINGS):
        for row in range(len(z)):
            gains[row] = at_least(-strike[row], LEAST_TOTAL)
            losses[row] = at_least(strike[row], LEAST_TOTAL)
            gain_slopes[row] = 0.0
            loss_slopes[row] = 0.0
        for leg in range(len(terms)):
            size = abs(terms[leg])
            slope = loading[leg]
            total, total_slope = (gains, gain_slopes) if terms[leg] > 0 else (losses, loss_slopes)
            for row in range(len(z)):
                term = size * exp(slope * z[row])
                total[row] += term
                total_slope[row] += slope * term
        unsettled = 0
        longest_step = np.inf if attempt < NEWTON_STEPS else last_step
        for row in range(len(z)):
            miss = log(gains[row] / losses[row])
            start = z[row]
            below = start if direction * miss < 0 else low[row]
            above = start if direction * miss > 0 else high[row]
            gradient = gain_slopes[row] / gains[row] - loss_slopes[row] / losses[row]
            moved = at_most(at_least(start - miss / gradient, -FARTHEST), FARTHEST)
            is_sound = (moved >= below) & (moved <= above) & (abs(moved - start) <= longest_step)
            # Far from the crossing, the logarithm may slope the other way from the sum.
            is_sound &= direction * gradient > 0
            moved = moved if is_sound else 0.5 * (below + above)
            unsettled += 1 if abs(moved - start) > last_step else 0
            z[row] = moved
            low[row] = below
            high[row] = above
        if not unsettled:
            break


@inline
def _tails(mean: float, start: float, end: float) -> tuple[float, float]:
    """The chances that a normal factor with that mean lies before and after a stretch."""
    before = cumulative(start - mean) if start > -FARTHEST else 0.0
    after = cumulative(mean - end) if end < FARTHEST else 0.0
    return before, after


@kernel
def add_points(
    levels: Table,
    terms: Table,
    edges: Table,
    heights: Table,
    weights: Floats,
    amounts: Floats,
    loading: Floats,
    left: Table,
    right: Table,
    strike: Floats,
    side: Floats,
    crossings: OutputTable,
    work: OutputTable,
    out: OutputTable,
) -> None:
    """Add the value, deltas and curvatures at each point, where the legs have those `levels`.

    There the sum is that of terms * exp(loading z), with the `edges` and `heights` of `stretches`.
    `side` is 1 for a call and -1 for a put. `left` and `right` hold the curvatures' directions.
    `out` has a line for the value, one for each leg's delta, and one for each curvature.
    """
    legs = len(amounts)
    value = out[0]
    low, high = work[4], work[5]
    last_step = LAST_STEP if len(crossings) == 1 else LAST_STEP_BY_A_TURN
    for point in range(len(weights)):
        for stretch in range(len(crossings)):
            start, end = edges[point, stretch], edges[point, stretch + 1]
            if start == end:
                continue
            weight = weights[point]
            z = crossings[stretch]
            first, last = heights[point, stretch], heights[point, stretch + 1]
            direction = 1.0 if last >= first else -1.0
            for row in range(len(z)):
                # A strike that the stretch does not reach is held at the nearer edge.
                low[row] = end if direction * (strike[row] - last) >= 0 else start
                high[row] = low[row] if direction * (strike[row] - first) <= 0 else end
                z[row] = at_most(at_least(z[row], low[row]), high[row])
            _find_crossings(terms[point], loading, strike, direction, last_step, z, work)

            # The strike is paid on the side of the crossing where the option is in the money.
            before, after = _tails(0.0, start, end)
            for row in range(len(z)):
                paying_side = side[row] * direction
                outside = after if paying_side > 0 else before
                chance = cumulative(-paying_side * z[row]) - outside
                value[row] -= weight * side[row] * strike[row] * chance
            # So is each leg, under the measure in which the factor's mean is its loading.
            for leg in range(legs):
                delta = out[1 + leg]
                share = weight * levels[point, leg]
                slope = loading[leg]
                amount = amounts[leg]
                before, after = _tails(slope, start, end)
                for row in range(len(z)):
                    paying_side = side[row] * direction
                    outside = after if paying_side > 0 else before
                    chance = cumulative(paying_side * (slope - z[row])) - outside
                    point_delta = share * side[row] * chance
                    delta[row] += point_delta
                    value[row] += amount * point_delta

            # Curvature comes only from the payoff's corner, at the crossing.
            for row in range(len(z) if len(left) else 0):
                if not start < z[row] < end:
                    continue
                steepness = 0.0
                legs_at_crossing = work[0]
                for leg in range(legs):
                    legs_at_crossing[leg] = terms[point, leg] * exp(loading[leg] * z[row])
                    steepness += loading[leg] * legs_at_crossing[leg]
                density = times_density(weight / abs(steepness), z[row])
                for pair in range(len(left) if density > 0 else 0):
                    left_move = 0.0
                    right_move = 0.0
                    for leg in range(legs):
                        left_move += left[pair, leg] * legs_at_crossing[leg]
                        right_move += right[pair, leg] * legs_at_crossing[leg]
                    out[1 + legs + pair, row] += density * left_move * right_move
