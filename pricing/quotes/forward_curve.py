"""The forwards and discount factors of a set of quotes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.early_exercise import without_premium
from pricing.quotes.forwards import parities, parity_warnings
from pricing.quotes.parity import Parity
from pricing.quotes.quotes import Exclusion, Fit, Quotes
from pricing.terms.errors import InvalidInputError


@dataclass(kw_only=True)
class ForwardCurve(Fit):
    """By rising expiry; NaN where there are too few pairs, or they break parity."""

    expiry: Floats
    forward: Floats
    discount_factor: Floats
    rate: Floats
    pairs: Indices
    rmse: Floats
    status: NDArray[np.object_] | None = None
    """By expiry: "ok", "too_few_pairs" or "parity_broken"."""

    def columns(self) -> dict[str, NDArray[Any]]:
        """The curve by expiry, as arrays that pandas and polars take."""
        return {name: getattr(self, name) for name in ForwardCurve.__annotations__}


def _status(result: Parity) -> str:
    if result.found:
        return "ok"
    return "too_few_pairs" if result.broken_slope is None else "parity_broken"


@np.errstate(all="ignore")
def calibrate_forwards(quotes: Quotes) -> ForwardCurve:
    """Each expiry's forward and discount factor. One with too few pairs does not sink the rest."""
    quotes, _ = without_premium(quotes, None)
    reasons, groups = quotes.screened()
    results = parities(quotes, groups)
    if not any(result.found for result in results):
        raise InvalidInputError(
            "no expiry has enough call-put pairs: 2 strikes with both a call and a put are needed "
            "(1 if a rate or a forward is given), and call − put must fall as the strike rises"
        )
    for rows, result in zip(groups, results, strict=True):
        reasons[rows] = Exclusion.UNPAIRED if result.found else result.exclusion
        if result.found:
            reasons[result.pairs], reasons[result.stale] = Exclusion.USED, Exclusion.PARITY_OUTLIER
    expiry = quotes.live_expiries()
    discount = np.array([result.discount_factor for result in results])
    return ForwardCurve(
        expiry=expiry,
        forward=np.array([result.forward for result in results]),
        discount_factor=discount,
        rate=0.0 - np.log(discount) / expiry,
        pairs=np.array([result.pairs.shape[1] for result in results]),
        rmse=np.array(
            [result.rmse if result.pairs.size or not result.found else 0.0 for result in results]
        ),
        status=np.array(list(map(_status, results)), dtype=object),
        exclusion_number=reasons,
        warnings=quotes.warnings + parity_warnings(expiry.tolist(), results),
    )
