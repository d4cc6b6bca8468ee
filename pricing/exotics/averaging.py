"""What an Asian option averages: its schedule, reduced to a fixed amount and weighted fixings."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.errors import InvalidInputError
from pricing.core.times import Dates, Moments, year_fraction
from pricing.numerics.arrays import Floats

# Under Black, a continuous mean is taken at so many Gauss points in time.
CONTINUOUS_FIXINGS = 128


class Average(NamedTuple):
    """The mean is `fixed`, plus the price at each of `times` multiplied by its weight."""

    fixed: float
    """What the past contributes, in price units."""
    weights: Floats
    times: Floats
    """Years to each fixing that is still to come."""
    variance_years: float
    """Under Bachelier, the mean's variance is vol² times this."""


def variance_years(times: Floats, fixing_count: int) -> Floats:
    """An average's variance over its futures' variance a year. `times` rise along their last axis.

    Each stretch of time moves all the fixings that come after it. Past times add nothing.
    """
    intervals = np.diff(np.maximum(times, 0.0), prepend=0.0)
    weight_to_come = np.arange(times.shape[-1], 0, -1) / fixing_count
    return np.asarray(np.vecdot(intervals, weight_to_come**2))


def discrete_average(
    fixing_times: ArrayLike, past_fixings: ArrayLike | None, expiry: float
) -> Average:
    """A mean in which every fixing, past or to come, counts equally."""
    times = columns.as_series("fixing_times", fixing_times)
    past = columns.as_series("past_fixings", [] if past_fixings is None else past_fixings)
    columns.require("fixing_times", times, times < 0, "0 or more (see past_fixings)")
    columns.require("fixing_times", times, times > expiry, "no later than expiry")
    count = len(times) + len(past)
    if not count:
        raise InvalidInputError("fixing_times must hold at least one time", field="fixing_times")
    return Average(
        fixed=float(np.sum(past / count)),
        weights=np.full(len(times), 1 / count),
        times=times,
        variance_years=float(variance_years(np.sort(times), count)),
    )


def continuous_average(start: float, past_average: float | None, expiry: float) -> Average:
    """A mean over all times from `start` to `expiry`. One that has begun has a negative start."""
    columns.require_parameter("average_start", start, start <= expiry, "no later than expiry")
    if (start < 0) != (past_average is not None):
        raise InvalidInputError(
            "past_average goes with, and is required by, an average_start below 0",
            field="past_average",
        )
    points, weights = _gauss_rule_on_unit_interval()
    first_time = max(start, 0.0)
    times = first_time + (expiry - first_time) * points
    # The mean of a Brownian motion over an interval has a third of the variance of its end.
    if past_average is None:
        return Average(0.0, weights, times, variance_years=start + (expiry - start) / 3)
    share_to_come = expiry / (expiry - start) if expiry > 0 else 0.0
    return Average(
        fixed=(1 - share_to_come) * past_average,
        weights=share_to_come * weights,
        times=times,
        variance_years=share_to_come * share_to_come * expiry / 3,
    )


@functools.cache
def _gauss_rule_on_unit_interval() -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(CONTINUOUS_FIXINGS)
    return 0.5 + 0.5 * points, weights / weights.sum()


def years_to_fixings(fixing_dates: Moments, dates: Dates) -> Floats:
    today = dates.get("valuation_date")
    if today is None:
        raise InvalidInputError(
            "fixing_dates go with valuation_date and expiry_date; or give fixing_times",
            field="fixing_dates",
        )
    times = np.atleast_1d(year_fraction(today, fixing_dates))
    is_past_or_missing = ~(times >= 0)
    if is_past_or_missing.any():
        raise InvalidInputError(
            "fixing_dates must be from valuation_date on; give earlier prices as past_fixings",
            field="fixing_dates",
            row=int(is_past_or_missing.argmax()),
        )
    return times
