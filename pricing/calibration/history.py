"""Historical volatility, from returns that survive a change of sign: Nagy (2026), section 6.1."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.status import RowResult, Status, first_that_applies

Transform = Literal["arcsinh", "log", "difference"]


@dataclass(kw_only=True)
class HistoricalVol(RowResult):
    """Its rows are the returns. One next to a missing price is NaN, and is not counted."""

    vol: float
    returns: Floats


@np.errstate(all="ignore")
def historical_vol(
    price: ArrayLike, *, transform: Transform, scale: float = 1.0, periods_per_year: float = 252.0
) -> HistoricalVol:
    """The sample standard deviation of returns, per root year. `price` is oldest first.

    The transforms give the vols of the arcsinh (with this `scale`), Black and Bachelier models.
    """
    if transform not in get_args(Transform):
        raise InvalidInputError("transform must be arcsinh, log or difference", field="transform")
    columns.require_parameter("scale", scale, scale > 0, "above 0")
    columns.require_parameter("periods_per_year", periods_per_year, periods_per_year > 0, "above 0")
    level = columns.as_numbers("price", price)
    if transform == "log":
        rule = "above 0 for log returns (arcsinh and difference returns take any sign)"
        columns.require("price", level, level <= 0, rule)
    straight = {"arcsinh": np.arcsinh(level / scale), "log": np.log(level), "difference": level}
    returns = np.diff(straight[transform])
    missing = np.isnan(level[1:]) | np.isnan(level[:-1])
    if np.count_nonzero(~missing) < 2:
        raise InvalidInputError(
            "2 returns are needed, so at least 3 prices in a row", field="price"
        )
    vol = float(np.std(returns[~missing], ddof=1)) * math.sqrt(periods_per_year)
    if not math.isfinite(vol):
        raise InvalidInputError("the returns overflow; use smaller units", field="price")
    status = first_that_applies((missing, Status.MISSING_VALUE))
    return HistoricalVol(vol=vol, returns=returns, status_number=status)
