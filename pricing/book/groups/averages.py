"""Average price options of one contract. Their vol is that of the futures that they average.

Under Bachelier and Black the average is priced exactly. Under a model with a smile it is
Bachelier's average, at the smile's normal vol for the strike that the remaining fixings must reach.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.book.groups.base import NO_MOVE, Equivalent, Greeks, MarketMove, PositionGroup
from pricing.book.groups.quoted_averages import QuotedAveragesGroup
from pricing.book.groups.schedule import Schedule
from pricing.exotics.asian import asian_price
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.terms.moves import central_differences
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.dynamics import BLACK, NORMAL, equivalent_vols, normal_vols
from pricing.vanilla.greeks import greeks
from pricing.vanilla.implied_vols import implied_vol

# The step of a greek, as a share of a standard deviation, the vol or the time to the next fixing.
# It is wide enough that a change in the quadrature's grid between two moves does not show.
STEP = 0.03
# Generous costs of one valuation: of the group, and under Black of each strike and each vol.
AVERAGE_MICROSECONDS = 600.0
LOGNORMAL_STRIKE_MICROSECONDS = 100.0
LOGNORMAL_VOL_MICROSECONDS = 3000.0


@dataclass(frozen=True, kw_only=True)
class AveragesGroup(PositionGroup):
    """Its legs are the futures that have still to fix. There is at least one."""

    model: Model
    options: Options
    """Their forward is that of the whole average."""
    schedule: Schedule
    smile_expiry: float | None = None
    """Under a spline, the expiry whose smile the contract keeps."""

    @property
    def forward(self) -> Floats:
        return self.options.forward

    def _on_fixings_ahead(self, schedule: Schedule, expiry: float) -> Options:
        """Out-of-the-money European options on the mean of the fixings to come."""
        forward = schedule.forwards.mean()
        strike = schedule.strike_to_reach(self.options.strike)
        return Options(forward=forward, strike=strike, expiry=expiry, is_call=strike > forward)

    def _smile_vols(self, schedule: Schedule, vol: Floats) -> Floats:
        """The model's normal vols at the mean time of the fixings to come."""
        if not len(schedule.times):
            return vol
        years = schedule.times.mean()
        expiry = self.smile_expiry or years
        # As in `options.py`, a scaled vol keeps the variance at the smile's own expiry.
        scale = np.sqrt(years / expiry)
        options = self._on_fixings_ahead(schedule, expiry)
        return np.asarray(normal_vols(self.model, options, vol * scale) / scale)

    def _price_on(self, schedule: Schedule, move: MarketMove) -> Floats:
        """Prices after a move, whose prices and time the schedule has taken already."""
        checkpoint()
        if not np.isfinite(schedule.average) or self._is_outside_domain(schedule):
            return np.full(len(self.rows), np.nan)
        model, vol = self.model, self.vol * max(move.vol_factor, 0.0)
        if not isinstance(model, Bachelier | Black):
            model, vol = NORMAL, self._smile_vols(schedule, vol)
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
        fallback_deviation = 1e-3 * (1 + np.abs(self.schedule.forwards).max())
        if not len(schedule.times):
            return float(STEP * fallback_deviation)
        forward, years = schedule.forwards[0], schedule.times.mean()
        at_the_money = Options(forward=forward, strike=forward, expiry=years, is_call=True)
        deviation = normal_vols(self.model, at_the_money, self.vol).min() * np.sqrt(years)
        distance_to_floor = schedule.forwards.min() - self.model.floor
        return float(STEP * min(deviation or fallback_deviation, distance_to_floor))

    def _slopes(self, move: MarketMove, bumps: Sequence[Flags]) -> tuple[Table, Table]:
        """Bumps by rows: the delta and gamma in the moved market, as some fixings move together."""
        moved = self.schedule.moved(move)
        price = self._price_on(moved, move)
        step = self._price_step(moved)

        def slopes_in(is_bumped: Flags) -> tuple[Floats, Floats]:
            def bumped(steps: int) -> Floats:
                forwards = self.schedule.forwards + steps * step * is_bumped
                return self._price_on(self.schedule._replace(forwards=forwards).moved(move), move)

            return central_differences(bumped, price)

        deltas, gammas = zip(*map(slopes_in, bumps), strict=True)
        return np.array(deltas) / step, np.array(gammas) / step**2

    def _fixings_by_leg(self) -> list[Flags]:
        return [self.schedule.futures == future for future in self.legs[:, 0]]

    def deltas(self, move: MarketMove) -> Table:
        return self._slopes(move, self._fixings_by_leg())[0]

    def _vega(self) -> Floats:
        by_vol, _ = central_differences(
            lambda steps: self.price(MarketMove(vol_factor=1 + steps * STEP)), self.price()
        )
        return np.where(self.vol > 0, by_vol / (STEP * self.vol), 0.0)

    def greeks(self) -> Greeks:
        all_fixings = np.ones(len(self.schedule.times), np.bool_)
        deltas, gammas = self._slopes(NO_MOVE, [*self._fixings_by_leg(), all_fixings])
        years = STEP * self.schedule.times[0]
        by_time, _ = central_differences(
            lambda steps: self.price(MarketMove(years=steps * years)), self.price()
        )
        share = self.schedule.share_ahead
        return Greeks(
            deltas=deltas[:-1],
            gammas=gammas[:-1],
            delta=deltas[-1] / share,
            gamma=gammas[-1] / share**2,
            vega=self._vega(),
            theta=by_time / years,
        )

    def microseconds(self) -> float:
        rows = len(self.rows)
        total = AVERAGE_MICROSECONDS + rows * self.model.microseconds
        if isinstance(self.model, Black):
            total += rows * LOGNORMAL_STRIKE_MICROSECONDS
            total += len(np.unique(self.vol)) * LOGNORMAL_VOL_MICROSECONDS
        return total

    def _as_europeans(self) -> Options:
        """Options on the fixings ahead whose normal vol is that of the futures themselves."""
        schedule = self.schedule
        return self._on_fixings_ahead(schedule, schedule.variance_years() / schedule.share_ahead**2)

    def _normal_vols(self) -> Floats:
        """Those that give today's prices exactly."""
        smile_vol = self._smile_vols(self.schedule, self.vol)
        if not isinstance(self.model, Black):
            return smile_vol
        europeans = self._as_europeans()
        out_of_the_money = Options(
            forward=self.forward,
            strike=self.options.strike,
            expiry=self.options.expiry,
            is_call=europeans.is_call,
        )
        time_value = replace(self, options=out_of_the_money).price() / self.schedule.share_ahead
        exact = implied_vol(NORMAL, europeans, price=time_value).vol
        return np.where(exact > 0, exact, smile_vol)

    def equivalent(self, model: Bachelier | Black) -> Equivalent:
        """Vols of the futures. Black's, from another model, takes the mean as lognormal."""
        if model == self.model:
            return Equivalent(self.vol, self._vega())
        europeans = self._as_europeans()
        vol = equivalent_vols(NORMAL, europeans, self._normal_vols(), model)
        scale = self.schedule.share_ahead * self.options.discount_factor
        return Equivalent(vol, scale * greeks(model, europeans, vol=vol).vega)

    def in_normal_vols(self) -> "AveragesGroup":
        return replace(self, model=NORMAL, vol=self._normal_vols(), smile_expiry=None)

    def in_black_vols(self) -> Sequence[PositionGroup]:
        """As an exchange does it: each is a European option on the average."""
        if self.model == BLACK:
            return [self]
        variance_share = self.schedule.variance_years() / self.options.expiry
        quoted = QuotedAveragesGroup(
            product=self.product,
            rows=self.rows,
            legs=self.legs,
            weights=self.weights,
            commodities=self.commodities,
            vol=self._normal_vols() * np.sqrt(variance_share),
            model=NORMAL,
            options=self.options,
            schedule=self.schedule,
        )
        return quoted.in_black_vols()

    def failure(self, move: MarketMove) -> Status:
        moved = self.schedule.moved(move)
        if self._is_outside_domain(moved):
            return Status.OUTSIDE_MODEL_DOMAIN
        return Status.NOT_CONVERGED if np.isfinite(moved.average) else Status.NOT_FINITE
