"""Warnings of two markets that do not follow from one another, so that a profit would mislead."""

import math
from collections.abc import Iterator

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.core.warnings import SUBJECTS, ResultWarning

OWN_VOL = (
    "The market's vol changed, but these positions have a vol of their own, and do not follow it: "
    f"{SUBJECTS}."
)
CHANGED_FIXING = f"The two markets disagree on past fixings, which shows in price: {SUBJECTS}."


def explain_warnings(earlier: Valuation, later: Valuation) -> Iterator[ResultWarning]:
    yield from _vol_warnings(earlier, later)
    yield from _changed_fixings(earlier, later)


def _vol_warnings(earlier: Valuation, later: Valuation) -> Iterator[ResultWarning]:
    positions = earlier.positions
    for contract, rows, market_vol, _ in later.members:
        before, after = earlier.market.vol_of(contract), later.market.vol_of(contract)
        if market_vol is None or before is None or after is None:
            continue
        with_own_vol = np.sort(rows[~np.isnan(positions.vol[rows])]).tolist()
        is_unchanged = before.model == after.model and before.vol == after.vol
        if with_own_vol and not is_unchanged:
            names = [positions.name(row) for row in with_own_vol]
            yield ResultWarning("own_vol", OWN_VOL, "positions.vol", names)


def _changed_fixings(earlier: Valuation, later: Valuation) -> Iterator[ResultWarning]:
    for contract, _ in earlier.positions.by_contract:
        for date, _, future in contract.fixings_made_by(earlier.market.time):
            before, after = earlier.market.fixing(future, date), later.market.fixing(future, date)
            if before != after and not math.isnan(before + after):
                subject = f"{future} on {date} ({before:g}, then {after:g})"
                yield ResultWarning(
                    "fixing_changed", CHANGED_FIXING, "later_market.fixings", [subject]
                )
