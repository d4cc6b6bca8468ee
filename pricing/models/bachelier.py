"""The Bachelier (normal) model: Choi et al. (2022), sections 2 and 5.1."""

import math
from dataclasses import dataclass
from typing import ClassVar

from pricing.models.base import Model
from pricing.models.normal_vol import METHODS, Method, normal_vol
from pricing.models.partials import Partials
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_most
from pricing.numerics.normal import FAR, cumulative, mills, times_density
from pricing.terms.errors import InvalidInputError


@inline
def normal_time_value(distance: float, deviation: float) -> float:
    """Undiscounted Bachelier time value; `distance` is |F - K|, `deviation` is vol * sqrt(T).

    Choi et al. (2022), eq. 1, rearranged so that the tail does not cancel.
    """
    depth = distance / deviation
    return times_density(deviation * mills(depth)[1], depth)


@kernel
def _time_values(forward: Floats, strike: Floats, expiry: Floats, vol: Floats, out: Output) -> None:
    for row in range(len(out)):
        deviation = vol[row] * math.sqrt(expiry[row])
        out[row] = normal_time_value(abs(forward[row] - strike[row]), deviation)


@kernel
def _deltas(forward: Floats, strike: Floats, expiry: Floats, vol: Floats, out: Output) -> None:
    for row in range(len(out)):
        depth = abs(forward[row] - strike[row]) / (vol[row] * math.sqrt(expiry[row]))
        out[row] = cumulative(-depth) * (-1.0 if forward[row] > strike[row] else 1.0)


@kernel
def _partials(
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    vol: Floats,
    value: Output,
    delta: Output,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
    ageing: Output,
) -> None:
    for row in range(len(value)):
        level, root_time = vol[row], math.sqrt(expiry[row])
        distance, deviation = abs(forward[row] - strike[row]), level * root_time
        side = -1.0 if forward[row] > strike[row] else 1.0
        depth = distance / deviation
        density = times_density(1.0, depth)
        curvature = density / deviation
        value[row] = normal_time_value(distance, deviation)
        delta[row] = side * density * mills(depth)[0]
        gamma[row] = curvature
        vega[row] = density * root_time
        depth = at_most(depth, FAR)
        vanna[row] = side * depth * curvature * root_time
        volga[row] = depth * depth * curvature * root_time * root_time
        ageing[row] = 0.5 * curvature * level * level


@dataclass(frozen=True, kw_only=True)
class Bachelier(Model):
    """A normal forward. `vol` is in price units per root year.

    `method` picks the implied vol formula: "lfk2026" and "lfk2026c" are exact to rounding;
    "choi_kim_kwak" is good to about 1e-9, and only within 7.7 standard deviations.
    """

    name: ClassVar[str] = "bachelier"
    method: Method = "lfk2026"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InvalidInputError(
                f"method must be one of {', '.join(METHODS)}, not {self.method!r}", field="method"
            )

    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return _time_values.fill(forward, strike, expiry, vol)

    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        out = Partials.empty(len(forward))
        _partials(forward, strike, expiry, vol, *out)
        return out

    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return _deltas.fill(forward, strike, expiry, vol)

    def implied_vol(
        self, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        return normal_vol(forward, strike, expiry, time_value, self.method)
