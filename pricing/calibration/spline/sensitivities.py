"""How a curve's prices move with its log slopes: the Jacobian of the spline fit.

The option struck at g(z) moves by the integral over u of the change in g'(u), against
N(min(u, z)) N(-max(u, z)). That splits at z into a lower integral against N(u), times N(-z), and
an upper one against N(-u), times N(z). Pieces that do not hold z give the same integrals for every
strike, so those are worked out once.
"""

import numpy as np

from pricing.numerics.arrays import Floats, OutputTable, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp
from pricing.numerics.normal import cumulative

# The Gauss-Legendre rule, moved from [-1, 1] to [0, 1].
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES = 0.5 * _LEGENDRE_NODES + 0.5
_WEIGHTS = 0.5 * _LEGENDRE_WEIGHTS
# Beyond this many standard deviations, the normal tail underflows.
LARGEST_Z = 37.0
# The end pieces go on into the tails, by this many standard deviations.
TAIL_LENGTH = 2.0
# An integral in a tail stops where the normal tail has fallen by this many powers of e.
TAIL_E_FOLDS = 12.0


@inline
def _piece_integrals(
    knots: Floats,
    log_slope: Floats,
    piece: int,
    start: float,
    end: float,
    is_upper: bool,
    nodes: Floats,
    weights: Floats,
) -> tuple[float, float]:
    """The upper or lower integral from start to end, split between the piece's two knots."""
    if is_upper:
        sign = -1.0
        if piece == len(knots) - 2:
            end += TAIL_LENGTH + at_least(start - end, 0.0)
        if start > 0.0:
            end = at_most(end, start + TAIL_E_FOLDS / start)
    else:
        sign = 1.0
        if piece == 0:
            start -= TAIL_LENGTH + at_least(start - end, 0.0)
        if end < 0.0:
            start = at_least(start, end + TAIL_E_FOLDS / end)

    total = 0.0
    on_right_knot = 0.0
    for node in range(len(nodes)):
        u = start + (end - start) * nodes[node]
        share = (u - knots[piece]) / (knots[piece + 1] - knots[piece])
        slope = exp(log_slope[piece] + share * (log_slope[piece + 1] - log_slope[piece]))
        term = (end - start) * weights[node] * slope * cumulative(sign * u)
        total += term
        on_right_knot += share * term
    return total - on_right_knot, on_right_knot


@kernel
def _sensitivities(
    knots: Floats, log_slope: Floats, z: Floats, nodes: Floats, weights: Floats, out: OutputTable
) -> None:
    pieces = len(knots) - 1
    # The axes are lower or upper, the piece, and its left or right knot.
    whole = np.empty((2, pieces, 2))
    for side in range(2):
        for piece in range(pieces):
            on_left, on_right = _piece_integrals(
                knots, log_slope, piece, knots[piece], knots[piece + 1], side == 1, nodes, weights
            )
            whole[side, piece, 0] = on_left
            whole[side, piece, 1] = on_right

    for row in range(len(z)):
        cut = at_most(at_least(z[row], -LARGEST_Z), LARGEST_Z)
        cut_piece = 0
        while cut_piece < pieces - 1 and knots[cut_piece + 1] < cut:
            cut_piece += 1
        out[row] = 0.0
        for side in range(2):
            if side == 0:
                start, end = knots[cut_piece], cut
                whole_pieces = range(cut_piece)
                probability = cumulative(-cut)
            else:
                start, end = cut, knots[cut_piece + 1]
                whole_pieces = range(cut_piece + 1, pieces)
                probability = cumulative(cut)
            on_left, on_right = _piece_integrals(
                knots, log_slope, cut_piece, start, end, side == 1, nodes, weights
            )
            out[row, cut_piece] += probability * on_left
            out[row, cut_piece + 1] += probability * on_right
            for piece in whole_pieces:
                out[row, piece] += probability * whole[side, piece, 0]
                out[row, piece + 1] += probability * whole[side, piece, 1]


def price_sensitivities(knots: Floats, log_slope: Floats, z: Floats) -> Table:
    """The derivative of the price at each z (a row) by the log slope at each knot (a column)."""
    out = np.empty((len(z), len(knots)))
    _sensitivities.run(knots, log_slope, z, _NODES, _WEIGHTS, out)
    return out
