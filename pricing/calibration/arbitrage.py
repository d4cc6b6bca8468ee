"""Static arbitrage in one expiry's quotes, or in a smile fitted to them.

Undiscounted calls are free of it if they fall with the strike, no faster than the strike rises,
and are convex. A vertical spread tests the first two conditions, and a butterfly the third.
"""

import numpy as np

from pricing.core.status import Status
from pricing.core.warnings import ResultWarning
from pricing.models.base import Model
from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.convexity import neighbour_chords
from pricing.quotes.slices import Slice

# A fitted smile is tested at this many evenly spaced strikes.
TEST_STRIKES = 200
# A breach smaller than this share of the strikes and prices is floating-point rounding.
RELATIVE_ROUNDING = 1e-13


def _violations(strike: Floats, call: Floats) -> dict[str, Indices]:
    """For each kind of arbitrage that the calls hold, the indices of the strikes involved."""
    rounding = RELATIVE_ROUNDING * (np.abs(strike).max() + np.nanmax(call, initial=0.0))
    width = np.diff(strike)
    rise = np.diff(call)
    violations = {}

    is_fair_spread = (rise <= rounding) & (rise >= -width - rounding)
    lower_legs = np.flatnonzero(~is_fair_spread)
    if len(lower_legs):
        violations["vertical_spread"] = np.union1d(lower_legs, lower_legs + 1)

    chord = neighbour_chords(strike, call)
    bodies = np.flatnonzero(call[1:-1] > chord + rounding) + 1
    if len(bodies):
        violations["butterfly"] = bodies
    return violations


def find_arbitrage(quoted: Slice) -> dict[str, Indices]:
    """Rows by kind: both legs of a mispriced vertical spread, and the body of a butterfly."""
    violations = _violations(quoted.strike, quoted.calls)
    return {kind: np.sort(quoted.rows[indices]) for kind, indices in violations.items()}


def smile_arbitrage_warnings(model: Model, vol: float, quoted: Slice) -> list[ResultWarning]:
    """A warning if the smile holds arbitrage among the quoted strikes, as only expansions can."""
    is_expansion = model.failure == Status.APPROXIMATION_INVALID
    if not is_expansion or len(quoted.rows) < 2:
        return []
    strike = np.linspace(quoted.strike[0], quoted.strike[-1], TEST_STRIKES)
    forward = np.full_like(strike, quoted.forward)
    expiry = np.full_like(strike, quoted.expiry)
    time_value = model.time_value(forward, strike, expiry, np.full_like(strike, vol))
    violations = _violations(strike, time_value + np.maximum(forward - strike, 0.0))
    if not violations:
        return []
    bad_strikes = strike[np.concatenate(list(violations.values()))]
    text = (
        f"The fitted smile holds arbitrage between the strikes {bad_strikes.min():.4g} and "
        f"{bad_strikes.max():.4g}: its density is negative there. nsvh cannot hold any."
    )
    return [ResultWarning("smile_arbitrage", text, "model")]
