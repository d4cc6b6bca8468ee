"""Options on a sum of normal prices, which is normal too: Choi et al. (2022), eq. 3."""

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.numerics.arrays import Floats
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.greeks import add_deltas
from pricing.vanilla.prices import PriceResult, aligned_price


def price_and_delta(options: Options, vol: Floats) -> tuple[PriceResult, Floats]:
    """Bachelier's price and delta, both NaN in a row that lacks either."""
    result = aligned_price(Bachelier(), options, vol)
    delta = np.zeros(len(options))
    add_deltas(Bachelier(), options, vol, 1.0, delta)
    result.status_number[result.ok & ~np.isfinite(delta)] = Status.NOT_FINITE
    result.price[~result.ok] = delta[~result.ok] = np.nan
    result.warnings += options.warnings
    return result, delta
