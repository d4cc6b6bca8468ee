"""The forwards and discount factors of a set of quotes, by put-call parity at each expiry."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.early_exercise import without_premium
from pricing.quotes.exclusions import Exclusion
from pricing.quotes.fit_results import Fit
from pricing.quotes.forwards import parities, parity_warnings
from pricing.quotes.parity import Parity
from pricing.quotes.quotes import Quotes


@dataclass(kw_only=True)
class ForwardCurve(Fit):
    """The result of `calibrate_forwards`, as arrays by rising expiry.

    A value is NaN where an expiry has too few pairs, or they break parity.

    Attributes:
        expiry: In years.
        forward: In price units.
        discount_factor: To each expiry.
        rate: Continuous, as a decimal.
        pairs: How many call-put pairs were used.
        rmse: How far those pairs are from parity, in price units.
        status: "ok", "too_few_pairs" or "parity_broken".
        excluded: The rows of the quotes that were left out, by reason.
        warnings: What is doubtful about the quotes or the curve.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=0, is_call=[True, False], price=[2, 5], expiry=0.5, discount_factor=0.96
    ... )
    >>> curve = pricing.calibrate_forwards(quotes)
    >>> curve.forward.round(3).tolist(), curve.pairs.tolist(), curve.status.tolist()
    ([-3.125], [1], ['ok'])
    """

    expiry: Floats
    forward: Floats
    discount_factor: Floats
    rate: Floats
    pairs: Indices
    rmse: Floats
    status: NDArray[np.object_] | None = None

    def columns(self) -> dict[str, NDArray[Any]]:
        """The curve by expiry, as arrays that pandas and polars take."""
        return {name: getattr(self, name) for name in ForwardCurve.__annotations__}


def _status(result: Parity) -> str:
    if result.is_determined:
        return "ok"
    return "parity_broken" if result.is_broken else "too_few_pairs"


def _rmse(result: Parity) -> float:
    """The pairs' error. Terms that were given, and have no pairs to miss, have none."""
    if result.is_determined and not result.pairs.size:
        return 0.0
    return result.rmse


@checked
@np.errstate(all="ignore")
def calibrate_forwards(quotes: Quotes) -> ForwardCurve:
    """Each expiry's forward and discount factor, from call - put = discount * (forward - strike).

    An expiry with too few pairs gets NaN, and the others are still fitted.

    Args:
        quotes: Calls and puts at two or more strikes of an expiry; or at one, if the quotes give
            a rate or a forward. Forwards come back in the units of their prices.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-10, -10, 10, 10],
    ...     is_call=[True, False, True, False],
    ...     price=[9.84, 2.0, 1.0, 12.76],
    ...     expiry=1.0,
    ... )
    >>> curve = pricing.calibrate_forwards(quotes)
    >>> curve.forward.round(4).tolist(), curve.discount_factor.round(4).tolist()
    ([-2.0], [0.98])
    """
    quotes, _ = without_premium(quotes, None)
    reasons, rows_by_expiry = quotes.screened()
    results = parities(quotes, rows_by_expiry)
    if not any(result.is_determined for result in results):
        raise InvalidInputError(
            "no expiry has enough call-put pairs: 2 strikes with both a call and a put are needed "
            "(1 if a rate or a forward is given), and call − put must fall as the strike rises"
        )
    for rows, result in zip(rows_by_expiry, results, strict=True):
        if result.is_determined:
            reasons[rows] = Exclusion.UNPAIRED
            reasons[result.pairs] = Exclusion.USED
            reasons[result.stale] = Exclusion.PARITY_OUTLIER
        else:
            reasons[rows] = result.exclusion
    expiry = quotes.live_expiries()
    discount = np.array([result.discount_factor for result in results])
    return ForwardCurve(
        expiry=expiry,
        forward=np.array([result.forward for result in results]),
        discount_factor=discount,
        # Subtracting from 0.0 gives a rate of 0 where negating would give -0.
        rate=0.0 - np.log(discount) / expiry,
        pairs=np.array([result.pairs.shape[1] for result in results]),
        rmse=np.array([_rmse(result) for result in results]),
        status=np.array([_status(result) for result in results], dtype=object),
        exclusion_number=reasons,
        warnings=quotes.warnings + parity_warnings(quotes, expiry.tolist(), results),
    )
