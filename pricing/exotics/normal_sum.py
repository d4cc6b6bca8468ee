"""Options on a sum of normal prices, which is normal too: Choi et al. (2022), eq. 3."""

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.numerics.arrays import Floats
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.european.greeks import deltas
from pricing.vanilla.prices import PriceResult, price


def price_and_delta(options: Options, vol: Floats) -> tuple[PriceResult, Floats]:
    """Bachelier's price and delta, both NaN in a row that lacks either."""
    result, delta = price(Bachelier(), options, vol=vol), deltas(Bachelier(), options, vol)
    result.status_number[result.ok & ~np.isfinite(delta)] = Status.NOT_FINITE
    result.price[~result.ok] = delta[~result.ok] = np.nan
    return result, delta
