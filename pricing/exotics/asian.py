"""Options on the average of a normal forward: Choi et al. (2022), section 7.1."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.exotics.normal_sum import price_and_delta
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.times import Dates, time_to_expiry
from pricing.vanilla.prices import PriceResult


@dataclass(kw_only=True)
class AsianResult(PriceResult):
    delta: Floats


class _Average(NamedTuple):
    """The average has mean `fixed + share * F` and variance `vol^2 * years`."""

    fixed: float
    share: float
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
    return _Average(float(np.sum(past / count)), len(times) / count, float(years))


def _continuous(start: float, past_average: float | None, expiry: float) -> _Average:
    columns.require_parameter("average_start", start, start <= expiry, "no later than expiry")
    if (start < 0) != (past_average is not None):
        raise InvalidInputError(
            "past_average goes with, and is required by, an average_start below 0",
            field="past_average",
        )
    if past_average is None:
        return _Average(0.0, 1.0, start + (expiry - start) / 3)
    share = expiry / (expiry - start) if expiry > 0 else 0.0
    return _Average((1 - share) * past_average, share, share * share * expiry / 3)


@np.errstate(all="ignore")
def asian_price(
    *,
    forward: ArrayLike,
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
    **dates: Unpack[Dates],
) -> AsianResult:
    """Options on an arithmetic mean, paid at `expiry`. `vol` is normal, and times are in years.

    Give `fixing_times` with optional `past_fixings`, or `average_start` for a continuous mean; one
    that has begun has a negative start and its `past_average`.
    """
    columns.exactly_one(fixing_times=fixing_times, average_start=average_start)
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
    options, (level,) = Options(
        forward=forward,
        strike=strike,
        expiry=expiry,
        is_call=is_call,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
    ).align(vol=vol)
    columns.require_not_negative("vol", level)
    on_average = options.with_underlying(average.fixed + average.share * options.forward)
    shrink = np.sqrt(average.years / expiry) if expiry > 0 else 0.0
    result, delta = price_and_delta(on_average, level * shrink)
    result.warnings += warnings
    return AsianResult(**vars(result), delta=average.share * delta)
