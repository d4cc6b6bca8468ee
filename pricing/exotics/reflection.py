"""The pieces of a barrier option's value: payoffs cut at a level, mirror images, and touches.

A `side` or a `region` is 1 for above a level and -1 for below it, so a call's side is 1.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats


@dataclass(frozen=True)
class TerminalLaw:
    """The law of the price at expiry, whose mean is `forward`. Its values are undiscounted."""

    model: Bachelier | Black
    forward: Floats
    expiry: Floats
    vol: Floats

    def vanilla(self, strike: Floats, side: Floats) -> Floats:
        time_value = self.model.time_value(self.forward, strike, self.expiry, self.vol)
        return time_value + np.maximum(side * (self.forward - strike), 0.0)

    def chance(self, level: Floats, side: Floats) -> Floats:
        """The chance of ending on that side of the level."""
        crossing = self.model.chance(self.forward, level, self.expiry, self.vol)
        starts_on_side = (side > 0) == (self.forward > level)
        return np.where(starts_on_side, 1 - crossing, crossing)

    def paid_on(self, region: Floats, barrier: Floats, strike: Floats, side: Floats) -> Floats:
        """The value of a vanilla's payoff, counting only the prices in one region of the barrier.

        The payoff beyond the barrier is a vanilla struck there, plus a digital that pays the
        payoff at the barrier. The payoff between strike and barrier is a vanilla less that.
        """
        payoff_at_barrier = np.maximum(side * (barrier - strike), 0.0)
        cut = np.where(payoff_at_barrier > 0, barrier, strike)
        # Between strike and barrier, calls and puts give the same value. Those that are out of
        # the money are the smaller, so their difference loses fewer digits.
        is_between = region != side
        is_in_the_money = side * (self.forward - cut) > 0
        tail = np.where(is_between & is_in_the_money, -side, side)
        digital = tail * side * payoff_at_barrier * self.chance(cut, tail)
        beyond = self.vanilla(cut, tail) + digital
        return np.where(is_between, self.vanilla(strike, tail) - beyond, beyond)

    def mirrored(self, barrier: Floats) -> tuple["TerminalLaw", Floats | float]:
        """The law from a start that is reflected in the barrier, and the weight of its paths."""
        if isinstance(self.model, Bachelier):
            return replace(self, forward=2 * barrier - self.forward), 1.0
        shift = self.model.shift
        ratio = (barrier + shift) / (self.forward + shift)
        # These two are equal, but each keeps its digits where the other loses them.
        start_if_near = barrier - (self.forward - barrier) * ratio
        start_if_far = (barrier + shift) * ratio - shift
        start = np.where(ratio > 0.5, start_if_near, start_if_far)
        lowest_start = np.nextafter(-shift, np.inf)
        return replace(self, forward=np.maximum(start, lowest_start)), 1 / ratio


def touch_value(distance: Floats, drift: Floats, interest: Floats) -> Floats:
    """The value of 1 that is paid at the touch, by Reiner and Rubinstein (1991).

    The distance to the barrier and the drift towards it are in standard deviations at expiry.
    `interest` is the rate times the years to expiry; with none, this is the chance of a touch.
    """
    # A negative rate can make the root imaginary; the two terms are then conjugates.
    root = np.emath.sqrt(drift * drift + 2 * interest)
    direct = np.exp(distance * (drift - root) + log_ndtr(root - distance))
    reflected = np.exp(distance * (drift + root) + log_ndtr(-root - distance))
    return np.asarray((direct + reflected).real)
