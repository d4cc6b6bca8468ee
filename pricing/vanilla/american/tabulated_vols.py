"""American implied vols on a forward, from the table.

Given the share of the discount that early exercise wins back, a price's vol is a European one. The
share depends only weakly on the vol, so the vol that gives back itself is found in three or four
steps. At the exercise boundary that miss is a parabola which only just crosses zero, so the steps
are Muller's: to the root of the parabola through the last three tries.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.core.options import Options
from pricing.models.base import Model
from pricing.numerics.arrays import Floats, Indices
from pricing.vanilla.american.table import Lookup
from pricing.vanilla.american.tabulated import solver_weights
from pricing.vanilla.american.unit_puts import LEAST_INTEREST, deviations_in_the_money

MOST_STEPS = 16
# As a share of the vol. Muller's steps leave a far smaller error than the secant's that is tested.
TOLERANCE = 1e-13
# A miss this small, as a share of the vol, is rounding.
ROUNDING = 1e-15


class _Quotes(NamedTuple):
    """What a search needs of each row, apart from its vol."""

    forward: Floats
    strike: Floats
    interest: Floats
    discount: Floats
    """1 - exp(-r T): the part of a European's value that discounting takes."""
    unscaled_moneyness: Floats
    """The moneyness times the deviation."""
    intrinsic: Floats
    excess: Floats
    """The price less its intrinsic value."""

    def take(self, rows: Indices) -> "_Quotes":
        return _Quotes(*(column.take(rows) for column in self))

    def deviation_given(self, model: Model, share: Floats | float) -> Floats:
        """The deviation, vol * sqrt(T), that gives the price if early exercise has this share."""
        lost = self.discount * (1 - share)
        time_value = (self.excess + self.intrinsic * lost) / (1 - lost)
        return model.implied_vol(self.forward, self.strike, np.ones(1), time_value)


class _Try(NamedTuple):
    """One step of the search, for each row that is still in it."""

    miss: Floats
    """The deviation that came back, less the one that was tried."""
    step: Floats
    """To the next deviation to try."""
    slope: Floats | None = None
    """Of the miss, from the try before this one."""
    earlier_step: Floats | None = None
    """From that try to this one."""

    def error(self, deviation: Floats) -> Floats | float:
        """About what a secant would leave after this step, as a share of the deviation. A slope of
        -1 means that the share does not change, and one of 0 that the boundary is near."""
        if self.slope is None or self.earlier_step is None:
            return math.inf
        return np.abs(self.step * self.earlier_step * (1 + 1 / self.slope)) / deviation**2

    def take(self, rows: Indices) -> "_Try":
        return _Try(*(None if column is None else column.take(rows) for column in self))  # type: ignore[arg-type]


def _next_try(miss: Floats, last: _Try | None) -> _Try:
    """The first step takes the deviation that came back, and the second is a secant's."""
    if last is None:
        return _Try(miss, step=miss)
    slope = (miss - last.miss) / last.step
    if last.slope is None or last.earlier_step is None:
        return _Try(miss, -miss / slope, slope, last.step)
    bend = (slope - last.slope) / (last.step + last.earlier_step)
    slope_here = slope + bend * last.step
    # Of the parabola's two roots, the one where it falls.
    discriminant = np.maximum(slope_here**2 - 4 * miss * bend, 0.0)
    return _Try(miss, 2 * miss / (np.sqrt(discriminant) - slope_here), slope, last.step)


def _search(model: Model, quotes: _Quotes, rows: Indices, answer: Floats) -> None:
    """Write the deviations of these rows' quotes into `answer`, where the steps settle."""
    is_lognormal = model.floor > -math.inf
    # The European deviation is too high, and so outside the exercise region.
    deviation = quotes.deviation_given(model, 0.0)
    last = None
    for _ in range(MOST_STEPS):
        black_deviation = deviation if is_lognormal else None
        lookup = Lookup(quotes.unscaled_moneyness / deviation, quotes.interest, black_deviation)
        this = _next_try(quotes.deviation_given(model, lookup.share) - deviation, last)
        is_settled = np.abs(this.miss) <= ROUNDING * deviation
        deviation = np.where(is_settled, deviation, deviation + this.step)
        is_settled |= this.error(deviation) <= TOLERANCE
        found = np.flatnonzero(is_settled & (lookup.distance > 0))
        answer[rows[found]] = deviation[found]
        unsettled = np.flatnonzero(~is_settled & (deviation > 0))
        if not len(unsettled):
            return
        rows, deviation = rows[unsettled], deviation[unsettled]
        quotes, last = quotes.take(unsettled), this.take(unsettled)


def tabulated_vols(model: Model, options: Options, excess: Floats) -> Floats:
    """The vols of prices that are `excess` above intrinsic value; NaN where the table has none."""
    interest = options.rate * options.expiry
    terms = model.floor, options.forward, options.strike, options.is_call
    quotes = _Quotes(
        forward=options.forward,
        strike=options.strike,
        interest=interest,
        discount=-np.expm1(-interest),
        unscaled_moneyness=deviations_in_the_money(*terms, deviation=np.ones(1)),
        intrinsic=options.intrinsic(),
        excess=excess,
    )
    rows = np.flatnonzero((excess > 0) & (interest > LEAST_INTEREST))
    deviation = np.full(len(options), np.nan)
    if len(rows):
        _search(model, quotes.take(rows), rows, deviation)
    black_deviation = deviation if model.floor > -math.inf else None
    # Even a row that is only partly the solver's is left to the bracketed search.
    deviation[solver_weights(interest, black_deviation) > 0] = np.nan
    return np.asarray(deviation / np.sqrt(options.expiry))
