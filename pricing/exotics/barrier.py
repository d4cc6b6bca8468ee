"""Continuously watched barrier options, by reflection: Choi et al. (2022), section 7.2.

The paper's formulas hold only for a strike on the live side of the barrier. Here the payoff is
cut at the barrier first, which covers every order of strike and barrier.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import plain_equivalent
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status, first_that_applies
from pricing.vanilla.prices import PriceResult
from pricing.vanilla.prices import price as vanilla_price

BarrierType = Literal["down_and_out", "down_and_in", "up_and_out", "up_and_in"]
BARRIER_TYPES: tuple[str, ...] = get_args(BarrierType)


def barrier_numbers(barrier_type: ArrayLike) -> Floats:
    """Each name's position in BARRIER_TYPES: odd knocks in, and 2 or more is up."""
    names = columns.as_array("barrier_type", barrier_type)
    try:
        numbers = [BARRIER_TYPES.index(name) for name in names.reshape(-1).tolist()]
    except ValueError:
        raise InvalidInputError(
            f"barrier_type must be one of {', '.join(BARRIER_TYPES)}", field="barrier_type"
        ) from None
    return np.array(numbers, dtype=np.float64).reshape(names.shape)


@dataclass
class _Terminal:
    """The forward at expiry, from a given start. A `side` is 1 for above and -1 for below."""

    model: Bachelier | Black
    forward: Floats
    expiry: Floats
    vol: Floats

    def vanilla(self, strike: Floats, side: Floats) -> Floats:
        time_value = self.model.time_value(self.forward, strike, self.expiry, self.vol)
        return time_value + np.maximum(side * (self.forward - strike), 0.0)

    def chance(self, level: Floats, side: Floats) -> Floats:
        deviation, gap = self.vol * np.sqrt(self.expiry), self.forward - level
        if isinstance(self.model, Bachelier):
            return np.asarray(ndtr(side * gap / deviation))
        lower = np.maximum(np.minimum(self.forward, level) + self.model.shift, 0.0)
        log_ratio = np.copysign(np.log1p(np.abs(gap) / lower), gap)
        return np.asarray(ndtr(side * (log_ratio / deviation - 0.5 * deviation)))

    def paid_on(self, region: Floats, barrier: Floats, strike: Floats, side: Floats) -> Floats:
        """The value of the payoff that falls on one side of the barrier."""
        width = np.maximum(side * (barrier - strike), 0.0)
        edge = np.where(width > 0, barrier, strike)
        # Between strike and barrier, use whichever side is the smaller, so that nothing cancels.
        small = np.where((region != side) & (side * (self.forward - edge) > 0), -side, side)
        beyond = self.vanilla(edge, small) + small * side * width * self.chance(edge, small)
        return np.where(region == side, beyond, self.vanilla(strike, small) - beyond)

    def mirrored(self, barrier: Floats) -> tuple["_Terminal", Floats | float]:
        """The start reflected in the barrier, and the weight of its paths."""
        if isinstance(self.model, Bachelier):
            return _Terminal(self.model, 2 * barrier - self.forward, self.expiry, self.vol), 1.0
        shift = self.model.shift
        ratio = (barrier + shift) / (self.forward + shift)
        near, far = barrier - (self.forward - barrier) * ratio, (barrier + shift) * ratio - shift
        start = np.maximum(np.where(ratio > 0.5, near, far), np.nextafter(-shift, np.inf))
        return _Terminal(self.model, start, self.expiry, self.vol), 1 / ratio


@np.errstate(all="ignore")
def barrier_price(
    model: Model, options: Options, *, vol: ArrayLike, barrier: ArrayLike, barrier_type: ArrayLike
) -> PriceResult:
    """Discounted prices, with no rebate. A forward on or past the barrier has breached it."""
    if options.spot is not None:
        raise InvalidInputError("a barrier option needs a forward, not a spot", field="spot")
    if options.is_american:
        raise InvalidInputError("a barrier option has european exercise", field="exercise")
    plain, factor = plain_equivalent(model)
    options, (level, barrier, kind) = options.align(
        vol=vol, barrier=barrier, barrier_type=barrier_numbers(barrier_type)
    )
    vanilla = vanilla_price(model, options, vol=level)
    live, side = np.where(kind < 2, 1.0, -1.0), np.where(options.is_call, 1.0, -1.0)
    terms = barrier, options.strike, side
    direct = _Terminal(plain, options.forward, options.expiry, level * factor)
    mirror, weight = direct.mirrored(barrier)
    returning = weight * mirror.paid_on(live, *terms)
    knocks_in = kind % 2 == 1
    ending = direct.paid_on(np.where(knocks_in, -live, live), *terms)
    value = options.discount_factor * (ending + np.where(knocks_in, returning, -returning))

    breached = live * (options.forward - barrier) <= 0
    decided = breached | (level == 0) | (options.expiry == 0) | (barrier <= plain.floor)
    value = np.where(decided, vanilla.price * (breached == knocks_in), value)
    status = first_that_applies(
        (np.isnan(barrier), Status.MISSING_VALUE),
        (~vanilla.ok, vanilla.status_number),
        (~np.isfinite(value), Status.NOT_FINITE),
    )
    price = np.where(status == 0, np.clip(value, 0.0, vanilla.price), np.nan)
    return PriceResult(price=price, status_number=status, warnings=vanilla.warnings)
