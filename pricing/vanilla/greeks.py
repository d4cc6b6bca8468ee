"""Greeks: derivatives of the discounted price, against the underlying that was given.

The kind of exercise supplies raw greeks for a block of rows. This module puts them in the units
that were asked for, and gives a status to the rows that have none.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.core.arguments import checked
from pricing.core.blocks import Arrays, in_blocks
from pricing.core.columns import require_choice
from pricing.core.options import Options
from pricing.core.status import RowResult, Status, all_ok, first_that_applies
from pricing.core.times import DAYS_PER_YEAR
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.numerics.compiler import hot_kernel
from pricing.numerics.single_values import at
from pricing.vanilla.exercise import Pricer, pricer_of
from pricing.vanilla.prices import Vols, check_input, with_vols

Units = Literal["raw", "desk"]
# From raw units to a desk's: per 0.01 of vol, per calendar day and per 0.01 of rate.
DESK_FACTORS = {"vega": 0.01, "theta": 1 / DAYS_PER_YEAR, "rho": 0.01, "vanna": 0.01, "volga": 1e-4}
# In the order in which each kind of exercise returns them.
NAMES = "price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"


def require_units(units: Units) -> None:
    require_choice("units", units, ("raw", "desk"))


def in_units(raw: dict[str, Floats], units: Units) -> dict[str, Floats]:
    """Results by name, with the greeks among them restated from raw units."""
    factors = DESK_FACTORS if units == "desk" else {}
    return raw | {name: raw[name] * factors[name] for name in raw if name in factors}


@dataclass(kw_only=True)
class GreeksResult(RowResult):
    """What `greeks` returns: arrays with one value a row, and NaN where there is no answer.

    Attributes:
        price: The discounted price V, in price units.
        delta: dV/dF, where F is the forward or the spot, whichever was given.
        gamma: The change in delta per unit of F.
        vega: Per 1.0 of the model's vol, or per 0.01 in desk units.
        theta: -dV/dT, per year, or per calendar day in desk units.
        rho: Per 1.0 of rate, or per 0.01 in desk units.
        vanna: The change in delta per 1.0 of vol, or per 0.01 in desk units.
        volga: The change in vega per 1.0 of vol, or per 0.01 in desk units.
        units: "raw" or "desk".
        status: "ok", or why the row lacks a result.
        warnings: Sentences about input that looks mistaken.

    >>> import pricing
    >>> options = pricing.Options(forward=0, strike=0, expiry=0.25, is_call=[True, False])
    >>> result = pricing.greeks(pricing.Bachelier(), options, vol=20)
    >>> result.delta.round(4).tolist(), result.units
    ([0.5, -0.5], 'raw')
    """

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
def _count_suspect_rows(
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
    """How many rows may need a status. It can count a good row, but never misses a bad one."""
    count = 0
    for row in range(len(price)):
        # A sum is finite only if all of its terms are, so one test serves for eight. They are added
        # in pairs so that the additions need not wait for one another.
        first_four = (price[row] + delta[row]) + (gamma[row] + vega[row])
        last_four = (theta[row] + rho[row]) + (vanna[row] + volga[row])
        is_finite = abs(first_four + last_four) < math.inf
        is_valid = (at(vol, row) >= 0.0) & (at(expiry, row) >= 0.0) & (at(forward, row) > floor)
        count += 0 if is_valid & is_finite else 1
    return count


def settle(results: Arrays, obstacle: Bytes, failure: Status) -> Bytes:
    """Each row's status. The `results`, of which the price comes first, are changed in place.

    A row with an `obstacle` loses all of its results. So does one with no price, whose status is
    `failure`. Any other row loses only those that are infinite.
    """
    has_obstacle = obstacle > 0
    has_no_price = np.isnan(results[0])
    all_finite = np.logical_and.reduce([np.isfinite(column) for column in results])
    for column in results:
        column[has_obstacle | has_no_price | np.isinf(column)] = np.nan
    return first_that_applies(
        (has_obstacle, obstacle), (has_no_price, failure), (~all_finite, Status.NOT_FINITE)
    )


@np.errstate(all="ignore")
def _greeks_block(job: tuple[Pricer, Units], options: Options, vol: Column) -> Arrays:
    """The results in the order of `NAMES`, and then the statuses."""
    pricer, units = job
    by_name = pricer.exercise.greeks(pricer.model, options, vol)
    if units == "desk":
        for name, factor in DESK_FACTORS.items():
            by_name[name] *= factor
    results = tuple(by_name.values())

    forward, _, expiry, _, _ = options.terms
    if _count_suspect_rows.run(forward, expiry, vol, pricer.model.floor, *results):
        obstacle = pricer.exercise.obstacles(pricer.model, options, vol)
        status = settle(results, obstacle, pricer.failure)
    else:
        status = all_ok(options.rows)
    return *results, status


def greeks(
    model: Model, options: Options, *, vol: Vols = ..., units: Units = "raw"
) -> GreeksResult:
    """Price, delta, gamma, vega, theta (-dV/dT), rho, vanna and volga.

    A row whose status is `not_finite` keeps the results that are finite.

    Args:
        model: The model, whose shape is held fixed.
        options: The options' terms.
        vol: One value, or one a row, in the model's own units. A `Spline` needs none.
        units: "raw" is per 1.0 and per year. "desk" is per 0.01 of vol, per 0.01 of rate and per
            calendar day.

    >>> import pricing
    >>> options = pricing.Options(forward=0, strike=0, expiry=0.25, is_call=True)
    >>> result = pricing.greeks(pricing.Bachelier(), options, vol=20, units="desk")
    >>> result.gamma.round(5).tolist(), result.theta.round(5).tolist()
    ([0.03989], [-0.02186])
    """
    # For speed, as in `price`, only a call that needs converting goes through `checked`.
    if (
        Model not in type(model).__mro__
        or not isinstance(options, Options)
        or not isinstance(units, str)
    ):
        return _checked_greeks(model, options, vol=vol, units=units)
    require_units(units)
    options, (vols,) = with_vols(model, options, vol)
    warnings = check_input(model, options, vols)
    pricer = pricer_of(model, options)
    *results, status = in_blocks(_greeks_block, pricer.block_rows, (pricer, units), options, vols)
    by_name = dict(zip(NAMES, results, strict=True))
    result = GreeksResult(**by_name, units=units, status_number=status, warnings=warnings)
    return result.shaped(options.shape)


_checked_greeks = checked(greeks)
