"""Sorting positions into the groups that are priced together, each with its terms from a market.

A group is one product under one model, in any months. An average's contracts are a group each,
since each has its own fixings.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.book.groups.averages import AveragesGroup, Schedule
from pricing.book.groups.base import PositionGroup
from pricing.book.groups.futures import FuturesGroup
from pricing.book.groups.options import OptionsGroup
from pricing.book.resolved import ContractRows, ResolvedPositions
from pricing.contracts.contract import Contract
from pricing.market.market import Vol
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.terms.options import Options
from pricing.terms.times import in_utc


def groups_of(positions: ResolvedPositions, market: ResolvedMarket) -> list[PositionGroup]:
    """The market must hold all that the positions need; see `requirements.py`."""
    members: dict[Hashable, list[ContractRows]] = defaultdict(list)
    for held in positions.by_contract:
        members[_group_key(held.contract, market)].append(held)
    groups = []
    for contracts in members.values():
        checkpoint()
        groups.append(_GroupBuilder(contracts, positions, market).group())
    return groups


def _group_key(contract: Contract, market: ResolvedMarket) -> Hashable:
    if contract.fixings:
        return contract.symbol
    entry = market.vol_of(contract)
    model = entry.model if entry else None
    return contract.product.code, model, _weights_of(contract)


def _weights_of(contract: Contract) -> tuple[float, ...]:
    return tuple(leg.weight for leg in contract.legs)


@dataclass(frozen=True)
class _GroupBuilder:
    contracts: Sequence[ContractRows]
    positions: ResolvedPositions
    market: ResolvedMarket

    @property
    def _first(self) -> Contract:
        """It stands for them all in what a group shares: the product, the model and the weights."""
        return self.contracts[0].contract

    @cached_property
    def _rows(self) -> Indices:
        """By contract, and then by strike: a spline is quickest on strikes that come in order."""
        strike = self.positions.strike
        in_order = [rows[np.argsort(strike[rows], kind="stable")] for _, rows in self.contracts]
        return np.concatenate(in_order)

    def _by_row(self, by_contract: Sequence[object], kind: type) -> np.ndarray:
        """Each contract's value, repeated for each of its positions."""
        counts = [len(held.rows) for held in self.contracts]
        return np.repeat(np.array(by_contract, kind), counts, axis=0)

    def group(self) -> PositionGroup:
        if self._first.product.is_future:
            return self._futures()
        return self._averages() if self._first.fixings else self._options()

    def _legs(self) -> Indices:
        places = self.market.places
        by_contract = [
            [places[leg.future] for leg in held.contract.legs] for held in self.contracts
        ]
        return np.ascontiguousarray(self._by_row(by_contract, np.intp).T)

    def _vol_entry(self, contract: Contract) -> Vol:
        entry = self.market.vol_of(contract)
        assert entry is not None
        return entry

    def _vols(self, years: Floats) -> tuple[Floats, Flags]:
        """Each row's vol; and whether that is its spline's own, so many years out."""
        market_vols = [self._vol_entry(held.contract).vol for held in self.contracts]
        own_vol = self.positions.vol[self._rows]
        vol = np.where(np.isnan(own_vol), self._by_row(market_vols, np.float64), own_vol)
        follows_surface = np.isnan(vol)
        if follows_surface.any():
            surface_vol = self._vol_entry(self._first).model.own_vol(years)
            assert surface_vol is not None
            vol = np.where(follows_surface, surface_vol, vol)
        return vol, follows_surface

    def _terms(self, forward: Floats) -> Options:
        product = self._first.product
        years = self.market.years_until(self.positions.expiry_time[self._rows])
        return Options(
            forward=forward,
            strike=self.positions.strike[self._rows],
            expiry=np.maximum(years, 0.0),
            is_call=self.positions.is_call[self._rows],
            # A futures-style premium is settled daily, so it earns no interest.
            rate=self.market.rate if product.premium == "up_front" else 0.0,
            exercise=product.exercise,
        )

    def _futures(self) -> FuturesGroup:
        legs = self._legs()
        return FuturesGroup(
            product=self._first.product,
            rows=self._rows,
            legs=legs,
            vol=np.zeros(len(self._rows)),
            forward=self.market.prices[legs[0]],
        )

    def _options(self) -> OptionsGroup:
        legs = self._legs()
        weights = _weights_of(self._first)
        weighted_prices = np.array(weights)[:, None] * self.market.prices[legs]
        options = self._terms(forward=weighted_prices.sum(axis=0))
        vol, follows_surface = self._vols(options.expiry)
        return OptionsGroup(
            product=self._first.product,
            rows=self._rows,
            legs=legs,
            vol=vol,
            model=self._vol_entry(self._first).model,
            options=options,
            weights=weights,
            follows_surface=follows_surface,
        )

    def _schedule(self) -> Schedule:
        contract, market = self._first, self.market
        made = contract.fixings_made_by(market.time)
        ahead = contract.fixings_after(market.time)
        times = np.array([in_utc(fixing.time) for fixing in ahead], "datetime64[us]")
        futures = np.array([market.places[fixing.future] for fixing in ahead], np.intp)
        return Schedule(
            past=np.array([market.fixing(contract.product.future, fixing.date) for fixing in made]),
            times=market.years_until(times),
            futures=futures,
            forwards=market.prices[futures],
        )

    def _averages(self) -> AveragesGroup:
        schedule = self._schedule()
        mean_time = schedule.times.mean(keepdims=True) if len(schedule.times) else np.zeros(1)
        vol, follows_surface = self._vols(mean_time)
        futures_to_fix = np.unique(schedule.futures)
        return AveragesGroup(
            product=self._first.product,
            rows=self._rows,
            legs=np.repeat(futures_to_fix[:, None], len(self._rows), axis=1),
            vol=vol,
            model=self._vol_entry(self._first).model,
            # The schedule has the forwards.
            options=self._terms(forward=np.zeros(1)),
            follows_surface=follows_surface,
            schedule=schedule,
        )
