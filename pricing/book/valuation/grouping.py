"""Sorting positions into the groups that are priced together.

A group is one product under one model, in any months. An average's contracts are a group each,
since each has its own fixings; and so is each contract that has expired.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from pricing.book.valuation.group_builder import GroupBuilder
from pricing.book.valuation.members import Member
from pricing.book.valuation.positions import ResolvedPositions
from pricing.market.groups.base import PositionGroup
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.interruption import checkpoint


def groups_of(
    members: Sequence[Member], positions: ResolvedPositions, market: ResolvedMarket
) -> list[PositionGroup]:
    """The market must hold all that the positions need; see `requirements.py`."""
    members_by_key: dict[Hashable, list[Member]] = defaultdict(list)
    # A spline is slow to hash, and many members share one.
    model_numbers: dict[Hashable, int] = {}
    number_of_entry: dict[int, int] = {}
    for member in members:
        if id(member.market_vol) not in number_of_entry:
            model = member.market_vol.model if member.market_vol else None
            number_of_entry[id(member.market_vol)] = model_numbers.setdefault(
                model, len(model_numbers)
            )
        members_by_key[_terms_key(member), number_of_entry[id(member.market_vol)]].append(member)
    groups = []
    for alike in members_by_key.values():
        checkpoint()
        groups.append(GroupBuilder(alike, positions, market).group())
    return groups


def _terms_key(member: Member) -> Hashable:
    contract = member.contract
    if contract.fixings or member.expired_on:
        return contract.symbol, member.expired_on
    return contract.product.code, tuple(leg.weight for leg in contract.legs)
