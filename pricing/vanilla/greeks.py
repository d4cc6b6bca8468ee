"""Greeks: derivatives of the discounted price, against the underlying that was given."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.models.partials import Partials
from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.leftovers import not_finite
from pricing.terms.columns import require_not_negative
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options, intrinsic_value
from pricing.terms.status import RowResult, Status, all_ok, first_that_applies
from pricing.terms.times import DAYS_PER_YEAR
from pricing.vanilla.american.values import raise_greeks
from pricing.vanilla.prices import failure_of, input_warnings, obstacles

Units = Literal["raw", "desk"]
DESK_FACTORS = {"vega": 0.01, "theta": 1 / DAYS_PER_YEAR, "rho": 0.01, "vanna": 0.01, "volga": 1e-4}
# So small a vol that the at-the-money price is linear in it.
VANISHING_VOL = 1e-30


@dataclass(kw_only=True)
class GreeksResult(RowResult):
    price: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats
    vanna: Floats
    volga: Floats
    units: Units


@inline
def _own_delta(forward: float, strike: float, is_call: bool, out_of_the_money: float) -> float:
    """The option's delta from that of the out-of-the-money side, by parity."""
    parity = (1.0 if is_call else 0.0) - (0.0 if forward > strike else 1.0)
    return out_of_the_money + parity


@kernel
def _discount_partials(
    forward: Floats,
    strike: Floats,
    is_call: Flags,
    discount_factor: Floats,
    value: Output,
    delta: Output,
    gamma: Output,
    vega: Output,
    vanna: Output,
    volga: Output,
) -> None:
    for row in range(len(value)):
        factor, terms = discount_factor[row], (forward[row], strike[row], is_call[row])
        value[row] = factor * (value[row] + intrinsic_value(*terms))
        delta[row] = factor * _own_delta(*terms, delta[row])
        gamma[row] *= factor
        vega[row] *= factor
        vanna[row] *= factor
        volga[row] *= factor


@kernel
def _time_greeks(
    price: Floats, expiry: Floats, rate: Floats, discount_factor: Floats, theta: Output, rho: Output
) -> None:
    """Theta, in place of the model's derivative in expiry, and rho."""
    for row in range(len(rho)):
        theta[row] = rate[row] * price[row] - discount_factor[row] * theta[row]
        rho[row] = 0.0 - expiry[row] * price[row]


@kernel
def _add_deltas(
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    is_call: Flags,
    factor: Floats,
    vol: Floats,
    delta: Floats,
    floor: float,
    weight: float,
    total: Output,
) -> None:
    for row in range(len(total)):
        step = 0.5 if forward[row] == strike[row] else 0.0
        side = step if (vol[row] == 0.0) | (expiry[row] == 0.0) else delta[row]
        own = factor[row] * _own_delta(forward[row], strike[row], is_call[row], side)
        total[row] += weight * own if forward[row] > floor else math.nan


def add_deltas(model: Model, options: Options, vol: Floats, weight: float, total: Floats) -> None:
    """Add `weight` times the European delta to `total`, without the cost of the other greeks."""
    terms = options.forward, options.strike, options.expiry
    factor = options.discount_factor
    if options.growth is not None:
        factor = factor * options.growth
    delta = model.delta(*terms, vol)
    _add_deltas(*terms, options.is_call, factor, vol, delta, model.floor, weight, total)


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


def _european_greeks(model: Model, options: Options, vol: Floats) -> dict[str, Floats]:
    partials = model.partials(options.forward, options.strike, options.expiry, vol)
    still = ((vol == 0) | (options.expiry == 0)).nonzero()[0]
    if len(still):
        limits = _limits(model, options.take(still), vol[still])
        for column, limit in zip(partials, limits, strict=True):
            column[still] = limit
    price, delta, gamma, vega, vanna, volga, theta = partials
    factor = options.discount_factor
    _discount_partials(
        options.forward, options.strike, options.is_call, factor, *partials[:3], vega, vanna, volga
    )
    rate = options.rate
    rho = _time_greeks.fill(price, options.expiry, rate, factor, theta)
    if options.has_annuity:
        rho.fill(0.0)
    if options.growth is not None:
        # With the spot held fixed, time and the rate both move the forward.
        exposure = delta * options.forward
        theta -= exposure * (rate - options.dividend_yield)
        rho += exposure * options.expiry
        delta *= options.growth
        gamma *= options.growth**2
        vanna *= options.growth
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


@kernel
def _probe(
    forward: Floats,
    expiry: Floats,
    vol: Floats,
    floor: float,
    price: Floats,
    delta: Floats,
    gamma: Floats,
    vega: Floats,
    theta: Floats,
    rho: Floats,
    vanna: Floats,
    volga: Floats,
    out: Output,
) -> None:
    """0 for a row with valid inputs and finite results, else NaN."""
    for row in range(len(out)):
        first = 0.0 * price[row] + 0.0 * delta[row] + 0.0 * gamma[row] + 0.0 * vega[row]
        second = 0.0 * theta[row] + 0.0 * rho[row] + 0.0 * vanna[row] + 0.0 * volga[row]
        valid = (vol[row] >= 0.0) & (expiry[row] >= 0.0) & (forward[row] > floor)
        out[row] = first + second if valid else math.nan


def _doubtful_rows(
    model: Model, options: Options, vol: Floats, columns: dict[str, Floats]
) -> Indices:
    return not_finite(
        _probe.fill(options.forward, options.expiry, vol, model.floor, *columns.values())
    )


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, *, vol: ArrayLike, units: Units = "raw") -> GreeksResult:
    """Price, delta, gamma, vega, theta (-dV/dT), rho, vanna and volga.

    "raw" units are per 1.0 and per year; "desk" units are per 0.01 of vol, per 0.01 of rate and
    per calendar day. A row whose status is `not_finite` keeps the results that are finite.
    """
    if units not in ("raw", "desk"):
        raise InvalidInputError(f"units must be 'raw' or 'desk', not {units!r}", field="units")
    options, (level,) = options.broadcast(vol=vol)
    columns = _european_greeks(model, options, level)
    if options.is_american:
        raise_greeks(model, options, level, columns)
    if units == "desk":
        for name, factor in DESK_FACTORS.items():
            columns[name] *= factor
    status = all_ok(len(options))
    rows = _doubtful_rows(model, options, level, columns)
    if len(rows):
        require_not_negative("vol", level)
        known = obstacles(model, options.take(rows), level[rows])
        unpriced = np.isnan(columns["price"][rows])
        status[rows] = first_that_applies(
            (known > 0, known),
            (unpriced, failure_of(model, options)),
            (~unpriced, Status.NOT_FINITE),
        )
        for column in columns.values():
            column[rows[(known > 0) | unpriced]] = np.nan
            column[not_finite(column)] = np.nan
    result = GreeksResult(**columns, units=units, status_number=status, warnings=[])
    return result.finished(options.shape, input_warnings(model, options, level))
