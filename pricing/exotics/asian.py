"""Options on the average of a normal forward (Choi et al. 2022, section 7.1) or a lognormal one.

An average is a sum of fixings. Normal fixings have a normal sum, which Bachelier's formula prices,
and lognormal ones go to a quadrature. Vega and theta follow from gammas, by the pricing equation.
"""

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.core.times import Dates, Moments, time_to_expiry
from pricing.exotics.averaging import (
    Average,
    continuous_average,
    discrete_average,
    years_to_fixings,
)
from pricing.exotics.lognormal_sum import MOST_FIXINGS, lognormal_sum
from pricing.exotics.normal_sum import normal_sum
from pricing.exotics.results import StructureResult, leg_model, settle_sum
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats
from pricing.vanilla.greeks import DESK_FACTORS, Units
from pricing.vanilla.prices import check_input

# Under Black, vega is summed over so many principal axes of the fixings' covariance.
PRINCIPAL_AXES = 30
# A sum of fixings is rounded, so a strike within this share of their size is at the money.
ROUNDING = 8 * np.finfo(np.float64).eps


@dataclass(kw_only=True)
class AsianResult(StructureResult):
    """The prices of Asian options, in the units of a `StructureResult`. It always has `delta`.

    >>> import pricing
    >>> asian = pricing.asian_price(
    ...     forward=0, vol=20, strike=0, expiry=1, is_call=True, average_start=0
    ... )
    >>> asian.delta.round(4)
    array([0.5])
    """

    delta: Floats
    units: Units = "raw"

    def in_desk_units(self) -> "AsianResult":
        """The same, with vega per 0.01 of vol and theta per calendar day."""
        if self.units == "desk" or self.vega is None or self.theta is None:
            return self
        vega = DESK_FACTORS["vega"] * self.vega
        theta = DESK_FACTORS["theta"] * self.theta
        return replace(self, vega=vega, theta=theta, units="desk")


def _is_at_the_money(mean: Floats, strike: Floats, fixed: float) -> Flags:
    size = abs(fixed) + np.abs(mean - fixed)
    return np.asarray(np.abs(mean - strike) <= ROUNDING * size)


def _normal_results(
    average: Average, offsets: Floats, options: Options, vol: Floats, greeks: bool
) -> dict[str, Floats]:
    """The price and greeks by name. Each fixing's forward is the row's plus its offset."""
    weight_to_come = math.fsum(average.weights)
    mean = average.fixed + average.weights @ offsets + weight_to_come * options.forward
    expiry = options.given["expiry"]
    vol_ratio = np.sqrt(average.variance_years / expiry) if expiry > 0 else 0.0
    vol_of_mean = vol * vol_ratio
    # With no vol the greeks are limits, which differ at the money.
    is_on_corner = (vol == 0) & _is_at_the_money(mean, options.strike, average.fixed)
    mean = np.where(is_on_corner, options.strike, mean)
    price, delta, gamma = normal_sum(options.with_underlying(mean), vol_of_mean, greeks)
    results = {"price": price, "delta": weight_to_come * delta}
    if greeks:
        weight_after_today = average.weights[average.times > 0].sum()
        decay = np.where(vol_of_mean > 0, 0.5 * (vol * weight_after_today) ** 2 * gamma, 0.0)
        results["gamma"] = weight_to_come * weight_to_come * gamma
        corner_vega = options.discount_factor * math.sqrt(average.variance_years / math.tau)
        vega = np.where(vol_of_mean > 0, vol * average.variance_years * gamma, 0.0)
        results["vega"] = np.where(is_on_corner, corner_vega, vega)
        results["theta"] = options.rate * price - decay
    return results


def _greek_directions(average: Average, ratios: Floats, shared_years: Floats) -> Floats:
    """The moves of the fixings whose second derivatives give gamma, then theta, and then vega."""
    parallel = np.ones(len(ratios))
    after_today = np.where(average.times > 0, ratios, 0.0)
    # Vega sums the gammas over the covariance, and so over its principal axes.
    variances, axes = np.linalg.eigh(shared_years)
    principal = (axes * np.sqrt(np.maximum(variances, 0.0))).T[-PRINCIPAL_AXES:]
    return np.vstack([parallel, after_today, principal * ratios])


def _lognormal_results(
    average: Average, ratios: Floats, options: Options, vol: Floats, greeks: bool, shift: float
) -> dict[str, Floats]:
    """The price and greeks by name. Each fixing's shifted forward is the row's times its ratio.

    Prices are taken in units of each row's shifted forward, so that rows of one vol share a grid.
    """
    count = len(average.times)
    columns.require_parameter(
        "fixing_times", count, count <= MOST_FIXINGS, f"at most {MOST_FIXINGS} fixings under black"
    )
    unit = options.forward + shift
    unit = np.where(unit > 0, unit, np.nan)
    strike = (options.strike - average.fixed + shift * average.weights.sum()) / unit
    amounts = average.weights * ratios
    mean = average.fixed - shift * average.weights.sum() + amounts.sum() * unit
    # With no vol the greeks are limits, which differ at the money.
    is_on_corner = (vol == 0) & _is_at_the_money(mean, options.strike, average.fixed - shift)
    strike = np.where(is_on_corner, amounts.sum(), strike)
    shared_years = np.minimum.outer(average.times, average.times)
    directions = np.empty((0, count))
    if greeks:
        directions = _greek_directions(average, ratios, shared_years)
    pairs = np.array([directions, directions])

    price, delta, gamma, vega, decay = np.full((5, len(vol)), np.nan)
    for shared_vol in np.unique(vol[~np.isnan(vol)]):
        rows = np.flatnonzero(vol == shared_vol)
        covariance = shared_vol**2 * shared_years
        values = lognormal_sum(
            average.weights, ratios, covariance, strike[rows], options.is_call[rows], pairs
        )
        price[rows] = values.value * unit[rows]
        delta[rows] = values.deltas.sum(axis=0)
        if greeks:
            gamma[rows] = values.curvatures[0] / unit[rows]
            decay[rows] = 0.5 * shared_vol**2 * values.curvatures[1] * unit[rows]
            vega[rows] = shared_vol * values.curvatures[2:].sum(axis=0) * unit[rows]

    discount = options.discount_factor
    results = {"price": discount * price, "delta": discount * delta}
    if greeks:
        corner_vega = unit * math.sqrt(amounts @ shared_years @ amounts / math.tau)
        decay[is_on_corner] = 0.0
        results["gamma"] = discount * gamma
        results["vega"] = discount * np.where(is_on_corner, corner_vega, vega)
        results["theta"] = options.rate * results["price"] - discount * decay
    return results


def _checked_curve(model: Model, fixing_forwards: ArrayLike, average: Average) -> Floats:
    curve = columns.as_series("fixing_forwards", fixing_forwards)
    columns.series_length({"fixing_times": average.times, "fixing_forwards": curve})
    # Adding 0 prints a floor of -0.0 as 0.
    rule = f"above {model.floor + 0:g} under black"
    columns.require("fixing_forwards", curve, curve <= model.floor, rule)
    return curve


def _one_expiry(years: ArrayLike) -> float:
    expiries = columns.as_numbers("expiry", years)
    if expiries.size != 1:
        raise InvalidInputError("an average has one expiry, not a column of them", field="expiry")
    return float(expiries[0])


@checked
@np.errstate(all="ignore")
def asian_price(
    *,
    forward: ArrayLike | None = None,
    vol: ArrayLike,
    strike: ArrayLike,
    expiry: float | None = None,
    is_call: ArrayLike,
    rate: ArrayLike | None = None,
    discount_factor: ArrayLike | None = None,
    annuity: ArrayLike | None = None,
    fixing_times: ArrayLike | None = None,
    past_fixings: ArrayLike | None = None,
    average_start: float | None = None,
    past_average: float | None = None,
    fixing_dates: Moments | None = None,
    fixing_forwards: ArrayLike | None = None,
    model: Model | None = None,
    greeks: bool = False,
    **dates: Unpack[Dates],
) -> AsianResult:
    """Discounted prices of options on an arithmetic mean, paid at `expiry`. Times are in years.

    `model` is Bachelier, the default, or Black, and `vol` is in its units. `forward`, `strike`,
    `is_call`, `rate`, `discount_factor`, `annuity` and the `dates` are as in `Options`, with one
    expiry for all rows.

    For a discrete mean give `fixing_times` or `fixing_dates`, and any prices already fixed as
    `past_fixings`. For a continuous one give `average_start`; if it has begun, its start is
    negative and `past_average` is the mean so far. Across a roll, give `fixing_forwards`, one for
    each fixing to come, in place of `forward`; delta and gamma are then for a parallel move.
    `greeks` adds gamma, vega and theta. They are raw; the result's `in_desk_units` restates them.

    >>> import pricing
    >>> asian = pricing.asian_price(
    ...     forward=0, vol=20, strike=0, expiry=1, is_call=True, fixing_times=[0.5, 1]
    ... )
    >>> asian.price.round(3)
    array([6.308])
    """
    columns.exactly_one(forward=forward, fixing_forwards=fixing_forwards)
    if fixing_dates is not None:
        columns.exactly_one(fixing_times=fixing_times, fixing_dates=fixing_dates)
        fixing_times = years_to_fixings(fixing_dates, dates)
    columns.exactly_one(fixing_times=fixing_times, average_start=average_start)
    if fixing_forwards is not None and fixing_times is None:
        raise InvalidInputError(
            "fixing_forwards go with fixing_times or fixing_dates", field="fixing_forwards"
        )
    years, warnings = time_to_expiry(expiry, dates)
    expiry = _one_expiry(years)
    if fixing_times is not None and past_average is None:
        average = discrete_average(fixing_times, past_fixings, expiry)
    elif average_start is not None and past_fixings is None:
        average = continuous_average(average_start, past_average, expiry)
    else:
        raise InvalidInputError(
            "past_fixings go with fixing_times, past_average with average_start"
        )

    model = leg_model(model)
    has_fixings_to_come = len(average.times) > 0
    offsets = np.zeros(len(average.times))
    ratios = np.ones(len(average.times))
    if fixing_forwards is not None:
        # The first fixing's forward stands for them all, and the others are relative to it.
        curve = _checked_curve(model, fixing_forwards, average)
        forward = float(curve[0]) if has_fixings_to_come else 0.0
        offsets = curve - forward
        if isinstance(model, Black):
            ratios = (curve + model.shift) / (forward + model.shift)
    options, (vols,) = Options(
        forward=forward,
        strike=strike,
        expiry=expiry,
        is_call=is_call,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
    ).align(vol=vol)
    warnings = check_input(model, options, vols) + warnings

    if isinstance(model, Black) and has_fixings_to_come:
        results = _lognormal_results(average, ratios, options, vols, greeks, model.shift)
    else:
        results = _normal_results(average, offsets, options, vols, greeks)
    status = settle_sum(model, options, vols, results)
    if has_fixings_to_come:
        status[options.forward <= model.floor] = Status.OUTSIDE_MODEL_DOMAIN
    return AsianResult(**results, units="raw", status_number=status, warnings=warnings)
