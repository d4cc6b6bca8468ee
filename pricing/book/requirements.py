"""What a market must hold, for positions to be valued on it."""

import math

import numpy as np

from pricing.book.faults import PositionFaults
from pricing.book.resolved import ContractRows, ResolvedPositions
from pricing.contracts.contract import Contract
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.interruption import checkpoint
from pricing.terms.times import in_utc
from pricing.vanilla.exercise import AMERICAN_EXERCISE


def require_market_for(
    positions: ResolvedPositions, market: ResolvedMarket, live_at: np.datetime64
) -> None:
    """Raise the error that names each position which is wrong, or for which the market lacks
    something. A position must not have expired by `live_at`."""
    faults = positions.faults()
    for contract, rows in positions.by_contract:
        checkpoint()
        has_expired = positions.expiry_time[rows] <= live_at
        faults.record(rows[has_expired], "it has expired")
        live = ContractRows(contract, rows[~has_expired])
        for future in contract.futures_needed_at(market.time):
            if not market.has_price(future):
                faults.record(live.rows, f"{market.name}.futures has no price for {future}")
        if contract.fixings:
            _check_fixings(faults, live, positions, market)
        if not contract.product.is_future:
            _check_vol(faults, live, positions, market)
    faults.raise_if_any()


def _missing_fixing_dates(contract: Contract, market: ResolvedMarket) -> list[str]:
    return [
        str(fixing.date)
        for fixing in contract.fixings_made_by(market.time)
        if not math.isfinite(market.fixing(contract.product.future, fixing.date))
    ]


def _check_fixings(
    faults: PositionFaults, held: ContractRows, positions: ResolvedPositions, market: ResolvedMarket
) -> None:
    contract, rows = held
    missing = ", ".join(_missing_fixing_dates(contract, market))
    if missing:
        future = contract.product.future
        faults.record(rows, f"{market.name}.fixings has no {future} price for {missing}")
    expires_early = positions.expiry_time[rows] < in_utc(contract.fixings[-1].time)
    faults.record(rows[expires_early], "it expires before its last fixing")


def _check_vol(
    faults: PositionFaults, held: ContractRows, positions: ResolvedPositions, market: ResolvedMarket
) -> None:
    contract, rows = held
    rows = rows[~positions.has_black_vol[rows]]
    product = contract.product
    entry = market.vol_of(contract)
    if entry is None:
        reason = f"{market.name}.vols has no entry for {product.code} or {contract.symbol}"
        faults.record(rows, reason)
    elif product.exercise == "american" and not isinstance(entry.model, tuple(AMERICAN_EXERCISE)):
        reason = f"it is American, which needs bachelier, black or spline, not {entry.model.name}"
        faults.record(rows, reason)
    elif entry.vol is None and entry.model.own_vol(np.ones(1)) is None:
        has_no_vol = np.isnan(positions.vol[rows])
        faults.record(rows[has_no_vol], f"neither it nor {market.name}.vols gives a vol")
