"""Continuously watched barrier options, by reflection: Choi et al. (2022), section 7.2.

A knock-out is worth the payoff on the barrier's live side, less that of the paths that touch the
barrier and come back. Those are valued as paths from a start that is mirrored in the barrier.
The paper's formulas hold only for a strike on the live side of the barrier. Here the payoff is
cut at the barrier first, which covers every order of strike and barrier.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.moves import STEP, Move, exact_step, sensitivities
from pricing.core.options import Options
from pricing.core.status import Status, first_that_applies
from pricing.exotics.reflection import TerminalLaw, touch_value
from pricing.exotics.results import StructureResult
from pricing.exotics.structure import Structure
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import plain_equivalent
from pricing.numerics.arrays import Flags, Floats
from pricing.vanilla.european.prices import prices as european_prices
from pricing.vanilla.greeks import Units, in_units, require_units, settle
from pricing.vanilla.prices import price as vanilla_price

BarrierType = Literal["down_and_out", "down_and_in", "up_and_out", "up_and_in"]
BARRIER_TYPES: tuple[str, ...] = get_args(BarrierType)
# No path that counts goes so many standard deviations.
OUT_OF_REACH = 9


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


class _Approach(NamedTuple):
    """How the underlying nears the barrier, in standard deviations at expiry."""

    distance: Floats
    drift: Floats
    """It is positive towards the barrier."""


@dataclass(frozen=True)
class _Barriers(Structure):
    """Barrier options, one a row.

    Whether a barrier is breached is settled on today's terms, before any move. The formula goes
    on smoothly past the barrier, so greeks by differences stay right up to it.
    """

    model: Bachelier | Black
    barrier: Floats
    type_number: Floats
    """As `barrier_numbers` gives it."""
    rebate: Floats

    @cached_property
    def _live_side(self) -> Floats:
        """1 where the price lies above the barrier until it is breached, and -1 where below."""
        return np.where(self.type_number < 2, 1.0, -1.0)

    @cached_property
    def _knocks_in(self) -> Flags:
        return np.asarray(self.type_number % 2 == 1)

    @cached_property
    def _is_breached(self) -> Flags:
        return self._live_side * (self.options.underlying - self.barrier) <= 0

    @cached_property
    def _is_decided(self) -> Flags:
        """The rows where it is already known whether the barrier will be touched."""
        has_no_variance = (self.vol == 0) | (self.options.expiry == 0)
        is_unreachable = self.barrier <= self.model.floor
        return np.asarray(self._is_breached | has_no_variance | is_unreachable)

    @cached_property
    def _will_touch(self) -> Flags:
        """Among the decided rows, those that end up breached."""
        ends_past_barrier = self._live_side * (self.options.forward - self.barrier) <= 0
        return self._is_breached | ends_past_barrier

    def _approach(self, options: Options, vol: Floats) -> _Approach:
        deviation = vol * np.sqrt(options.expiry)
        gap = options.underlying - self.barrier
        if isinstance(self.model, Bachelier):
            return _Approach(self._live_side * gap / deviation, 0 * deviation)
        log_gap = np.log1p(gap / (self.barrier + self.model.shift))
        upward_drift = options.growth_rate * options.expiry / deviation - 0.5 * deviation
        return _Approach(self._live_side * log_gap / deviation, -self._live_side * upward_drift)

    def rebate_value(self, options: Options, vol: Floats) -> Floats | float:
        if not self.rebate.any():
            return 0.0
        # A knock-in's rebate is paid at expiry, so it needs only the chance of a touch.
        interest = np.where(self._knocks_in, 0.0, options.rate * options.expiry)
        # With no vol, a spot drifts into the barrier at a known time.
        years_to_touch = np.log(self.barrier / options.underlying) / options.growth_rate
        discount_to_touch = np.exp(-interest * (years_to_touch / options.expiry))
        touches_later = self._will_touch & ~self._is_breached
        decided_touch = np.where(touches_later, discount_to_touch, self._will_touch)
        distance, drift = self._approach(options, vol)
        touch = np.where(self._is_decided, decided_touch, touch_value(distance, drift, interest))
        no_touch = options.discount_factor * (1 - touch)
        return self.rebate * np.where(self._knocks_in, no_touch, touch)

    def _mirror(self, options: Options, vol: Floats) -> tuple[TerminalLaw, Floats | float]:
        """The law of the paths that touch the barrier and come back, and their weight."""
        from_today = TerminalLaw(self.model, options.underlying, options.expiry, vol)
        mirror, weight = from_today.mirrored(self.barrier)
        if options.carry is None:
            return mirror, weight
        distance, drift = self._approach(options, vol)
        weight = np.exp(2 * distance * drift)
        # A weight can overflow where no path that counts comes back from the barrier.
        weight[np.isinf(weight) & (np.abs(distance - drift) > OUT_OF_REACH)] = 0.0
        return replace(mirror, forward=mirror.forward * options.carry), weight

    def option_value(self, options: Options, vol: Floats, vanilla: Floats) -> Floats:
        """The value without the rebate. `vanilla` is the price with no barrier."""
        side = np.where(options.is_call, 1.0, -1.0)
        mirror, weight = self._mirror(options, vol)
        returning = weight * mirror.paid_on(self._live_side, self.barrier, options.strike, side)

        law = TerminalLaw(self.model, options.forward, options.expiry, vol)
        region = np.where(self._knocks_in, -self._live_side, self._live_side)
        ending = law.paid_on(region, self.barrier, options.strike, side)

        undiscounted = ending + np.where(self._knocks_in, returning, -returning)
        ends_as_vanilla = self._will_touch == self._knocks_in
        return np.where(
            self._is_decided, vanilla * ends_as_vanilla, options.discount_factor * undiscounted
        )

    def value(self, options: Options, vol: Floats) -> Floats:
        vanilla, _ = european_prices(self.model, options, vol)
        return self.option_value(options, vol, vanilla) + self.rebate_value(options, vol)

    def steps(self) -> Move:
        """The moves over which greeks are differenced. A strong drift needs shorter ones."""
        options = self.options
        drift = np.nan_to_num(np.abs(self._approach(options, self.vol).drift), posinf=0.0)
        share = STEP / (1 + drift)

        distance_to_floor = options.underlying - self.model.floor
        deviation = self.vol * np.sqrt(options.expiry)
        if isinstance(self.model, Bachelier):
            price_deviation = deviation
        else:
            price_deviation = np.minimum(deviation, 1) * distance_to_floor
        # With nothing left to chance, the only kink is at the strike.
        distance_to_kink = np.minimum(np.abs(options.forward - options.strike), distance_to_floor)
        price_scale = np.where(deviation > 0, price_deviation, distance_to_kink)
        return Move(
            price=exact_step(options.underlying, share * price_scale),
            vol=share * self.vol,
            years=share * options.expiry,
        )


@checked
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
    units: Units = "raw",
) -> StructureResult:
    """Discounted prices of European options that a continuously watched barrier knocks in or out.

    `model` is Bachelier, Black or a displaced one between them, and `vol` is in its units.
    `barrier` is in price units, on the forward or the spot of `options`, whichever was given. A
    price on or past it has breached it, just now. `barrier_type` is "down_and_out", "down_and_in",
    "up_and_out" or "up_and_in". `rebate` is in price units: a knock-out pays it at the touch, and
    a knock-in at expiry if it never came in. `greeks` adds delta, gamma, vega and theta.
    `units` is "raw" or "desk", as for `pricing.greeks`.

    >>> import pricing
    >>> call = pricing.Options(forward=5, strike=0, expiry=1, is_call=True)
    >>> knock_out = pricing.barrier_price(
    ...     pricing.Bachelier(), call, vol=20, barrier=0, barrier_type="down_and_out"
    ... )
    >>> knock_out.price.round(4)
    array([5.])
    """
    require_units(units)
    is_plain_black = isinstance(model, Black) and model.shift == 0
    if options.spot is not None and not is_plain_black:
        raise InvalidInputError(
            "a barrier on a spot needs the black model, with no shift", field="spot"
        )
    if options.is_american:
        raise InvalidInputError("a barrier option has european exercise", field="exercise")
    plain_model, vol_factor = plain_equivalent(model)
    options, (vol, barrier, type_number, rebate) = options.align(
        vol=vol, barrier=barrier, barrier_type=barrier_numbers(barrier_type), rebate=rebate
    )
    columns.require_not_negative("rebate", rebate)
    if "annuity" in options.given and (rebate > 0).any():
        raise InvalidInputError("a rebate needs a rate, which an annuity lacks", field="rebate")

    vanilla = vanilla_price(model, options, vol=vol)
    barriers = _Barriers(options, vol * vol_factor, plain_model, barrier, type_number, rebate)
    option_value = barriers.option_value(options, barriers.vol, vanilla.price)
    rebate_value = barriers.rebate_value(options, barriers.vol)
    # Rounding can leave a value just outside its bounds; an overflow must not be clipped to them.
    bounded = np.where(np.isfinite(option_value), np.clip(option_value, 0.0, vanilla.price), np.nan)
    results = {"price": bounded + rebate_value}
    if greeks:
        results |= sensitivities(barriers, option_value + rebate_value, barriers.steps())._asdict()
        results["vega"] *= vol_factor

    input_status = first_that_applies(
        (np.isnan(barrier + rebate), Status.MISSING_VALUE), (~vanilla.ok, vanilla.status_number)
    )
    status = settle(tuple(results.values()), input_status, Status.NOT_FINITE)
    return StructureResult(
        **in_units(results, units), status_number=status, warnings=vanilla.warnings
    )
