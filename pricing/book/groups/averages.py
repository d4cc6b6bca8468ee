"""Average price options of one contract. Their vol is that of the futures that they average.

Under Bachelier and Black the average is priced exactly. Under a model with a smile it is
Bachelier's average, at the smile's normal vol for the strike that the remaining fixings must reach.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.book.groups.base import NO_MOVE, Greeks, MarketMove, PositionGroup
from pricing.book.groups.normal_vols import NORMAL, normal_vols
from pricing.exotics.asian import asian_price
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Indices, Table
from pricing.numerics.interruption import checkpoint
from pricing.terms.moves import central_differences
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.prices import check_input

# The step of a greek, as a share of a standard deviation, the vol or the time to the next fixing.
# It is wide enough that a change in the quadrature's grid between two moves does not show.
STEP = 0.03
NEWTON_STEPS = 6
NEWTON_BUMP = 1e-5
LARGEST_NEWTON_STEP = 0.1
# Generous costs of one valuation: of the group, and under Black of each strike and each vol.
AVERAGE_MICROSECONDS = 600.0
LOGNORMAL_STRIKE_MICROSECONDS = 100.0
LOGNORMAL_VOL_MICROSECONDS = 3000.0


class Schedule(NamedTuple):
    """An average's fixings. All but `past` have a value for each fixing still to come."""

    past: Floats
    """The prices that are fixed."""
    times: Floats
    """In years."""
    futures: Indices
    """Their places in the market."""
    forwards: Floats

    def moved(self, move: MarketMove) -> "Schedule":
        forwards = self.forwards + move.price_changes(self.futures)
        is_ahead = self.times > move.years
        return Schedule(
            past=np.append(self.past, forwards[~is_ahead]),
            times=self.times[is_ahead] - move.years,
            futures=self.futures[is_ahead],
            forwards=forwards[is_ahead],
        )

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.past.sum() + self.forwards.sum()))

    def strike_to_reach(self, strike: Floats) -> Floats:
        """The mean of the fixings to come at which the whole average ends at the strike."""
        count = len(self.past) + len(self.times)
        return np.asarray((strike * count - self.past.sum()) / len(self.times))


@dataclass(frozen=True, kw_only=True)
class AveragesGroup(PositionGroup):
    """Its legs are the futures that have still to fix."""

    model: Model
    options: Options
    """Their strikes, types, expiries and rate."""
    follows_surface: Flags
    """Rows whose vol is a spline's own, and so changes with the time left."""
    schedule: Schedule

    def _normal_vols(self, schedule: Schedule, vol: Floats) -> Floats:
        if not len(schedule.times):
            return vol
        return normal_vols(
            self.model,
            vol,
            forward=schedule.forwards.mean(keepdims=True),
            strike=schedule.strike_to_reach(self.options.strike),
            expiry=schedule.times.mean(keepdims=True),
        )

    def _moved_vols(self, schedule: Schedule, move: MarketMove) -> Floats:
        vol = self.vol
        if move.years and len(schedule.times) and self.follows_surface.any():
            surface_vol = self.model.own_vol(schedule.times.mean(keepdims=True))
            assert surface_vol is not None
            vol = np.where(self.follows_surface, surface_vol, vol)
        return np.maximum(vol * move.vol_factor, 0.0)

    def _price_on(self, schedule: Schedule, move: MarketMove) -> Floats:
        """Prices after a move, whose prices and time the schedule has taken already."""
        checkpoint()
        if not schedule.is_finite() or self._is_outside_domain(schedule):
            return np.full(len(self.rows), np.nan)
        model, vol = self.model, self._moved_vols(schedule, move)
        if not isinstance(model, Bachelier | Black):
            model, vol = NORMAL, self._normal_vols(schedule, vol)
        undiscounted = asian_price(
            model=model,
            vol=vol,
            strike=self.options.strike,
            is_call=self.options.is_call,
            expiry=float(schedule.times.max(initial=0.0)),
            fixing_times=schedule.times,
            fixing_forwards=schedule.forwards,
            past_fixings=schedule.past,
        ).price
        # An expiry after the last fixing only delays the payment.
        return undiscounted * self.options.later(move.years).discount_factor

    def _is_outside_domain(self, schedule: Schedule) -> bool:
        return bool((schedule.forwards <= self.model.floor).any())

    def prices(self, moves: Sequence[MarketMove]) -> Iterator[Floats]:
        for move in moves:
            yield self._price_on(self.schedule.moved(move), move)

    def _price_step(self, schedule: Schedule) -> float:
        """A share of the standard deviation, which stays clear of the model's floor."""
        fallback_deviation = 1e-3 * (1 + np.abs(self.schedule.forwards).max(initial=0))
        if not len(schedule.times):
            return float(STEP * fallback_deviation)
        forward = schedule.forwards[:1]
        years = schedule.times.mean(keepdims=True)
        vol = normal_vols(self.model, self.vol, forward=forward, strike=forward, expiry=years)
        deviation = vol.min() * np.sqrt(years[0])
        distance_to_floor = schedule.forwards.min() - self.model.floor
        return float(
            STEP * min(deviation if deviation > 0 else fallback_deviation, distance_to_floor)
        )

    def _deltas_and_gammas(self, move: MarketMove) -> tuple[Table, Table]:
        moved = self.schedule.moved(move)
        price = self._price_on(moved, move)
        step = self._price_step(moved)

        def slopes_in(future: int) -> tuple[Floats, Floats]:
            def bumped(steps: int) -> Floats:
                change = steps * step * (self.schedule.futures == future)
                today = self.schedule._replace(forwards=self.schedule.forwards + change)
                return self._price_on(today.moved(move), move)

            return central_differences(bumped, price)

        deltas, gammas = np.zeros((2, *self.legs.shape))
        for leg, future in enumerate(self.legs[:, 0]):
            deltas[leg], gammas[leg] = slopes_in(future)
        return deltas / step, gammas / step**2

    def deltas(self, move: MarketMove) -> Table:
        return self._deltas_and_gammas(move)[0]

    def greeks(self) -> Greeks:
        price = self.price()
        years = STEP * self.schedule.times.min(initial=self.options.expiry.min())
        by_vol, _ = central_differences(
            lambda steps: self.price(MarketMove(vol_factor=1 + steps * STEP)), price
        )
        by_time, _ = central_differences(
            lambda steps: self.price(MarketMove(years=steps * years)), price
        )
        vega = np.where(self.vol > 0, by_vol / (STEP * self.vol), 0.0)
        return Greeks(*self._deltas_and_gammas(NO_MOVE), vega=vega, theta=by_time / years)

    def microseconds(self) -> float:
        rows = len(self.rows)
        total = AVERAGE_MICROSECONDS + rows * self.model.microseconds
        if isinstance(self.model, Black):
            total += rows * LOGNORMAL_STRIKE_MICROSECONDS
            total += len(np.unique(self.vol)) * LOGNORMAL_VOL_MICROSECONDS
        return total

    def in_normal_vols(self) -> PositionGroup:
        if self.model == NORMAL:
            return self
        vol = self._normal_vols(self.schedule, self.vol)
        group = replace(self, model=NORMAL, vol=vol, follows_surface=np.zeros(len(vol), np.bool_))
        # A smile's price is Bachelier's at that vol already. Black's is only near it.
        return group._matching(self.price()) if isinstance(self.model, Black) else group

    def _matching(self, target: Floats) -> "AveragesGroup":
        """The group at the vols that give those prices, by Newton's steps from its own."""
        group = self
        for _ in range(NEWTON_STEPS):
            price = group.price()
            rise = group.price(MarketMove(vol_factor=1 + NEWTON_BUMP)) - price
            has_vega = rise > 1e-13 * price
            step = np.where(has_vega, NEWTON_BUMP * (target - price) / rise, 0.0)
            step = np.clip(step, -LARGEST_NEWTON_STEP, LARGEST_NEWTON_STEP)
            group = replace(group, vol=group.vol * (1 + step))
        return group

    def failure(self, move: MarketMove) -> Status:
        moved = self.schedule.moved(move)
        if self._is_outside_domain(moved):
            return Status.OUTSIDE_MODEL_DOMAIN
        return Status.NOT_CONVERGED if moved.is_finite() else Status.NOT_FINITE

    def warnings(self) -> list[ResultWarning]:
        return check_input(self.model, self.options, self.vol)
