"""American prices and greeks by the solver: the European ones, plus those of the premium.

The limits with no vol or no time left are here too.
"""

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Flags, Floats, Indices
from pricing.numerics.leftovers import count_not_finite
from pricing.numerics.normal import PEAK
from pricing.terms.columns import spread
from pricing.terms.options import Options
from pricing.terms.status import Status, first_that_applies
from pricing.vanilla.american.early_exercise import EarlyExercise, boundaries
from pricing.vanilla.european import greeks as european
from pricing.vanilla.european.prices import obstacles as european_obstacles
from pricing.vanilla.european.prices import prices as european_prices

# Relative to the deviation, the vol and the rate. The premium is a smooth formula, with a fixed
# number of iterations, so differences this small carry no grid noise.
BUMP = 2e-4


@np.errstate(all="ignore")
def obstacles(model: Model, options: Options, vol: Column) -> Bytes:
    known = european_obstacles(model, options, vol)
    two = (boundaries(options) == 2) & (vol > 0) & (options.strike > model.floor)
    return first_that_applies((known > 0, known), (two, Status.TWO_BOUNDARIES))


def _sure_exercise(options: Options, vol: Floats) -> tuple[Indices, Floats, Floats]:
    """Rows on a spot with no vol whose payoff turns before expiry; the time and value there."""
    if options.spot is None:
        return np.empty(0, np.intp), np.empty(0), np.empty(0)
    rate, income, strike = options.rate, options.dividend_yield, options.strike
    time = np.log(rate * strike / (income * options.spot)) / (rate - income)
    gain = options.spot * np.exp(-income * time) - strike * np.exp(-rate * time)
    rows = np.flatnonzero((vol == 0) & (time > 0) & (time < options.expiry))
    return rows, time[rows], np.where(options.is_call, gain, -gain)[rows]


@np.errstate(all="ignore")
def _raise_prices(model: Model, options: Options, vol: Floats, price: Floats) -> None:
    early = EarlyExercise.of(model, options, vol)
    premium, inside = early.premium()
    held = price[early.rows] + np.maximum(premium, 0.0)
    price[early.rows] = np.where(inside, price[early.rows], held)
    np.maximum(price, options.exercise_value(), out=price)
    rows, _, sure = _sure_exercise(options, vol)
    price[rows] = np.maximum(price[rows], sure)


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    price, _ = european_prices(model, options, vol)
    _raise_prices(model, options, spread(vol, len(options)), price)
    return price, count_not_finite(price)


def _exercised(options: Options, price: Floats) -> Flags:
    """The options that are best exercised at once."""
    income = options.rate * (options.underlying - options.strike)
    income -= options.growth_rate * options.underlying
    earns = np.where(options.is_call, income, -income) > 0
    return np.asarray((price == options.exercise_value()) & (price > 0) & earns)


def _at_the_money_with_no_vol(options: Options, vol: Floats) -> tuple[Indices, Floats, Floats]:
    """Rows at the money with no vol; their limiting delta, and their price over the European.

    As vol vanishes either model becomes Bachelier's, whose shape depends on rate * expiry alone.
    """
    interest = options.rate * options.expiry
    has_no_vol = (vol == 0) & (options.growth_rate == 0)
    rows = np.flatnonzero(has_no_vol & (options.forward == options.strike) & (interest > 0))
    one, factor = np.ones(len(rows)), options.discount_factor[rows]
    unit = EarlyExercise(-np.inf, rows, 0 * one, 0 * one, one, one > 0, one, interest[rows])
    (down, middle, up), _ = unit.bumped([{"forward": n * BUMP * one} for n in (-1, 0, 1)])
    call_delta = 0.5 * factor + (up - down) / (2 * BUMP)
    delta = np.where(options.is_call[rows], call_delta, -call_delta)
    return rows, delta, 1 + middle / (PEAK * factor)


def _forward_step(early: EarlyExercise) -> Floats:
    reach = np.minimum(early.local_vol * np.sqrt(early.expiry), early.forward - early.floor)
    return np.asarray((early.forward + BUMP * reach) - early.forward)


def _unless_flat(change: Floats, step: Floats) -> Floats:
    """A difference quotient; 0 where the premium is too far away to have moved at all."""
    return np.where(change == 0, 0.0, change / step)


def _sure_greeks(options: Options, vol: Floats, price: Floats) -> tuple[Indices, dict[str, Floats]]:
    """The rows with no vol that are exercised on the way to expiry, and their greeks."""
    rows, time, value = _sure_exercise(options, vol)
    rows, time = (each[(value == price[rows]) & (value > 0)] for each in (rows, time))
    chosen = options.take(rows)
    side, income = np.where(chosen.is_call, 1.0, -1.0), chosen.dividend_yield
    delta = side * np.exp(-income * time)
    return rows, {
        "delta": delta,
        "gamma": delta * income / (chosen.underlying * chosen.growth_rate),
        "theta": 0 * time,
        "rho": side * time * chosen.strike * np.exp(-chosen.rate * time),
    }


def _rate_slopes(early: EarlyExercise) -> tuple[Floats, Floats]:
    """The premium's slope as the rate and the yield grow in proportion; and its rho."""
    rate, carry = early.rate, early.carry
    if carry is None:
        down, up = early.bumped([{"rate": rate * (1 + n * BUMP)} for n in (-1, 1)]).value
        return (up - down) / (2 * BUMP), (up - down) / (2 * BUMP * rate)
    step = BUMP * np.maximum(np.abs(rate), np.abs(carry))
    # A step below a rate of 0 could bring in a second boundary.
    back = np.where((rate >= 0) & (rate < step), rate, step)
    moves = [{"rate": rate * (1 + n * BUMP), "carry": carry * (1 + n * BUMP)} for n in (-1, 1)]
    moves += [{"rate": rate + each, "carry": carry + each} for each in (-back, step)]
    down, up, lower, higher = early.bumped(moves).value
    return (up - down) / (2 * BUMP), (higher - lower) / (step + back)


@np.errstate(all="ignore")
def deltas(model: Model, options: Options, vol: Column) -> Floats:
    delta, vol = european.deltas(model, options, vol), spread(vol, len(options))
    early = EarlyExercise.of(model, options, vol)
    step = _forward_step(early)
    (up, down), inside = early.bumped([{"forward": early.forward + n * step} for n in (1, -1)])
    delta[early.rows] += _unless_flat(up - down, 2 * step)
    certain = (vol == 0) | (options.strike <= model.floor) | (options.expiry == 0)
    exercised = np.zeros(len(options), np.bool_)
    rows = np.flatnonzero(certain)
    if len(rows):
        sure = options.take(rows)
        price, _ = prices(model, sure, vol[rows])
        exercised[rows] = _exercised(sure, price)
        later, found = _sure_greeks(sure, vol[rows], price)
        delta[rows[later]] = found["delta"]
    exercised[early.rows] = inside.all(axis=0)
    delta[exercised] = np.where(options.is_call[exercised], 1.0, -1.0)
    flat_rows, limit, _ = _at_the_money_with_no_vol(options, vol)
    delta[flat_rows] = limit
    return delta


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    greeks, vol = european.greeks(model, options, vol), spread(vol, len(options))
    _raise_prices(model, options, vol, greeks["price"])
    exercised = _exercised(options, greeks["price"])
    early = EarlyExercise.of(model, options, np.where(exercised, 0.0, vol))
    step, vol_step = _forward_step(early), BUMP * early.vol
    values, _ = early.bumped(
        [
            {"forward": early.forward + across * step, "vol": early.vol + up * vol_step}
            for up in (-1, 0, 1)
            for across in (-1, 0, 1)
        ]
    )
    low, middle, high = values[0:3], values[3:6], values[6:9]
    delta = _unless_flat(middle[2] - middle[0], 2 * step)
    vega = _unless_flat(high[1] - low[1], 2 * vol_step)
    by_rates, rho = _rate_slopes(early)
    # The premium depends on time only through vol² T, rate T and yield T, and obeys the pricing
    # equation. That gives gamma with no second difference, right up to the boundary.
    ageing = (0.5 * early.vol * vega + by_rates) / early.expiry
    drift = 0.0 if early.carry is None else early.carry * early.forward * delta
    extra = {
        "delta": delta,
        "gamma": _unless_flat(2 * (ageing + early.rate * middle[1] - drift), early.local_vol**2),
        "vega": vega,
        "theta": -ageing,
        "rho": rho,
        "vanna": _unless_flat(high[2] - high[0] - low[2] + low[0], 4 * step * vol_step),
        "volga": _unless_flat(high[1] - 2 * middle[1] + low[1], vol_step**2),
    }
    for name, column in extra.items():
        greeks[name][early.rows] += column
        greeks[name][exercised] = 0.0
    greeks["delta"][exercised] = np.where(options.is_call[exercised], 1.0, -1.0)
    later, found = _sure_greeks(options, vol, greeks["price"])
    for name, column in found.items():
        greeks[name][later] = column
    flat_rows, limit, rise = _at_the_money_with_no_vol(options, vol)
    greeks["delta"][flat_rows] = limit
    greeks["vega"][flat_rows] *= rise
    greeks["vanna"][flat_rows] *= rise
    return greeks
