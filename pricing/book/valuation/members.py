"""Positions in one contract that are valued in one way, as they stand at a market's time."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.book.valuation.positions import ContractRows, ResolvedPositions
from pricing.contracts.contract import Contract
from pricing.market.groups.settlement import Settlement
from pricing.market.resolved import ResolvedMarket
from pricing.market.smiles import ResolvedVol
from pricing.numerics.arrays import Indices
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.dynamics import BLACK


class Member(NamedTuple):
    """A member of a group: a contract's positions that share a model, or an expiry day."""

    contract: Contract
    rows: Indices
    """In order of strike, since a spline is quickest on strikes that come in order."""
    market_vol: ResolvedVol | None = None
    """The model and vol of options that are live, if there is one."""
    expired_on: datetime.date | None = None
    """The day of their expiry, on their exchange's clock, if that has passed."""


def members_of(positions: ResolvedPositions, market: ResolvedMarket) -> list[Member]:
    members: list[Member] = []
    for contract, rows in positions.by_contract:
        checkpoint()
        rows = rows[np.argsort(positions.strike[rows], kind="stable")]
        has_expired = positions.expiry_time[rows] <= market.time
        members += _expired(ContractRows(contract, rows[has_expired]), positions, market)
        members += _live(ContractRows(contract, rows[~has_expired]), positions, market)
    return [member for member in members if len(member.rows)]


def _expired(
    held: ContractRows, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[Member]:
    contract, rows = held
    if not len(rows):
        return
    times, places = np.unique(positions.expiry_time[rows], return_inverse=True)
    days = np.array([market.local_date(time, contract).toordinal() for time in times])[places]
    for day in np.unique(days).tolist():
        yield Member(contract, rows[days == day], expired_on=datetime.date.fromordinal(day))


def _live(
    held: ContractRows, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[Member]:
    contract, rows = held
    if contract.product.is_future:
        yield Member(contract, rows)
        return
    entry = market.vol_of(contract)
    is_black = positions.has_black_vol[rows]
    yield Member(contract, rows[~is_black], entry)
    # A vol of an average means what the market's does: that of the futures, or of the average.
    of = entry.of if entry else "futures"
    yield Member(
        contract, rows[is_black], ResolvedVol(model=BLACK, vol=None, as_of=market.time, of=of)
    )


def settlement_of(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> Settlement | None:
    """How the positions are settled, once nothing about their payoff is left to chance."""
    contract, rows = member.contract, member.rows
    date = member.expired_on
    if date is None and contract.fixings and not contract.fixings_after(market.time):
        date = contract.fixings[-1].date
    if date is None:
        return None
    return Settlement(contract, date, market, positions.strike[rows], positions.is_call[rows])
