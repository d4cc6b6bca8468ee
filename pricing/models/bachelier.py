"""The Bachelier (normal) model: Choi et al. (2022), sections 2 and 5.1."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.models.base import Model
from pricing.models.normal_vol import METHODS, Method, normal_vol
from pricing.models.partials import Partials
from pricing.numerics.arrays import Column, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline
from pricing.numerics.elementary import at_most
from pricing.numerics.normal import FAR, cumulative, mills, times_density
from pricing.numerics.single_values import at


@inline
def normal_time_value(distance: float, deviation: float) -> float:
    """Undiscounted Bachelier time value; `distance` is |F - K|, `deviation` is vol * sqrt(T).

    Choi et al. (2022), eq. 1, rearranged so that the tail does not cancel.
    """
    depth = distance / deviation
    return times_density(deviation * mills(depth)[1], depth)


@hot_kernel
def _time_values(forward: Column, strike: Floats, expiry: Column, vol: Column, out: Output) -> None:
    for row in range(len(out)):
        deviation = at(vol, row) * math.sqrt(at(expiry, row))
        out[row] = normal_time_value(abs(at(forward, row) - strike[row]), deviation)


@hot_kernel
def _deltas(forward: Column, strike: Floats, expiry: Column, vol: Column, out: Output) -> None:
    for row in range(len(out)):
        depth = abs(at(forward, row) - strike[row]) / (at(vol, row) * math.sqrt(at(expiry, row)))
        out[row] = cumulative(-depth) * (-1.0 if at(forward, row) > strike[row] else 1.0)


@hot_kernel
def _partials(
    forward: Column,
    strike: Floats,
    expiry: Column,
    vol: Column,
    value: Output,
    delta: Output,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
    ageing: Output,
) -> None:
    for row in range(len(value)):
        level, root_time = at(vol, row), math.sqrt(at(expiry, row))
        distance, deviation = abs(at(forward, row) - strike[row]), level * root_time
        side = -1.0 if at(forward, row) > strike[row] else 1.0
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


@checked
@dataclass(frozen=True, kw_only=True)
class Bachelier(Model):
    """The forward is normal, so it and the strike may have any sign.

    `vol` is in price units per root year.

    Args:
        method: The implied vol formula. "lfk2026" and "lfk2026c" are exact to rounding.
            "choi_kim_kwak" is good to about 1e-9, and only within 7.7 standard deviations.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Bachelier()
    >>> pricing.price(model, options, vol=25).price.round(4).tolist()
    [16.9492, 1.9492]
    """

    name: ClassVar[str] = "bachelier"
    moves_with_forward: ClassVar[bool] = True
    takes_single_values: ClassVar[bool] = True
    method: Method = "lfk2026"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InvalidInputError(
                f"method must be one of {', '.join(METHODS)}, not {self.method!r}", field="method"
            )

    def time_value(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Floats:
        out = np.empty(len(strike))
        _time_values.run(forward, strike, expiry, vol, out)
        return out

    def partials(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Partials:
        out = Partials.empty(len(strike))
        _partials.run(forward, strike, expiry, vol, *out)
        return out

    def delta(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Floats:
        out = np.empty(len(strike))
        _deltas.run(forward, strike, expiry, vol, out)
        return out

    def implied_vol(
        self, forward: Column, strike: Floats, expiry: Column, time_value: Floats
    ) -> Floats:
        return normal_vol(forward, strike, expiry, time_value, self.method)
