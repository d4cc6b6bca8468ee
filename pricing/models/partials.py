"""A model's derivatives, and the differences that give them where no formula is written."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.core.moves import STEP, Move, differences, exact_step
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Floats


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
        return cls._make(map(np.empty, (rows,) * 7))


class Differences:
    """The partials of a time value, good to about 1e-8."""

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
        self._step = exact_step(forward, step)
        self._share = STEP / (1 + depth * depth)

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        """The same options' values; a move may take one into the money."""
        for move in moves:
            moved, years = self._forward + move.price, self._expiry - move.years
            intrinsic = np.maximum(self._side * (moved - self._strike), 0.0)
            yield self._time_value(moved, self._strike, years, self._vol + move.vol) + intrinsic

    def _along(self, step: Move) -> tuple[Floats, Floats]:
        return differences(self, self.value, step)

    def _unless_worthless(self, derivative: Floats) -> Floats:
        return np.where(self.value == 0, 0.0, derivative)

    @np.errstate(all="ignore")
    def delta(self) -> Floats:
        return self._unless_worthless(self._along(Move(self._step))[0] / self._step)

    @np.errstate(all="ignore")
    def partials(self) -> Partials:
        step, vol_step = self._step, self._vol * self._share
        time_step = self._expiry * self._share
        delta, gamma = self._along(Move(step))
        vega, volga = self._along(Move(vol=vol_step))
        vanna = (self._along(Move(step, vol_step))[1] - gamma - volga) / 2
        derivatives = (
            delta / step,
            gamma / step / step,
            vega / vol_step,
            vanna / step / vol_step,
            volga / vol_step / vol_step,
            self._along(Move(years=-time_step))[0] / time_step,
        )
        return Partials(self.value, *map(self._unless_worthless, derivatives))
