"""Where the density lives: the ends of its grid, and the spacing between them."""

import numpy as np

from pricing.numerics.arrays import Floats
from pricing.quotes.slices import Slice
from pricing.terms.errors import InvalidInputError

# The grid ends where the wing's own normal density has fallen by exp(-REACH² / 2).
REACH = 5.5
# Puts rise like strike^2 or faster when the density fades before zero, and like the strike itself
# when mass piles up there. Between the two, the quotes are taken to want prices below zero.
FADING_POWER = 1.5
CELLS_PER_DEVIATION = 25
CELLS_PER_STRIKE = 2


def _wing_end(part: Slice, side: int) -> float:
    strike, vols = part.smile
    edge = 0 if side < 0 else -1
    deviation = max(vols[edge] * np.sqrt(part.expiry), part.deviation)
    distance = side * (strike[edge] - part.forward)
    quoted = side * (part.strike[edge] - part.forward)
    return float(part.forward + side * max(np.hypot(distance, REACH * deviation), 1.05 * quoted))


def _fades_before_zero(part: Slice) -> bool:
    put = part.time_value + np.maximum(part.strike - part.forward, 0.0)
    if part.forward <= 0 or np.any(put[part.strike <= 0] > 0):
        return False
    strike, put = part.strike[put > 0], put[put > 0]
    # The lowest quarter of the strikes, so that one rounded tick does not decide.
    other = max(int(np.searchsorted(strike, strike[0] + (part.forward - strike[0]) / 4)), 1)
    if other >= len(strike) or part.strike[0] < 0:
        return False
    return bool(np.log(put[other] / put[0]) >= FADING_POWER * np.log(strike[other] / strike[0]))


def grid_ends(part: Slice, low: float | None, high: float | None) -> tuple[float, float]:
    if low is None:
        low = _wing_end(part, -1)
        low = 0.0 if low < 0 and _fades_before_zero(part) else low
    high = _wing_end(part, 1) if high is None else high
    if not low < part.forward < high:
        raise InvalidInputError(
            f"the forward, {part.forward:g}, must lie between grid_min and grid_max",
            field="grid_min" if low >= part.forward else "grid_max",
        )
    if not 1e-3 < (high - low) / part.deviation < 1e9:
        raise InvalidInputError(
            f"a grid from {low:g} to {high:g} is out of proportion to the quotes, whose standard "
            f"deviation is {part.deviation:g}; set grid_min and grid_max, or a moneyness_limit"
        )
    return low, high


def make_grid(part: Slice, low: float, high: float, points: int) -> Floats:
    """A uniform grid if that resolves the strikes and the bell; else the best sinh grid."""

    def resolution(grid: Floats) -> tuple[float, float]:
        """How far the bell, and then the closest strikes, have the cells that they need."""
        bell = part.forward + part.deviation * np.array([-0.5, 0.5])
        across_bell = np.diff(np.interp(bell, grid, np.arange(points)))[0] / CELLS_PER_DEVIATION
        inside = part.strike[(part.strike > low) & (part.strike < high)]
        # Among very many strikes, only the gaps between every so many of them matter.
        gaps = np.diff(np.interp(inside[:: len(inside) // 40 + 1], grid, np.arange(points)))
        across_gaps = float(gaps.min(initial=points)) / CELLS_PER_STRIKE
        return round(min(float(across_bell), across_gaps, 1.0), 6), round(across_gaps, 6)

    grids = [np.linspace(low, high, points)]
    if resolution(grids[0])[0] < 1:
        for centre in [part.forward, 0.0] if low <= 0 <= high else [part.forward]:
            for width in part.deviation * 0.5 ** np.arange(-2, 8):
                ends = np.arcsinh((np.array([low, high]) - centre) / width)
                grids.append(centre + width * np.sinh(np.linspace(ends[0], ends[1], points)))
    grid = max(grids, key=resolution)
    grid[0], grid[-1] = low, high
    return grid


def trapezoid_weights(grid: Floats) -> Floats:
    return np.convolve(np.diff(grid), [0.5, 0.5])
