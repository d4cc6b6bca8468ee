"""Discounted prices, and the status of rows that have none."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Flags, Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.leftovers import count_not_finite, not_finite
from pricing.terms.columns import require_not_negative
from pricing.terms.options import Options, intrinsic_value
from pricing.terms.status import RowResult, Status, all_ok, first_that_applies
from pricing.terms.warnings import DECIMAL_VOL, unusual
from pricing.vanilla.american.values import raise_prices


@dataclass(kw_only=True)
class PriceResult(RowResult):
    price: Floats


@inline
def present_value(
    forward: float,
    strike: float,
    expiry: float,
    is_call: bool,
    discount_factor: float,
    vol: float,
    floor: float,
    time_value: float,
) -> float:
    """The European price. With no vol or no time left, time value is 0."""
    time_value = 0.0 if (vol == 0.0) | (expiry == 0.0) else time_value
    price = discount_factor * (intrinsic_value(forward, strike, is_call) + time_value)
    return price if (vol >= 0.0) & (expiry >= 0.0) & (forward > floor) else math.nan


@kernel
def _discount(
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    is_call: Flags,
    discount_factor: Floats,
    vol: Floats,
    floor: float,
    value: Output,
) -> int:
    """Turn time values into prices, in place, and count those that are not finite."""
    failures = 0
    for row in range(len(value)):
        terms = forward[row], strike[row], expiry[row], is_call[row], discount_factor[row]
        result = present_value(*terms, vol[row], floor, value[row])
        value[row] = result
        failures += 0 if abs(result) < math.inf else 1
    return failures


def obstacles(model: Model, options: Options, vol: Floats) -> Bytes:
    """Why each row cannot be priced at all; OK where nothing stands in the way."""
    return first_that_applies(
        (np.isnan(vol) | options.missing(), Status.MISSING_VALUE),
        (options.expiry < 0, Status.EXPIRED),
        (~np.isfinite(options.forward), Status.NOT_FINITE),
        (~model.in_domain(options.forward, options.strike), Status.OUTSIDE_MODEL_DOMAIN),
    )


def failure_of(model: Model, options: Options) -> Status:
    """The status of a row that has no price though nothing is wrong with it."""
    return Status.NOT_CONVERGED if options.is_american else model.failure


def _explain(model: Model, options: Options, vol: Floats, value: Floats) -> Bytes:
    """The status of rows whose value is not finite."""
    known = obstacles(model, options, vol)
    return first_that_applies(
        (known > 0, known),
        (np.isnan(value), failure_of(model, options)),
        (np.isinf(value), Status.NOT_FINITE),
    )


def aligned_price(model: Model, options: Options, vol: Floats) -> PriceResult:
    """`price`, for a `vol` that already has one value a row."""
    terms = options.forward, options.strike, options.expiry
    value = model.time_value(*terms, vol)
    status = all_ok(len(value))
    failures = _discount(*terms, options.is_call, options.discount_factor, vol, model.floor, value)
    if options.is_american:
        raise_prices(model, options, vol, value)
        failures = count_not_finite(value)
    if failures:
        require_not_negative("vol", vol)
        rows = not_finite(value)
        status[rows] = _explain(model, options.take(rows), vol[rows], value[rows])
        value[rows] = np.nan
    return PriceResult(price=value, status_number=status)


def input_warnings(model: Model, options: Options, vol: Floats) -> list[str]:
    if model.vol_is_decimal:
        return options.warnings + unusual("vol", vol, DECIMAL_VOL)
    return options.warnings


def price(model: Model, options: Options, *, vol: ArrayLike) -> PriceResult:
    """Discounted prices. `vol` is a column, in the model's own units."""
    options, (level,) = options.broadcast(vol=vol)
    result = aligned_price(model, options, level)
    return result.finished(options.shape, input_warnings(model, options, level))
