"""European implied vols, and the status of prices that have none.

Discounting and intrinsic value are taken off each price, and the model inverts the time value that
is left. The few rows that it cannot invert get a second look, which gives a vol to a price that is
on a bound and a status to the rest.
"""

import math

import numpy as np

from pricing.core.columns import spread
from pricing.core.options import Options, intrinsic_value
from pricing.core.status import Status, all_ok, first_that_applies
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Flags, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline
from pricing.numerics.elementary import EPSILON, at_least, unit_in_last_place
from pricing.numerics.leftovers import not_finite, pick
from pricing.numerics.single_values import at
from pricing.vanilla.european.prices import model_terms, obstacles

# How many units in the last place a price may miss a bound by and still count as on it.
ROUNDING_ALLOWANCE = 4.0


@inline
def time_value_of(price: float, forward: float, strike: float, is_call: bool) -> float:
    """Of an undiscounted price; 0 within rounding of intrinsic value."""
    intrinsic = intrinsic_value(forward, strike, is_call)
    time_value = price - intrinsic
    rounding = unit_in_last_place(at_least(abs(forward), abs(strike)))
    is_at_intrinsic = (intrinsic > 0.0) & (abs(time_value) <= ROUNDING_ALLOWANCE * rounding)
    return 0.0 if is_at_intrinsic else time_value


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
        undiscounted = price[row] / at(discount_factor, row)
        time_value = time_value_of(undiscounted, at(forward, row), strike[row], is_call[row])
        out[row] = time_value if at(expiry, row) > 0.0 else math.nan


def time_values(options: Options, price: Column, discount_factor: Column) -> Floats:
    """Undiscounted time value: 0 within rounding of intrinsic value, NaN with no time left."""
    forward, strike, expiry, is_call, _ = options.terms
    price = spread(price, options.rows)
    return _time_values.fill(price, forward, strike, expiry, is_call, discount_factor)


def vol_obstacles(model: Model, options: Options, price: Column) -> Bytes:
    """Why each row has no vol at any price."""
    obstacle = obstacles(model, options, price)
    return first_that_applies(
        (obstacle == Status.MISSING_VALUE, Status.MISSING_VALUE),
        (options.expiry <= 0, Status.EXPIRED),
        (obstacle > 0, obstacle),
        (options.strike <= model.floor, Status.OUTSIDE_MODEL_DOMAIN),
    )


@np.errstate(all="ignore")
def _resolve_unsolved(
    model: Model, options: Options, price: Column, time_value: Floats, vol: Floats
) -> tuple[Floats, Bytes]:
    """Vols and statuses for the rows to which the model's inverse gave no finite `vol`."""
    obstacle = vol_obstacles(model, options, price)
    maximum = model.largest_time_value(options.forward, options.strike)

    # A huge vol prices at the maximum itself, and that price must have a vol again.
    rounding = ROUNDING_ALLOWANCE * EPSILON * np.abs(price / options.discount_factor)
    is_at_maximum = (time_value > 0) & (np.abs(time_value - maximum) <= rounding)
    rows = np.flatnonzero((obstacle == 0) & is_at_maximum)
    if len(rows):
        just_below = maximum[rows] * (1 - EPSILON)
        vol[rows] = model.implied_vol(
            options.forward[rows], options.strike[rows], options.expiry[rows], just_below
        )
    vol[time_value == 0] = 0.0

    is_above_peak = np.isinf(vol) & model.has_peak
    status = first_that_applies(
        (obstacle > 0, obstacle),
        (np.isfinite(vol), Status.OK),
        (time_value < 0, Status.BELOW_INTRINSIC),
        (~np.isfinite(time_value), Status.NOT_FINITE),
        ((time_value >= maximum) | is_above_peak, Status.ABOVE_MAXIMUM),
        (np.isinf(vol), Status.NOT_FINITE),
        (np.isnan(vol), Status.NOT_CONVERGED),
    )
    return np.where(status == 0, vol, np.nan), status


def vols_of_time_values(
    model: Model, options: Options, price: Column, time_value: Floats
) -> tuple[Floats, Bytes]:
    """The vols of undiscounted time values, which came from `price`; and their statuses."""
    vol = model.implied_vol(*model_terms(model, options, time_value))
    status = all_ok(len(vol))
    unsolved = not_finite(vol)
    if len(unsolved):
        vol[unsolved], status[unsolved] = _resolve_unsolved(
            model,
            options.take(unsolved),
            pick(price, unsolved),
            time_value[unsolved],
            vol[unsolved],
        )
    return vol, status


def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    """The vols of discounted prices, and their statuses."""
    _, _, _, _, discount_factor = options.terms
    time_value = time_values(options, price, discount_factor)
    return vols_of_time_values(model, options, price, time_value)
