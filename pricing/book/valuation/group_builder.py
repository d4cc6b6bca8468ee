"""Giving a group of positions its terms from a market: prices, rates, vols and fixings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.book.valuation.members import Member, settlement_of
from pricing.book.valuation.positions import ResolvedPositions
from pricing.contracts.contract import Contract, Fixing, Leg
from pricing.core.options import Options
from pricing.core.times import in_utc
from pricing.exotics.averaging import variance_years
from pricing.market.groups.averages import AveragesGroup
from pricing.market.groups.base import PositionGroup
from pricing.market.groups.linear import LinearGroup
from pricing.market.groups.options import OptionsGroup
from pricing.market.groups.quoted_averages import QuotedAveragesGroup, aged_quote
from pricing.market.groups.schedule import Schedule
from pricing.market.groups.settlement import Settlement
from pricing.market.resolved import ResolvedMarket
from pricing.market.smiles import ResolvedVol, smiles_at
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats, Indices


def _times_of(fixings: Sequence[Fixing]) -> NDArray[np.datetime64]:
    return np.array([in_utc(fixing.time) for fixing in fixings], "datetime64[us]")


def _legs_ahead(contract: Contract, market: ResolvedMarket) -> tuple[Leg, ...]:
    """An average's futures that have still to fix, each with its share of the average."""
    futures = [fixing.future for fixing in contract.fixings_after(market.time)]
    count = len(contract.fixings)
    return tuple(Leg(future, futures.count(future) / count) for future in dict.fromkeys(futures))


@dataclass(frozen=True)
class GroupBuilder:
    """Its members are alike, as `grouping.py` sorts them."""

    members: Sequence[Member]
    positions: ResolvedPositions
    market: ResolvedMarket

    @property
    def _contract(self) -> Contract:
        """The first stands for them all in what a group shares: its product and its weights."""
        return self.members[0].contract

    @cached_property
    def _entries(self) -> list[ResolvedVol]:
        return [member.market_vol for member in self.members if member.market_vol]

    @cached_property
    def _rows(self) -> Indices:
        return np.concatenate([member.rows for member in self.members])

    @cached_property
    def _expiry_time(self) -> NDArray[np.datetime64]:
        return self.positions.expiry_time[self._rows]

    def _by_row(self, by_member: Sequence[object], kind: Any) -> NDArray[Any]:
        """Each member's value, repeated for each of its positions."""
        counts = [len(member.rows) for member in self.members]
        return np.repeat(np.array(by_member, kind), counts, axis=0)

    def group(self) -> PositionGroup:
        settlement = settlement_of(
            self.members[0]._replace(rows=self._rows), self.positions, self.market
        )
        if settlement is not None:
            return self._settled(settlement)
        if self._contract.product.is_future:
            return self._futures()
        if not self._contract.fixings:
            return self._options()
        return self._quoted_averages() if self._entries[0].of == "average" else self._averages()

    def _shared_fields(self, legs_by_member: Sequence[Sequence[Leg]]) -> dict[str, Any]:
        """The fields that every kind of group has, but for the vols."""
        places = [[self.market.places[leg.future] for leg in legs] for legs in legs_by_member]
        first_legs = legs_by_member[0]
        return {
            "product": self._contract.product,
            "rows": self._rows,
            "legs": np.ascontiguousarray(self._by_row(places, np.intp).T),
            "weights": tuple(leg.weight for leg in first_legs),
            "commodities": tuple(self.market.future(leg.future).product.code for leg in first_legs),
        }

    def _weighted_prices(self) -> Floats:
        prices = [
            sum(leg.weight * self.market.price(leg.future) for leg in member.contract.legs)
            for member in self.members
        ]
        return self._by_row(prices, np.float64)

    def _terms(self, forward: Floats | float) -> Options:
        product = self._contract.product
        # A futures-style premium is settled daily, so it earns no interest.
        is_discounted = product.premium == "up_front"
        return Options(
            forward=forward,
            strike=self.positions.strike[self._rows],
            expiry=np.maximum(self.market.years_until(self._expiry_time), 0.0),
            is_call=self.positions.is_call[self._rows],
            rate=self.market.rates.rates_for(self._expiry_time) if is_discounted else 0.0,
            exercise=product.exercise,
        )

    def _smile_expiries(self) -> Floats | None:
        model = self._entries[0].model
        if not isinstance(model, Spline):
            return None
        years = [
            entry.years_until(self.positions.expiry_time[member.rows])
            for entry, member in zip(self._entries, self.members, strict=True)
        ]
        return smiles_at(model, np.concatenate(years)).expiry

    def _market_vols(self, smile_expiry: Floats | None) -> Floats:
        """Each row's vol in the market: its entry's, or else its smile's. NaN if neither is."""
        vol = self._by_row([entry.vol for entry in self._entries], np.float64)
        model = self._entries[0].model
        years = self.market.years_until(self._expiry_time) if smile_expiry is None else smile_expiry
        own_vol = model.own_vol(years) if np.isnan(vol).any() else None
        return vol if own_vol is None else np.where(np.isnan(vol), own_vol, vol)

    def _with_own_vols(self, market_vol: Floats) -> Floats:
        own_vol = self.positions.vol[self._rows]
        return np.where(np.isnan(own_vol), market_vol, own_vol)

    def _futures(self) -> LinearGroup:
        return LinearGroup(
            **self._shared_fields([member.contract.legs for member in self.members]),
            vol=np.zeros(len(self._rows)),
            today=self._weighted_prices(),
            delta=np.ones(len(self._rows)),
        )

    def _settled(self, settlement: Settlement) -> LinearGroup:
        # An average that is wholly fixed may have its payment still to come.
        delay = self._terms(forward=0.0).discount_factor
        return LinearGroup(
            **self._shared_fields([settlement.open_legs] * len(self.members)),
            vol=np.zeros(len(self._rows)),
            today=settlement.price() * delay,
            delta=settlement.delta,
        )

    def _options(self) -> OptionsGroup:
        smile_expiry = self._smile_expiries()
        return OptionsGroup(
            **self._shared_fields([member.contract.legs for member in self.members]),
            vol=self._with_own_vols(self._market_vols(smile_expiry)),
            model=self._entries[0].model,
            options=self._terms(self._weighted_prices()),
            smile_expiry=smile_expiry,
        )

    def _schedule(self) -> Schedule:
        contract, market = self._contract, self.market
        made = contract.fixings_made_by(market.time)
        ahead = contract.fixings_after(market.time)
        futures = np.array([market.places[fixing.future] for fixing in ahead], np.intp)
        return Schedule(
            past=np.array([market.fixed_price(fixing, contract) for fixing in made]),
            times=market.years_until(_times_of(ahead)),
            futures=futures,
            forwards=market.prices[futures],
        )

    def _averages(self) -> AveragesGroup:
        entry, schedule = self._entries[0], self._schedule()
        smile_expiry = None
        if isinstance(entry.model, Spline):
            # The futures' smile at the mean time of the fixings that were ahead when it was fitted.
            fixings = self._contract.fixings_after(min(entry.as_of, self.market.time))
            mean_time = entry.years_until(_times_of(fixings)).mean(keepdims=True)
            smile_expiry = np.clip(mean_time, entry.model.expiry[0], entry.model.expiry[-1])
        return AveragesGroup(
            **self._shared_fields([_legs_ahead(self._contract, self.market)] * len(self.members)),
            vol=self._with_own_vols(self._market_vols(smile_expiry)),
            model=entry.model,
            options=self._terms(schedule.average),
            schedule=schedule,
            smile_expiry=None if smile_expiry is None else smile_expiry.item(),
        )

    def _quoted_averages(self) -> QuotedAveragesGroup:
        entry, schedule = self._entries[0], self._schedule()
        options, smile_expiry = self._terms(schedule.average), self._smile_expiries()
        market_vol = self._market_vols(smile_expiry)
        if entry.as_of < self.market.time:
            fixings = self._contract.fixings
            times_then = entry.years_until(_times_of(fixings))
            variance_then = float(variance_years(times_then, len(fixings)))
            years_then = entry.years_until(self._expiry_time)
            ageing = aged_quote(
                variance_then, years_then, schedule.variance_years(), options.expiry
            )
            market_vol = market_vol * ageing
        return QuotedAveragesGroup(
            **self._shared_fields([_legs_ahead(self._contract, self.market)] * len(self.members)),
            vol=self._with_own_vols(market_vol),
            model=entry.model,
            options=options,
            smile_expiry=smile_expiry,
            schedule=schedule,
        )
