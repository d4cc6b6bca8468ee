"""American implied vols, and the status of prices that have none.

On a forward, the table finds nearly all of them. The bracketed solver takes the rest, and spots.
"""

from typing import NamedTuple

import numpy as np

from pricing.core.options import Options
from pricing.core.status import Status, all_ok, first_that_applies
from pricing.models.base import Model
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.numerics.leftovers import not_finite, pick
from pricing.vanilla.american import solved, tabulated
from pricing.vanilla.american.early_exercise import boundaries
from pricing.vanilla.american.tabulated_vols import tabulated_vols
from pricing.vanilla.european import vols as european

# A price this near to its least, as a share of the spot or the strike, differs only by rounding.
ROUNDING = 1e-15
# As a share of the model's largest time value, which itself has no finite vol.
MOST_GUESSED_TIME_VALUE = 0.99


class _PriceRange(NamedTuple):
    """Where each price lies among those that some vol can give."""

    least: Floats
    """The price at a vol of 0."""
    excess: Floats
    """The price less that."""
    largest_excess: Floats
    """The limit of the excess as the vol grows."""


def _range_on_forward(model: Model, options: Options, price: Floats) -> _PriceRange:
    return _PriceRange(
        least=options.intrinsic(),
        excess=_excess_over_intrinsic(options, price),
        largest_excess=model.largest_time_value(options.forward, options.strike),
    )


def _range_on_spot(model: Model, options: Options, price: Floats) -> _PriceRange:
    spot, strike = options.underlying, options.strike
    least, _ = solved.prices(model, options, np.zeros(1))
    rounding = ROUNDING * np.where(least > 0, np.maximum(spot, strike), 0.0)
    excess = np.where(np.abs(price - least) <= rounding, 0.0, price - least)
    largest_price = np.where(options.is_call, spot, strike)
    return _PriceRange(least, excess, largest_price - least)


def _excess_over_intrinsic(options: Options, price: Column) -> Floats:
    """An American can be exercised now, so its intrinsic value has a discount factor of 1."""
    return european.time_values(options, price, np.ones(1))


def _first_guess(model: Model, options: Options, price: Floats) -> Floats:
    """The European vol of the same price: a little too high, so outside the exercise region."""
    time_value = price / options.discount_factor - options.intrinsic()
    ceiling = MOST_GUESSED_TIME_VALUE * model.largest_time_value(options.forward, options.strike)
    time_value = np.minimum(time_value, ceiling)
    return model.implied_vol(options.forward, options.strike, options.expiry, time_value)


@np.errstate(all="ignore")
def _vols_with_one_boundary(model: Model, options: Options, price: Floats) -> tuple[Floats, Bytes]:
    """The vols of options that have one exercise boundary."""
    if options.spot is None:
        prices = tabulated.prices
        least, excess, largest_excess = _range_on_forward(model, options, price)
    else:
        prices = solved.prices
        least, excess, largest_excess = _range_on_spot(model, options, price)

    def excess_at(rows: Indices, vol: Floats) -> Floats:
        trial_price, _ = prices(model, options.take(rows), vol)
        return trial_price - least[rows]

    vol = solve_vol(
        excess_at,
        target=np.where(excess < largest_excess, excess, np.nan),
        distance=np.abs(options.forward - options.strike),
        guess=_first_guess(model, options, excess + least),
        accept_jumps=True,
    )
    vol[excess == 0] = 0.0
    is_exercised = (excess == 0) & (least > 0) & (least == options.exercise_value())
    status = first_that_applies(
        (excess < 0, Status.BELOW_INTRINSIC),
        (is_exercised, Status.EXERCISE_REGION),
        (~np.isfinite(excess), Status.NOT_FINITE),
        (excess >= largest_excess, Status.ABOVE_MAXIMUM),
        (np.isnan(vol), Status.NOT_CONVERGED),
    )
    return np.where(status == Status.OK, vol, np.nan), status


@np.errstate(all="ignore")
def _searched_vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    """Vols by the bracketed solver. An option with no exercise boundary keeps its European vol."""
    vol, status = european.vols(model, options, price)
    has_valid_terms = european.vol_obstacles(model, options, price) == Status.OK
    boundary_count = boundaries(options)
    rows = np.flatnonzero(has_valid_terms & (boundary_count == 1))
    vol[rows], status[rows] = _vols_with_one_boundary(model, options.take(rows), pick(price, rows))
    has_two_boundaries = has_valid_terms & (boundary_count == 2)
    vol[has_two_boundaries] = np.nan
    status[has_two_boundaries] = Status.TWO_BOUNDARIES
    return vol, status


@np.errstate(all="ignore")
def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    """Each price's vol, or NaN; and its status."""
    if options.spot is not None:
        return _searched_vols(model, options, price)
    vol = tabulated_vols(model, options, _excess_over_intrinsic(options, price))
    status = all_ok(len(vol))
    rows = not_finite(vol)
    if len(rows):
        vol[rows], status[rows] = _searched_vols(model, options.take(rows), pick(price, rows))
    return vol, status
