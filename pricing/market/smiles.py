"""Each contract's own smile, and options priced on it.

A spline is indexed by time to expiry, but its smiles belong to contracts, and each of those is on a
different future. So a contract takes the smile at its time to expiry as of the fit, and keeps that
vol and that shape for the rest of its life.

A price depends on time only through vol² × time and rate × time. So an option is priced at its
smile's fitted expiry, with its vol and its rate scaled to keep those two products.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pricing.contracts.contract import Contract, times_of
from pricing.core import columns
from pricing.core.lazy import LazyAttribute
from pricing.core.moves import NO_MOVE, Move, Sensitivities, added
from pricing.core.options import Options
from pricing.core.times import YEAR
from pricing.exotics.averaging import variance_years
from pricing.market.market import VolOf
from pricing.market.skew import places_on_smile, skew_factors
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.spline import Spline
from pricing.numerics.arrays import Bytes, Column, Flags, Floats, Indices, Table
from pricing.vanilla.american.at_smile_vol import european_normal_vols
from pricing.vanilla.cost import price_microseconds, solver_seconds
from pricing.vanilla.dynamics import NORMAL, equivalent_vols, normal_vols
from pricing.vanilla.exercise import AMERICAN, AMERICAN_AT_SMILE_VOL, Pricer, pricer_of
from pricing.vanilla.greeks import greeks
from pricing.vanilla.prices import price_block

Times = NDArray[np.datetime64]
# A fit that counted whole days puts a contract's smile up to a day and some hours from its expiry.
SAME_CONTRACT_YEARS = np.timedelta64(36, "h") / YEAR
# A book's strikes are in order, which spares a spline most of its search for their pieces.
SORTED_SPLINE_SAVING = 0.5


@dataclass
class SmiledOptions:
    """Options on their smiles. Its vols and greeks are those of the options' true expiries."""

    pricer: Pricer
    options: Options
    """As the model is given them."""
    vol: Floats
    vol_scale: Floats | None
    """What the vol is multiplied by before the model is given it, if anything."""
    time_share: Floats | float
    """Each row's true time left, over the expiry that the model is given."""

    @property
    def model_terms(self) -> tuple[Model, Options, Floats]:
        vol = self.vol if self.vol_scale is None else self.vol * self.vol_scale
        return self.pricer.model, self.options, vol

    def moved(self, move: Move, *, slides: bool = False) -> "SmiledOptions":
        """At the move's prices and vols. Its time must have been taken already.

        A smile that `slides` keeps today's forward, and the strikes move the other way.
        """
        if move is NO_MOVE:
            return self
        if slides:
            options = self.options.with_strike(self.options.strike - move.price)
        else:
            options = self.options.with_underlying(self.options.forward + move.price)
        vol = added(self.vol, move.vol)
        return SmiledOptions(self.pricer, options, vol, self.vol_scale, self.time_share)

    @LazyAttribute
    def _normal_vol(self) -> Floats:
        """The European's, at the expiry that the model is given."""
        return european_normal_vols(*self.model_terms)

    @property
    def _is_priced_at_normal_vol(self) -> bool:
        """As an American under a spline is. That vol then serves several ends, and is kept."""
        return self.pricer.exercise is AMERICAN_AT_SMILE_VOL

    def prices(self) -> Floats:
        if self._is_priced_at_normal_vol:
            return AMERICAN.prices(NORMAL, self.options, self._normal_vol)[0]
        return self.pricer.exercise.prices(*self.model_terms)[0]

    def skewed_prices(self, skew: Table, contracts: Indices) -> Floats:
        """With each option's normal vol multiplied by its contract's factor at its place."""
        model, options, normal_vol = self.pricer.model, self.options, self._normal_vol
        forward, strike, expiry, _, _ = options.terms
        place = places_on_smile(forward, strike, expiry, normal_vol)
        skewed_vol = normal_vol * skew_factors.fill(place, skew, contracts)
        normal_prices = pricer_of(NORMAL, options).exercise.prices
        price, _ = normal_prices(NORMAL, options, skewed_vol)
        if options.is_american and isinstance(model, Black):
            # Early exercise is worth a little more or less under Black, and the option keeps that.
            price += self.prices() - normal_prices(NORMAL, options, normal_vol)[0]
            return np.maximum(price, options.intrinsic())
        return price if model.floor == -math.inf else np.where(forward > model.floor, price, np.nan)

    def deltas(self) -> Floats:
        return self.pricer.exercise.deltas(*self.model_terms)

    def statuses(self) -> Bytes:
        _, options, vol = self.model_terms
        return price_block(self.pricer, options, vol)[1]

    def greeks(self) -> Sensitivities:
        model, options, vol = self.model_terms
        own = greeks(model, options, vol=vol)
        vega = own.vega * np.sqrt(self.time_share)
        return Sensitivities(own.delta, own.gamma, vega, own.theta / self.time_share)

    def equivalent_vols(self, to: Model) -> Floats:
        """At which that model gives the same prices; NaN where it has none."""
        if self._is_priced_at_normal_vol and to == NORMAL:
            has_vol = ((self._normal_vol > 0) | (self.vol == 0)) & (self.options.expiry > 0)
            return np.where(has_vol, self._normal_vol / np.sqrt(self.time_share), np.nan)
        return np.asarray(equivalent_vols(*self.model_terms, to) / np.sqrt(self.time_share))

    def normal_vols(self) -> Floats:
        """The same under Bachelier, where a row with no time value takes the money's."""
        return np.asarray(normal_vols(*self.model_terms) / np.sqrt(self.time_share))


@dataclass(frozen=True)
class Smiles:
    """The smile of each of some options, all under one model."""

    model: Model
    vol: Floats
    """In the model's units; NaN where there is none."""
    fitted_expiry: Column | None = None
    """The expiry whose shape each keeps, in years, if the model has a shape for each."""
    of: VolOf = "futures"

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        vol = np.concatenate([part.vol for part in parts])
        fitted = [part.fitted_expiry for part in parts if part.fitted_expiry is not None]
        return replace(parts[0], vol=vol, fitted_expiry=np.concatenate(fitted) if fitted else None)

    def take(self, rows: slice | Indices) -> Self:
        fitted = None if self.fitted_expiry is None else columns.take(self.fitted_expiry, rows)
        return replace(self, vol=self.vol[rows], fitted_expiry=fitted)

    def with_vols(self, own_vol: Floats) -> Self:
        """A row whose own vol is NaN keeps the one that it has."""
        return replace(self, vol=np.where(np.isnan(own_vol), self.vol, own_vol))

    def on(self, options: Options, vol_factor: Floats | None = None) -> SmiledOptions:
        pricer = pricer_of(self.model, options)
        if self.fitted_expiry is None:
            return SmiledOptions(pricer, options, self.vol, vol_factor, time_share=1.0)
        time_share = options.expiry / self.fitted_expiry
        at_fitted_expiry = Options(
            forward=options.forward,
            strike=options.strike,
            expiry=self.fitted_expiry,
            is_call=options.is_call,
            rate=options.rate * time_share,
            exercise="american" if options.is_american else "european",
        )
        vol_scale = np.sqrt(time_share) * (1.0 if vol_factor is None else vol_factor)
        return SmiledOptions(pricer, at_fitted_expiry, self.vol, vol_scale, time_share)

    def at_the_money_vols(self, forward: float, years: float) -> Floats:
        """Normal vols, in price units per √year."""
        options = Options(forward=forward, strike=forward, expiry=years, is_call=True)
        return self.on(options).normal_vols()

    def microseconds(self, options: Options, vol_factor: float) -> float:
        """A generous cost of pricing the options once, at so many times their vols."""
        each_row = price_microseconds(type(self.model), options.is_american)
        if isinstance(self.model, Spline):
            each_row -= SORTED_SPLINE_SAVING * Spline.microseconds
        solving = solver_seconds("price", self.model, options, vol_factor * self.vol)
        return each_row * len(self.vol) + 1e6 * solving


def aged_quote(
    variance: float, years: Floats, later_variance: float, later_years: Floats
) -> Floats:
    """An average's later quoted vol over its earlier, given `variance_years` and the expiries.

    An average loses its variance faster than a future does, since its fixings are made along the
    way. So a vol that is quoted on it, as on a European option to its expiry, falls.
    """
    if variance == 0 or later_variance == 0:
        return np.zeros(len(years))
    return np.sqrt((later_variance / later_years) / (variance / years))


class PlaceOnSpline(NamedTuple):
    expiry: Column
    """The spline's expiry whose smile each option takes, in years."""
    is_between: Flags
    """Whether that is a mix of two fitted smiles."""
    is_beyond: Flags
    """Whether it is the first or the last fitted smile, which is another contract's."""


@dataclass(frozen=True, kw_only=True)
class ResolvedVol:
    """An entry of a market's vols, with its time filled in."""

    model: Model
    vol: float | None
    as_of: np.datetime64
    of: VolOf
    product: str
    """The code of the option product that it is for."""
    is_dated: bool
    """Whether `as_of` was given."""

    @classmethod
    def flat(cls, model: Model, contract: Contract, of: VolOf, as_of: np.datetime64) -> Self:
        """A stand-in with a vol of 1, for what needs a contract's terms and not its vols."""
        product = contract.product.code
        return cls(model=model, vol=1.0, as_of=as_of, of=of, product=product, is_dated=True)

    @property
    def has_term_structure(self) -> bool:
        """Whether its model has vols of its own."""
        return type(self.model).own_vol is not Model.own_vol

    def smiles(self, contract: Contract, expiry_time: Times, now: np.datetime64) -> Smiles:
        """Of options in a contract that is not yet wholly fixed."""
        place = self.place(contract, expiry_time, now)
        years = (expiry_time - now) / YEAR
        fitted_expiry = None if place is None else place.expiry
        vol: Floats | float | None = self.vol
        if vol is None:
            vol = self.model.own_vol(years if fitted_expiry is None else fitted_expiry)
        vols = np.full(len(years), np.nan if vol is None else vol, np.float64)
        if self.of == "average" and self.as_of < now:
            variance_then = _variance_years(contract, self.as_of)
            years_then = self._years_until(expiry_time)
            vols *= aged_quote(variance_then, years_then, _variance_years(contract, now), years)
        return Smiles(self.model, vols, fitted_expiry, self.of)

    def place(
        self, contract: Contract, expiry_time: Times, now: np.datetime64
    ) -> PlaceOnSpline | None:
        """Which fitted smile each option takes; None if the model has but one shape."""
        if contract.fixings and self.of == "futures" and isinstance(self.model, Spline):
            return self._place_of_fixings(contract, np.array(self.model.expiry), now)
        return self.place_of_options(expiry_time)

    def place_of_options(self, expiry_time: Times) -> PlaceOnSpline | None:
        """The same, by their expiries alone."""
        if not isinstance(self.model, Spline):
            return None
        fitted = np.array(self.model.expiry)
        years = self._years_until(expiry_time)
        midpoints = (fitted[1:] + fitted[:-1]) / 2
        nearest = fitted[np.searchsorted(midpoints, years)]
        is_fitted = np.abs(years - nearest) <= SAME_CONTRACT_YEARS
        is_inside = (years > fitted[0]) & (years < fitted[-1])
        is_between = is_inside & ~is_fitted
        is_beyond = ~is_inside & ~is_fitted
        return PlaceOnSpline(np.where(is_between, years, nearest), is_between, is_beyond)

    def _place_of_fixings(
        self, average: Contract, fitted: Floats, now: np.datetime64
    ) -> PlaceOnSpline:
        """The futures' smile at the mean time of the fixings that were ahead when it was fitted.

        Those lie between the futures' own options by nature, but may lie past them all.
        """
        ahead = average.fixings_after(min(self.as_of, now))
        mean_time = self._years_until(times_of(ahead)).mean(keepdims=True)
        first_time = self._years_until(times_of(average.fixings[:1]))
        return PlaceOnSpline(
            expiry=np.clip(mean_time, fitted[0], fitted[-1]),
            is_between=np.zeros(1, np.bool_),
            is_beyond=first_time > fitted[-1],
        )

    def _years_until(self, times: Times) -> Floats:
        return np.asarray((times - self.as_of) / YEAR)


def _variance_years(average: Contract, time: np.datetime64) -> float:
    years = (times_of(average.fixings) - time) / YEAR
    return float(variance_years(years, len(average.fixings)))
