"""A model's derivatives, and the differences that give them where no formula is written."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Floats

# As a share of the distance over which the value changes by its own size.
STEP = 1e-3


class Partials(NamedTuple):
    """The undiscounted out-of-the-money option and its derivatives. At the money, the call."""

    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    vanna: Floats
    volga: Floats
    ageing: Floats
    """The derivative in expiry."""

    @classmethod
    def empty(cls, rows: int) -> "Partials":
        return cls(*(np.empty(rows) for _ in cls._fields))


class Differences:
    """Fourth-order central differences of a time value, good to about 1e-8."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        time_value: Callable[[Floats, Floats, Floats, Floats], Floats],
        floor: float,
        forward: Floats,
        strike: Floats,
        expiry: Floats,
        vol: Floats,
    ) -> None:
        self._time_value = time_value
        self._forward, self._strike, self._expiry, self._vol = forward, strike, expiry, vol
        self._side = np.where(forward > strike, -1.0, 1.0)
        self.value = time_value(forward, strike, expiry, vol)
        deviation = normal_vol(forward, strike, np.ones(len(vol)), self.value)
        depth = np.abs(forward - strike) / deviation
        step = STEP * np.minimum(deviation / (1 + depth), forward - floor)
        self._step = (forward + step) - forward
        self._share = STEP / (1 + depth * depth)

    def _at(self, forward: int = 0, vol: int = 0, expiry: int = 0) -> Floats:
        """The same option's value, so many steps away; it may by then be in the money."""
        moved = self._forward + forward * self._step
        years, level = (
            self._expiry * (1 + expiry * self._share),
            self._vol * (1 + vol * self._share),
        )
        intrinsic = np.maximum(self._side * (moved - self._strike), 0.0)
        return self._time_value(moved, self._strike, years, level) + intrinsic

    def _along(self, forward: int = 0, vol: int = 0, expiry: int = 0) -> tuple[Floats, Floats]:
        """The first and second derivatives in one direction, per step."""
        up, down, far_up, far_down = (
            self._at(size * forward, size * vol, size * expiry) - self.value
            for size in (1, -1, 2, -2)
        )
        first = (8 * (up - down) - (far_up - far_down)) / 12
        return first, (16 * (up + down) - (far_up + far_down)) / 12

    def _unless_worthless(self, derivative: Floats) -> Floats:
        return np.where(self.value == 0, 0.0, derivative)

    @np.errstate(all="ignore")
    def delta(self) -> Floats:
        return self._unless_worthless(self._along(forward=1)[0] / self._step)

    @np.errstate(all="ignore")
    def partials(self) -> Partials:
        step, vol_step = self._step, self._vol * self._share
        delta, gamma = self._along(forward=1)
        vega, volga = self._along(vol=1)
        vanna = (self._along(forward=1, vol=1)[1] - gamma - volga) / 2
        derivatives = (
            delta / step,
            gamma / step / step,
            vega / vol_step,
            vanna / step / vol_step,
            volga / vol_step / vol_step,
            self._along(expiry=1)[0] / (self._expiry * self._share),
        )
        return Partials(self.value, *map(self._unless_worthless, derivatives))
