"""Prices under a rising curve g(Z) of a normal Z, whose ln g' is straight between knots.

With z where the curve meets the strike, the call is the integral of g'(u) N(-u) beyond z. A strike
below the median is its mirror image, so kernels see only z >= 0. Each piece is a shifted lognormal:
its integral is that of the piece continued for ever, plus a constant that is tabulated.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import NOT_WANTED, RUN_ROWS, Column, Floats, Output, OutputTable, Table
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, expm1, log1p, times_exp
from pricing.numerics.normal import PEAK, REFLECTION, mills_drop

# What is tabulated of each piece, at its inner end. The last two are the constants.
SLOPE, BEND, PLAIN, REFLECTED = range(4)
# A tail's width, in z. Nothing is left of any price beyond it.
TAIL = 60.0
# The solver's steps shrink as cubes, so one this small is the last.
LAST_STEP = 1e-6
MOST_STEPS = 40
SCRATCH_LINES = 14


@inline
def _beyond(z: float, bend: float) -> float:
    """The integral of exp(bend (u - z)) N(-u) beyond z, over n(z); less a constant if reflected."""
    gap = at_least(abs(bend), 1e-30)
    return mills_drop(z - at_least(bend, 0.0), gap) / gap


@inline
def _rise(bend: float, distance: float) -> float:
    """The integral of exp(bend u) from 0 to `distance`."""
    return expm1(bend * distance) / bend if abs(bend) > 1e-30 else distance


@inline
def _reach(bend: float, rise: float, otherwise: float) -> float:
    """The distance that `_rise` takes; `otherwise` if it never gets so far."""
    distance = log1p(bend * rise) / bend if abs(bend) > 1e-30 else rise
    return otherwise if bend * rise <= -1.0 else distance


@kernel
def _tabulate(knots: Floats, log_slope: Floats, levels: Output, pieces: OutputTable) -> None:
    """One curve's level at each knot, with its mean taken off; and its pieces. 0 is a knot."""
    centre, mean, last = 0, 0.0, len(knots) - 1
    while knots[centre] < 0.0:
        centre += 1
    for side in (1, -1):
        end, beyond = (last if side > 0 else 0), 0.0
        for inner in range(end, centre - side, -side):
            near = inner - side if inner == end else inner
            z, slope = side * knots[inner], math.exp(log_slope[inner])
            bend = (log_slope[near + side] - log_slope[near]) / abs(
                knots[near + side] - knots[near]
            )
            outer = math.inf if inner == end else side * knots[inner + side]
            plain = beyond
            if inner != end:
                exponent = log_slope[inner + side] - 0.5 * outer * outer
                plain -= PEAK * _beyond(outer, bend) * math.exp(exponent)
            reflected = plain
            if z - bend < REFLECTION <= outer - bend:
                reflected += slope * math.exp(bend * (0.5 * bend - z)) / bend
            own = PEAK * _beyond(z, bend) * slope * math.exp(-0.5 * z * z)
            beyond = own + (reflected if z - bend < REFLECTION else plain)
            piece = pieces[inner + 1 if side > 0 else inner]
            piece[SLOPE], piece[BEND], piece[PLAIN], piece[REFLECTED] = (
                slope,
                bend,
                plain,
                reflected,
            )
        mean += side * beyond
    levels[centre] = -mean
    for side in (1, -1):
        for inner in range(centre, last if side > 0 else 0, side):
            piece = pieces[inner + 1 if side > 0 else inner]
            rise = piece[SLOPE] * _rise(piece[BEND], abs(knots[inner + side] - knots[inner]))
            levels[inner + side] = levels[inner] + side * rise


@inline
def _fill(table: OutputTable, line: int, start: int, end: int, value: float) -> None:
    for row in range(np.uintp(start), np.uintp(end)):
        table[np.uintp(line), row] = value


@inline
def _locate(
    knots: Floats,
    levels: Table,
    pieces: Table,
    place: Floats,
    found: OutputTable,
    parts: OutputTable,
    level: Floats,
) -> None:
    """Each level's piece. `place` is a curve's number, plus the share of the next one in the mean.

    `found` receives the side, the piece's inner z, its width and the rise from there to the level;
    `parts` receives the piece of one curve, or of two.
    """
    count, start = len(knots), 0
    piece = 0
    while start < len(level):
        first = int(place[start])
        share = place[start] - first
        second, keep, x = first + (share > 0.0), 1.0 - share, level[start]
        while piece < count and keep * levels[first, piece] + share * levels[second, piece] <= x:
            piece += 1
        while piece and keep * levels[first, piece - 1] + share * levels[second, piece - 1] > x:
            piece -= 1
        low = (
            keep * levels[first, piece - 1] + share * levels[second, piece - 1]
            if piece
            else -math.inf
        )
        high = (
            keep * levels[first, piece] + share * levels[second, piece]
            if piece < count
            else math.inf
        )
        # Strikes mostly come in order, so a run of them shares one piece.
        end = start + 1
        while end < len(level) and low <= level[end] < high and place[end] == place[start]:
            end += 1
        is_right = piece > 0 and knots[piece - 1] >= 0.0
        inner, side, base = (piece - 1, 1.0, low) if is_right else (piece, -1.0, high)
        width = knots[piece] - knots[piece - 1] if 0 < piece < count else TAIL
        for item, value in enumerate((side, side * knots[inner], width, base)):
            _fill(found, item, start, end, value)
        for item in range(len(parts)):
            weight, curve = (keep, first) if item < 4 else (share, second)
            value = pieces[curve * (count + 1) + piece, item % 4]
            _fill(parts, item, start, end, value if item % 4 == BEND else weight * value)
        start = end
    for row in range(len(level)):
        found[3, row] = found[0, row] * (level[row] - found[3, row])


@inline
def _first_step(slope: Floats, bend: Floats, rise: Floats, width: Floats, out: Output) -> None:
    for row in range(len(out)):
        out[row] = at_most(_reach(bend[row], rise[row] / slope[row], TAIL), width[row])


@inline
def _next_step(
    slope: Floats,
    bend: Floats,
    other_slope: Floats,
    other_bend: Floats,
    rise: Floats,
    width: Floats,
    distance: Output,
    step: Output,
) -> int:
    """For a mean of two curves: a step along the one lognormal piece that is tangent to it."""
    unsettled = 0
    for row in range(len(step)):
        here = distance[row]
        one, other = expm1(bend[row] * here), expm1(other_bend[row] * here)
        first = slope[row] * (one / bend[row] if abs(bend[row]) > 1e-30 else here)
        second = other_slope[row] * (
            other / other_bend[row] if abs(other_bend[row]) > 1e-30 else here
        )
        near, far = slope[row] * (1.0 + one), other_slope[row] * (1.0 + other)
        short = (rise[row] - first - second) / (near + far)
        mean_bend = (near * bend[row] + far * other_bend[row]) / (near + far)
        change = _reach(mean_bend, short, width[row] if short > 0.0 else -0.5 * here)
        moved = at_most(at_least(here + change, 0.0), width[row])
        going = (abs(step[row]) > LAST_STEP) & (not math.isnan(moved))
        distance[row], step[row] = (moved, moved - here) if going else (here, 0.0)
        unsettled += 1 if abs(step[row]) > LAST_STEP else 0
    return unsettled


@inline
def _add_values(
    inner: Floats,
    distance: Floats,
    slope: Floats,
    bend: Floats,
    plain: Floats,
    reflected: Floats,
    scratch: Output,
    out: Output,
) -> None:
    for row in range(len(out)):
        scratch[row] = _beyond(inner[row] + distance[row], bend[row])
    for row in range(len(out)):
        z = inner[row] + distance[row]
        own = times_exp(PEAK * slope[row] * scratch[row], bend[row] * distance[row] - 0.5 * z * z)
        out[row] += own + (reflected[row] if z - bend[row] < REFLECTION else plain[row])


@inline
def _solve_means(parts: Table, rise: Floats, width: Floats, distance: Output, step: Output) -> None:
    """The distance at which a mean of two curves has risen so far."""
    slope, bend = parts[SLOPE], parts[BEND]
    other_slope, other_bend = parts[4 + SLOPE], parts[4 + BEND]
    for row in range(len(step)):
        total = slope[row] + other_slope[row]
        mean_bend = bend[row] + other_slope[row] / total * (other_bend[row] - bend[row])
        distance[row] = at_most(_reach(mean_bend, rise[row] / total, TAIL), width[row])
        step[row] = 1.0 if other_slope[row] > 0.0 else 0.0
    for _ in range(MOST_STEPS):
        if not _next_step(slope, bend, other_slope, other_bend, rise, width, distance, step):
            break


@inline
def _cross_run(
    knots: Floats,
    levels: Table,
    pieces: Table,
    place: Floats,
    level: Floats,
    scratch: Output,
    z: Output,
    slope: Output,
    value: Output,
) -> None:
    """`z` and `slope` may be empty."""
    rows, is_mean = len(level), False
    for row in range(rows):
        is_mean |= place[row] != math.floor(place[row])
    work = scratch[: SCRATCH_LINES * rows].reshape(SCRATCH_LINES, rows)
    found, distance, step = work[:4], work[4], work[5]
    parts = work[6:] if is_mean else work[6:10]
    _locate(knots, levels, pieces, place, found, parts, level)
    side, inner, width, rise = found[0], found[1], found[2], found[3]
    if is_mean:
        _solve_means(parts, rise, width, distance, step)
    else:
        _first_step(parts[SLOPE], parts[BEND], rise, width, distance)
    value[:] = 0.0
    slope[:] = 0.0
    for first in range(0, len(parts), 4):
        own = parts[first : first + 4]
        _add_values(inner, distance, own[SLOPE], own[BEND], own[PLAIN], own[REFLECTED], rise, value)
        for row in range(len(slope)):
            slope[row] += own[SLOPE, row] * exp(own[BEND, row] * distance[row])
    for row in range(len(z)):
        z[row] = side[row] * (inner[row] + distance[row])
    for row in range(rows):
        value[row] = at_least(value[row] + at_most(side[row] * level[row], 0.0), 0.0)


@hot_kernel
def _cross(
    knots: Floats,
    levels: Table,
    pieces: Table,
    place: Floats,
    level: Floats,
    z: Output,
    slope: Output,
    value: Output,
) -> None:
    """`place` may be a single value."""
    scratch, places = np.empty(SCRATCH_LINES * RUN_ROWS), np.empty(RUN_ROWS)
    for start in range(0, len(level), RUN_ROWS):
        run = slice(start, min(start + RUN_ROWS, len(level)))
        for row in range(run.stop - start):
            places[row] = place[min(start + row, len(place) - 1)]
        _cross_run(
            knots, levels, pieces, places, level[run], scratch, z[run], slope[run], value[run]
        )


class Crossing(NamedTuple):
    """Where curves meet levels."""

    z: Floats
    slope: Floats
    """g'(z)."""
    value: Floats
    """The out-of-the-money option, in the curve's units."""


class Curves:
    """Curves of mean 0 on the same knots, which include 0 and at least one on each side of it."""

    def __init__(self, knots: Floats, log_slopes: Table) -> None:
        self.knots, self.levels = knots, np.empty(log_slopes.shape)
        pieces = np.empty((len(log_slopes), len(knots) + 1, 4))
        for curve in zip(log_slopes, self.levels, pieces, strict=True):
            _tabulate.run(knots, *curve)
        self.pieces = pieces.reshape(-1, 4)

    def cross(self, place: Column, level: Floats) -> Crossing:
        """`place` is a curve's number; a fraction mixes in that share of the next curve."""
        crossing = Crossing(*np.empty((3, len(level))))
        _cross.run(self.knots, self.levels, self.pieces, place, level, *crossing)
        return crossing

    def values(self, place: Column, level: Floats) -> Floats:
        """The `value` of that alone."""
        value = np.empty(len(level))
        _cross.run(
            self.knots, self.levels, self.pieces, place, level, NOT_WANTED, NOT_WANTED, value
        )
        return value
