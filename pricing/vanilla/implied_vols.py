"""Implied vols, and the status of prices that have none."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Flags, Floats, Output
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import EPSILON, at_least, unit_in_last_place
from pricing.numerics.leftovers import not_finite
from pricing.terms.options import Options, intrinsic_value
from pricing.terms.status import RowResult, Status, all_ok, first_that_applies
from pricing.vanilla.american.premium import require_american_terms
from pricing.vanilla.american.vols import american_vols
from pricing.vanilla.prices import obstacles

# How many units in the last place a price may miss a bound by and still count as on it.
ROUNDING_ALLOWANCE = 4.0


@dataclass(kw_only=True)
class VolResult(RowResult):
    vol: Floats


@kernel
def _time_values(
    price: Floats,
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    is_call: Flags,
    discount_factor: Floats,
    out: Output,
) -> None:
    for row in range(len(out)):
        intrinsic = intrinsic_value(forward[row], strike[row], is_call[row])
        value = price[row] / discount_factor[row] - intrinsic
        rounding = unit_in_last_place(at_least(abs(forward[row]), abs(strike[row])))
        on_bound = (intrinsic > 0.0) & (abs(value) <= ROUNDING_ALLOWANCE * rounding)
        out[row] = (0.0 if on_bound else value) if expiry[row] > 0.0 else math.nan


def time_values(options: Options, price: Floats, discount_factor: Floats) -> Floats:
    """Undiscounted time value: 0 within rounding of intrinsic value, NaN with no time left."""
    terms = options.forward, options.strike, options.expiry, options.is_call
    return _time_values.fill(price, *terms, discount_factor)


def vol_obstacles(model: Model, options: Options, price: Floats) -> Bytes:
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
    model: Model, options: Options, price: Floats, value: Floats, vol: Floats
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


def vols_of_time_values(model: Model, options: Options, price: Floats, value: Floats) -> VolResult:
    """The vols of undiscounted time values, which came from `price`."""
    vol = model.implied_vol(options.forward, options.strike, options.expiry, value)
    status = all_ok(len(vol))
    rows = not_finite(vol)
    if len(rows):
        rest = options.take(rows)
        vol[rows], status[rows] = _settle(model, rest, price[rows], value[rows], vol[rows])
    return VolResult(vol=vol, status_number=status)


def implied_vol(model: Model, options: Options, *, price: ArrayLike) -> VolResult:
    """The vol, in the model's own units, that reproduces each discounted price."""
    options, (quoted,) = options.broadcast(price=price)
    value = time_values(options, quoted, options.discount_factor)
    result = vols_of_time_values(model, options, quoted, value)
    if options.is_american:
        require_american_terms(model, options)
        early = (options.discount_factor < 1) & (vol_obstacles(model, options, quoted) == 0)
        rows = np.flatnonzero(early)
        held = options.take(rows)
        excess = time_values(held, quoted[rows], np.ones(len(rows)))
        result.vol[rows], result.status_number[rows] = american_vols(model, held, excess)
    return result.finished(options.shape, options.warnings)
