"""European implied vols, and the status of prices that have none."""

import math

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Flags, Floats, Output
from pricing.numerics.compiler import hot_kernel
from pricing.numerics.elementary import EPSILON, at_least, unit_in_last_place
from pricing.numerics.leftovers import not_finite, pick
from pricing.numerics.single_values import at
from pricing.terms.columns import spread
from pricing.terms.options import Options, intrinsic_value
from pricing.terms.status import Status, all_ok, first_that_applies
from pricing.vanilla.european.prices import model_terms, obstacles

# How many units in the last place a price may miss a bound by and still count as on it.
ROUNDING_ALLOWANCE = 4.0


@hot_kernel
def _time_values(
    price: Floats,
    forward: Column,
    strike: Floats,
    expiry: Column,
    is_call: Flags,
    discount_factor: Column,
    out: Output,
) -> None:
    for row in range(len(out)):
        intrinsic = intrinsic_value(at(forward, row), strike[row], is_call[row])
        value = price[row] / at(discount_factor, row) - intrinsic
        rounding = unit_in_last_place(at_least(abs(at(forward, row)), abs(strike[row])))
        on_bound = (intrinsic > 0.0) & (abs(value) <= ROUNDING_ALLOWANCE * rounding)
        out[row] = (0.0 if on_bound else value) if at(expiry, row) > 0.0 else math.nan


def time_values(options: Options, price: Column, discount_factor: Column) -> Floats:
    """Undiscounted time value: 0 within rounding of intrinsic value, NaN with no time left."""
    return _time_values.fill(spread(price, len(options)), *options.terms[:4], discount_factor)


def vol_obstacles(model: Model, options: Options, price: Column) -> Bytes:
    """Why each row has no vol at any price."""
    known = obstacles(model, options, price)
    return first_that_applies(
        (known == Status.MISSING_VALUE, Status.MISSING_VALUE),
        (options.expiry <= 0, Status.EXPIRED),
        (known > 0, known),
        (options.strike <= model.floor, Status.OUTSIDE_MODEL_DOMAIN),
    )


@np.errstate(all="ignore")
def _settle(
    model: Model, options: Options, price: Column, value: Floats, vol: Floats
) -> tuple[Floats, Bytes]:
    """Vols and statuses for the rows that the model's inverse left."""
    known = vol_obstacles(model, options, price)
    largest = model.largest_time_value(options.forward, options.strike)
    # A huge vol prices at the maximum itself, and that price must have a vol again.
    slack = ROUNDING_ALLOWANCE * EPSILON * np.abs(price / options.discount_factor)
    top = np.flatnonzero((known == 0) & (value > 0) & (np.abs(value - largest) <= slack))
    if len(top):
        terms = options.forward[top], options.strike[top], options.expiry[top]
        vol[top] = model.implied_vol(*terms, largest[top] * (1 - EPSILON))
    vol[value == 0] = 0.0
    status = first_that_applies(
        (known > 0, known),
        (np.isfinite(vol), Status.OK),
        (value < 0, Status.BELOW_INTRINSIC),
        (~np.isfinite(value), Status.NOT_FINITE),
        ((value >= largest) | (np.isinf(vol) & model.has_peak), Status.ABOVE_MAXIMUM),
        (np.isinf(vol), Status.NOT_FINITE),
        (np.isnan(vol), Status.NOT_CONVERGED),
    )
    return np.where(status == 0, vol, np.nan), status


def vols_of_time_values(
    model: Model, options: Options, price: Column, value: Floats
) -> tuple[Floats, Bytes]:
    """The vols of undiscounted time values, which came from `price`; and their statuses."""
    vol = model.implied_vol(*model_terms(model, options, value))
    status = all_ok(len(vol))
    if len(rows := not_finite(vol)):
        rest = options.take(rows)
        vol[rows], status[rows] = _settle(model, rest, pick(price, rows), value[rows], vol[rows])
    return vol, status


def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    return vols_of_time_values(model, options, price, time_values(options, price, options.terms[4]))
