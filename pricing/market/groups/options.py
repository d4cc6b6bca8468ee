"""Options on one future, or on a weighted sum of futures such as a spread.

Under a spline each row keeps one smile, that of the spline's expiry `smile_expiry`, whatever its
time left. A price depends on time only through vol² × time and rate × time. So the row is priced as
an option of that expiry, with its vol and its rate scaled to keep those two products.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pricing.core.options import Options
from pricing.core.status import Status
from pricing.market.groups.base import (
    GROUP_MICROSECONDS,
    Equivalent,
    Greeks,
    MarketMove,
    PositionGroup,
)
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.spline import Spline
from pricing.numerics.arrays import Flags, Floats, Indices, Table
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.american.cost import solver_seconds
from pricing.vanilla.cost import price_microseconds
from pricing.vanilla.dynamics import BLACK, NORMAL, equivalent_vols, normal_vols
from pricing.vanilla.exercise import Pricer, pricer_of
from pricing.vanilla.greeks import greeks
from pricing.vanilla.prices import price_block

# Under one move after another, so many rows stay in the processor's cache.
BLOCK_ROWS = 16_384
# A ladder has a few horizons, and its moves take them in turn.
HORIZONS_KEPT = 8
# A lookup in the American table takes many steps, however few its rows.
AMERICAN_GROUP_MICROSECONDS = 200.0
# A group's strikes are in order, which spares a spline most of its search for their pieces.
SORTED_SPLINE_SAVING = 0.5


class _Terms(NamedTuple):
    """Rows as their model is given them."""

    options: Options
    vol: Floats
    time_share: Floats | float = 1.0
    """Each row's true time left, over the expiry that the model is given."""


@dataclass(frozen=True, kw_only=True)
class OptionsGroup(PositionGroup):
    model: Model
    options: Options
    """Their forward is the weighted sum of the legs."""
    smile_expiry: Floats | None = None
    """Under a spline only."""

    @property
    def forward(self) -> Floats:
        return self.options.forward

    @property
    def _pricer(self) -> Pricer:
        return pricer_of(self.model, self.options)

    def _vols_after(self, _years: float) -> Floats:
        return self.vol

    def _vol_drift(self) -> Floats | float:
        """How fast `_vols_after` changes today, in vol units per year."""
        return 0.0

    def _terms_after(self, years: float) -> _Terms:
        options = self.options.later(years) if years else self.options
        vol = self._vols_after(years)
        if self.smile_expiry is None:
            return _Terms(options, vol)
        time_share = options.expiry / self.smile_expiry
        at_smile_expiry = Options(
            forward=options.forward,
            strike=options.strike,
            expiry=self.smile_expiry,
            is_call=options.is_call,
            rate=options.rate * time_share,
            exercise=self.product.exercise,
        )
        return _Terms(at_smile_expiry, vol * np.sqrt(time_share), time_share)

    def _moved(self, aged: _Terms, move: MarketMove) -> tuple[Options, Floats]:
        """The options and their vols, given terms that have taken the move's time already."""
        by_leg = move.price_changes(self.legs)
        is_outright = self.weights == (1.0,)
        change = by_leg[0] if is_outright else (self.weight_by_leg * by_leg).sum(axis=0)
        if move.spreads is not None:
            change = change + move.spreads[self.legs[0]]
        vol = aged.vol if move.vol_factor == 1 else aged.vol * max(move.vol_factor, 0.0)
        return aged.options.with_underlying(self.forward + change), vol

    def prices(self, moves: Sequence[MarketMove]) -> Iterator[Floats]:
        terms_after = functools.lru_cache(HORIZONS_KEPT)(self._terms_after)
        prices_of = self._pricer.exercise.prices
        expiry = self.options.expiry
        first_expiry = expiry.min()
        for move in moves:
            checkpoint()
            options, vol = self._moved(terms_after(move.years), move)
            price, _ = prices_of(self.model, options, vol)
            if move.years >= first_expiry:
                # A payoff needs no model, so it holds outside the model's domain too.
                np.copyto(price, options.intrinsic(), where=expiry <= move.years)
            yield price

    def deltas(self, move: MarketMove) -> Table:
        checkpoint()
        options, vol = self._moved(self._terms_after(move.years), move)
        delta = self._pricer.exercise.deltas(self.model, options, vol)
        payoff_delta = np.where(options.is_call, 1.0, -1.0) * (options.intrinsic() > 0)
        has_expired = self.options.expiry <= move.years
        delta = np.where(has_expired & np.isnan(delta), payoff_delta, delta)
        return np.asarray(delta * self.weight_by_leg)

    def greeks(self) -> Greeks:
        options, vol, time_share = self._terms_after(0.0)
        own = greeks(self.model, options, vol=vol)
        vega = own.vega * np.sqrt(time_share)
        return Greeks(
            deltas=own.delta * self.weight_by_leg,
            gammas=own.gamma * self.weight_by_leg**2,
            delta=own.delta,
            gamma=own.gamma,
            vega=vega,
            theta=own.theta / time_share + vega * self._vol_drift(),
        )

    def microseconds(self, vol_factor: float) -> float:
        is_american = self.options.is_american
        fixed = AMERICAN_GROUP_MICROSECONDS if is_american else GROUP_MICROSECONDS
        each_row = price_microseconds(type(self.model), is_american)
        if isinstance(self.model, Spline):
            each_row -= SORTED_SPLINE_SAVING * Spline.microseconds
        solving = 1e6 * solver_seconds("price", self.model, self.options, vol_factor * self.vol)
        return fixed + each_row * len(self.rows) + solving

    @functools.cached_property
    def _black_vols(self) -> Floats:
        if self.is_spread:
            # A spread changes sign, so a lognormal vol of it means nothing.
            return np.full(len(self.rows), np.nan)
        return self._equivalent_vols(BLACK)

    def _equivalent_vols(self, model: Bachelier | Black) -> Floats:
        options, vol, time_share = self._terms_after(0.0)
        return np.asarray(equivalent_vols(self.model, options, vol, model) / np.sqrt(time_share))

    def equivalent(self, model: Bachelier | Black) -> Equivalent:
        vol = self._black_vols if model == BLACK else self._equivalent_vols(model)
        return Equivalent(vol, greeks(model, self.options, vol=vol).vega)

    def in_normal_vols(self) -> Self:
        options, vol, time_share = self._terms_after(0.0)
        normal = normal_vols(self.model, options, vol) / np.sqrt(time_share)
        return replace(self, model=NORMAL, vol=normal, smile_expiry=None)

    def in_black_vols(self) -> Sequence[PositionGroup]:
        vol = self._black_vols
        black = replace(self, model=BLACK, vol=vol, smile_expiry=None)
        return self._normal_unless(np.isfinite(vol), black)

    def reaching(self, moves: Sequence[MarketMove]) -> Sequence[PositionGroup]:
        has_prices = np.ones(len(self.rows), np.bool_)
        for price in self.prices(moves):
            has_prices &= np.isfinite(price)
        return self._normal_unless(has_prices, self)

    def _normal_unless(self, is_kept: Flags, kept: Self) -> Sequence[PositionGroup]:
        """Some rows as they are in `kept`, and the others at their normal vols."""
        groups = []
        if is_kept.any():
            groups.append(kept.take(np.flatnonzero(is_kept)))
        if not is_kept.all():
            groups.append(self.take(np.flatnonzero(~is_kept)).in_normal_vols())
        return groups

    def failure(self, move: MarketMove) -> Status:
        _, status = price_block(self._pricer, *self._moved(self._terms_after(move.years), move))
        is_live = self.options.expiry > move.years
        failures = status[is_live & (status != Status.OK)]
        return Status(failures[0]) if len(failures) else Status.NOT_FINITE

    def blocks(self) -> Sequence[PositionGroup]:
        count = len(self.rows)
        if count <= BLOCK_ROWS:
            return [self]
        size = math.ceil(count / math.ceil(count / BLOCK_ROWS))
        return [self.take(slice(start, start + size)) for start in range(0, count, size)]

    def take(self, rows: slice | Indices) -> Self:
        return replace(
            self,
            rows=self.rows[rows],
            legs=self.legs[:, rows],
            vol=self.vol[rows],
            options=self.options.take(rows),
            smile_expiry=None if self.smile_expiry is None else self.smile_expiry[rows],
        )
