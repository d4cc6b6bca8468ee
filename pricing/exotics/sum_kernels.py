"""The mean of an option on a sum of exponentials over one normal factor, in closed form.

The factor's line is cut where the sum turns, so that each stretch crosses a strike at most once.
"""

import numpy as np

from pricing.numerics.arrays import Floats, Output, OutputTable, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, log
from pricing.numerics.normal import cumulative, times_density

# No double holds the normal law's mass beyond so many deviations.
FARTHEST = 40.0
# Newton's last step. It is smaller beside a turn, where the steps close in slowly.
LAST_STEP, LAST_STEP_BY_A_TURN = 1e-4, 1e-8
NEWTON_STEPS, HALVINGS = 30, 40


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
                low, high = edges[point, stretch], edges[point, stretch + 1]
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
def _cross(
    terms: Floats,
    loading: Floats,
    strike: Floats,
    direction: float,
    last_step: float,
    z: Output,
    work: OutputTable,
) -> None:
    """Move each z to where the sum is its strike, within the bounds in the last rows of `work`.

    Newton's steps on the logarithm of gains over losses, which is nearly straight.
    """
    gains, losses, rise, fall, low, high = work[0], work[1], work[2], work[3], work[4], work[5]
    for attempt in range(NEWTON_STEPS + HALVINGS):
        for row in range(len(z)):
            gains[row], losses[row] = at_least(-strike[row], 1e-300), at_least(strike[row], 1e-300)
            rise[row] = fall[row] = 0.0
        for leg in range(len(terms)):
            size, slope = abs(terms[leg]), loading[leg]
            total, change = (gains, rise) if terms[leg] > 0 else (losses, fall)
            for row in range(len(z)):
                term = size * exp(slope * z[row])
                total[row] += term
                change[row] += slope * term
        unsettled = 0
        longest_step = np.inf if attempt < NEWTON_STEPS else last_step
        for row in range(len(z)):
            miss, start = log(gains[row] / losses[row]), z[row]
            below = start if direction * miss < 0 else low[row]
            above = start if direction * miss > 0 else high[row]
            gradient = rise[row] / gains[row] - fall[row] / losses[row]
            moved = at_most(at_least(start - miss / gradient, -FARTHEST), FARTHEST)
            is_sound = (moved >= below) & (moved <= above) & (abs(moved - start) <= longest_step)
            # Far from the crossing, the logarithm may slope the other way from the sum.
            is_sound &= direction * gradient > 0
            moved = moved if is_sound else 0.5 * (below + above)
            unsettled += 1 if abs(moved - start) > last_step else 0
            z[row], low[row], high[row] = moved, below, above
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
    """
    legs, value, low, high = len(amounts), out[0], work[4], work[5]
    last_step = LAST_STEP if len(crossings) == 1 else LAST_STEP_BY_A_TURN
    for point in range(len(weights)):
        for stretch in range(len(crossings)):
            start, end = edges[point, stretch], edges[point, stretch + 1]
            if start == end:
                continue
            weight, z = weights[point], crossings[stretch]
            first, last = heights[point, stretch], heights[point, stretch + 1]
            direction = 1.0 if last >= first else -1.0
            for row in range(len(z)):
                # A strike that the stretch does not reach is held at the nearer edge.
                low[row] = end if direction * (strike[row] - last) >= 0 else start
                high[row] = low[row] if direction * (strike[row] - first) <= 0 else end
                z[row] = at_most(at_least(z[row], low[row]), high[row])
            _cross(terms[point], loading, strike, direction, last_step, z, work)

            before, after = _tails(0.0, start, end)
            for row in range(len(z)):
                way = side[row] * direction
                chance = cumulative(-way * z[row]) - (after if way > 0 else before)
                value[row] -= weight * side[row] * strike[row] * chance
            for leg in range(legs):
                delta, share = out[1 + leg], weight * levels[point, leg]
                slope, amount = loading[leg], amounts[leg]
                before, after = _tails(slope, start, end)
                for row in range(len(z)):
                    way = side[row] * direction
                    chance = cumulative(way * (slope - z[row])) - (after if way > 0 else before)
                    part = share * side[row] * chance
                    delta[row] += part
                    value[row] += amount * part

            for row in range(len(z) if len(left) else 0):
                if not start < z[row] < end:
                    continue
                steepness, crossed = 0.0, work[0]
                for leg in range(legs):
                    crossed[leg] = terms[point, leg] * exp(loading[leg] * z[row])
                    steepness += loading[leg] * crossed[leg]
                density = times_density(weight / abs(steepness), z[row])
                for pair in range(len(left) if density > 0 else 0):
                    one = other = 0.0
                    for leg in range(legs):
                        one += left[pair, leg] * crossed[leg]
                        other += right[pair, leg] * crossed[leg]
                    out[1 + legs + pair, row] += density * one * other
