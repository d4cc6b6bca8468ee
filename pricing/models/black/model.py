"""Black's model, with a shift: Choi et al. (2022), eq. 4 and table 1.

With x = |ln F/K|, deviation v and depth a = x / v - v / 2, the out-of-the-money value is
min(F, K) n(a) (M(a) - M(a + v)), where M is Mills' ratio.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.models.base import Model
from pricing.models.black.vol import black_vol, log_moneyness, ordinary_moneyness
from pricing.models.partials import Partials
from pricing.numerics.arrays import Column, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.elementary import at_least, at_most
from pricing.numerics.intrinsics import one_row
from pricing.numerics.normal import FAR, REFLECTION, cumulative, mills_pair, times_density
from pricing.numerics.single_values import at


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


@hot_kernel
def _time_values(
    forward: Column,
    strike: Floats,
    expiry: Column,
    vol: Column,
    shift: float,
    moneyness: Output,
    out: Output,
) -> None:
    """`moneyness` is used up. Two short loops overlap their rows far better than one long one."""
    for row in range(len(out)):
        deviation = at(vol, row) * math.sqrt(at(expiry, row))
        ratio = moneyness[row] / deviation
        moneyness[row] = depth = ratio - 0.5 * deviation
        reflected = depth < REFLECTION
        gap = 2.0 * ratio if reflected else deviation
        out[row] = mills_pair(-depth if reflected else depth, gap, reflected)
    for row in range(len(out)):
        lower, depth = at_most(at(forward, row), strike[row]) + shift, moneyness[row]
        value = times_density(lower * out[row], depth)
        value = lower - value if depth < REFLECTION else value
        out[row] = 0.0 if _unreachable(at(forward, row), strike[row], shift) else value


@inline
def one_black_time_value(forward: Any, strike: float, expiry: Any, vol: Any) -> float:
    """`Black.time_value` of one option; NaN unless its prices are positive and of ordinary size."""
    strikes, moneyness, out = one_row(strike), one_row(0.0), one_row(0.0)
    ordinary_moneyness(forward, strikes, 0.0, moneyness)
    _time_values(forward, strikes, expiry, vol, 0.0, moneyness, out)
    return out.item()


@hot_kernel
def _deltas(
    forward: Column, strike: Floats, expiry: Column, vol: Column, shift: float, out: Output
) -> None:
    """`out` comes in as the moneyness."""
    for row in range(len(out)):
        level, deviation = at(forward, row), at(vol, row) * math.sqrt(at(expiry, row))
        delta = _delta(level, strike[row], _upper_depth(level, strike[row], out[row], deviation))
        out[row] = 0.0 if _unreachable(level, strike[row], shift) else delta


@kernel
def _density_partials(
    forward: Column,
    strike: Floats,
    expiry: Column,
    vol: Column,
    shift: float,
    moneyness: Floats,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
    ageing: Output,
) -> None:
    for row in range(len(gamma)):
        level, root_time, shifted = (
            at(vol, row),
            math.sqrt(at(expiry, row)),
            at(forward, row) + shift,
        )
        deviation = level * root_time
        d1 = _upper_depth(at(forward, row), strike[row], moneyness[row], deviation)
        d1 = FAR if _unreachable(at(forward, row), strike[row], shift) else d1
        density, d2 = times_density(1.0, d1), d1 - deviation
        gamma[row] = density / (shifted * deviation)
        vega[row] = shifted * density * root_time
        vanna[row] = -density * d2 / level
        volga[row] = shifted * density * root_time * d1 * d2 / level
        ageing[row] = 0.5 * shifted * density * level / root_time


@checked
@dataclass(frozen=True, kw_only=True)
class Black(Model):
    """The forward plus `shift` is lognormal. `vol` is a decimal per root year.

    Args:
        shift: In price units. The forward must be above -shift.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Black(shift=50)
    >>> pricing.price(model, options, vol=0.5).price.round(4).tolist()
    [15.8035, 2.1357]
    """

    name: ClassVar[str] = "black"
    takes_single_values: ClassVar[bool] = True
    shift: float = 0.0

    def __post_init__(self) -> None:
        require_parameter("shift", self.shift)

    @property
    def vol_is_decimal(self) -> bool:
        return True

    @property
    def floor(self) -> float:
        return 0.0 - self.shift

    def time_value(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Floats:
        moneyness, out = log_moneyness(forward, strike, self.shift), np.empty(len(strike))
        _time_values.run(forward, strike, expiry, vol, self.shift, moneyness, out)
        return out

    def partials(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Partials:
        out, moneyness = Partials.empty(len(strike)), log_moneyness(forward, strike, self.shift)
        terms = forward, strike, expiry, vol, self.shift
        _density_partials(*terms, moneyness, out.gamma, out.vega, out.vanna, out.volga, out.ageing)
        out.delta[:] = moneyness
        _deltas(*terms, out.delta)
        _time_values(*terms, moneyness, out.value)
        return out

    def delta(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Floats:
        out = log_moneyness(forward, strike, self.shift)
        _deltas(forward, strike, expiry, vol, self.shift, out)
        return out

    @np.errstate(all="ignore")
    def chance(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        deviation, lower = vol * np.sqrt(expiry), np.minimum(forward, strike) + self.shift
        depth = np.log1p(np.abs(forward - strike) / np.maximum(lower, 0.0)) / deviation
        return np.asarray(ndtr(np.where(forward > strike, 0.5, -0.5) * deviation - depth))

    def implied_vol(
        self, forward: Column, strike: Floats, expiry: Column, time_value: Floats
    ) -> Floats:
        vol = black_vol(forward, strike, expiry, time_value, self.shift)
        return self.solve_remaining(vol, forward, strike, expiry, time_value)
