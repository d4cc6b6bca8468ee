"""American prices and greeks on a forward: the European ones, times a factor from the table.

Rows that the table does not hold go to the solver: those with no vol or time left, and those with
extreme terms. Over the last tenth of the table's range the two are blended, so no jump shows.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.core.columns import spread
from pricing.core.options import Options
from pricing.models.base import Model
from pricing.numerics.arrays import Column, Flags, Floats, Indices, Output
from pricing.numerics.compiler import kernel
from pricing.numerics.leftovers import count_not_finite, not_finite, pick
from pricing.vanilla.american import solved
from pricing.vanilla.american.table import MOST_DEVIATION, MOST_INTEREST, Lookup
from pricing.vanilla.american.unit_puts import LEAST_INTEREST, deviations_in_the_money, sign_of
from pricing.vanilla.european import greeks as european
from pricing.vanilla.european.prices import prices as european_prices

# The share of the table's range at which the solver starts to take over.
HANDOVER_STARTS = 0.9
# Farther from the money, an option is worth nothing or is exercised.
MOST_MONEYNESS = 40.0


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


def solver_weights(interest: Floats, deviation: Floats | None) -> Floats:
    """0 inside the table and 1 beyond it, with a smooth step between."""
    extent = interest / MOST_INTEREST
    if deviation is not None:
        extent = np.maximum(extent, deviation / MOST_DEVIATION)
    progress = np.clip((extent - HANDOVER_STARTS) / (1 - HANDOVER_STARTS), 0.0, 1.0)
    return np.asarray(progress**2 * (3 - 2 * progress))


def is_all_in_table(interest: Floats, deviation: Floats | None) -> bool:
    """A quick test for the usual case. A NaN fails it."""
    if deviation is not None and not deviation.max() <= HANDOVER_STARTS * MOST_DEVIATION:
        return False
    return bool(
        interest.min() > LEAST_INTEREST and interest.max() <= HANDOVER_STARTS * MOST_INTEREST
    )


class _Tabulated:
    """Options as the table sees them. Results are meaningless in rows that are all the solver's."""

    def __init__(self, model: Model, options: Options, vol: Column) -> None:
        forward, strike, expiry, is_call, _ = options.terms
        self.floor = model.floor
        self.options = options
        self.deviation = vol * np.sqrt(expiry)
        self.interest = spread(options.interest_rate * expiry, len(options))
        self.black_deviation = None
        if model.floor > -math.inf:
            self.black_deviation = spread(self.deviation, len(options))
        self.moneyness = deviations_in_the_money(
            model.floor, forward, strike, is_call, self.deviation
        )
        self.lookup = Lookup(self.moneyness, self.interest, self.black_deviation)
        self.growth = np.expm1(self.interest)
        self.factor = 1 + self.growth * self.lookup.share

    @property
    def is_exercised(self) -> Flags:
        return self.lookup.distance <= 0

    def prices(self, european_price: Floats) -> Floats:
        held = european_price * self.factor
        return np.asarray(np.maximum(held * ~self.is_exercised, self.options.intrinsic()))

    def moneyness_by_forward(self) -> Floats:
        deviation = self.deviation
        if self.black_deviation is not None:
            deviation = deviation * (self.options.forward - self.floor)
        return sign_of(self.options.is_call) / deviation

    def handover(self) -> Handover | None:
        if is_all_in_table(self.interest, self.black_deviation):
            rows = not_finite(self.moneyness)
            return Handover(rows, np.ones(len(rows))) if len(rows) else None
        weight = solver_weights(self.interest, self.black_deviation)
        is_ordinary = np.isfinite(self.moneyness + weight) & (self.interest > LEAST_INTEREST)
        weight = np.where(is_ordinary, weight, 1.0)
        rows = np.flatnonzero(weight)
        return Handover(rows, weight[rows])


def _earns_no_interest(options: Options) -> bool:
    """Then every option is a European, as those with a futures-style premium are."""
    return not len(options) or bool(options.interest_rate.max() <= 0)


@np.errstate(all="ignore")
def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    european_price, failures = european_prices(model, options, vol)
    if _earns_no_interest(options):
        return european_price, failures
    tabulated = _Tabulated(model, options, vol)
    price = tabulated.prices(european_price)
    handover = tabulated.handover()
    if handover is not None:
        from_solver, _ = solved.prices(model, options.take(handover.rows), pick(vol, handover.rows))
        handover.blend(price, from_solver)
    return price, count_not_finite(price)


@np.errstate(all="ignore")
def deltas(model: Model, options: Options, vol: Column) -> Floats:
    european_delta = european.deltas(model, options, vol)
    if _earns_no_interest(options):
        return european_delta
    european_price, _ = european_prices(model, options, vol)
    tabulated = _Tabulated(model, options, vol)
    share_by_forward = tabulated.lookup.by_moneyness() * tabulated.moneyness_by_forward()
    factor_by_forward = tabulated.growth * share_by_forward
    delta: Floats = european_delta * tabulated.factor + european_price * factor_by_forward
    exercised = np.flatnonzero(tabulated.is_exercised)
    delta[exercised] = sign_of(options.is_call[exercised])
    handover = tabulated.handover()
    if handover is not None:
        from_solver = solved.deltas(model, options.take(handover.rows), pick(vol, handover.rows))
        handover.blend(delta, from_solver)
    return delta


class _FactorSlopes(NamedTuple):
    """The derivatives of the American price over the European, named for the greeks they enter."""

    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats
    vanna: Floats
    volga: Floats


def _factor_slopes(tabulated: _Tabulated, vol: Column) -> _FactorSlopes:
    """By the chain rule. As the vol grows by a share of itself, the moneyness m shrinks by that
    share, and Black's deviation v grows by it. So slopes in vol are first taken times the vol."""
    options, growth = tabulated.options, tabulated.growth
    share = tabulated.lookup.slopes()
    m = tabulated.moneyness.clip(-MOST_MONEYNESS, MOST_MONEYNESS)
    m_by_forward = tabulated.moneyness_by_forward()
    by_forward = share.by_m * m_by_forward
    by_forward_twice = share.by_mm * m_by_forward * m_by_forward
    by_vol = -m * share.by_m
    by_m_and_vol = -share.by_m - m * share.by_mm
    by_vol_twice = m * (share.by_m - by_m_and_vol)
    if share.by_v is not None and share.by_mv is not None and share.by_vv is not None:
        v = tabulated.deviation
        by_forward_twice -= by_forward / (options.forward - tabulated.floor)
        by_vol += v * share.by_v
        by_m_and_vol += v * share.by_mv
        by_vol_twice += v * (v * share.by_vv - 2 * m * share.by_mv)
    by_interest = (1 + growth) * tabulated.lookup.share + growth * share.by_i
    growth_over_vol = growth / vol
    return _FactorSlopes(
        delta=growth * by_forward,
        gamma=growth * by_forward_twice,
        vega=growth_over_vol * by_vol,
        theta=-0.5 * growth * by_vol / options.expiry - options.interest_rate * by_interest,
        rho=options.expiry * by_interest,
        vanna=growth_over_vol * by_m_and_vol * m_by_forward,
        volga=growth_over_vol * by_vol_twice / vol,
    )


@kernel
def _apply_factor(
    is_call: Flags,
    distance: Floats,
    price: Floats,
    factor: Floats,
    factor_delta: Floats,
    factor_gamma: Floats,
    factor_vega: Floats,
    factor_theta: Floats,
    factor_rho: Floats,
    factor_vanna: Floats,
    factor_volga: Floats,
    delta: Output,
    gamma: Output,
    vega: Output,
    theta: Output,
    rho: Output,
    vanna: Output,
    volga: Output,
) -> None:
    """Turn the European greeks into the American, in place, by the product rule."""
    for row in range(len(price)):
        if distance[row] <= 0.0:
            delta[row] = 1.0 if is_call[row] else -1.0
            gamma[row] = vega[row] = theta[row] = rho[row] = vanna[row] = volga[row] = 0.0
            continue
        value, multiple = price[row], factor[row]
        european_delta, european_vega = delta[row], vega[row]
        gamma_cross = 2.0 * european_delta * factor_delta[row]
        vanna_cross = european_delta * factor_vega[row] + european_vega * factor_delta[row]
        volga_cross = 2.0 * european_vega * factor_vega[row]
        delta[row] = european_delta * multiple + value * factor_delta[row]
        gamma[row] = gamma[row] * multiple + value * factor_gamma[row] + gamma_cross
        vega[row] = european_vega * multiple + value * factor_vega[row]
        theta[row] = theta[row] * multiple + value * factor_theta[row]
        rho[row] = rho[row] * multiple + value * factor_rho[row]
        vanna[row] = vanna[row] * multiple + value * factor_vanna[row] + vanna_cross
        volga[row] = volga[row] * multiple + value * factor_volga[row] + volga_cross


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    greeks = european.greeks(model, options, vol)
    if _earns_no_interest(options):
        return greeks
    tabulated = _Tabulated(model, options, vol)
    slopes = _factor_slopes(tabulated, vol)
    columns = [greeks[name] for name in slopes._fields]
    terms = options.is_call, tabulated.lookup.distance, greeks["price"], tabulated.factor
    _apply_factor.run(*terms, *slopes, *columns)
    greeks["price"] = tabulated.prices(greeks["price"])
    handover = tabulated.handover()
    if handover is not None:
        from_solver = solved.greeks(model, options.take(handover.rows), pick(vol, handover.rows))
        for name, column in greeks.items():
            handover.blend(column, from_solver[name])
    return greeks
