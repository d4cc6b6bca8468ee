"""What exotic options cost, stated before the work is done. Services set their limits by it.

A lognormal sum's grid adapts, so its cost is not known beforehand. It therefore has two figures:
a generous one, to plan by, and the usual one, to refuse by.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from pricing.exotics.first_factor import FirstFactor
from pricing.exotics.lognormal_sum import MOST_POINTS, MOST_TERMS, WIDEST_DEVIATION
from pricing.numerics.arrays import Floats
from pricing.vanilla.cost import PRICES_PER_ROW

# A digital takes about as many prices as a vanilla's greeks, and this much for arrays besides.
DIGITAL_ARRAY_MICROSECONDS = 10.0
BARRIER_MICROSECONDS = 1.0
# One value, and four more for each of price, vol and time.
BARRIER_VALUES_WITH_GREEKS = 13
# The cost of one number of a normal sum's input or result.
NORMAL_SUM_SECONDS = 1e-7

PATH_SECONDS = 2e-7
PATH_STEP_SECONDS = 2e-8
QUANTILE_TABLE_SECONDS = 4e-3
PATH_STRIKE_SECONDS = 1e-6

# A term is one leg at one point of the grid, for one strike.
TERM_SECONDS = 1e-7
# A basket's grid that runs to its limit is quicker by the term, and takes this long a strike.
FULL_GRID_SECONDS = 0.041
# The cost of building a grid, however few the strikes.
TWO_LEG_SETUP_SECONDS = 0.01
SETUP_SECONDS = 0.1
# A basket's points grow as the cube of its assets. These are the generous and the usual multiple.
POINTS_PER_CUBE = 100
USUAL_POINTS_PER_CUBE = 15
# With so many legs, of both signs, the grid runs to its limit above this vol·√T.
HARD_LEGS = 4
HARD_DEVIATION = 1.5
# An average's points grow with its variance, vol² T.
AVERAGE_POINTS_PER_VARIANCE = 1500
LEAST_AVERAGE_POINTS = 200
LEAST_AVERAGE_LEGS = 10
# Each distinct vol of an average has a grid of its own, which costs as much as so many strikes.
STRIKES_PER_VOL = 20

# An average in many markets: each call, however few its markets; each market; and each row in it.
MOVED_CALL_MICROSECONDS = 500.0
MOVED_MARKET_MICROSECONDS = 10.0
MOVED_ROW_MICROSECONDS = 0.2
# The first point of a lognormal average's grid, for a month of fixings: each vol, and each strike.
FIRST_POINT_VOL_MICROSECONDS = 40.0
FIRST_POINT_STRIKE_MICROSECONDS = 4.0
MONTH_OF_FIXINGS = 23


class QuadratureCost(NamedTuple):
    """The seconds that options on a lognormal sum take."""

    setup: float
    per_strike: float
    """This is generous, though a nearly singular correlation can exceed it."""
    usual_per_strike: float

    def seconds(self, strikes: int) -> float:
        return self.setup + strikes * self.per_strike


def digital_microseconds(price_microseconds: float) -> float:
    """The cost of one row, under a model whose vanilla price has the given cost."""
    return PRICES_PER_ROW["greeks"] * price_microseconds + DIGITAL_ARRAY_MICROSECONDS


def barrier_microseconds(greeks: bool) -> float:
    """The cost of one row."""
    return BARRIER_MICROSECONDS * (BARRIER_VALUES_WITH_GREEKS if greeks else 1)


def path_seconds(steps: int) -> float:
    """The cost of one Monte Carlo path."""
    return steps * PATH_STEP_SECONDS + PATH_SECONDS


def monte_carlo_seconds(paths: int, steps: int, strikes: int) -> float:
    tables = steps * QUANTILE_TABLE_SECONDS
    return paths * path_seconds(steps) + tables + strikes * PATH_STRIKE_SECONDS


def _largest_deviation(vols: Floats, years: float) -> float:
    """The largest vol·√T, up to the most that the grid takes. Missing vols do not count."""
    largest_vol = float(np.fmax.reduce(vols, initial=0))
    return min(WIDEST_DEVIATION, largest_vol * math.sqrt(max(years, 0.0)))


def lognormal_basket_cost(weights: Floats, vols: Floats, years: float) -> QuadratureCost:
    assets = len(weights)
    deviation = _largest_deviation(vols, years)
    has_both_signs = (weights > 0).any() and (weights < 0).any()
    is_offsetting = assets >= HARD_LEGS and has_both_signs

    def seconds_on(points_per_cube: float) -> float:
        terms = min(points_per_cube * assets**3 * assets, MOST_TERMS)
        return max(terms, 1) * TERM_SECONDS

    setup = TWO_LEG_SETUP_SECONDS if assets <= 2 else SETUP_SECONDS
    if is_offsetting and deviation > HARD_DEVIATION:
        return QuadratureCost(setup, MOST_TERMS * TERM_SECONDS, FULL_GRID_SECONDS)
    usual_multiple: float = USUAL_POINTS_PER_CUBE
    if is_offsetting:
        # Legs that offset one another need more points as their variance grows.
        usual_multiple = max(usual_multiple, POINTS_PER_CUBE * (deviation / HARD_DEVIATION) ** 2)
    usual = min(seconds_on(usual_multiple), FULL_GRID_SECONDS)
    return QuadratureCost(setup, seconds_on(POINTS_PER_CUBE), usual)


def lognormal_average_cost(
    fixings: int, vols: Floats, years: float, strikes: int
) -> QuadratureCost:
    """The cost of the vols' grids is shared among the `strikes`."""
    points = AVERAGE_POINTS_PER_VARIANCE * _largest_deviation(vols, years) ** 2
    points = min(max(points, LEAST_AVERAGE_POINTS), MOST_POINTS)
    one_strike = max(fixings, LEAST_AVERAGE_LEGS) * points * TERM_SECONDS
    grids = len(np.unique(vols))
    per_strike = one_strike * (1 + STRIKES_PER_VOL * grids / max(strikes, 1))
    return QuadratureCost(SETUP_SECONDS, per_strike, per_strike)


def normal_market_microseconds(rows: int) -> float:
    """The cost of each market in `average_values`, under Bachelier."""
    return MOVED_MARKET_MICROSECONDS + rows * MOVED_ROW_MICROSECONDS


@np.errstate(all="ignore")
def lognormal_market_microseconds(amounts: Floats, times: Floats, vols: Floats) -> float:
    """The same under Black, for fixings of those shifted prices and times, and rows' vols."""

    def needs_grid(vol: float) -> bool:
        first = FirstFactor.of(amounts[None], vol**2 * times[None])
        return not first.is_enough()[0]

    distinct = np.unique(vols[vols > 0])
    length = max(len(times) / MONTH_OF_FIXINGS, 1.0)
    by_vol = len(distinct) * FIRST_POINT_VOL_MICROSECONDS
    by_strike = len(vols) * FIRST_POINT_STRIKE_MICROSECONDS
    total = normal_market_microseconds(len(vols)) + (by_vol + by_strike) * length**2

    # The first point's error rises with the vol, so the vols that need a grid are the highest.
    first_on_grid = bisect.bisect_left(distinct, True, key=needs_grid)
    on_grid = vols[np.isin(vols, distinct[first_on_grid:])]
    if len(on_grid):
        grid = lognormal_average_cost(len(times), on_grid, times[-1], len(on_grid))
        total += 1e6 * len(on_grid) * grid.per_strike
    return total
