"""Filtered historical simulation: each past move, at the level of risk of a later day.

A move is divided by the deviation that was forecast for it, and multiplied by the later forecast.
"""

import math

import numpy as np

from pricing.numerics.arrays import Indices, OutputTable, Table
from pricing.numerics.compiler import kernel

# The forecast variance is this share of the one before, and the rest is the latest squared move.
DECAY = 0.94
# The first forecast is the mean square of so many moves.
FIRST_MOVES = 20
# A forecast is at least this share of the deviation so far, for a spread that has been still.
LEAST_SHARE = 0.05
# Scaling never makes a move larger than so many of the later deviations. In April 2020 the front
# spread moved by 50 of its own, and scaled to the days after, that would be 600 dollars a barrel.
MOST_DEVIATIONS = 10.0
# In place of a later day, this asks for a move as it was.
UNSCALED = -1


@kernel
def _forecasts(moves: Table, out: OutputTable) -> None:
    """The deviation before each move, and after the last."""
    for series in range(moves.shape[1]):
        variance, first = 0.0, min(FIRST_MOVES, len(moves))
        for day in range(first):
            variance += moves[day, series] ** 2 / first
        total = 0.0
        for day in range(len(out)):
            least = LEAST_SHARE**2 * total / max(day, 1)
            out[day, series] = math.sqrt(max(variance, least))
            square = moves[day, series] ** 2 if day < len(moves) else 0.0
            variance = DECAY * variance + (1.0 - DECAY) * square
            total += square


@kernel
def _scaled(
    moves: Table, forecasts: Table, days: Indices, as_of: Indices, out: OutputTable
) -> None:
    for row in range(len(out)):
        for series in range(moves.shape[1]):
            move = moves[days[row], series]
            if as_of[row] != UNSCALED and move != 0.0:
                later = forecasts[as_of[row], series]
                size = abs(move) / forecasts[days[row], series] * later
                move = math.copysign(min(size, max(MOST_DEVIATIONS * later, abs(move))), move)
            out[row, series] = move


class ScaledMoves:
    """Daily moves of some series, each of which is scaled alone."""

    def __init__(self, moves: Table, first_day: int = 0) -> None:
        """`moves` is days by series. Before `first_day`, they have no history and no moves."""
        self._moves = np.ascontiguousarray(moves)
        self._forecasts = np.zeros((len(moves) + 1, moves.shape[1]))
        _forecasts.run(self._moves[first_day:], self._forecasts[first_day:])

    def of(self, days: Indices, as_of: Indices) -> Table:
        """The moves of some days, each as forecast just before the move of another."""
        out = np.empty((len(days), self._moves.shape[1]))
        _scaled.run(self._moves, self._forecasts, days, as_of, out)
        return out
