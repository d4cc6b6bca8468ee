"""European prices, and why a row has none.

A price is the discount factor times the sum of intrinsic value and the model's time value. `prices`
answers NaN for a bad row and only counts such rows. `obstacles` finds the reasons, and is slower,
so callers ask it only when the count is not 0.
"""

import math

import numpy as np

from pricing.core.columns import spread
from pricing.core.options import Options, intrinsic_value
from pricing.core.status import Status, first_that_applies
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Flags, Floats, Output
from pricing.numerics.compiler import hot_kernel
from pricing.numerics.single_values import at


def model_terms(model: Model, options: Options, column: Column) -> tuple[Column, ...]:
    """Forward, strike, expiry and a `column` of vols or time values, as the model takes them."""
    if model.takes_single_values:
        forward, strike, expiry, _, _ = options.terms
        return forward, strike, expiry, column
    return options.forward, options.strike, options.expiry, spread(column, len(options))


@hot_kernel
def _discount(
    forward: Column,
    strike: Floats,
    expiry: Column,
    is_call: Flags,
    discount_factor: Column,
    vol: Column,
    floor: float,
    value: Output,
) -> int:
    """Turn time values into prices, in place, and count those that are not finite."""
    failures = 0
    for row in range(len(value)):
        row_forward = at(forward, row)
        row_expiry = at(expiry, row)
        row_vol = at(vol, row)
        # `|` and `&` stand for `or` and `and`, whose branches would keep the loop from vectorising.
        time_value = 0.0 if (row_vol == 0.0) | (row_expiry == 0.0) else value[row]
        undiscounted = intrinsic_value(row_forward, strike[row], is_call[row]) + time_value
        is_valid = (row_vol >= 0.0) & (row_expiry >= 0.0) & (row_forward > floor)
        price = at(discount_factor, row) * (undiscounted if is_valid else math.nan)
        value[row] = price
        failures += 0 if abs(price) < math.inf else 1
    return failures


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    """Discounted prices, and how many of them are not finite."""
    value = model.time_value(*model_terms(model, options, vol))
    failures = _discount.run(*options.terms, vol, model.floor, value)
    return value, failures


def obstacles(model: Model, options: Options, vol: Column) -> Bytes:
    """Why each row cannot be priced at all; OK where nothing stands in the way."""
    return first_that_applies(
        (np.isnan(vol) | options.missing(), Status.MISSING_VALUE),
        (options.expiry < 0, Status.EXPIRED),
        (~np.isfinite(options.forward), Status.NOT_FINITE),
        (~model.in_domain(options.forward, options.strike), Status.OUTSIDE_MODEL_DOMAIN),
    )
