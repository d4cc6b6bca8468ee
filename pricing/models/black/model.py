"""Black's model, with a shift: Choi et al. (2022), eq. 4 and table 1.

With x = |ln F/K|, deviation v and depth a = x / v - v / 2, the out-of-the-money value is
min(F, K) n(a) (M(a) - M(a + v)), where M is Mills' ratio.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from pricing.models.base import Model
from pricing.models.black.vol import black_vol, log_moneyness
from pricing.models.partials import Partials
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most
from pricing.numerics.normal import FAR, REFLECTION, cumulative, mills_pair, times_density
from pricing.terms.columns import require_parameter


@inline
def _time_value(lower: float, moneyness: float, deviation: float) -> float:
    ratio = moneyness / deviation
    depth = ratio - 0.5 * deviation
    reflected = depth < REFLECTION
    gap = 2.0 * ratio if reflected else deviation
    value = times_density(lower * mills_pair(-depth if reflected else depth, gap, reflected), depth)
    return lower - value if reflected else value


@inline
def _upper_depth(forward: float, strike: float, moneyness: float, deviation: float) -> float:
    """The textbook d1, held finite."""
    d1 = (moneyness if forward > strike else -moneyness) / deviation + 0.5 * deviation
    return at_most(at_least(d1, -FAR), FAR)


@inline
def _delta(forward: float, strike: float, d1: float) -> float:
    side = -1.0 if forward > strike else 1.0
    return side * cumulative(side * d1)


@inline
def _unreachable(forward: float, strike: float, shift: float) -> bool:
    """Whether the strike is one that the forward can never fall to."""
    return (strike + shift <= 0.0) & (forward + shift > 0.0)


@kernel
def _time_values(
    forward: Floats, strike: Floats, expiry: Floats, vol: Floats, shift: float, out: Output
) -> None:
    # Two short loops overlap their rows far better than one long one.
    for row in range(len(out)):
        out[row] = log_moneyness(forward[row], strike[row], shift)
    for row in range(len(out)):
        lower = at_most(forward[row], strike[row]) + shift
        value = _time_value(lower, out[row], vol[row] * math.sqrt(expiry[row]))
        out[row] = 0.0 if _unreachable(forward[row], strike[row], shift) else value


@kernel
def _deltas(
    forward: Floats, strike: Floats, expiry: Floats, vol: Floats, shift: float, out: Output
) -> None:
    for row in range(len(out)):
        out[row] = log_moneyness(forward[row], strike[row], shift)
    for row in range(len(out)):
        d1 = _upper_depth(forward[row], strike[row], out[row], vol[row] * math.sqrt(expiry[row]))
        delta = _delta(forward[row], strike[row], d1)
        out[row] = 0.0 if _unreachable(forward[row], strike[row], shift) else delta


@kernel
def _density_partials(
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    vol: Floats,
    shift: float,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
    ageing: Output,
) -> None:
    for row in range(len(gamma)):
        level, root_time, shifted = vol[row], math.sqrt(expiry[row]), forward[row] + shift
        deviation = level * root_time
        moneyness = log_moneyness(forward[row], strike[row], shift)
        d1 = _upper_depth(forward[row], strike[row], moneyness, deviation)
        d1 = FAR if _unreachable(forward[row], strike[row], shift) else d1
        density, d2 = times_density(1.0, d1), d1 - deviation
        gamma[row] = density / (shifted * deviation)
        vega[row] = shifted * density * root_time
        vanna[row] = -density * d2 / level
        volga[row] = shifted * density * root_time * d1 * d2 / level
        ageing[row] = 0.5 * shifted * density * level / root_time


@dataclass(frozen=True, kw_only=True)
class Black(Model):
    """Forward plus `shift` is lognormal. `vol` is a decimal per root year."""

    name: ClassVar[str] = "black"
    shift: float = 0.0

    def __post_init__(self) -> None:
        require_parameter("shift", self.shift)

    @property
    def vol_is_decimal(self) -> bool:
        return True

    @property
    def floor(self) -> float:
        return 0.0 - self.shift

    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return _time_values.fill(forward, strike, expiry, vol, self.shift)

    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        out = Partials.empty(len(forward))
        terms = forward, strike, expiry, vol, self.shift
        _time_values(*terms, out.value)
        _deltas(*terms, out.delta)
        _density_partials(*terms, out.gamma, out.vega, out.vanna, out.volga, out.ageing)
        return out

    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return _deltas.fill(forward, strike, expiry, vol, self.shift)

    def implied_vol(
        self, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        vol = black_vol(forward, strike, expiry, time_value, self.shift)
        return self.solve_remaining(vol, forward, strike, expiry, time_value)
