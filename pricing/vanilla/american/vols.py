"""American implied vols."""

import numpy as np

from pricing.models.base import Model
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.numerics.leftovers import pick
from pricing.terms.options import Options
from pricing.terms.status import Status, first_that_applies
from pricing.vanilla.american.values import prices
from pricing.vanilla.european import vols as european


@np.errstate(all="ignore")
def _early_vols(model: Model, options: Options, excess: Floats) -> tuple[Floats, Bytes]:
    """The vols at which prices are `excess` over intrinsic value, for positive rates."""
    intrinsic = options.intrinsic()
    largest = model.largest_time_value(options.forward, options.strike)

    def excess_at(rows: Indices, vol: Floats) -> Floats:
        return prices(model, options.take(rows), vol)[0] - intrinsic[rows]

    # The European vol of the same price is a little too high, and so outside the exercise region.
    if_european = (excess + intrinsic) / options.discount_factor - intrinsic
    terms = options.forward, options.strike, options.expiry
    vol = solve_vol(
        excess_at,
        target=np.where(excess < largest, excess, np.nan),
        distance=np.abs(options.forward - options.strike),
        guess=model.implied_vol(*terms, np.minimum(if_european, 0.99 * largest)),
        accept_jumps=True,
    )
    vol[excess == 0] = 0.0
    status = first_that_applies(
        (excess < 0, Status.BELOW_INTRINSIC),
        ((excess == 0) & (intrinsic > 0), Status.EXERCISE_REGION),
        (~np.isfinite(excess), Status.NOT_FINITE),
        (excess >= largest, Status.ABOVE_MAXIMUM),
        (np.isnan(vol), Status.NOT_CONVERGED),
    )
    return np.where(status == 0, vol, np.nan), status


def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    vol, status = european.vols(model, options, price)
    early = (options.discount_factor < 1) & (european.vol_obstacles(model, options, price) == 0)
    held = options.take(rows := np.flatnonzero(early))
    excess = european.time_values(held, pick(price, rows), np.ones(1))
    vol[rows], status[rows] = _early_vols(model, held, excess)
    return vol, status
