"""Sorting positions into the groups that are priced together, on the terms that a market gives.

A group is one product under one model, in any months. An average's contracts are a group each,
since each has its own fixings; and so is each contract that has expired.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.book.valuation.members import Member
from pricing.book.valuation.positions import ResolvedPositions
from pricing.contracts.contract import Leg
from pricing.core.options import Options
from pricing.market.expiration import Expiration
from pricing.market.groups.averages import AveragesGroup
from pricing.market.groups.base import Group
from pricing.market.groups.linear import LinearGroup
from pricing.market.groups.options import OptionsGroup
from pricing.market.groups.quoted_averages import QuotedAveragesGroup, Schedule
from pricing.market.marks import Marks
from pricing.market.resolved import ResolvedMarket
from pricing.market.smiles import Smiles
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.interruption import checkpoint


def groups_of(
    members: Sequence[Member], positions: ResolvedPositions, market: ResolvedMarket, marks: Marks
) -> list[Group]:
    models = [member.smiles.model if member.smiles else None for member in members]
    # A spline is slow to hash, and many members share one.
    distinct = {id(model): model for model in models}
    numbers: dict[Hashable, int] = {}
    number_of = {key: numbers.setdefault(model, len(numbers)) for key, model in distinct.items()}
    members_by_key: dict[Hashable, list[Member]] = defaultdict(list)
    for member, model in zip(members, models, strict=True):
        members_by_key[_terms_key(member), number_of[id(model)]].append(member)
    groups = []
    for alike in members_by_key.values():
        checkpoint()
        groups.append(_Alike(alike, positions, market).group(marks))
    return groups


def _terms_key(member: Member) -> Hashable:
    contract = member.contract
    if contract.fixings or member.expired_on:
        return contract.symbol, member.expired_on
    return contract.product.code, tuple(leg.weight for leg in contract.legs)


@dataclass(frozen=True)
class _Alike:
    """The members of one group. The first stands for all in their product and their weights."""

    members: Sequence[Member]
    positions: ResolvedPositions
    market: ResolvedMarket

    def group(self, marks: Marks) -> Group:
        first = self.members[0]
        if first.expiration is not None:
            return self._settled(first.expiration)
        fields = self._fields([each.contract.legs_at(self.market.time) for each in self.members])
        forwards = [self.market.forward(member.contract) for member in self.members]
        forward = self._by_row(forwards, np.float64)
        if first.smiles is None:
            return LinearGroup(**fields, today=forward, delta=np.ones(len(forward)))
        smiles = Smiles.joined([member.smiles for member in self.members if member.smiles])
        options = self._options(forward)
        own_marks = marks.take(self._rows)
        fields["marks"] = own_marks if own_marks.is_marked.any() else None
        if not first.contract.fixings:
            return OptionsGroup(**fields, options=options, smiles=smiles)
        averages = QuotedAveragesGroup if smiles.of == "average" else AveragesGroup
        schedule = Schedule.of(first.contract, self.market)
        return averages(**fields, options=options, smiles=smiles, schedule=schedule)

    @cached_property
    def _rows(self) -> Indices:
        return np.concatenate([member.rows for member in self.members])

    def _by_row(self, by_member: Sequence[object], kind: Any) -> NDArray[Any]:
        """Each member's value, repeated for each of its positions."""
        counts = [len(member.rows) for member in self.members]
        return np.repeat(np.array(by_member, kind), counts, axis=0)

    def _fields(self, legs_by_member: Sequence[Sequence[Leg]]) -> dict[str, Any]:
        """Those that every kind of group has."""
        places = [[self.market.places[leg.future] for leg in legs] for legs in legs_by_member]
        first_legs = legs_by_member[0]
        return {
            "product": self.members[0].contract.product,
            "rows": self._rows,
            "contracts": self.positions.contract_number[self._rows],
            "legs": np.ascontiguousarray(self._by_row(places, np.intp).T),
            "weights": tuple(leg.weight for leg in first_legs),
            "commodities": tuple(self.market.future(leg.future).product.code for leg in first_legs),
        }

    def _options(self, forward: Floats | float) -> Options:
        return self.positions.as_options(self._rows, self.members[0].contract, self.market, forward)

    def _settled(self, expiration: Expiration) -> LinearGroup:
        # An average that is wholly fixed may have its payment still to come.
        delay = self._options(forward=0.0).discount_factor
        fields = self._fields([expiration.open_legs])
        return LinearGroup(**fields, today=expiration.price() * delay, delta=expiration.delta)
