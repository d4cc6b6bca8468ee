"""Average price options of one contract. Their vol is that of the futures that they average.

Under Bachelier and Black the average is priced exactly. Under a model with a smile it is
Bachelier's average, at the smile's normal vol for the strike that the remaining fixings must reach.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.core.moves import NO_MOVE, STENCIL, Move, central_differences
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.exotics import cost
from pricing.exotics.asian import asian_price
from pricing.exotics.averaging import variance_years
from pricing.exotics.moved_averages import MovedAverages, average_values
from pricing.market.groups.base import Greeks, Group, LiveOptions
from pricing.market.groups.quoted_averages import QuotedAveragesGroup, Schedule
from pricing.market.scenarios import TODAY, Scenario
from pricing.market.skew import places_on_smile, skew_factors
from pricing.market.smiles import Smiles
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.cost import PRICES_PER_ROW
from pricing.vanilla.dynamics import BLACK, NORMAL, equivalent_vols
from pricing.vanilla.greeks import greeks
from pricing.vanilla.implied_vols import implied_vol

# The step of a greek, as a share of a standard deviation, the vol or the time to the next fixing.
# It is wide enough that a change in the quadrature's grid between two moves does not show.
STEP = 0.03
# A price step takes the deviation as at least this share of the price, or rounding would show.
LEAST_DEVIATION = 1e-4
# Moves are valued together, up to so many moves times rows.
VALUES_AT_ONCE = 4096
# The greeks and the equivalent vols value the group in about so many calls.
CALLS_FOR_GREEKS = 10
BLACK_CORRECTIONS = 3
# A generous cost of making one move, and of its skew.
MOVE_MICROSECONDS = 70.0


@dataclass(frozen=True, kw_only=True)
class AveragesGroup(LiveOptions):
    """Its legs are the futures that have still to fix. There is at least one."""

    schedule: Schedule

    @property
    def model(self) -> Model:
        return self.smiles.model

    def price_change(self, by_future: Floats) -> Floats:
        """Of each fixing to come."""
        return by_future.take(self.schedule.futures)

    @cached_property
    def _today(self) -> MovedAverages:
        return self.schedule.moved([NO_MOVE])

    def _on_fixings_ahead(
        self, averages: MovedAverages, strike: Table, expiry: Table | float
    ) -> Options:
        """Out-of-the-money European options on the mean of the fixings to come.

        They are in one column: the rows of the first market, then those of the next.
        """
        forward, strike, expiries = np.broadcast_arrays(
            averages.mean_ahead(averages.prices),
            averages.strike_to_reach(strike),
            expiry,
        )
        return Options(
            forward=forward.flatten(),
            strike=strike.flatten(),
            expiry=expiries.flatten(),
            is_call=(strike > forward).ravel(),
        )

    def _smile_vols(self, averages: MovedAverages, strike: Table, vol: Table) -> Table:
        """Markets by rows: the model's normal vols at the mean time of the fixings to come."""
        smile_vols = np.zeros(vol.shape)
        has_fixings_ahead = averages.is_ahead[:, -1]
        if has_fixings_ahead.any():
            averages = averages.take(has_fixings_ahead)
            years = averages.mean_ahead(averages.times)
            smiles = replace(self.smiles, vol=vol[has_fixings_ahead].ravel())
            options = self._on_fixings_ahead(averages, strike[has_fixings_ahead], years)
            smile_vols[has_fixings_ahead] = smiles.on(options).normal_vols().reshape(len(years), -1)
        return smile_vols

    def _undiscounted(self, averages: MovedAverages, strike: Table, vol: Table) -> Table:
        model = self.model
        if not isinstance(model, Bachelier | Black):
            model, vol = NORMAL, self._smile_vols(averages, strike, vol)
        return average_values(model, averages, vol, strike, self.options.is_call)

    def _skewed(self, values: Floats, excess: Floats, years: float, skew: Table) -> Floats:
        """One market's undiscounted values, after each normal vol has taken its factor.

        `excess` is each strike less the average's forward, and `years` its `variance_years`.
        """
        time_value = values - np.maximum(np.where(self.options.is_call, -excess, excess), 0.0)
        terms = np.zeros(1), excess, np.array([years])
        vol = NORMAL.implied_vol(*terms, time_value)
        vol *= skew_factors.fill(places_on_smile(*terms, vol), skew, self.contracts)
        # An option with no time value has no vol to move.
        return np.asarray(
            values + np.nan_to_num(NORMAL.time_value(*terms, vol) - time_value, posinf=0)
        )

    @np.errstate(all="ignore")
    def _values_together(self, moves: Sequence[Move]) -> Table:
        """Moves by rows."""
        checkpoint()
        averages = self.schedule.moved(moves)
        strike = np.tile(self.options.strike, (len(moves), 1))
        if self.slides:
            moved_mean = averages.prices.mean(axis=1, keepdims=True)
            averages = self.schedule.moved([Move(years=move.years) for move in moves])
            strike -= moved_mean - averages.prices.mean(axis=1, keepdims=True)
        prices = np.full((len(moves), len(self.rows)), np.nan)
        is_finite = np.isfinite(averages.prices.sum(axis=1))
        has_price = is_finite & ~averages.is_outside_domain(self.model.floor)
        if not has_price.any():
            return prices
        averages, strike = averages.take(has_price), strike[has_price]
        vol_changes = np.empty(prices.shape)
        for row, move in enumerate(moves):
            vol_changes[row] = move.vol
        vol, options = self.vol + vol_changes[has_price], self.options
        prices[has_price] = self._undiscounted(averages, strike, vol)
        excess = strike - averages.prices.mean(axis=1, keepdims=True)
        variance = variance_years(averages.times, averages.fixing_count)
        for own, market in enumerate(np.flatnonzero(has_price).tolist()):
            skew = moves[market].skew
            if skew is not None and variance[own] > 0:
                prices[market] = self._skewed(prices[market], excess[own], variance[own], skew)
        # An expiry after the last fixing only delays the payment.
        years = np.array([move.years for move in moves])
        years_to_payment = np.maximum(options.expiry - years[:, None], 0.0)
        return np.asarray(prices * np.exp(-options.rate * years_to_payment))

    def values(self, moves: Iterable[Move]) -> Iterator[Floats]:
        batch_size = max(VALUES_AT_ONCE // len(self.rows), 1)
        remaining = iter(moves)
        while batch := list(itertools.islice(remaining, batch_size)):
            yield from self._values_together(batch)

    def _price_steps(self, moved: MovedAverages) -> Floats:
        """A share of each row's standard deviation, which stays clear of the model's floor.

        They are rounded to powers of 2, so that rows of like vols can be valued together.
        """
        price_level = 1 + np.abs(moved.prices).max()
        deviation = np.full(len(self.rows), LEAST_DEVIATION * price_level)
        forwards = moved.prices[moved.is_ahead]
        if len(forwards):
            forward, years = forwards[0], moved.times[moved.is_ahead].mean()
            model_deviation = self.smiles.at_the_money_vols(forward, years) * np.sqrt(years)
            deviation = np.fmax(deviation, model_deviation)
            distance_to_floor = forwards.min() - self.model.floor
            if distance_to_floor > 0:
                deviation = np.minimum(deviation, distance_to_floor)
        nearest_power = np.round(np.log2(STEP * deviation))
        return np.asarray(np.exp2(nearest_power))

    def _deltas_and_gammas_at_step(
        self, scenario: Scenario, bumps: Flags, step: float
    ) -> tuple[Table, Table]:
        """`_deltas_and_gammas`, for rows that all have that step."""
        move = self.move_in(scenario)
        changes = np.vstack([multiple * step * bumps for multiple in STENCIL])
        prices = self._values_together([move, *map(move.plus_price, changes)])
        bumped = dict(zip(STENCIL, np.split(prices[1:], len(STENCIL)), strict=True))
        deltas, gammas = central_differences(bumped.__getitem__, prices[0])
        return deltas / step, gammas / step**2

    def _deltas_and_gammas(self, scenario: Scenario, bumps: Flags) -> tuple[Table, Table]:
        """Bumps by rows: the delta and gamma in a scenario, as some fixings move together.

        `bumps` is a table of bumps by the fixings that are to come today.
        """
        steps = self._price_steps(self.schedule.moved([self.move_in(scenario)]))
        deltas, gammas = np.full((2, len(bumps), len(self.rows)), np.nan)
        for step in np.unique(steps[np.isfinite(steps)]):
            rows = np.flatnonzero(steps == step)
            found = self.take(rows)._deltas_and_gammas_at_step(scenario, bumps, step)
            deltas[:, rows], gammas[:, rows] = found
        return deltas, gammas

    def _fixings_by_leg(self) -> Flags:
        """Legs by the fixings to come: whether each fixing is of that leg's future."""
        return np.asarray(self.schedule.futures == self.legs[:, :1])

    def deltas(self, scenario: Scenario = TODAY) -> Table:
        deltas, _ = self._deltas_and_gammas(scenario, self._fixings_by_leg())
        return deltas

    def _slope_along(self, step: Move) -> Floats:
        """The change in price per step."""
        prices = dict(zip(STENCIL, self.values(map(step.times, STENCIL)), strict=True))
        # The value at the centre cancels from a first derivative, so any will do.
        return central_differences(prices.__getitem__, prices[1])[0]

    def _vega_with_no_vol(self) -> Floats | float:
        """The limit, which is 0 but at the money. No multiple of a vol of 0 would show it."""
        if self.vol.all() or not isinstance(self.model, Bachelier | Black):
            return 0.0
        undiscounted = asian_price(
            model=self.model,
            vol=0.0,
            strike=self.options.strike,
            is_call=self.options.is_call,
            expiry=self.schedule.times[-1],
            fixing_times=self.schedule.times,
            fixing_forwards=self.schedule.forwards,
            past_fixings=self.schedule.past,
            greeks=True,
        ).vega
        return np.asarray(self.options.discount_factor * np.asarray(undiscounted))

    @cached_property
    def _vega(self) -> Floats:
        by_vol = self._slope_along(Move(vol=STEP * self.vol))
        return np.where(self.vol > 0, by_vol / (STEP * self.vol), self._vega_with_no_vol())

    def greeks(self) -> Greeks:
        all_fixings = np.ones(len(self.schedule.times), np.bool_)
        deltas, gammas = self._deltas_and_gammas(
            TODAY, np.vstack([self._fixings_by_leg(), all_fixings])
        )
        years = STEP * self.schedule.times[0]
        by_time = self._slope_along(Move(years=years))
        # The last bump moves every fixing to come, and so moves the average by this share of it.
        share = self.schedule.share_ahead
        return Greeks(
            deltas=deltas[:-1],
            gammas=gammas[:-1],
            delta=deltas[-1] / share,
            gamma=gammas[-1] / share**2,
            vega=self._vega,
            theta=by_time / years,
        )

    def _move_microseconds(self, vol_factor: float) -> float:
        """The cost of each move, when many come together."""
        rows = len(self.rows)
        if isinstance(self.model, Black):
            amounts = self.schedule.forwards + self.model.shift
            vols = vol_factor * self.vol
            return cost.lognormal_market_microseconds(amounts, self.schedule.times, vols)
        return cost.normal_market_microseconds(rows) + rows * self.model.microseconds

    def microseconds(self, vol_factor: float) -> float:
        """A report of greeks is costed as a fixed number of prices, so this is its share of one.

        That is more than a scenario costs.
        """
        # A stencil for each leg, for all legs, for vol and for time; and three prices of today.
        moves = len(STENCIL) * (len(self.legs) + 3) + 3
        calls = CALLS_FOR_GREEKS * cost.MOVED_CALL_MICROSECONDS
        equivalent_vol_prices = len(self.rows) * PRICES_PER_ROW["implied_vol"]
        equivalents = equivalent_vol_prices * max(self.model.microseconds, BLACK.microseconds)
        report = calls + moves * self._move_microseconds(vol_factor) + equivalents
        return report / PRICES_PER_ROW["greeks"]

    def scenario_microseconds(self, with_smiles: bool) -> float:
        return MOVE_MICROSECONDS + self._move_microseconds(1.0)

    def as_europeans(self) -> Options:
        """Options on the fixings ahead whose normal vol is that of the futures themselves."""
        schedule = self.schedule
        expiry = schedule.variance_years() / schedule.share_ahead**2
        return self._on_fixings_ahead(self._today, self.options.strike, expiry)

    def _normal_vols(self) -> Floats:
        """Those that give today's prices exactly."""
        strike, vol = self.options.strike[None], self.vol[None]
        smile_vol: Floats = self._smile_vols(self._today, strike, vol)[0]
        if not isinstance(self.model, Black):
            return smile_vol
        europeans = self.as_europeans()
        out_of_the_money = Options(
            forward=self.options.forward,
            strike=self.options.strike,
            expiry=self.options.expiry,
            is_call=europeans.is_call,
        )
        time_value = replace(self, options=out_of_the_money).fitted_price()
        exact = implied_vol(NORMAL, europeans, price=time_value / self.schedule.share_ahead).vol
        return np.where(exact > 0, exact, smile_vol)

    def implied_vols(self, model: Bachelier | Black, price: Floats) -> Floats:
        """Vols of the futures, in the terms of `equivalent_vols`."""
        europeans = self.as_europeans()
        time_value = price / self.options.discount_factor - self.options.intrinsic()
        vol = implied_vol(model, europeans, price=time_value / self.schedule.share_ahead).vol
        if not (isinstance(model, Black) and model == self.model):
            return vol
        # That took the mean as lognormal, which it nearly is, so each correction gains digits.
        rows = np.flatnonzero(vol > 0)
        wanted = vol[rows]
        for _ in range(BLACK_CORRECTIONS if len(rows) else 0):
            tried = replace(self.take(rows), smiles=Smiles(model, vol[rows]))
            came_back = equivalent_vols(NORMAL, tried.as_europeans(), tried._normal_vols(), model)
            vol[rows] *= wanted / came_back
        return vol

    def equivalent_vols(self, model: Bachelier | Black) -> Floats:
        """Vols of the futures. Black's, from another model, takes the mean as lognormal."""
        if model == self.model:
            return self.vol
        return equivalent_vols(NORMAL, self.as_europeans(), self._normal_vols(), model)

    def equivalent_vegas(self, model: Bachelier | Black, vol: Floats) -> Floats:
        if model == self.model:
            return self._vega
        scale = self.schedule.share_ahead * self.options.discount_factor
        return np.asarray(scale * greeks(model, self.as_europeans(), vol=vol).vega)

    def in_normal_vols(self) -> "AveragesGroup":
        return replace(self, smiles=Smiles(NORMAL, self._normal_vols()))

    def in_black_vols(self) -> Sequence[Group]:
        """As an exchange does it: each is a European option on the average."""
        if self.model == BLACK:
            return [self]
        variance_share = self.schedule.variance_years() / self.options.expiry
        quoted = QuotedAveragesGroup(
            product=self.product,
            rows=self.rows,
            contracts=self.contracts,
            legs=self.legs,
            weights=self.weights,
            commodities=self.commodities,
            smiles=Smiles(NORMAL, self._normal_vols() * np.sqrt(variance_share)),
            options=self.options,
            marks=self.marks,
            schedule=self.schedule,
        )
        return quoted.in_black_vols()

    def failure(self, scenario: Scenario) -> Status:
        moved = self.schedule.moved([self.move_in(scenario)])
        if moved.is_outside_domain(self.model.floor)[0]:
            return Status.OUTSIDE_MODEL_DOMAIN
        return Status.NOT_CONVERGED if np.isfinite(moved.prices.sum()) else Status.NOT_FINITE
