"""What a market must hold, for positions to be valued on it."""

import math

import numpy as np

from pricing.book.valuation.faults import PositionFaults
from pricing.book.valuation.members import Member, settlement_of
from pricing.book.valuation.positions import ResolvedPositions
from pricing.core.times import in_utc
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.exercise import AMERICAN_EXERCISE


def require_market_for(
    members: list[Member],
    positions: ResolvedPositions,
    market: ResolvedMarket,
    held_since: np.datetime64,
) -> None:
    """Raise the error that names each position which is wrong, or for which the market lacks
    something. A position must not have expired before the day of `held_since`."""
    faults = positions.input_faults()
    for member in members:
        checkpoint()
        contract, rows, _, expired_on = member
        if expired_on is not None and expired_on < market.local_date(held_since, contract):
            reason = (
                f"it has expired, on {expired_on}; hold what it delivered, if anything, instead"
            )
            faults.record(rows, reason)
            continue
        settlement = settlement_of(member, positions, market)
        if settlement is None:
            _check_futures(faults, member, market)
        else:
            for reason, needs_it in settlement.missing_prices().items():
                faults.record(rows[needs_it], reason)
        if contract.fixings:
            _check_fixings(faults, member, positions, market)
        if settlement is None and not contract.product.is_future:
            _check_vol(faults, member, positions, market)
    faults.raise_if_any()


def _check_futures(faults: PositionFaults, member: Member, market: ResolvedMarket) -> None:
    for future in member.contract.futures_needed_at(market.time):
        if not market.has_price(future):
            faults.record(member.rows, f"{market.name}.futures has no price for {future}")


def _check_fixings(
    faults: PositionFaults, member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> None:
    contract, rows = member.contract, member.rows
    missing = ", ".join(
        str(fixing.date)
        for fixing in contract.fixings_made_by(market.time)
        if not math.isfinite(market.fixed_price(fixing, contract))
    )
    if missing:
        future = contract.product.future
        faults.record(rows, f"{market.name}.fixings has no {future} price for {missing}")
    expires_early = positions.expiry_time[rows] < in_utc(contract.fixings[-1].time)
    faults.record(rows[expires_early], "it expires before its last fixing")


def _check_vol(
    faults: PositionFaults, member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> None:
    contract, rows, entry, _ = member
    product = contract.product
    if entry is None:
        reason = f"{market.name}.vols has no entry for {product.code} or {contract.symbol}"
        faults.record(rows, reason)
    elif product.exercise == "american" and not isinstance(entry.model, tuple(AMERICAN_EXERCISE)):
        reason = f"it is American, which needs bachelier, black or spline, not {entry.model.name}"
        faults.record(rows, reason)
    elif entry.vol is None and entry.model.own_vol(np.ones(1)) is None:
        has_no_vol = np.isnan(positions.vol[rows])
        faults.record(rows[has_no_vol], f"neither it nor {market.name}.vols gives a vol")
