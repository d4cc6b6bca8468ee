"""American implied vols on a forward, from the table.

Given the share of the discount that early exercise wins back, a price's vol is a European one. The
share depends only weakly on the vol, so the vol that gives back itself is found in three or four
steps. At the exercise boundary that miss is a parabola which only just crosses zero, so the steps
are Muller's: to the root of the parabola through the last three tries.
"""

import math

import numpy as np

from pricing.core.options import Options, intrinsic_value
from pricing.models.base import Model
from pricing.numerics.arrays import Column, Flags, Floats, Output, OutputIndices, OutputTable
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, expm1
from pricing.numerics.single_values import at
from pricing.vanilla.american.table import (
    Place,
    boundary_at,
    flat_coefficients,
    interest_coordinate,
    share_at,
)
from pricing.vanilla.american.tabulated import solver_weight
from pricing.vanilla.american.unit_puts import LEAST_INTEREST, in_the_money

MOST_STEPS = 16
# As a share of the vol. Muller's steps leave a far smaller error than the secant's that is tested.
TOLERANCE = 1e-13
# A miss this small, as a share of the vol, is rounding.
ROUNDING = 1e-15
ONE_YEAR = np.ones(1)

# A search keeps all that it knows in one table, with a column for each row that is still in it.
# Those lines that do not change come first. The gain is the moneyness times the deviation.
FORWARD, STRIKE, INTRINSIC, EXCESS, DISCOUNT, GAIN, COORDINATE = range(7)
# The deviation to try; the last try's miss, which is the deviation that came back less the one
# that was tried; the step from that try; the miss's slope up to it; and the step before it.
DEVIATION, MISS, STEP, SLOPE, EARLIER_STEP = range(7, 12)
# What each try works out afresh.
DISTANCE, TIME_VALUE = range(12, 14)


@inline
def _time_value(excess: float, intrinsic: float, lost: float) -> float:
    """The European time value of a price, if discounting has taken this part of it."""
    return (excess + intrinsic * lost) / (1.0 - lost)


@kernel
def _start(
    floor: float,
    forward: Column,
    strike: Floats,
    expiry: Column,
    is_call: Flags,
    rate: Column,
    excess: Floats,
    search: OutputTable,
    rows: OutputIndices,
) -> None:
    """The first time value is the European's, whose vol is too high to be exercised at."""
    for row in range(len(rows)):
        rows[row] = row
        search[FORWARD, row] = at(forward, row)
        search[STRIKE, row] = strike[row]
        search[EXCESS, row] = excess[row]
    for row in range(len(rows)):
        search[INTRINSIC, row] = intrinsic_value(at(forward, row), strike[row], is_call[row])
        search[GAIN, row] = in_the_money(floor, at(forward, row), strike[row], is_call[row])
    for row in range(len(rows)):
        interest = at(rate, row) * at(expiry, row)
        search[COORDINATE, row] = interest_coordinate(interest)
        search[DISCOUNT, row] = -expm1(-interest) if interest > LEAST_INTEREST else math.nan
    for row in range(len(rows)):
        time_value = _time_value(excess[row], search[INTRINSIC, row], search[DISCOUNT, row])
        search[TIME_VALUE, row] = time_value if excess[row] > 0.0 else math.nan


@kernel
def _try(boundary: Floats, share: Floats, floor: float, count: int, search: OutputTable) -> None:
    """The time values that the prices have, if early exercise is as at the deviations."""
    is_black = floor > -math.inf
    for own in range(count):
        place = Place(is_black, search[DEVIATION, own], search[COORDINATE, own])
        search[DISTANCE, own] = boundary_at(boundary, place) - search[GAIN, own] / place.deviation
    for own in range(count):
        place = Place(is_black, search[DEVIATION, own], search[COORDINATE, own])
        search[TIME_VALUE, own] = share_at(share, place, search[DISTANCE, own])
    for own in range(count):
        lost = search[DISCOUNT, own] * (1.0 - search[TIME_VALUE, own])
        search[TIME_VALUE, own] = _time_value(search[EXCESS, own], search[INTRINSIC, own], lost)


@inline
def _mullers_step(miss: float, slope: float, bend: float, last_step: float) -> float:
    """To that root of the parabola where it falls."""
    slope_here = slope + bend * last_step
    discriminant = at_least(slope_here * slope_here - 4.0 * miss * bend, 0.0)
    return 2.0 * miss / (math.sqrt(discriminant) - slope_here)


@kernel
def _step(
    came_back: Floats, tries: int, search: OutputTable, rows: OutputIndices, answer: Output
) -> int:
    """Write the deviations that have settled into `answer`, and count the rows that go on.

    The first step takes the deviation that came back, and the second is a secant's.
    """
    going_on = 0
    for own in range(len(came_back)):
        tried, last_step = search[DEVIATION, own], search[STEP, own]
        step = miss = came_back[own] - tried
        slope = (miss - search[MISS, own]) / last_step
        if tries == 2:
            step = -miss / slope
        elif tries > 2:
            bend = (slope - search[SLOPE, own]) / (last_step + search[EARLIER_STEP, own])
            step = _mullers_step(miss, slope, bend, last_step)
        is_exact = abs(miss) <= ROUNDING * tried
        deviation = tried if is_exact else tried + step
        # About what a secant would leave. A slope of -1 means that the share does not change.
        error = abs(step * last_step * (1.0 + 1.0 / slope))
        if is_exact or (tries > 1 and error <= TOLERANCE * deviation * deviation):
            answer[rows[own]] = deviation if search[DISTANCE, own] > 0.0 else math.nan
        elif deviation > 0.0:
            if going_on < own:
                rows[going_on] = rows[own]
                for line in range(DEVIATION):
                    search[line, going_on] = search[line, own]
            search[DEVIATION, going_on] = deviation
            search[MISS, going_on] = miss
            search[STEP, going_on] = step
            search[SLOPE, going_on] = slope
            search[EARLIER_STEP, going_on] = last_step
            going_on += 1
    return going_on


@kernel
def _as_vols(floor: float, expiry: Column, rate: Column, deviation: Output) -> None:
    """Even a row that is only partly the solver's is left to the bracketed search."""
    for row in range(len(deviation)):
        interest = at(rate, row) * at(expiry, row)
        is_in_table = solver_weight(floor > -math.inf, interest, deviation[row]) == 0.0
        deviation[row] = deviation[row] / math.sqrt(at(expiry, row)) if is_in_table else math.nan


def tabulated_vols(model: Model, options: Options, excess: Floats) -> Floats:
    """The vols of prices that are `excess` above intrinsic value; NaN where the table has none."""
    forward, strike, expiry, is_call, _ = options.terms
    floor, rate, count = model.floor, options.interest_rate, len(options)
    tables = flat_coefficients(floor > -math.inf)
    search, rows = np.empty((TIME_VALUE + 1, count)), np.empty(count, np.intp)

    def deviations() -> Floats:
        going = search[:, :count]
        return model.implied_vol(going[FORWARD], going[STRIKE], ONE_YEAR, going[TIME_VALUE])

    _start.run(floor, forward, strike, expiry, is_call, rate, excess, search, rows)
    search[DEVIATION] = deviations()
    answer = np.full(count, np.nan)
    for tries in range(1, MOST_STEPS + 1):
        _try.run(*tables, floor, count, search)
        count = _step.run(deviations(), tries, search, rows, answer)
        if not count:
            break
    _as_vols.run(floor, expiry, rate, answer)
    return answer
