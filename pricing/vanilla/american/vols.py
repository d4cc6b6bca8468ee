"""American implied vols, and the status of prices that have none.

On a forward, the table finds nearly all of them. The bracketed solver takes the rest, and spots.
"""

import numpy as np

from pricing.models.base import Model
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.numerics.leftovers import not_finite, pick
from pricing.terms.options import Options
from pricing.terms.status import Status, all_ok, first_that_applies
from pricing.vanilla.american import solved, tabulated
from pricing.vanilla.american.early_exercise import boundaries
from pricing.vanilla.american.tabulated_vols import tabulated_vols
from pricing.vanilla.european import vols as european

ROUNDING = 1e-15


@np.errstate(all="ignore")
def _early_vols(model: Model, options: Options, price: Floats) -> tuple[Floats, Bytes]:
    """The vols of options that have one exercise boundary."""
    prices = tabulated.prices if options.spot is None else solved.prices
    if options.spot is None:
        least, excess = options.intrinsic(), european.time_values(options, price, np.ones(1))
        largest = model.largest_time_value(options.forward, options.strike)
    else:
        least = prices(model, options, np.zeros(1))[0]
        rounding = ROUNDING * np.where(least > 0, np.maximum(options.spot, options.strike), 0.0)
        excess = np.where(np.abs(price - least) <= rounding, 0.0, price - least)
        largest = np.where(options.is_call, options.spot, options.strike) - least

    def excess_at(rows: Indices, vol: Floats) -> Floats:
        return prices(model, options.take(rows), vol)[0] - least[rows]

    # The European vol of the same price is a little too high, and so outside the exercise region.
    if_european = (excess + least) / options.discount_factor - options.intrinsic()
    terms = options.forward, options.strike, options.expiry
    ceiling = 0.99 * model.largest_time_value(options.forward, options.strike)
    vol = solve_vol(
        excess_at,
        target=np.where(excess < largest, excess, np.nan),
        distance=np.abs(options.forward - options.strike),
        guess=model.implied_vol(*terms, np.minimum(if_european, ceiling)),
        accept_jumps=True,
    )
    vol[excess == 0] = 0.0
    status = first_that_applies(
        (excess < 0, Status.BELOW_INTRINSIC),
        ((excess == 0) & (least > 0) & (least == options.exercise_value()), Status.EXERCISE_REGION),
        (~np.isfinite(excess), Status.NOT_FINITE),
        (excess >= largest, Status.ABOVE_MAXIMUM),
        (np.isnan(vol), Status.NOT_CONVERGED),
    )
    return np.where(status == 0, vol, np.nan), status


@np.errstate(all="ignore")
def _searched_vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    vol, status = european.vols(model, options, price)
    count = boundaries(options) * (european.vol_obstacles(model, options, price) == 0)
    rows = np.flatnonzero(count == 1)
    vol[rows], status[rows] = _early_vols(model, options.take(rows), pick(price, rows))
    vol[count == 2], status[count == 2] = np.nan, Status.TWO_BOUNDARIES
    return vol, status


@np.errstate(all="ignore")
def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    if options.spot is not None:
        return _searched_vols(model, options, price)
    excess = european.time_values(options, price, np.ones(1))
    vol = tabulated_vols(model, options, excess)
    status = all_ok(len(vol))
    rows = not_finite(vol)
    if len(rows):
        vol[rows], status[rows] = _searched_vols(model, options.take(rows), pick(price, rows))
    return vol, status
