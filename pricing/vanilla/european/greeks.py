"""European greeks, from a model's partials.

A model differentiates the undiscounted value of the out-of-the-money option on a forward. Three
steps turn that into greeks. Rows with no vol or no time left get their limits. Put-call parity and
discounting give the option's own greeks. Where a spot was given, the chain rule restates them
against it.
"""

import math

import numpy as np

from pricing.core.options import Options, intrinsic_value
from pricing.core.unusual import count_outside
from pricing.models.base import Model
from pricing.models.partials import Partials
from pricing.numerics.arrays import Column, Flags, Floats, Output
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.leftovers import pick
from pricing.numerics.single_values import at
from pricing.vanilla.european.prices import model_terms

# So small a vol that the at-the-money price is linear in it.
VANISHING_VOL = 1e-30
SMALLEST_POSITIVE = math.ulp(0.0)
# The step that gives vanna at zero vol, as a share of the forward or of its distance to the floor.
VANNA_STEP = 1e-4


@inline
def _own_delta(forward: float, strike: float, is_call: bool, otm_delta: float) -> float:
    """The option's delta from that of the out-of-the-money side: a call's is a put's plus 1."""
    own_is_call = 1.0 if is_call else 0.0
    otm_is_call = 0.0 if forward > strike else 1.0
    return otm_delta + (own_is_call - otm_is_call)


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
    # Each loop writes to few arrays, which helps the compiler to vectorise it.
    for row in range(len(value)):
        factor = at(discount_factor, row)
        row_forward = at(forward, row)
        intrinsic = intrinsic_value(row_forward, strike[row], is_call[row])
        value[row] = factor * (value[row] + intrinsic)
        delta[row] = factor * _own_delta(row_forward, strike[row], is_call[row], delta[row])
    for row in range(len(value)):
        theta[row] = at(rate, row) * value[row] - at(discount_factor, row) * theta[row]
        # Subtracting from 0 gives a worthless option a rho of 0, where negating would give -0.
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
    """The options' own deltas times `factor`, in place of the out-of-the-money side's."""
    for row in range(len(delta)):
        row_forward = at(forward, row)
        is_at_limit = (at(vol, row) == 0.0) | (at(expiry, row) == 0.0)
        limit = 0.5 if row_forward == strike[row] else 0.0
        otm_delta = limit if is_at_limit else delta[row]
        own_delta = at(factor, row) * _own_delta(row_forward, strike[row], is_call[row], otm_delta)
        delta[row] = own_delta if row_forward > floor else math.nan


def deltas(model: Model, options: Options, vol: Column) -> Floats:
    """Delta, without the cost of the other greeks."""
    forward, strike, expiry, is_call, factor = options.terms
    delta = model.delta(*model_terms(model, options, vol))
    if options.carry is not None:
        factor = factor * options.carry
    _discount_deltas.run(forward, strike, expiry, is_call, factor, vol, model.floor, delta)
    return delta


def _vega_and_vanna_at_zero_vol(
    model: Model, forward: Floats, expiry: Floats
) -> tuple[Floats, Floats]:
    """Those of an at-the-money option that has time left."""
    vol = np.full(len(forward), VANISHING_VOL)

    def vega_at(level: Floats) -> Floats:
        return model.time_value(level, level, expiry, vol) / VANISHING_VOL

    size_of_forward = np.where(forward == 0, 1.0, np.abs(forward))
    step = VANNA_STEP * np.minimum(size_of_forward, forward - model.floor)
    # The forward accounts for half of the change in vega as it and the strike move together.
    vanna = (vega_at(forward + step) - vega_at(forward - step)) / (4 * step)
    return vega_at(forward), vanna


def _limits(model: Model, options: Options, vol: Floats) -> Partials:
    """The partials with no vol or no time left. Only at the money are any of them not zero."""
    at_money = options.forward == options.strike
    limits = Partials(*np.zeros((len(Partials._fields), len(vol))))
    limits.delta[at_money] = 0.5
    limits.gamma[at_money] = np.inf
    limits.ageing[at_money & (vol > 0)] = np.inf
    rows = np.flatnonzero(at_money & (options.expiry > 0))
    if len(rows):
        limits.vega[rows], limits.vanna[rows] = _vega_and_vanna_at_zero_vol(
            model, options.forward[rows], options.expiry[rows]
        )
    return limits


def _may_hold_zero(column: Column) -> bool:
    """A quick test that spares ordinary input the search for rows at their limits."""
    if len(column) == 1:
        return bool(column.item() == 0)
    return count_outside.run(column, SMALLEST_POSITIVE, math.inf) > 0


def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    """The price and the greeks by name, in raw units. Rows that are not valid are not marked."""
    partials = model.partials(*model_terms(model, options, vol))
    forward, _, expiry, _, _ = options.terms
    if _may_hold_zero(vol) or _may_hold_zero(expiry):
        rows = np.flatnonzero((vol == 0) | (options.expiry == 0))
        limits = _limits(model, options.take(rows), pick(vol, rows))
        for column, limit in zip(partials, limits, strict=True):
            column[rows] = limit

    # The kernel overwrites each partial with its greek, which saves seven new arrays.
    price, delta, gamma, vega, vanna, volga, theta = partials
    rate = options.interest_rate
    rho = np.empty(len(price))
    _discount_partials.run(*options.terms, rate, *partials, rho)
    if "annuity" in options.given:
        rho.fill(0.0)

    growth = options.carry
    if growth is not None:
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
