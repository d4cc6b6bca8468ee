"""European greeks, from a model's partials."""

import math

import numpy as np

from pricing.models.base import Model
from pricing.models.partials import Partials
from pricing.numerics.arrays import Column, Flags, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.leftovers import pick
from pricing.numerics.single_values import at
from pricing.terms.options import Options, intrinsic_value
from pricing.terms.unusual import count_outside
from pricing.vanilla.european.prices import model_terms

# So small a vol that the at-the-money price is linear in it.
VANISHING_VOL = 1e-30
TINIEST = math.ulp(0.0)


@inline
def _own_delta(forward: float, strike: float, is_call: bool, out_of_the_money: float) -> float:
    """The option's delta from that of the out-of-the-money side, by parity."""
    parity = (1.0 if is_call else 0.0) - (0.0 if forward > strike else 1.0)
    return out_of_the_money + parity


@hot_kernel
def _discount_partials(
    forward: Column,
    strike: Floats,
    expiry: Column,
    is_call: Flags,
    discount_factor: Column,
    rate: Column,
    value: Output,
    delta: Output,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
    theta: Output,
    rho: Output,
) -> None:
    """Greeks in place of the partials; `theta` comes in as the derivative in expiry."""
    for row in range(len(value)):
        factor, terms = at(discount_factor, row), (at(forward, row), strike[row], is_call[row])
        value[row] = factor * (value[row] + intrinsic_value(*terms))
        delta[row] = factor * _own_delta(*terms, delta[row])
    for row in range(len(value)):
        theta[row] = at(rate, row) * value[row] - at(discount_factor, row) * theta[row]
        rho[row] = 0.0 - at(expiry, row) * value[row]
    for row in range(len(value)):
        factor = at(discount_factor, row)
        gamma[row] *= factor
        vega[row] *= factor
        vanna[row] *= factor
        volga[row] *= factor


@kernel
def _discount_deltas(
    forward: Column,
    strike: Floats,
    expiry: Column,
    is_call: Flags,
    factor: Column,
    vol: Column,
    floor: float,
    delta: Output,
) -> None:
    for row in range(len(delta)):
        level = at(forward, row)
        step = 0.5 if level == strike[row] else 0.0
        side = step if (at(vol, row) == 0.0) | (at(expiry, row) == 0.0) else delta[row]
        own = at(factor, row) * _own_delta(level, strike[row], is_call[row], side)
        delta[row] = own if level > floor else math.nan


def deltas(model: Model, options: Options, vol: Column) -> Floats:
    """Delta, without the cost of the other greeks."""
    forward, strike, expiry, is_call, factor = options.terms
    delta = model.delta(*model_terms(model, options, vol))
    factor = factor if options.carry is None else factor * options.carry
    _discount_deltas.run(forward, strike, expiry, is_call, factor, vol, model.floor, delta)
    return delta


def _limits(model: Model, options: Options, vol: Floats) -> Partials:
    """The partials with no vol or no time left. Only at the money are any of them not zero."""
    at_money = options.forward == options.strike
    out = Partials(*np.zeros((7, len(vol))))
    out.delta[at_money], out.gamma[at_money] = 0.5, np.inf
    out.ageing[at_money & (vol > 0)] = np.inf
    rows = np.flatnonzero(at_money & (options.expiry > 0))
    if len(rows):
        forward, expiry = options.forward[rows], options.expiry[rows]

        def vega(level: Floats) -> Floats:
            tiny = np.full(len(rows), VANISHING_VOL)
            return model.time_value(level, level, expiry, tiny) / VANISHING_VOL

        room = np.minimum(np.where(forward == 0, 1.0, np.abs(forward)), forward - model.floor)
        step = 1e-4 * room
        out.vega[rows] = vega(forward)
        # The forward accounts for half of the change in vega as it and the strike move together.
        out.vanna[rows] = (vega(forward + step) - vega(forward - step)) / (4 * step)
    return out


def _reaches_zero(column: Column) -> bool:
    return (
        column.item() == 0 if len(column) == 1 else count_outside.run(column, TINIEST, math.inf) > 0
    )


def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    partials = model.partials(*model_terms(model, options, vol))
    forward, _, expiry, _, _ = terms = options.terms
    if _reaches_zero(vol) or _reaches_zero(expiry):
        still = np.flatnonzero((vol == 0) | (options.expiry == 0))
        limits = _limits(model, options.take(still), pick(vol, still))
        for column, limit in zip(partials, limits, strict=True):
            column[still] = limit
    price, delta, gamma, vega, vanna, volga, theta = partials
    rate, rho = options.interest_rate, np.empty(len(price))
    _discount_partials.run(*terms, rate, *partials, rho)
    if "annuity" in options.given:
        rho.fill(0.0)
    if (growth := options.carry) is not None:
        # With the spot held fixed, time and the rate both move the forward.
        exposure = delta * forward
        theta -= exposure * (rate - options.dividend_yield)
        rho += exposure * expiry
        delta *= growth
        gamma *= growth**2
        vanna *= growth
    return {
        "price": price,
        "delta": delta,
        "gamma": gamma,
        "vega": vega,
        "theta": theta,
        "rho": rho,
        "vanna": vanna,
        "volga": volga,
    }
