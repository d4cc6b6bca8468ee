"""Static arbitrage in one expiry's quotes, or in a smile fitted to them."""

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.slices import Slice
from pricing.terms.status import Status

POINTS = 200


def _breaks(strike: Floats, call: Floats) -> dict[str, Indices]:
    rounding = 1e-13 * (np.abs(strike).max() + np.nanmax(call, initial=0.0))
    width, rise = np.diff(strike), np.diff(call)
    vertical = np.flatnonzero(~((rise <= rounding) & (rise >= -width - rounding)))
    chord = (call[:-2] * width[1:] + call[2:] * width[:-1]) / (width[1:] + width[:-1])
    found = {
        "vertical_spread": np.union1d(vertical, vertical + 1) if len(vertical) else vertical,
        "butterfly": np.flatnonzero(call[1:-1] > chord + rounding) + 1,
    }
    return {kind: where for kind, where in found.items() if len(where)}


def find_arbitrage(part: Slice) -> dict[str, Indices]:
    """Rows by kind: both legs of a mispriced vertical spread, and the body of a butterfly."""
    found = _breaks(part.strike, part.calls)
    return {kind: np.sort(part.rows[where]) for kind, where in found.items()}


def smile_arbitrage(model: Model, vol: float, part: Slice) -> list[str]:
    """A warning if the smile holds arbitrage among the quoted strikes, as only expansions can."""
    if model.failure != Status.APPROXIMATION_INVALID or len(part.rows) < 2:
        return []
    strike = np.linspace(part.strike[0], part.strike[-1], POINTS)
    forward, expiry, level = np.full((3, POINTS), [[part.forward], [part.expiry], [vol]])
    call = model.time_value(forward, strike, expiry, level) + np.maximum(forward - strike, 0.0)
    if not (found := _breaks(strike, call)):
        return []
    where = strike[np.concatenate(list(found.values()))]
    return [
        f"The fitted smile holds arbitrage between the strikes {where.min():.4g} and "
        f"{where.max():.4g}: its density is negative there. nsvh cannot hold any."
    ]
