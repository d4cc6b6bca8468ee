"""American prices and greeks on a forward: the European ones, times a factor from the table.

Rows that the table does not hold go to the solver: those with no vol or time left, and those with
extreme terms. Over the last tenth of the table's range the two are blended, so no jump shows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing.core.options import Options, intrinsic_value
from pricing.models.base import Model
from pricing.numerics.arrays import NOT_WANTED, RUN_ROWS, Column, Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, expm1
from pricing.numerics.leftovers import count_not_finite, pick
from pricing.numerics.single_values import at
from pricing.vanilla.american import solved
from pricing.vanilla.american.table import (
    MOST_DEVIATION,
    MOST_INTEREST,
    Place,
    ShareSlopes,
    boundary_at,
    flat_coefficients,
    interest_coordinate,
    share_at,
    share_slopes,
)
from pricing.vanilla.american.unit_puts import LEAST_INTEREST, in_the_money
from pricing.vanilla.european import greeks as european
from pricing.vanilla.european.prices import prices as european_prices

# The share of the table's range at which the solver starts to take over.
HANDOVER_STARTS = 0.9
# Farther from the money, an option is worth nothing or is exercised.
MOST_MONEYNESS = 40.0


@inline
def solver_weight(is_black: bool, interest: float, deviation: float) -> float:
    """0 inside the table and 1 beyond it, with a smooth step between."""
    extent = interest * (1 / MOST_INTEREST)
    if is_black:
        extent = at_least(deviation * (1 / MOST_DEVIATION), extent)
    progress = (extent - HANDOVER_STARTS) * (1 / (1 - HANDOVER_STARTS))
    progress = at_most(at_least(progress, 0.0), 1.0)
    return progress * progress * (3.0 - 2.0 * progress)


@kernel
def solver_weights(interest: Floats, deviation: Column, out: Output) -> None:
    """`deviation` is Black's, and 0 under Bachelier."""
    for row in range(len(out)):
        out[row] = solver_weight(True, interest[row], at(deviation, row))


class _Factor(NamedTuple):
    """The American price over the European; and its derivatives, named for their greeks."""

    value: float
    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float
    vanna: float
    volga: float


@inline
def _factor(
    share: ShareSlopes,
    moneyness: float,
    growth: float,
    is_call: bool,
    above_floor: float,
    expiry: float,
    rate: float,
    vol: float,
) -> _Factor:
    """By the chain rule. As the vol grows by a share of itself, the moneyness m shrinks by that
    share, and Black's deviation v grows by it. So slopes in vol are first taken times the vol."""
    m = at_most(at_least(moneyness, -MOST_MONEYNESS), MOST_MONEYNESS)
    v = vol * math.sqrt(expiry)
    m_by_forward = (1.0 if is_call else -1.0) / (v * above_floor if above_floor < math.inf else v)
    by_forward = share.by_m * m_by_forward
    by_forward_twice = share.by_mm * m_by_forward * m_by_forward - by_forward / above_floor
    by_vol = v * share.by_v - m * share.by_m
    by_m_and_vol = v * share.by_mv - share.by_m - m * share.by_mm
    by_vol_twice = m * (2.0 * share.by_m + m * share.by_mm)
    by_vol_twice += v * (v * share.by_vv - 2.0 * m * share.by_mv)
    by_interest = (1.0 + growth) * share.value + growth * share.by_i
    growth_over_vol = growth / vol
    return _Factor(
        1.0 + growth * share.value,
        growth * by_forward,
        growth * by_forward_twice,
        growth_over_vol * by_vol,
        -0.5 * growth * by_vol / expiry - rate * by_interest,
        expiry * by_interest,
        growth_over_vol * by_m_and_vol * m_by_forward,
        growth_over_vol * by_vol_twice / vol,
    )


@kernel
def _apply_factor(
    boundary: Floats,
    share: Floats,
    floor: float,
    forward: Column,
    strike: Floats,
    expiry: Column,
    is_call: Flags,
    rate: Column,
    vol: Column,
    price: Output,
    delta: Output,
    gamma: Output,
    vega: Output,
    theta: Output,
    rho: Output,
    vanna: Output,
    volga: Output,
    weight: Output,
) -> None:
    """Turn the European results into the American, in place. The greeks may all be empty.

    `weight` receives the solver's part in each row. Short loops overlap their rows far better than
    one long one, so each step is taken for a whole run of rows.
    """
    is_black = floor > -math.inf
    moneyness, deviation, coordinate, growth, distance = np.empty((5, RUN_ROWS))
    for start in range(0, len(price), RUN_ROWS):
        count = min(RUN_ROWS, len(price) - start)
        for own in range(count):
            row = np.uintp(start + own)
            interest = at(rate, row) * at(expiry, row)
            deviation[own] = at(vol, row) * math.sqrt(at(expiry, row))
            gain = in_the_money(floor, at(forward, row), strike[row], is_call[row])
            moneyness[own] = gain / deviation[own]
            coordinate[own] = interest_coordinate(interest)
            growth[own] = expm1(interest)
            part = solver_weight(is_black, interest, deviation[own])
            is_ordinary = (abs(moneyness[own] + part) < math.inf) & (interest > LEAST_INTEREST)
            weight[row] = part if is_ordinary else 1.0
        for own in range(count):
            place = Place(is_black, deviation[own], coordinate[own])
            distance[own] = boundary_at(boundary, place) - moneyness[own]
        for own in range(count):
            row = np.uintp(start + own)
            place = Place(is_black, deviation[own], coordinate[own])
            intrinsic = intrinsic_value(at(forward, row), strike[row], is_call[row])
            is_exercised = distance[own] <= 0.0
            value = price[row]
            if not len(delta):
                held = value * (1.0 + growth[own] * share_at(share, place, distance[own]))
            elif is_exercised:
                held = intrinsic
                delta[row] = 1.0 if is_call[row] else -1.0
                gamma[row] = vega[row] = theta[row] = rho[row] = vanna[row] = volga[row] = 0.0
            else:
                terms = at(expiry, row), at(rate, row), at(vol, row)
                interest = at(rate, row) * at(expiry, row)
                slopes = share_slopes(boundary, share, place, distance[own], interest)
                above_floor = at(forward, row) - floor
                by = _factor(slopes, moneyness[own], growth[own], is_call[row], above_floor, *terms)
                # The product rule.
                held = value * by.value
                gamma_cross = 2.0 * delta[row] * by.delta
                vanna_cross = delta[row] * by.vega + vega[row] * by.delta
                volga_cross = 2.0 * vega[row] * by.vega
                delta[row] = delta[row] * by.value + value * by.delta
                gamma[row] = gamma[row] * by.value + value * by.gamma + gamma_cross
                vega[row] = vega[row] * by.value + value * by.vega
                theta[row] = theta[row] * by.value + value * by.theta
                rho[row] = rho[row] * by.value + value * by.rho
                vanna[row] = vanna[row] * by.value + value * by.vanna + vanna_cross
                volga[row] = volga[row] * by.value + value * by.volga + volga_cross
            # A row that is not valid keeps its NaN.
            price[row] = at_least(0.0 * value if is_exercised else held, intrinsic)


class Handover(NamedTuple):
    """The rows that the solver values, in whole or in part."""

    rows: Indices
    weight: Floats
    """The solver's part in each, from 0 to 1."""

    def blend(self, tabulated: Floats, from_solver: Floats) -> None:
        """Mix the solver's results for these rows into the table's for all rows."""
        own = tabulated[self.rows]
        mixed = own + self.weight * (from_solver - own)
        tabulated[self.rows] = np.where(self.weight == 1, from_solver, mixed)


def _make_american(
    model: Model, options: Options, vol: Column, *results: Floats
) -> Handover | None:
    """Change the European price and seven greeks in place, and say what is left to the solver."""
    if not len(options) or options.interest_rate.max() <= 0:
        # Every option is then a European, as those with a futures-style premium are.
        return None
    forward, strike, expiry, is_call, _ = options.terms
    tables = flat_coefficients(model.floor > -math.inf)
    terms = model.floor, forward, strike, expiry, is_call, options.interest_rate, vol
    weight = np.empty(len(strike))
    arguments: tuple[Any, ...] = *tables, *terms, *results, weight
    _apply_factor.run(*arguments)
    if not weight.any():
        return None
    rows = np.flatnonzero(weight)
    return Handover(rows, weight[rows])


@np.errstate(all="ignore")
def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    price, _ = european_prices(model, options, vol)
    if handover := _make_american(model, options, vol, price, *[NOT_WANTED] * 7):
        from_solver, _ = solved.prices(model, options.take(handover.rows), pick(vol, handover.rows))
        handover.blend(price, from_solver)
    return price, count_not_finite(price)


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    greeks = european.greeks(model, options, vol)
    if handover := _make_american(model, options, vol, *greeks.values()):
        from_solver = solved.greeks(model, options.take(handover.rows), pick(vol, handover.rows))
        for name, column in greeks.items():
            handover.blend(column, from_solver[name])
    return greeks


@np.errstate(all="ignore")
def deltas(model: Model, options: Options, vol: Column) -> Floats:
    """The solver gives a delta far more cheaply than all the greeks, though the table does not."""
    greeks = european.greeks(model, options, vol)
    delta = greeks["delta"]
    if handover := _make_american(model, options, vol, *greeks.values()):
        from_solver = solved.deltas(model, options.take(handover.rows), pick(vol, handover.rows))
        handover.blend(delta, from_solver)
    return np.where(options.forward > model.floor, delta, np.nan)
