"""European prices, and why a row has none."""

import math

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Flags, Floats, Output
from pricing.numerics.compiler import hot_kernel
from pricing.numerics.single_values import at
from pricing.terms.columns import spread
from pricing.terms.options import Options, intrinsic_value
from pricing.terms.status import Status, first_that_applies


def model_terms(model: Model, options: Options, last: Column) -> tuple[Column, ...]:
    """Forward, strike, expiry and one more column, as the model's methods take them."""
    if model.takes_single_values:
        forward, strike, expiry, _, _ = options.terms
        return forward, strike, expiry, last
    return options.forward, options.strike, options.expiry, spread(last, len(options))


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
        level, years, sigma = at(forward, row), at(expiry, row), at(vol, row)
        time_value = 0.0 if (sigma == 0.0) | (years == 0.0) else value[row]
        total = intrinsic_value(level, strike[row], is_call[row]) + time_value
        valid = (sigma >= 0.0) & (years >= 0.0) & (level > floor)
        value[row] = price = at(discount_factor, row) * (total if valid else math.nan)
        failures += 0 if abs(price) < math.inf else 1
    return failures


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    """Discounted prices, and how many of them are not finite."""
    value = model.time_value(*model_terms(model, options, vol))
    return value, _discount.run(*options.terms, vol, model.floor, value)


def obstacles(model: Model, options: Options, vol: Column) -> Bytes:
    """Why each row cannot be priced at all; OK where nothing stands in the way."""
    return first_that_applies(
        (np.isnan(vol) | options.missing(), Status.MISSING_VALUE),
        (options.expiry < 0, Status.EXPIRED),
        (~np.isfinite(options.forward), Status.NOT_FINITE),
        (~model.in_domain(options.forward, options.strike), Status.OUTSIDE_MODEL_DOMAIN),
    )
