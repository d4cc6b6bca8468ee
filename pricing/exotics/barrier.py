"""Continuously watched barrier options, by reflection: Choi et al. (2022), section 7.2.

The paper's formulas hold only for a strike on the live side of the barrier. Here the payoff is
cut at the barrier first, which covers every order of strike and barrier.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from pricing.exotics.results import StructureResult
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import plain_equivalent
from pricing.numerics.arrays import Flags, Floats
from pricing.numerics.interruption import checkpoint
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.moves import STEP, Move, exact_step, sensitivities
from pricing.terms.options import Options
from pricing.terms.status import Status, first_that_applies
from pricing.vanilla.european.prices import prices as european_prices
from pricing.vanilla.greeks import settle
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
        chance = self.model.chance(self.forward, level, self.expiry, self.vol)
        return np.where((side > 0) == (self.forward > level), 1 - chance, chance)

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


def _touch_value(distance: Floats, approach: Floats, interest: Floats) -> Floats:
    """1 paid at the touch, by Reiner and Rubinstein (1991).

    The distance and the drift towards the barrier are in deviations, and interest is rate * T.
    """
    # A negative rate can make the root imaginary; the two terms are then conjugates.
    root = np.emath.sqrt(approach * approach + 2 * interest)
    near = np.exp(distance * (approach - root) + log_ndtr(root - distance))
    far = np.exp(distance * (approach + root) + log_ndtr(-root - distance))
    return np.asarray((near + far).real)


@dataclass(frozen=True)
class _Barriers:
    """Whether a barrier is breached is settled before any move. The formula goes on smoothly past
    the barrier, so differences stay right up to it."""

    model: Bachelier | Black
    options: Options
    vol: Floats
    barrier: Floats
    kind: Floats
    rebate: Floats

    @cached_property
    def _live(self) -> Floats:
        return np.where(self.kind < 2, 1.0, -1.0)

    @cached_property
    def _knocks_in(self) -> Flags:
        return np.asarray(self.kind % 2 == 1)

    @cached_property
    def breached(self) -> Flags:
        return self._live * (self.options.underlying - self.barrier) <= 0

    @cached_property
    def _decided(self) -> Flags:
        still = (self.vol == 0) | (self.options.expiry == 0)
        return np.asarray(self.breached | still | (self.barrier <= self.model.floor))

    @cached_property
    def _touched(self) -> Flags:
        """Among the decided rows, those that end up breached."""
        return self.breached | (self._live * (self.options.forward - self.barrier) <= 0)

    def _course(self, options: Options, vol: Floats) -> tuple[Floats, Floats]:
        """The distance to the barrier and the drift towards it, in deviations."""
        deviation, start = vol * np.sqrt(options.expiry), options.underlying
        if isinstance(self.model, Bachelier):
            return self._live * (start - self.barrier) / deviation, 0 * deviation
        distance = np.log1p((start - self.barrier) / (self.barrier + self.model.shift))
        drift = options.growth_rate * options.expiry / deviation - 0.5 * deviation
        return self._live * distance / deviation, -self._live * drift

    def rebates(self, options: Options, vol: Floats) -> Floats | float:
        if not self.rebate.any():
            return 0.0
        distance, approach = self._course(options, vol)
        interest = np.where(self._knocks_in, 0.0, options.rate * options.expiry)
        # With no vol, a spot drifts into the barrier at a known time.
        share = np.log(self.barrier / options.underlying) / options.growth_rate / options.expiry
        sure = np.where(self._touched & ~self.breached, np.exp(-interest * share), self._touched)
        touch = np.where(self._decided, sure, _touch_value(distance, approach, interest))
        return self.rebate * np.where(self._knocks_in, options.discount_factor * (1 - touch), touch)

    def value(self, options: Options, vol: Floats, vanilla: Floats) -> Floats:
        live, barrier = self._live, self.barrier
        terms = barrier, options.strike, np.where(options.is_call, 1.0, -1.0)
        direct = _Terminal(self.model, options.forward, options.expiry, vol)
        mirror, weight = replace(direct, forward=options.underlying).mirrored(barrier)
        if options.carry is not None:
            mirror.forward = mirror.forward * options.carry
            distance, approach = self._course(options, vol)
            weight = np.exp(2 * distance * approach)
            # A weight can overflow where no path that counts comes back from the barrier.
            weight[np.isinf(weight) & (np.abs(distance - approach) > 9)] = 0.0
        returning = weight * mirror.paid_on(live, *terms)
        ending = direct.paid_on(np.where(self._knocks_in, -live, live), *terms)
        value = options.discount_factor * (
            ending + np.where(self._knocks_in, returning, -returning)
        )
        return np.where(self._decided, vanilla * (self._touched == self._knocks_in), value)

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        for move in moves:
            checkpoint()
            aged = self.options.later(move.years)
            options = aged.with_underlying(aged.underlying + move.price)
            vanilla, _ = european_prices(self.model, options, vol := self.vol + move.vol)
            yield self.value(options, vol, vanilla) + self.rebates(options, vol)

    def steps(self) -> Move:
        options = self.options
        room, deviation = options.underlying - self.model.floor, self.vol * np.sqrt(options.expiry)
        share = STEP / (1 + np.nan_to_num(np.abs(self._course(options, self.vol)[1]), posinf=0.0))
        reach = deviation if isinstance(self.model, Bachelier) else np.minimum(deviation, 1) * room
        # With nothing left to chance, the only kink is at the strike.
        reach = np.where(
            deviation > 0, reach, np.minimum(np.abs(options.forward - options.strike), room)
        )
        return Move(
            exact_step(options.underlying, share * reach), share * self.vol, share * options.expiry
        )


@np.errstate(all="ignore")
def barrier_price(
    model: Model,
    options: Options,
    *,
    vol: ArrayLike,
    barrier: ArrayLike,
    barrier_type: ArrayLike,
    rebate: ArrayLike = 0.0,
    greeks: bool = False,
) -> StructureResult:
    """Discounted prices. The barrier is on the forward or the spot, whichever was given.

    A price on or past the barrier has breached it, just now. A knock-out pays `rebate` at the
    touch; a knock-in pays it at expiry if it never came in.
    """
    if options.spot is not None and not (isinstance(model, Black) and model.shift == 0):
        raise InvalidInputError(
            "a barrier on a spot needs the black model, with no shift", field="spot"
        )
    if options.is_american:
        raise InvalidInputError("a barrier option has european exercise", field="exercise")
    plain, factor = plain_equivalent(model)
    options, (level, barrier, kind, rebate) = options.align(
        vol=vol, barrier=barrier, barrier_type=barrier_numbers(barrier_type), rebate=rebate
    )
    columns.require_not_negative("rebate", rebate)
    if "annuity" in options.given and (rebate > 0).any():
        raise InvalidInputError("a rebate needs a rate, which an annuity lacks", field="rebate")
    vanilla = vanilla_price(model, options, vol=level)
    barriers = _Barriers(plain, options, level * factor, barrier, kind, rebate)
    value = barriers.value(options, barriers.vol, vanilla.price)
    rebates = barriers.rebates(options, barriers.vol)
    found = {
        "price": np.where(np.isfinite(value), np.clip(value, 0.0, vanilla.price), np.nan) + rebates
    }
    if greeks:
        found |= sensitivities(barriers, value + rebates, barriers.steps())._asdict()
        found["vega"] *= factor
    known = first_that_applies(
        (np.isnan(barrier + rebate), Status.MISSING_VALUE), (~vanilla.ok, vanilla.status_number)
    )
    status = settle(tuple(found.values()), known, Status.NOT_FINITE)
    return StructureResult(**found, status_number=status, warnings=vanilla.warnings)
