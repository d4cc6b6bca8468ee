"""What can be valued under moved prices, vols and time; and its greeks, by differences.

Models without formulas for their greeks, risk arrays, structures and books all rest on this.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pricing.numerics.arrays import Floats, Table

# The step of a difference, as a share of the distance over which a value changes by its own size.
STEP = 1e-3


def added(values: Floats, change: Floats | float) -> Floats:
    """Their sum. A change of 0 costs no pass over the rows."""
    return values if type(change) is float and not change else values + change


class Move(NamedTuple):
    """A change in the market. Each field is one number, or an array shaped as what it moves."""

    price: Floats | float = 0.0
    """Added to the underlying."""
    vol: Floats | float = 0.0
    """Added to the vol."""
    years: Floats | float = 0.0
    """Time that passes."""
    skew: Table | None = None
    """For listed options: each contract's log factors at the five points of its smile. They
    multiply the normal vols that the rest of the move leaves."""

    def plus_price(self, change: Floats) -> "Move":
        return Move(added(change, self.price), self.vol, self.years, self.skew)

    def plus_vol(self, change: Floats) -> "Move":
        return Move(self.price, added(change, self.vol), self.years, self.skew)

    def times(self, multiple: float) -> "Move":
        return Move(self.price * multiple, self.vol * multiple, self.years * multiple)


NO_MOVE = Move()


class Valued(Protocol):
    """Anything that can be valued again after a move, such as options or a basket."""

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        """The rows' values under each move, or NaN. Moves that come together may share work."""
        ...


# Where a central difference of fourth order looks, in steps.
STENCIL = 1, -1, 2, -2


def _derivatives(values: Iterable[Floats], centre: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives, per step, from the values at `STENCIL` and at 0."""
    up, down, far_up, far_down = (value - centre for value in values)
    first = (8 * (up - down) - (far_up - far_down)) / 12
    second = (16 * (up + down) - (far_up + far_down)) / 12
    return first, second


def central_differences(value_at: Callable[[int], Floats], value: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives, per step, of a function of a number of steps."""
    return _derivatives(map(value_at, STENCIL), value)


def differences(instrument: Valued, value: Floats, step: Move) -> tuple[Floats, Floats]:
    """The first and second derivatives along a move, per `step`. `value` is that with no move."""
    # The moves go in one call, so that they can share work.
    moves = [step.times(multiple) for multiple in STENCIL]
    return _derivatives(instrument.values(moves), value)


def exact_step(level: Floats, step: Floats) -> Floats:
    """The nearest step that adds to `level` without rounding."""
    return np.asarray((level + step) - level)


class Sensitivities(NamedTuple):
    """Greeks in raw units: per 1.0 of price and of vol, and per year that passes."""

    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats


def sensitivities(instrument: Valued, value: Floats, steps: Move) -> Sensitivities:
    """Greeks by differences. Vega or theta is 0 where its step is, as with no vol or time left."""
    by_price, by_price_twice = differences(instrument, value, Move(price=steps.price))
    by_vol, _ = differences(instrument, value, Move(vol=steps.vol))
    by_time, _ = differences(instrument, value, Move(years=steps.years))
    return Sensitivities(
        delta=by_price / steps.price,
        gamma=by_price_twice / steps.price / steps.price,
        vega=np.where(steps.vol == 0, 0.0, by_vol / steps.vol),
        theta=np.where(steps.years == 0, 0.0, by_time / steps.years),
    )
