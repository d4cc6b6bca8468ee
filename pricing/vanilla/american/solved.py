"""American prices and greeks by the solver: the European ones, plus those of the premium.

The premium is what the right to exercise early adds to a price. Its greeks come from central
differences. Rows that are exercised at once, or that have no vol, are then given their own values.
"""

from typing import NamedTuple

import numpy as np

from pricing.core.columns import spread
from pricing.core.options import Options
from pricing.core.status import Status, first_that_applies
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.numerics.leftovers import count_not_finite
from pricing.numerics.normal import PEAK
from pricing.vanilla.american.early_exercise import EarlyExercise, boundaries
from pricing.vanilla.american.unit_puts import sign_of
from pricing.vanilla.american.zero_vol import (
    is_exercised_now,
    later_exercise,
    later_exercise_greeks,
)
from pricing.vanilla.european import greeks as european
from pricing.vanilla.european.prices import obstacles as european_obstacles
from pricing.vanilla.european.prices import prices as european_prices

# Relative to the deviation, the vol and the rate. The premium is a smooth formula, with a fixed
# number of iterations, so differences this small carry no grid noise.
BUMP = 2e-4


@np.errstate(all="ignore")
def obstacles(model: Model, options: Options, vol: Column) -> Bytes:
    """Why each row can have no price; `Status.OK` where its terms allow one."""
    european_status = european_obstacles(model, options, vol)
    has_two_boundaries = (boundaries(options) == 2) & (vol > 0) & (options.strike > model.floor)
    return first_that_applies(
        (european_status != Status.OK, european_status),
        (has_two_boundaries, Status.TWO_BOUNDARIES),
    )


@np.errstate(all="ignore")
def _add_early_exercise(model: Model, options: Options, vol: Floats, price: Floats) -> None:
    """Turn European prices into American ones, in place."""
    early = EarlyExercise.of(model, options, vol)
    premium, is_exercised = early.premium()
    european_price = price[early.rows]
    value_if_held = european_price + np.maximum(premium, 0.0)
    # The exercised rows take their exercise value in the next step.
    price[early.rows] = np.where(is_exercised, european_price, value_if_held)
    np.maximum(price, options.exercise_value(), out=price)
    later = later_exercise(options, vol)
    price[later.rows] = np.maximum(price[later.rows], later.value)


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    """The prices, and how many of them are not finite."""
    price, _ = european_prices(model, options, vol)
    _add_early_exercise(model, options, spread(vol, len(options)), price)
    return price, count_not_finite(price)


class _AtTheMoneyLimit(NamedTuple):
    """The rows at the money with no vol, and the limits of their greeks as vol falls to 0."""

    rows: Indices
    delta: Floats
    price_ratio: Floats
    """The American price over the European. Both are linear in vol, so vega has this ratio too."""


def _at_the_money_with_no_vol(options: Options, vol: Floats) -> _AtTheMoneyLimit:
    """As vol vanishes either model becomes Bachelier's, whose shape depends on rate * T alone."""
    interest = options.rate * options.expiry
    stays_still = (vol == 0) & (options.growth_rate == 0)
    rows = np.flatnonzero(stays_still & (options.forward == options.strike) & (interest > 0))
    zeros, ones = np.zeros(len(rows)), np.ones(len(rows))
    unit_calls = EarlyExercise(
        floor=-np.inf,
        rows=rows,
        forward=zeros,
        strike=zeros,
        expiry=ones,
        is_call=np.ones(len(rows), np.bool_),
        vol=ones,
        rate=interest[rows],
    )
    bumps = [{"forward": direction * BUMP * ones} for direction in (-1, 0, 1)]
    down, premium, up = unit_calls.bumped(bumps).value
    discount_factor = options.discount_factor[rows]
    call_delta = 0.5 * discount_factor + (up - down) / (2 * BUMP)
    european_price = PEAK * discount_factor
    return _AtTheMoneyLimit(
        rows,
        delta=sign_of(options.is_call[rows]) * call_delta,
        price_ratio=1 + premium / european_price,
    )


def _forward_step(early: EarlyExercise) -> Floats:
    """A small part of a standard deviation, which never crosses the model's floor."""
    deviation = early.local_vol * np.sqrt(early.expiry)
    scale = np.minimum(deviation, early.forward - early.floor)
    # Adding and taking away the forward gives the step that is left after rounding.
    return np.asarray((early.forward + BUMP * scale) - early.forward)


def _quotient(change: Floats, step: Floats) -> Floats:
    """`change / step`, but 0 where the premium has not moved, even if the step rounded to 0."""
    return np.where(change == 0, 0.0, change / step)


def _rate_slopes(early: EarlyExercise) -> tuple[Floats, Floats]:
    """The premium's slope as the rate and the yield grow in proportion; and its rho."""
    rate, carry = early.rate, early.carry
    scales = 1 - BUMP, 1 + BUMP
    if carry is None:
        down, up = early.bumped([{"rate": rate * scale} for scale in scales]).value
        return (up - down) / (2 * BUMP), (up - down) / (2 * BUMP * rate)
    step_up = BUMP * np.maximum(np.abs(rate), np.abs(carry))
    # A step below a rate of 0 could bring in a second boundary.
    step_down = np.where((rate >= 0) & (rate < step_up), rate, step_up)
    scaled = [{"rate": rate * scale, "carry": carry * scale} for scale in scales]
    # Rho holds the yield fixed, so the carry moves with the rate.
    shifted = [{"rate": rate + shift, "carry": carry + shift} for shift in (-step_down, step_up)]
    scaled_down, scaled_up, shifted_down, shifted_up = early.bumped(scaled + shifted).value
    by_scale = (scaled_up - scaled_down) / (2 * BUMP)
    rho = (shifted_up - shifted_down) / (step_up + step_down)
    return by_scale, rho


def _premium_greeks(early: EarlyExercise) -> dict[str, Floats]:
    """What early exercise adds to each European greek."""
    step, vol_step = _forward_step(early), BUMP * early.vol
    bumps = [
        {"forward": early.forward + forward_steps * step, "vol": early.vol + vol_steps * vol_step}
        for vol_steps in (-1, 0, 1)
        for forward_steps in (-1, 0, 1)
    ]
    # Each of the three has the premium at a lower forward, at today's, and at a higher one.
    low_vol, same_vol, high_vol = np.split(early.bumped(bumps).value, 3)
    down, same, up = range(3)
    premium = same_vol[same]
    delta = _quotient(same_vol[up] - same_vol[down], 2 * step)
    vega = _quotient(high_vol[same] - low_vol[same], 2 * vol_step)
    cross_difference = high_vol[up] - high_vol[down] - low_vol[up] + low_vol[down]
    by_scale_of_rates, rho = _rate_slopes(early)
    # The premium depends on time only through vol² T, rate T and yield T, and obeys the pricing
    # equation. That gives gamma with no second difference, right up to the boundary.
    by_expiry = (0.5 * early.vol * vega + by_scale_of_rates) / early.expiry
    drift_term = 0.0 if early.carry is None else early.carry * early.forward * delta
    diffusion_term = by_expiry + early.rate * premium - drift_term
    return {
        "delta": delta,
        "gamma": _quotient(2 * diffusion_term, early.local_vol**2),
        "vega": vega,
        "theta": -by_expiry,
        "rho": rho,
        "vanna": _quotient(cross_difference, 4 * step * vol_step),
        "volga": _quotient(high_vol[same] - 2 * premium + low_vol[same], vol_step**2),
    }


@np.errstate(all="ignore")
def deltas(model: Model, options: Options, vol: Column) -> Floats:
    """Delta alone, which takes two premiums where all the greeks take a dozen or more."""
    delta = european.deltas(model, options, vol)
    vol = spread(vol, len(options))
    early = EarlyExercise.of(model, options, vol)
    step = _forward_step(early)
    bumped = early.bumped([{"forward": early.forward + step}, {"forward": early.forward - step}])
    up, down = bumped.value
    delta[early.rows] += _quotient(up - down, 2 * step)

    is_exercised = np.zeros(len(options), np.bool_)
    # No boundary is solved for these rows, so only a price tells whether they are exercised.
    rows = np.flatnonzero((vol == 0) | (options.strike <= model.floor) | (options.expiry == 0))
    if len(rows):
        unsolved = options.take(rows)
        price, _ = prices(model, unsolved, vol[rows])
        is_exercised[rows] = is_exercised_now(unsolved, price)
        later_rows, later_greeks = later_exercise_greeks(unsolved, vol[rows], price)
        delta[rows[later_rows]] = later_greeks["delta"]
    is_exercised[early.rows] = bumped.exercised.all(axis=0)
    delta[is_exercised] = sign_of(options.is_call[is_exercised])

    limit = _at_the_money_with_no_vol(options, vol)
    delta[limit.rows] = limit.delta
    return delta


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    """The price and every greek, by name."""
    greeks = european.greeks(model, options, vol)
    vol = spread(vol, len(options))
    _add_early_exercise(model, options, vol, greeks["price"])

    is_exercised = is_exercised_now(options, greeks["price"])
    # A vol of 0 leaves the exercised rows out, so that they are not bumped.
    early = EarlyExercise.of(model, options, np.where(is_exercised, 0.0, vol))
    for name, column in _premium_greeks(early).items():
        greeks[name][early.rows] += column
        greeks[name][is_exercised] = 0.0
    greeks["delta"][is_exercised] = sign_of(options.is_call[is_exercised])

    later_rows, later_greeks = later_exercise_greeks(options, vol, greeks["price"])
    for name, column in later_greeks.items():
        greeks[name][later_rows] = column

    limit = _at_the_money_with_no_vol(options, vol)
    greeks["delta"][limit.rows] = limit.delta
    greeks["vega"][limit.rows] *= limit.price_ratio
    greeks["vanna"][limit.rows] *= limit.price_ratio
    return greeks
