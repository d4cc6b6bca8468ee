"""Options on the average of a normal forward (Choi et al. 2022, section 7.1) or a lognormal one."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.exotics.lognormal_sum import MOST_FIXINGS, lognormal_sum
from pricing.exotics.normal_sum import normal_sum
from pricing.exotics.results import StructureResult, leg_model, settled
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.times import Dates, Moments, time_to_expiry, year_fraction
from pricing.vanilla.prices import check_input

# Under Black, a continuous mean is taken at so many Gauss points in time.
CONTINUOUS_FIXINGS = 128
PRINCIPAL_AXES = 30


@dataclass(kw_only=True)
class AsianResult(StructureResult):
    delta: Floats


class _Average(NamedTuple):
    """`fixed` plus the prices at `times`, by `shares`; its normal variance is vol² `years`."""

    fixed: float
    shares: Floats
    times: Floats
    years: float


def _discrete(fixing_times: ArrayLike, past_fixings: ArrayLike | None, expiry: float) -> _Average:
    times = columns.as_series("fixing_times", fixing_times)
    past = columns.as_series("past_fixings", [] if past_fixings is None else past_fixings)
    columns.require("fixing_times", times, times < 0, "0 or more (see past_fixings)")
    columns.require("fixing_times", times, times > expiry, "no later than expiry")
    count = len(times) + len(past)
    if not count:
        raise InvalidInputError("fixing_times must hold at least one time", field="fixing_times")
    # Each stretch of time moves all the fixings that come after it.
    shares = np.arange(len(times), 0, -1) / count
    years = np.diff(np.sort(times), prepend=0.0) @ shares**2
    return _Average(
        float(np.sum(past / count)), np.full(len(times), 1 / count), times, float(years)
    )


def _continuous(start: float, past_average: float | None, expiry: float) -> _Average:
    columns.require_parameter("average_start", start, start <= expiry, "no later than expiry")
    if (start < 0) != (past_average is not None):
        raise InvalidInputError(
            "past_average goes with, and is required by, an average_start below 0",
            field="past_average",
        )
    points, weights = _time_rule()
    times = max(start, 0.0) + (expiry - max(start, 0.0)) * points
    if past_average is None:
        return _Average(0.0, weights, times, start + (expiry - start) / 3)
    share = expiry / (expiry - start) if expiry > 0 else 0.0
    return _Average((1 - share) * past_average, share * weights, times, share * share * expiry / 3)


@functools.cache
def _time_rule() -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(CONTINUOUS_FIXINGS)
    return 0.5 + 0.5 * points, weights / weights.sum()


def _normal(
    average: _Average, curve: Floats, options: Options, vol: Floats, greeks: bool
) -> tuple[Floats, ...]:
    """Price and delta; then gamma, vega and the decay that is the rest of theta."""
    share, expiry = math.fsum(average.shares), options.given["expiry"]
    mean = average.fixed + average.shares @ curve + share * options.forward
    shrink = np.sqrt(average.years / expiry) if expiry > 0 else 0.0
    price, delta, gamma = normal_sum(options.with_underlying(mean), vol * shrink, greeks)
    if not greeks:
        return price, share * delta
    moving = average.shares[average.times > 0].sum()
    vega = np.where(vol * shrink > 0, vol * average.years * gamma, 0.0)
    decay = np.where(vol * shrink > 0, 0.5 * (vol * moving) ** 2 * gamma, 0.0)
    return price, share * delta, share * share * gamma, vega, decay


def _lognormal(
    average: _Average, curve: Floats, options: Options, vol: Floats, greeks: bool, shift: float
) -> tuple[Floats, ...]:
    """As `_normal`. Rows of one vol share a grid, with prices in units of their own forward."""
    count = len(average.times)
    columns.require_parameter(
        "fixing_times", count, count <= MOST_FIXINGS, f"at most {MOST_FIXINGS} fixings under black"
    )
    unit = options.forward + shift
    unit = np.where(unit > 0, unit, np.nan)
    strike = (options.strike - average.fixed + shift * average.shares.sum()) / unit
    overlap = np.minimum.outer(average.times, average.times)
    directions = np.empty((0, count))
    if greeks:
        # Vega sums the gammas over the covariance, and so over its principal axes.
        sizes, axes = np.linalg.eigh(overlap)
        principal = (axes * np.sqrt(np.maximum(sizes, 0.0))).T[-PRINCIPAL_AXES:]
        directions = np.vstack([np.ones(count), curve * (average.times > 0), principal * curve])
    found = np.full((5 if greeks else 2, len(vol)), np.nan)
    for level in np.unique(vol[~np.isnan(vol)]):
        rows = np.flatnonzero(vol == level)
        terms = level**2 * overlap, strike[rows], options.is_call[rows], np.array([directions] * 2)
        value, deltas, bends = lognormal_sum(average.shares, curve, *terms)
        found[:2, rows] = value * unit[rows], deltas.sum(axis=0)
        if greeks:
            vega, decay = level * bends[2:].sum(axis=0), 0.5 * level**2 * bends[1]
            found[2:, rows] = bends[0] / unit[rows], vega * unit[rows], decay * unit[rows]
    return tuple(found * options.discount_factor)


def _fixing_times(fixing_dates: Moments, dates: Dates) -> Floats:
    if (today := dates.get("valuation_date")) is None:
        raise InvalidInputError(
            "fixing_dates go with valuation_date and expiry_date; or give fixing_times",
            field="fixing_dates",
        )
    times = np.atleast_1d(year_fraction(today, fixing_dates))
    if (early := ~(times >= 0)).any():
        raise InvalidInputError(
            "fixing_dates must be from valuation_date on; give earlier prices as past_fixings",
            field="fixing_dates",
            row=int(early.argmax()),
        )
    return times


def _curve(model: Model, fixing_forwards: ArrayLike | None, average: _Average) -> Floats:
    """The forward of each fixing; zeros if all have the one `forward`."""
    if fixing_forwards is None:
        return np.zeros(len(average.times))
    curve = columns.as_series("fixing_forwards", fixing_forwards)
    columns.series_length({"fixing_times": average.times, "fixing_forwards": curve})
    columns.require(
        "fixing_forwards", curve, curve <= model.floor, f"above {model.floor + 0:g} under black"
    )
    return curve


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
    """Options on an arithmetic mean, paid at `expiry`. Times are in years.

    `model` is Bachelier, the default, or Black; `vol` is in its units. Give `fixing_times` or
    `fixing_dates` with optional `past_fixings`, or `average_start` for a continuous mean; one that
    has begun has a negative start and its `past_average`. `fixing_forwards`, one for each fixing
    to come, stand for `forward` across a roll; delta and gamma are for a parallel move.
    """
    columns.exactly_one(forward=forward, fixing_forwards=fixing_forwards)
    if fixing_dates is not None:
        columns.exactly_one(fixing_times=fixing_times, fixing_dates=fixing_dates)
        fixing_times = _fixing_times(fixing_dates, dates)
    columns.exactly_one(fixing_times=fixing_times, average_start=average_start)
    if fixing_forwards is not None and fixing_times is None:
        raise InvalidInputError(
            "fixing_forwards go with fixing_times or fixing_dates", field="fixing_forwards"
        )
    years, warnings = time_to_expiry(expiry, dates)
    if (one := columns.as_numbers("expiry", years)).size != 1:
        raise InvalidInputError("an average has one expiry, not a column of them", field="expiry")
    expiry = float(one[0])
    if fixing_times is not None and past_average is None:
        average = _discrete(fixing_times, past_fixings, expiry)
    elif average_start is not None and past_fixings is None:
        average = _continuous(average_start, past_average, expiry)
    else:
        raise InvalidInputError(
            "past_fixings go with fixing_times, past_average with average_start"
        )
    model = leg_model(model)
    curve = _curve(model, fixing_forwards, average)
    # The first fixing's forward stands for them all, and the curve holds the rest relative to it.
    first = float(curve[0]) if len(curve) and forward is None else 0.0
    options, (level,) = Options(
        forward=first if forward is None else forward,
        strike=strike,
        expiry=expiry,
        is_call=is_call,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
    ).align(vol=vol)
    warnings = check_input(model, options, level) + warnings
    if isinstance(model, Black) and len(curve):
        curve = (
            np.ones(len(curve))
            if forward is not None
            else (curve + model.shift) / (first + model.shift)
        )
        results = _lognormal(average, curve, options, level, greeks, model.shift)
    else:
        results = _normal(average, curve - first, options, level, greeks)
    found = dict(zip(("price", "delta", "gamma", "vega", "theta"), results, strict=False))
    if greeks:
        found["theta"] = options.rate * found["price"] - found["theta"]
    status = settled(model, options, level, found)
    if len(curve):
        status[options.forward <= model.floor] = Status.OUTSIDE_MODEL_DOMAIN
    return AsianResult(**found, status_number=status, warnings=warnings)
