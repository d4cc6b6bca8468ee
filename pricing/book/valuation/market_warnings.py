"""Warnings of what a valuation had to assume, because the market did not say."""

from collections.abc import Iterator

import numpy as np

from pricing.book.valuation.members import Member
from pricing.book.valuation.positions import ResolvedPositions
from pricing.core.times import in_utc
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.resolved import ResolvedMarket
from pricing.market.smiles import smiles_at
from pricing.models.spline import Spline

BETWEEN_SMILES = (
    "No smile was fitted for these contracts, so each takes a mix of its neighbours', which are on "
    f"other futures: {SUBJECTS}. If the spline is from another day, give its as_of."
)
BEYOND_SMILES = (
    "These contracts expire before or after all the fitted smiles, so each takes the nearest: "
    f"{SUBJECTS}. If the spline is from another day, give its as_of."
)
EXPIRED_TODAY = (
    "These contracts have expired today, so each is worth its payoff and has the delta of what it "
    f"delivers: {SUBJECTS}."
)


def warnings_for(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[ResultWarning]:
    yield from _borrowed_smiles(member, positions, market)
    contract = member.contract
    if member.market_vol and np.isnan(positions.vol[member.rows]).any():
        yield from market.stale_vols(contract.symbol, member.market_vol)
    if member.expired_on and member.expired_on == market.local_date(market.time, contract):
        yield ResultWarning("expired_today", EXPIRED_TODAY, positions.field, [contract.symbol])
    if contract.product.is_spread and member.market_vol and member.market_vol.model.floor == 0:
        text = (
            f"A spread option is under {member.market_vol.model.name}, which takes the spread "
            f"itself to stay above zero; bachelier does not: {SUBJECTS}."
        )
        yield ResultWarning("spread_kept_positive", text, f"{market.name}.vols", [contract.symbol])


def _borrowed_smiles(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[ResultWarning]:
    contract, rows, entry, _ = member
    if entry is None or not isinstance(entry.model, Spline):
        return
    if contract.fixings and entry.of == "futures":
        # Its fixings lie between the futures' own options by nature, but may lie past them all.
        first_fixing = np.array([in_utc(contract.fixings[0].time)])
        if entry.years_until(first_fixing).item() > entry.model.expiry[-1]:
            yield ResultWarning("beyond_smiles", BEYOND_SMILES, "vols", [contract.symbol])
        return
    smiles = smiles_at(entry.model, entry.years_until(positions.expiry_time[rows]))
    if smiles.is_between.any():
        yield ResultWarning("between_smiles", BETWEEN_SMILES, "vols", [contract.symbol])
    # An entry for one contract is that contract's smile, whatever expiry it was fitted at.
    if smiles.is_beyond.any() and contract.symbol not in market.vols:
        yield ResultWarning("beyond_smiles", BEYOND_SMILES, "vols", [contract.symbol])
