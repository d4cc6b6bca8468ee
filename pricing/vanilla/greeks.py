"""Greeks: derivatives of the discounted price, against the underlying that was given."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.numerics.compiler import hot_kernel
from pricing.numerics.single_values import at
from pricing.terms.blocks import Arrays, in_blocks
from pricing.terms.columns import require_choice
from pricing.terms.options import Options
from pricing.terms.status import RowResult, Status, all_ok, first_that_applies
from pricing.terms.times import DAYS_PER_YEAR
from pricing.vanilla.exercise import Pricer, pricer_of
from pricing.vanilla.prices import Vols, check_input, with_vols

Units = Literal["raw", "desk"]
DESK_FACTORS = {"vega": 0.01, "theta": 1 / DAYS_PER_YEAR, "rho": 0.01, "vanna": 0.01, "volga": 1e-4}
NAMES = "price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"


@dataclass(kw_only=True)
class GreeksResult(RowResult):
    price: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats
    vanna: Floats
    volga: Floats
    units: Units


@hot_kernel
def _count_doubtful(
    forward: Column,
    expiry: Column,
    vol: Column,
    floor: float,
    price: Floats,
    delta: Floats,
    gamma: Floats,
    vega: Floats,
    theta: Floats,
    rho: Floats,
    vanna: Floats,
    volga: Floats,
) -> int:
    """At least the rows that have invalid inputs, or a result that is not finite."""
    count = 0
    for row in range(len(price)):
        first = (price[row] + delta[row]) + (gamma[row] + vega[row])
        second = (theta[row] + rho[row]) + (vanna[row] + volga[row])
        valid = (at(vol, row) >= 0.0) & (at(expiry, row) >= 0.0) & (at(forward, row) > floor)
        count += 0 if valid & (abs(first + second) < math.inf) else 1
    return count


def settle(results: Arrays, known: Bytes, failure: Status) -> Bytes:
    """Each row's status. A row with an obstacle, or no price (the first result), loses them all."""
    unpriced = np.isnan(results[0])
    infinite = ~np.logical_and.reduce([np.isfinite(each) for each in results])
    for column in results:
        column[(known > 0) | unpriced | np.isinf(column)] = np.nan
    return first_that_applies(
        (known > 0, known), (unpriced, failure), (infinite, Status.NOT_FINITE)
    )


@np.errstate(all="ignore")
def _greeks_block(job: tuple[Pricer, Units], options: Options, vol: Column) -> Arrays:
    (pricer, units), (forward, _, expiry, _, _) = job, options.terms
    columns = pricer.exercise.greeks(pricer.model, options, vol)
    if units == "desk":
        for name, factor in DESK_FACTORS.items():
            columns[name] *= factor
    results = tuple(columns.values())
    if _count_doubtful.run(forward, expiry, vol, pricer.model.floor, *results):
        known = pricer.exercise.obstacles(pricer.model, options, vol)
        return *results, settle(results, known, pricer.failure)
    return *results, all_ok(len(options))


def greeks(
    model: Model, options: Options, *, vol: Vols = ..., units: Units = "raw"
) -> GreeksResult:
    """Price, delta, gamma, vega, theta (-dV/dT), rho, vanna and volga.

    "raw" units are per 1.0 and per year; "desk" units are per 0.01 of vol, per 0.01 of rate and
    per calendar day. A row whose status is `not_finite` keeps the results that are finite.
    """
    require_choice("units", units, ("raw", "desk"))
    options, (level,) = with_vols(model, options, vol)
    warnings, pricer = check_input(model, options, level), pricer_of(model, options)
    *results, status = in_blocks(_greeks_block, pricer.block_rows, (pricer, units), options, level)
    named = dict(zip(NAMES, results, strict=True))
    result = GreeksResult(**named, units=units, status_number=status, warnings=warnings)
    return result.shaped(options.shape)
