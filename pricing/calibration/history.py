"""Historical volatility, from returns that survive a change of sign: Nagy (2026), section 6.1.

A return is the change in a transform of the price. Each transform is the one under which a model's
price moves with constant variance, so the standard deviation of the returns is that model's vol.
"""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.status import RowResult, Status, first_that_applies
from pricing.numerics.arrays import Floats

Transform = Literal["arcsinh", "log", "difference"]


@dataclass(kw_only=True)
class HistoricalVol(RowResult):
    """What `historical_vol` returns. Its rows are the returns, one fewer than the prices.

    Attributes:
        vol: The sample standard deviation of the returns, per root year.
        returns: Each period's change in the transformed price. One next to a missing price is NaN,
            has the status "missing_value", and is not counted.

    >>> import pricing
    >>> pricing.historical_vol([18, -37, 10, 14], transform="difference").returns.tolist()
    [-55.0, 47.0, 4.0]
    """

    vol: float
    returns: Floats


def _transformed(price: Floats, transform: Transform, scale: float) -> Floats:
    if transform == "arcsinh":
        return np.arcsinh(price / scale)
    if transform == "log":
        rule = "above 0 for log returns (arcsinh and difference returns take any sign)"
        columns.require("price", price, price <= 0, rule)
        return np.log(price)
    return price


@checked
@np.errstate(all="ignore")
def historical_vol(
    price: ArrayLike, *, transform: Transform, scale: float = 1.0, periods_per_year: float = 252.0
) -> HistoricalVol:
    """The sample standard deviation of a price's returns, per root year.

    Args:
        price: One price for each period, oldest first. NaN is a missing price.
        transform: "arcsinh", "log" or "difference", for the vol of the arcsinh, Black or Bachelier
            model. The first two are decimals, and the last is in price units.
        scale: The arcsinh model's scale, in price units.
        periods_per_year: How many periods make a year.

    >>> import pricing
    >>> history = pricing.historical_vol([1, -1, 1, -1, 1], transform="difference")
    >>> round(history.vol, 2)
    36.66
    """
    if transform not in get_args(Transform):
        raise InvalidInputError("transform must be arcsinh, log or difference", field="transform")
    columns.require_parameter("scale", scale, scale > 0, "above 0")
    columns.require_parameter("periods_per_year", periods_per_year, periods_per_year > 0, "above 0")
    prices = columns.as_numbers("price", price)

    returns = np.diff(_transformed(prices, transform, scale))
    is_missing = np.isnan(prices[1:]) | np.isnan(prices[:-1])
    known_returns = returns[~is_missing]
    if len(known_returns) < 2:
        raise InvalidInputError(
            "2 returns are needed, so at least 3 prices in a row", field="price"
        )
    vol = float(np.std(known_returns, ddof=1)) * math.sqrt(periods_per_year)
    if not math.isfinite(vol):
        raise InvalidInputError("the returns overflow; use smaller units", field="price")
    status = first_that_applies((is_missing, Status.MISSING_VALUE))
    return HistoricalVol(vol=vol, returns=returns, status_number=status)
