"""American options with no vol, whose price follows a known path and so needs no boundary."""

from typing import NamedTuple

import numpy as np

from pricing.core.options import Options
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.vanilla.american.unit_puts import sign_of


class LaterExercise(NamedTuple):
    """Rows on a spot with no vol, each exercised at some time between now and expiry."""

    rows: Indices
    time: Floats
    """In years from now."""
    value: Floats
    """The payoff at that time, discounted to today."""


def is_exercised_now(options: Options, price: Floats) -> Flags:
    """Whether each option is worth just its exercise value, and loses by waiting."""
    interest_on_payoff = options.rate * (options.underlying - options.strike)
    call_cost_of_waiting = interest_on_payoff - options.growth_rate * options.underlying
    loses_by_waiting = sign_of(options.is_call) * call_cost_of_waiting > 0
    return np.asarray((price == options.exercise_value()) & (price > 0) & loses_by_waiting)


def later_exercise(options: Options, vol: Floats) -> LaterExercise:
    """Exercise where the discounted payoff, S exp(-q t) - K exp(-r t) for a call, has no slope.

    That may be the worst time and not the best, so compare its value with the price.
    """
    if options.spot is None:
        return LaterExercise(np.empty(0, np.intp), np.empty(0), np.empty(0))
    spot, strike = options.spot, options.strike
    rate, dividend_yield = options.rate, options.dividend_yield
    time = np.log(rate * strike / (dividend_yield * spot)) / (rate - dividend_yield)
    call_value = spot * np.exp(-dividend_yield * time) - strike * np.exp(-rate * time)
    value = sign_of(options.is_call) * call_value
    rows = np.flatnonzero((vol == 0) & (time > 0) & (time < options.expiry))
    return LaterExercise(rows, time[rows], value[rows])


def later_exercise_greeks(
    options: Options, vol: Floats, price: Floats
) -> tuple[Indices, dict[str, Floats]]:
    """The rows that get their price by `later_exercise`, and their greeks."""
    later = later_exercise(options, vol)
    is_best = (later.value == price[later.rows]) & (later.value > 0)
    rows, time = later.rows[is_best], later.time[is_best]
    chosen = options.take(rows)
    sign = sign_of(chosen.is_call)
    delta = sign * np.exp(-chosen.dividend_yield * time)
    return rows, {
        "delta": delta,
        # The best time moves with the spot.
        "gamma": delta * chosen.dividend_yield / (chosen.underlying * chosen.growth_rate),
        "theta": np.zeros(len(rows)),
        "rho": sign * time * chosen.strike * np.exp(-chosen.rate * time),
    }
