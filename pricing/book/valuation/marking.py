"""Each position's settlement on a market."""

import numpy as np

from pricing.book.valuation.positions import ResolvedPositions
from pricing.core.times import in_utc
from pricing.market.marks import Marks
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.dynamics import NORMAL
from pricing.vanilla.implied_vols import implied_vol


def marks_of(positions: ResolvedPositions, market: ResolvedMarket) -> Marks:
    """A position with a vol or an expiry of its own is not the option that settled."""
    marks = Marks.none(len(positions))
    if market.settlements is None:
        return marks
    for contract, rows in positions.by_contract:
        checkpoint()
        expiry_time = in_utc(contract.expiry_time)
        if contract.product.is_future or expiry_time <= market.time:
            continue
        rows = rows[np.isnan(positions.vol[rows]) & (positions.expiry_time[rows] == expiry_time)]
        found = market.settlements.marks_of(
            contract, positions.is_call[rows], positions.strike[rows]
        )
        marks.settlement[rows] = found.settlement
        if market.own_vol_of(contract) is not None:
            marks.fitted_price[rows] = found.fitted_price
        elif found.is_marked.any():
            rows = rows[found.is_marked]
            options = positions.as_options(rows, contract, market, market.forward(contract))
            vol = implied_vol(NORMAL, options, price=marks.settlement[rows]).vol
            # A price with no time value has none, which is why its product may have had no fit.
            marks.normal_vol[rows] = np.nan_to_num(vol)
    return marks
