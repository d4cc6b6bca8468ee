"""Positions in one contract that are valued in one way, and what a market must hold for them."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.book.valuation.positions import ContractRows, PositionFaults, ResolvedPositions
from pricing.contracts.contract import Contract
from pricing.core.times import in_utc
from pricing.market.expiration import Expiration
from pricing.market.market import VolOf
from pricing.market.marks import Marks
from pricing.market.resolved import ResolvedMarket
from pricing.market.smiles import Smiles
from pricing.numerics.arrays import Indices
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.dynamics import BLACK, NORMAL
from pricing.vanilla.exercise import can_be_american


class Member(NamedTuple):
    """A member of a group: a contract's positions that share a model, or an expiry day."""

    contract: Contract
    rows: Indices
    """In order of strike, since a spline is quickest on strikes that come in order."""
    smiles: Smiles | None = None
    """Of options that are live, with their own vols in place, if they have a model."""
    expiration: Expiration | None = None
    """Once nothing about their payoff is left to chance."""
    expired_on: datetime.date | None = None
    """The day of their expiry, on their exchange's clock, if that has passed."""


def members_of(
    positions: ResolvedPositions, market: ResolvedMarket, held_since: np.datetime64, marks: Marks
) -> list[Member]:
    """Raises the error that names each position which is wrong, or for which the market lacks
    something. A position must not have expired before the day of `held_since`."""
    members: list[Member] = []
    for contract, rows in positions.by_contract:
        checkpoint()
        rows = rows[np.argsort(positions.strike[rows], kind="stable")]
        has_expired = positions.expiry_time[rows] <= market.time
        if has_expired.any():
            members += _expired(ContractRows(contract, rows[has_expired]), positions, market)
        if not has_expired.all():
            members += _live(ContractRows(contract, rows[~has_expired]), positions, market, marks)
    faults = positions.input_faults()
    for member in members:
        checkpoint()
        expired_on = member.expired_on
        if expired_on is not None and expired_on < market.local_date(held_since, member.contract):
            advice = "hold what it delivered, if anything, instead"
            faults.record(member.rows, f"it has expired, on {expired_on}; {advice}")
        else:
            _check_market(faults, member, positions, market)
    faults.raise_if_any()
    return members


def _expired(
    held: ContractRows, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[Member]:
    contract, rows = held
    times, places = np.unique(positions.expiry_time[rows], return_inverse=True)
    days = np.array([market.local_date(time, contract).toordinal() for time in times])[places]
    for day in np.unique(days).tolist():
        own, date = rows[days == day], datetime.date.fromordinal(day)
        settled = Expiration(contract, date, market, positions.strike[own], positions.is_call[own])
        yield Member(contract, own, expiration=settled, expired_on=date)


def _live(
    held: ContractRows, positions: ResolvedPositions, market: ResolvedMarket, marks: Marks
) -> Iterator[Member]:
    contract, rows = held
    if contract.product.is_future:
        yield Member(contract, rows)
        return
    if contract.fixings and not contract.fixings_after(market.time):
        date = contract.fixings[-1].date
        fixed = Expiration(contract, date, market, positions.strike[rows], positions.is_call[rows])
        yield Member(contract, rows, expiration=fixed)
        return
    is_implied = ~np.isnan(marks.normal_vol[rows])
    if is_implied.any():
        of: VolOf = "average" if contract.fixings else "futures"
        implied = Smiles(NORMAL, marks.normal_vol[rows[is_implied]], of=of)
        yield Member(contract, rows[is_implied], implied)
        rows = rows[~is_implied]
    is_black = positions.has_black_vol[rows]
    on_market, on_black = rows[~is_black], rows[is_black]
    smiles = market.smiles(contract, positions.expiry_time[on_market])
    if len(on_market):
        yield Member(contract, on_market, smiles and smiles.with_vols(positions.vol[on_market]))
    if len(on_black):
        # A vol of an average means what the market's does: that of the futures, or of the average.
        of = smiles.of if smiles else "futures"
        yield Member(contract, on_black, Smiles(BLACK, positions.vol[on_black], of=of))


def _check_market(
    faults: PositionFaults, member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> None:
    contract, rows = member.contract, member.rows
    if member.expiration is None:
        for future in contract.futures_needed_at(market.time):
            if not market.has_price(future):
                faults.record(rows, f"{market.name}.futures has no price for {future}")
    else:
        for reason, needs_it in member.expiration.missing_prices().items():
            faults.record(rows[needs_it], reason)
    if contract.fixings:
        if missing := ", ".join(map(str, market.missing_fixings(contract))):
            future = contract.product.future
            faults.record(rows, f"{market.name}.fixings has no {future} price for {missing}")
        expires_early = positions.expiry_time[rows] < in_utc(contract.fixings[-1].time)
        faults.record(rows[expires_early], "it expires before its last fixing")
    if member.expiration is None and not contract.product.is_future:
        _check_smiles(faults, member, market)


def _check_smiles(faults: PositionFaults, member: Member, market: ResolvedMarket) -> None:
    contract, rows, smiles = member.contract, member.rows, member.smiles
    if smiles is None:
        reason = f"{market.name}.vols has no entry for {contract.product.code} or {contract.symbol}"
        faults.record(rows, reason)
    elif contract.product.exercise == "american" and not can_be_american(smiles.model):
        reason = f"it is American, which needs bachelier, black or spline, not {smiles.model.name}"
        faults.record(rows, reason)
    else:
        faults.record(rows[np.isnan(smiles.vol)], f"neither it nor {market.name}.vols gives a vol")
