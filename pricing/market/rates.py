"""A market's rates: one rate, or a curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricing.core import columns
from pricing.core.errors import InvalidInputError, within
from pricing.core.times import YEAR
from pricing.core.unusual import USUAL, unusual
from pricing.core.warnings import ResultWarning
from pricing.market.market import Rates
from pricing.numerics.arrays import Column, Floats


@dataclass(frozen=True)
class RateCurve:
    """It keeps its own time, so each payment keeps its rate if the curve is used on a later day."""

    time: np.datetime64
    expiry: Floats
    """In years from that time."""
    rate: Floats
    warnings: list[ResultWarning]

    def rates_for(self, payment_times: NDArray[np.datetime64]) -> Column:
        if len(self.rate) == 1:
            return self.rate
        years = np.clip((payment_times - self.time) / YEAR, self.expiry[0], self.expiry[-1])
        interest = np.interp(years, self.expiry, self.rate * self.expiry)
        # A curve may start at an expiry of 0, where the rate is its first.
        rates = np.full(len(years), self.rate[0])
        np.divide(interest, years, out=rates, where=years > 0)
        return rates


def resolve_rates(time: np.datetime64, rate: float, rates: Rates | None) -> RateCurve:
    columns.require_parameter("rate", rate)
    if rates is None:
        one_rate = np.array([float(rate)])
        return RateCurve(time, np.ones(1), one_rate, unusual("rate", one_rate, USUAL["rate"]))
    if rate != 0:
        raise InvalidInputError("give rate or rates, not both", field="rates")
    with within("rates"):
        expiry = columns.as_series("expiry", rates.expiry)
        curve = columns.as_series("rate", rates.rate)
        if not columns.series_length({"expiry": expiry, "rate": curve}):
            raise InvalidInputError("the curve needs at least one point", field="expiry")
        columns.require_not_negative("expiry", expiry)
        is_out_of_order = np.diff(expiry, prepend=-np.inf) <= 0
        columns.require("expiry", expiry, is_out_of_order, "above the one before")
    warnings = unusual("rates.rate", curve, USUAL["rate"])
    warnings += unusual("rates.expiry", expiry, USUAL["expiry"])
    return RateCurve(time, expiry, curve, warnings)
