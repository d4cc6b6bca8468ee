"""Static arbitrage among one expiry's quotes."""

import numpy as np

from pricing.calibration.market import Slice
from pricing.numerics.arrays import Indices


def find_arbitrage(part: Slice) -> dict[str, Indices]:
    """Rows by kind: both legs of a mispriced vertical spread, and the body of a butterfly."""
    strike, value = part.strike, part.time_value
    call = value + np.maximum(part.forward - strike, 0.0)
    rounding = 1e-13 * (np.abs(strike).max() + call.max())
    width, rise = np.diff(strike), np.diff(call)
    vertical = np.flatnonzero((rise > rounding) | (rise < -width - rounding))
    chord = (call[:-2] * width[1:] + call[2:] * width[:-1]) / (width[1:] + width[:-1])
    found = {
        "vertical_spread": np.union1d(vertical, vertical + 1),
        "butterfly": np.flatnonzero(call[1:-1] > chord + rounding) + 1,
    }
    return {kind: np.sort(part.rows[where]) for kind, where in found.items() if len(where)}
