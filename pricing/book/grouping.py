"""Sorting positions into the groups that are priced together, each with its terms from a market.

A group is one product under one model, in any months. An average's contracts are a group each,
since each has its own fixings.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.book.groups.averages import AveragesGroup, Schedule
from pricing.book.groups.base import PositionGroup
from pricing.book.groups.futures import FuturesGroup
from pricing.book.groups.options import OptionsGroup
from pricing.book.resolved import ResolvedPositions
from pricing.contracts.contract import Contract
from pricing.market.market import Vol
from pricing.market.resolved import ResolvedMarket
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.terms.options import Options
from pricing.terms.times import in_utc


class _Member(NamedTuple):
    """Positions in one contract that have one model."""

    contract: Contract
    rows: Indices
    entry: Vol | None
    """Their model and vol; None for futures."""


def groups_of(positions: ResolvedPositions, market: ResolvedMarket) -> list[PositionGroup]:
    """The market must hold all that the positions need; see `requirements.py`."""
    members_by_key: dict[Hashable, list[_Member]] = defaultdict(list)
    for member in _members(positions, market):
        members_by_key[_group_key(member)].append(member)
    groups = []
    for members in members_by_key.values():
        checkpoint()
        groups.append(_GroupBuilder(members, positions, market).group())
    return groups


def _members(positions: ResolvedPositions, market: ResolvedMarket) -> Iterator[_Member]:
    for contract, rows in positions.by_contract:
        if contract.product.is_future:
            yield _Member(contract, rows, None)
            continue
        is_black = positions.has_black_vol[rows]
        if is_black.any():
            yield _Member(contract, rows[is_black], Vol(symbol=contract.symbol, model=Black()))
        if not is_black.all():
            yield _Member(contract, rows[~is_black], market.vol_of(contract))


def _group_key(member: _Member) -> Hashable:
    contract = member.contract
    model = member.entry.model if member.entry else None
    if contract.fixings:
        return contract.symbol, model
    return contract.product.code, model, _weights_of(contract)


def _weights_of(contract: Contract) -> tuple[float, ...]:
    return tuple(leg.weight for leg in contract.legs)


@dataclass(frozen=True)
class _GroupBuilder:
    members: Sequence[_Member]
    positions: ResolvedPositions
    market: ResolvedMarket

    @property
    def _first(self) -> Contract:
        """It stands for them all in what a group shares: the product, the model and the weights."""
        return self.members[0].contract

    @cached_property
    def _rows(self) -> Indices:
        """By contract, and then by strike: a spline is quickest on strikes that come in order."""
        strike = self.positions.strike
        in_order = [rows[np.argsort(strike[rows], kind="stable")] for _, rows, _ in self.members]
        return np.concatenate(in_order)

    def _by_row(self, by_contract: Sequence[object], kind: type) -> np.ndarray:
        """Each contract's value, repeated for each of its positions."""
        counts = [len(member.rows) for member in self.members]
        return np.repeat(np.array(by_contract, kind), counts, axis=0)

    def group(self) -> PositionGroup:
        if self._first.product.is_future:
            return self._futures()
        return self._averages() if self._first.fixings else self._options()

    def _legs(self) -> Indices:
        places = self.market.places
        by_contract = [
            [places[leg.future] for leg in member.contract.legs] for member in self.members
        ]
        return np.ascontiguousarray(self._by_row(by_contract, np.intp).T)

    @property
    def _model(self) -> Model:
        entry = self.members[0].entry
        assert entry is not None
        return entry.model

    def _vols(self, years: Floats) -> tuple[Floats, Flags]:
        """Each row's vol; and whether that is its spline's own, so many years out."""
        market_vols = [member.entry and member.entry.vol for member in self.members]
        own_vol = self.positions.vol[self._rows]
        vol = np.where(np.isnan(own_vol), self._by_row(market_vols, np.float64), own_vol)
        follows_surface = np.isnan(vol)
        if follows_surface.any():
            surface_vol = self._model.own_vol(years)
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
            model=self._model,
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
            model=self._model,
            # The schedule has the forwards.
            options=self._terms(forward=np.zeros(1)),
            follows_surface=follows_surface,
            schedule=schedule,
        )
