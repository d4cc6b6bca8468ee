"""What structures share: their result, and how its rows are settled."""

from dataclasses import dataclass

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Bytes, Floats
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.greeks import settle
from pricing.vanilla.prices import PriceResult


@dataclass(kw_only=True)
class StructureResult(PriceResult):
    """The prices of digital, barrier or Asian options, and their greeks where those were asked for.

    `price` is discounted. `delta` and `gamma` are per price unit of the underlying, `vega` is per
    1.0 of vol, and `theta` is per year that passes, unless desk units were asked for.

    >>> import pricing
    >>> call = pricing.Options(forward=0, strike=0, expiry=1, is_call=True)
    >>> pricing.digital_price(pricing.Bachelier(), call, vol=20).delta.round(4)
    array([0.0199])
    """

    delta: Floats | None = None
    gamma: Floats | None = None
    vega: Floats | None = None
    theta: Floats | None = None


def leg_model(model: Model | None) -> Bachelier | Black:
    """The model of the prices that a basket or an average adds up."""
    if model is None:
        return Bachelier()
    if isinstance(model, Bachelier | Black):
        return model
    raise InvalidInputError(
        f"model must be bachelier or black here, not {model.name}", field="model"
    )


def settle_sum(model: Model, options: Options, vol: Floats, results: dict[str, Floats]) -> Bytes:
    """The status of each option on a sum. The results of a row that has no price become NaN.

    `results` have rows on their last axis, and the price comes first.
    """
    # A sum may have any sign, whatever the model of its legs.
    input_status = obstacles(Bachelier(), options, vol)
    failure = Status.NOT_CONVERGED if isinstance(model, Black) else Status.NOT_FINITE
    result_columns = tuple(column for table in results.values() for column in np.atleast_2d(table))
    return settle(result_columns, input_status, failure)
