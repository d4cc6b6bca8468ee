"""The prices at which the density is given: the ends of its grid, and the spacing between them."""

from typing import NamedTuple

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.numerics.arrays import Floats
from pricing.quotes.slices import Slice

# The grid ends where the wing's own normal density has fallen by exp(-REACH² / 2).
REACH = 5.5
# It also reaches this many times as far from the forward as the last strike.
PAST_LAST_STRIKE = 1.05
# Puts rise like strike^2 or faster when the density fades before zero, and like the strike itself
# when mass piles up there. Below this power, the quotes are taken to want prices below zero.
FADING_POWER = 1.5
# The lengths that a grid may have, in deviations.
SHORTEST_GRID = 1e-3
LONGEST_GRID = 1e9
# A grid is fine enough if it has this many cells across the deviation around the forward, and this
# many between two strikes. Among very many strikes, only about MOST_STRIKE_GAPS gaps are counted.
CELLS_PER_DEVIATION = 25
CELLS_PER_STRIKE = 2
MOST_STRIKE_GAPS = 40
# The widths, in deviations, of the fine middle of the sinh grids that are tried.
SINH_WIDTHS = 0.5 ** np.arange(-2, 8)


class _Resolution(NamedTuple):
    """The cells that a grid has, as a share of those that it needs. Grids compare by this."""

    overall: float
    """The lesser of the shares around the forward and between strikes, and at most 1."""
    between_strikes: float


def undiscounted_puts(quoted: Slice) -> Floats:
    return quoted.time_value + np.maximum(quoted.strike - quoted.forward, 0.0)


def _wing_end(quoted: Slice, side: int) -> float:
    """The price at which the density has died away, below (side -1) or above (+1) the forward."""
    strike, vols = quoted.smile
    outermost = 0 if side < 0 else -1
    wing_deviation = max(vols[outermost] * np.sqrt(quoted.expiry), quoted.deviation)
    to_last_vol = side * (strike[outermost] - quoted.forward)
    to_last_strike = side * (quoted.strike[outermost] - quoted.forward)
    distance = max(np.hypot(to_last_vol, REACH * wing_deviation), PAST_LAST_STRIKE * to_last_strike)
    return float(quoted.forward + side * distance)


def _fades_before_zero(quoted: Slice) -> bool:
    """Whether the lowest puts show a density that dies away above a price of zero."""
    put = undiscounted_puts(quoted)
    if quoted.forward <= 0 or np.any(put[quoted.strike <= 0] > 0):
        return False
    has_value = put > 0
    strike = quoted.strike[has_value]
    put = put[has_value]
    # Measure across a quarter of the way to the forward, so that one rounded tick does not decide.
    quarter_way = strike[0] + (quoted.forward - strike[0]) / 4
    upper = max(int(np.searchsorted(strike, quarter_way)), 1)
    if upper >= len(strike) or quoted.strike[0] < 0:
        return False
    return bool(np.log(put[upper] / put[0]) >= FADING_POWER * np.log(strike[upper] / strike[0]))


def grid_ends(quoted: Slice, low: float | None, high: float | None) -> tuple[float, float]:
    """The grid's lowest and highest prices. Those that are None are chosen from the quotes."""
    if low is None:
        low = _wing_end(quoted, -1)
        if low < 0 and _fades_before_zero(quoted):
            low = 0.0
    if high is None:
        high = _wing_end(quoted, 1)
    if not low < quoted.forward < high:
        raise InvalidInputError(
            f"the forward, {quoted.forward:g}, must lie between grid_min and grid_max",
            field="grid_min" if low >= quoted.forward else "grid_max",
        )
    if not SHORTEST_GRID < (high - low) / quoted.deviation < LONGEST_GRID:
        raise InvalidInputError(
            f"a grid from {low:g} to {high:g} is out of proportion to the quotes, whose standard "
            f"deviation is {quoted.deviation:g}; set grid_min and grid_max, or a moneyness_limit"
        )
    return low, high


def _resolution(quoted: Slice, grid: Floats) -> _Resolution:
    def cells_between(prices: Floats) -> Floats:
        return np.diff(np.interp(prices, grid, np.arange(len(grid))))

    middle = quoted.forward + quoted.deviation * np.array([-0.5, 0.5])
    around_forward = float(cells_between(middle)[0]) / CELLS_PER_DEVIATION

    strikes = quoted.strike[(quoted.strike > grid[0]) & (quoted.strike < grid[-1])]
    stride = len(strikes) // MOST_STRIKE_GAPS + 1
    fewest_cells = float(cells_between(strikes[::stride]).min(initial=len(grid)))
    between_strikes = fewest_cells / CELLS_PER_STRIKE
    # Rounding keeps the last bits, which depend on the units, from choosing between equal grids.
    overall = min(around_forward, between_strikes, 1.0)
    return _Resolution(round(overall, 6), round(between_strikes, 6))


def _sinh_grid(low: float, high: float, points: int, centre: float, width: float) -> Floats:
    """A grid that is even within `width` of the centre, and ever coarser beyond."""
    first, last = np.arcsinh((np.array([low, high]) - centre) / width)
    grid: Floats = centre + width * np.sinh(np.linspace(first, last, points))
    grid[0] = low
    grid[-1] = high
    return grid


def make_grid(quoted: Slice, low: float, high: float, points: int) -> Floats:
    """A uniform grid if that is fine enough, and otherwise the best of it and some sinh grids."""
    uniform = np.linspace(low, high, points)
    if _resolution(quoted, uniform).overall >= 1:
        return uniform
    centres = [quoted.forward]
    if low <= 0 <= high:
        centres.append(0.0)
    sinh_grids = [
        _sinh_grid(low, high, points, centre, width)
        for centre in centres
        for width in quoted.deviation * SINH_WIDTHS
    ]
    return max([uniform, *sinh_grids], key=lambda grid: _resolution(quoted, grid))


def trapezoid_weights(grid: Floats) -> Floats:
    """The width that each grid point stands for. A density times this is a probability."""
    return np.convolve(np.diff(grid), [0.5, 0.5])
