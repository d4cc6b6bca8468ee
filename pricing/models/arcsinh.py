"""The arcsinh model of Nagy (2026), with a scale that frees it of units.

Kernels work on calls at or above the forward, in units of the scale: a put is the call with
forward and strike negated. The paper's vega, theta and rho are incomplete, so all derivatives
here are derived afresh.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.models.base import Model
from pricing.models.black.vol import lognormal_deviation, settled_vols
from pricing.models.normal_vol import normal_deviation
from pricing.models.partials import Partials
from pricing.models.sinh_normal import asinh_gap, cosh_of_asinh, sinh_call
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, expm1, log_ratio
from pricing.numerics.intrinsics import one_row
from pricing.numerics.leftovers import not_finite
from pricing.numerics.normal import FAR, cumulative, times_density

# A third-order step no larger than this leaves an error below rounding.
LAST_STEP = 3e-6


class _Location(NamedTuple):
    """Where each strike lies in the distribution; the terms of `sinh_call`."""

    depth: Floats
    deviation: Floats
    at_strike: Floats
    upper_forward: Floats
    lower_forward: Floats


@kernel
def _locate(
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    vol: Floats,
    scale: float,
    depth: Output,
    deviation: Output,
    at_strike: Output,
    upper_forward: Output,
    lower_forward: Output,
) -> None:
    unit = 1.0 / scale
    for row in range(len(depth)):
        deviation[row] = v = vol[row] * math.sqrt(expiry[row])
        depth[row], upper_forward[row] = expm1(-0.5 * v * v), exp(-0.5 * v * v)
    for row in range(len(depth)):
        side = -unit if forward[row] > strike[row] else unit
        mean, level, shrink = side * forward[row], side * strike[row], upper_forward[row]
        near = abs(forward[row] - strike[row]) * unit - mean * depth[row]
        difference = near if shrink > 0.5 else level - mean * shrink
        gap, at_centre, at_strike[row] = asinh_gap(mean * shrink, level, difference)
        depth[row] = gap / deviation[row]
        upper_forward[row] = at_centre / shrink
        lower_forward[row] = 1.0 / (at_centre * shrink)


@kernel
def _time_values(
    depth: Floats,
    deviation: Floats,
    at_strike: Floats,
    upper_forward: Floats,
    scale: float,
    out: Output,
) -> None:
    for row in range(len(out)):
        out[row] = scale * sinh_call(depth[row], deviation[row], at_strike[row], upper_forward[row])


@inline
def _normal_mass(depth: float, deviation: float, above: float, below: float) -> float:
    """N(v - z) - N(-v - z) from its two ends, or by its series where they would cancel."""
    variance, square = deviation * deviation, at_most(depth * depth, FAR * FAR)
    series = 1.0 + variance * (square - 1.0) / 6.0
    return times_density(2.0 * deviation * series, depth) if deviation < 1e-5 else above - below


@kernel
def _chances(depth: Floats, deviation: Floats, sign: float, out: Output) -> None:
    """N(d + sign v), with d = -depth."""
    for row in range(len(out)):
        out[row] = cumulative(sign * deviation[row] - depth[row])


@kernel
def _deltas(
    forward: Floats,
    strike: Floats,
    upper_forward: Floats,
    lower_forward: Floats,
    above: Floats,
    below: Floats,
    out: Output,
) -> None:
    for row in range(len(out)):
        upper, lower = upper_forward[row], lower_forward[row]
        call = (upper * above[row] + lower * below[row]) / (upper + lower)
        out[row] = -call if forward[row] > strike[row] else call


@kernel
def _slopes(
    depth: Floats,
    deviation: Floats,
    at_strike: Floats,
    upper_forward: Floats,
    lower_forward: Floats,
    above: Floats,
    below: Floats,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
) -> None:
    """Derivatives in the forward and the deviation v, in units of the scale.

    With H the mean of the two forwards, tilt = F / H and mass = N(d + v) - N(d - v), vega is
    cosh(y) n(d) + v (1 - tilt^2) H mass / 2; the rest follow by the chain rule.
    """
    for row in range(len(vega)):
        v, z = deviation[row], at_most(depth[row], FAR)
        inverse = 2.0 / (upper_forward[row] + lower_forward[row])
        up, down = 0.5 * upper_forward[row] * inverse, 0.5 * lower_forward[row] * inverse
        tilt, balance = up - down, 4.0 * up * down
        mass = _normal_mass(z, v, above[row], below[row])
        density, mirror = times_density(1.0, z), 1.0 / at_strike[row]
        peak = 0.5 * (at_strike[row] + mirror) * density
        # n(d + v) and n(d - v), each times balance * H / 2.
        high, low = down * at_strike[row] * density, up * mirror * density
        spread = 0.5 * balance * mass / inverse
        drift = z / v - tilt
        gamma[row] = inverse * inverse * (peak / v + spread)
        vega[row] = peak + v * spread
        vanna[row] = inverse * (peak * z / v - v * tilt * spread + high - low)
        volga[row] = (
            peak * z * drift
            + spread * (1.0 + v * v * (1.0 + tilt * tilt))
            + v * (high * (drift + 1.0) - low * (drift - 1.0))
        )


@kernel
def _guess(forward: Floats, strike: Floats, value: Floats, scale: float, out: Output) -> None:
    """A deviation from the lognormal or normal model that the forward and strike are nearest."""
    for row in range(len(out)):
        side = (-1.0 if forward[row] > strike[row] else 1.0) / scale
        mean, level, share = side * forward[row], side * strike[row], value[row] / scale
        gap = asinh_gap(mean, level, abs(forward[row] - strike[row]) / scale)[0]
        size = math.sqrt(cosh_of_asinh(mean)) * math.sqrt(cosh_of_asinh(level))
        normal = normal_deviation(gap, at_least(share / size, 1e-299 * gap))
        # At a large vol the call is nearly half of exp(alpha + v^2 / 2).
        most = math.sqrt(log_ratio(1.0 + 4.0 * share * abs(share - mean), 1.0)) + 1.0
        skewed = lognormal_deviation(gap, normal) if mean * level > 1.0 else normal
        guess = at_most(skewed, at_least(most, math.sqrt(2.0 * gap) + 1.0))
        out[row] = guess if share > 0.0 else math.nan


@kernel
def _refine(
    target: Floats,
    value: Floats,
    vega: Floats,
    volga: Floats,
    scale: float,
    deviation: Output,
    step: Output,
) -> None:
    """One Halley step on ln(value); `step` receives the relative change."""
    for row in range(len(step)):
        v = deviation[row]
        first = v * vega[row] * (scale / value[row])
        newton = -log_ratio(value[row], target[row]) / first
        second = v * volga[row] / vega[row] - first
        change = at_most(at_least(newton / at_least(1.0 + 0.5 * newton * second, 0.5), -0.5), 1.0)
        deviation[row], step[row] = v + v * change, change


@inline
def one_arcsinh_time_value(
    forward: float, strike: float, expiry: float, vol: float, scale: float
) -> float:
    """`Arcsinh.time_value` of one option."""
    where = one_row(0.0), one_row(0.0), one_row(0.0), one_row(0.0), one_row(0.0)
    _locate(one_row(forward), one_row(strike), one_row(expiry), one_row(vol), scale, *where)
    depth, deviation, at_strike, upper, _ = where
    return scale * sinh_call(depth[0], deviation[0], at_strike[0], upper[0])


@inline
def one_arcsinh_vol(
    forward: float, strike: float, expiry: float, time_value: float, scale: float
) -> float:
    """`Arcsinh.implied_vol` of one option; NaN where that needs the bracketed solver."""
    forwards, strikes, target = one_row(forward), one_row(strike), one_row(time_value)
    deviation, value, above, below = one_row(0.0), one_row(0.0), one_row(0.0), one_row(0.0)
    where = one_row(0.0), one_row(0.0), one_row(0.0), one_row(0.0), one_row(0.0)
    vega, volga, unused, step = one_row(0.0), one_row(0.0), one_row(0.0), one_row(0.0)
    _guess(forwards, strikes, target, scale, deviation)
    for _ in range(8):
        _locate(forwards, strikes, one_row(1.0), deviation, scale, *where)
        depth, _, at_strike, upper, lower = where
        _time_values(depth, deviation, at_strike, upper, scale, value)
        _chances(depth, deviation, 1.0, above)
        _chances(depth, deviation, -1.0, below)
        _slopes(
            depth, deviation, at_strike, upper, lower, above, below, unused, vega, unused, volga
        )
        _refine(target, value, vega, volga, scale, deviation, step)
        if abs(step[0]) <= LAST_STEP:
            return deviation.item() / math.sqrt(expiry) if scale > 0.0 else math.nan
    return math.nan


@checked
@dataclass(frozen=True, kw_only=True)
class Arcsinh(Model):
    """asinh(F / scale) is normal: Bachelier within `scale` of zero, and Black far from it.

    `vol` is the paper's sigma_Y, a decimal per root year.

    Args:
        scale: In price units, and above 0. A scale of 1 gives the paper's formula.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Arcsinh(scale=20)
    >>> pricing.price(model, options, vol=0.8).price.round(4).tolist()
    [16.1434, 0.7861]
    """

    name: ClassVar[str] = "arcsinh"
    scale: float = 1.0

    def __post_init__(self) -> None:
        require_parameter("scale", self.scale, self.scale > 0, "above 0")

    @property
    def vol_is_decimal(self) -> bool:
        return True

    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return self._value(self._locate(forward, strike, expiry, vol))

    @np.errstate(all="ignore")
    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        where = self._locate(forward, strike, expiry, vol)
        above, below = _both_chances(where)
        gamma, vega, vanna, volga = _all_slopes(where, above, below)
        root_time = np.sqrt(expiry)
        side = np.where(forward > strike, -1.0, 1.0)
        vega *= self.scale
        return Partials(
            value=self._value(where),
            delta=_deltas.fill(forward, strike, *where[3:], above, below),
            gamma=gamma / self.scale,
            vega=vega * root_time,
            vanna=side * vanna * root_time,
            volga=volga * self.scale * expiry,
            ageing=0.5 * vega * vol / root_time,
        )

    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        where = self._locate(forward, strike, expiry, vol)
        return _deltas.fill(forward, strike, *where[3:], *_both_chances(where))

    def implied_vol(
        self, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        deviation = _guess.fill(forward, strike, time_value, self.scale)
        self._step(forward, strike, time_value, deviation)
        step = self._step(forward, strike, time_value, deviation)
        vol = settled_vols.fill(deviation, step, expiry, LAST_STEP)
        for _ in range(6):
            rows = not_finite(vol)
            if not len(rows := rows[deviation[rows] > 0]):
                break
            rest = deviation[rows]
            step = self._step(forward[rows], strike[rows], time_value[rows], rest)
            deviation[rows] = rest
            vol[rows] = settled_vols.fill(rest, step, expiry[rows], LAST_STEP)
        return self.solve_remaining(vol, forward, strike, expiry, time_value)

    def vol_guess(self, forward: Floats, strike: Floats, normal: Floats) -> Floats:
        return np.arcsinh(normal / np.hypot(self.scale, 0.5 * (forward + strike)))

    def _locate(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> _Location:
        where = _Location(*np.empty((5, len(forward))))
        _locate(forward, strike, expiry, vol, self.scale, *where)
        return where

    def _value(self, where: _Location) -> Floats:
        return _time_values.fill(*where[:4], self.scale)

    def _step(self, forward: Floats, strike: Floats, target: Floats, deviation: Floats) -> Floats:
        where = self._locate(forward, strike, np.ones(len(forward)), deviation)
        _, vega, _, volga = _all_slopes(where, *_both_chances(where))
        return _refine.fill(target, self._value(where), vega, volga, self.scale, deviation)


def _both_chances(where: _Location) -> tuple[Floats, Floats]:
    depth, deviation = where.depth, where.deviation
    return _chances.fill(depth, deviation, 1.0), _chances.fill(depth, deviation, -1.0)


def _all_slopes(where: _Location, above: Floats, below: Floats) -> Floats:
    out = np.empty((4, len(above)))
    _slopes(*where, above, below, out[0], out[1], out[2], out[3])
    return out
