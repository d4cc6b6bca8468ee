"""What can be valued under moved prices, vols and time; and its greeks, by differences.

Models without formulas for their greeks, risk arrays, structures and books all rest on this.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pricing.numerics.arrays import Floats

# As a share of the distance over which a value changes by its own size.
STEP = 1e-3


class Move(NamedTuple):
    """Each part is one number, or an array in the shape of what it moves."""

    price: Floats | float = 0.0
    """Added to the underlying."""
    vol: Floats | float = 0.0
    """Added to the vol."""
    years: Floats | float = 0.0
    """Time that passes."""

    def times(self, multiple: float) -> "Move":
        return Move(*(part * multiple for part in self))


class Valued(Protocol):
    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        """The rows' values under each move, or NaN. Moves that come together may share work."""
        ...


# Where a central difference of fourth order looks, in steps.
STENCIL = 1, -1, 2, -2


def _derivatives(values: Iterable[Floats], centre: Floats) -> tuple[Floats, Floats]:
    up, down, far_up, far_down = (value - centre for value in values)
    first = (8 * (up - down) - (far_up - far_down)) / 12
    second = (16 * (up + down) - (far_up + far_down)) / 12
    return first, second


def central_differences(value_at: Callable[[int], Floats], value: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives, per step, of a function of a number of steps."""
    return _derivatives(map(value_at, STENCIL), value)


def differences(thing: Valued, value: Floats, step: Move) -> tuple[Floats, Floats]:
    """The same along a move. The thing gets the moves together, and so can share their work."""
    return _derivatives(thing.values([step.times(steps) for steps in STENCIL]), value)


def exact_step(level: Floats, step: Floats) -> Floats:
    """The nearest step that adds to `level` without rounding."""
    return np.asarray((level + step) - level)


class Sensitivities(NamedTuple):
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats


def sensitivities(thing: Valued, value: Floats, steps: Move) -> Sensitivities:
    """Greeks by differences. Vega or theta is 0 where its step is, as with no vol or time left."""
    delta, gamma = differences(thing, value, Move(price=steps.price))
    vega, theta = (
        np.where(size == 0, 0.0, differences(thing, value, step)[0] / size)
        for size, step in ((steps.vol, Move(vol=steps.vol)), (steps.years, Move(years=steps.years)))
    )
    return Sensitivities(delta / steps.price, gamma / steps.price / steps.price, vega, theta)
