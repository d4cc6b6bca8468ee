"""Which of an expiry's quotes a fit uses: one at each strike, out of the money if it can be."""

import numpy as np

from pricing.numerics.arrays import Flags, Indices
from pricing.quotes.outliers import convexity_outliers, parity_outliers
from pricing.quotes.parity import Parity
from pricing.quotes.quotes import Exclusion, Quotes
from pricing.quotes.slices import Slice
from pricing.terms.options import Options
from pricing.vanilla.european.vols import time_values

# An in-the-money quote is used alone if its time value is this many times what is in doubt.
SIGNAL = 4.0


class Selection:
    """One expiry's sound quotes, by strike and then puts first, and which of them a fit uses."""

    def __init__(self, quotes: Quotes, rows: Indices, terms: Parity, limit: float) -> None:
        forward, discount = terms.forward, terms.discount_factor
        expiry, strike, price = (
            float(quotes.expiry[rows[0]]),
            quotes.strike[rows],
            quotes.price[rows],
        )
        options = Options(
            forward=forward,
            strike=strike,
            expiry=expiry,
            is_call=quotes.is_call[rows],
            discount_factor=discount,
        )
        value = time_values(options, price, options.terms[4])
        noise = quotes.noise(rows) / discount
        self.every = Slice(
            quotes.expiry_name(expiry),
            expiry,
            forward,
            discount,
            rows,
            strike,
            value,
            quotes.weight[rows],
            noise,
            quotes.vol_model,
        )
        self._terms, self._intrinsic = terms, options.intrinsic()
        self._twins = np.flatnonzero(strike[1:] == strike[:-1])
        self._unsound = np.where(value < 0, Exclusion.BELOW_INTRINSIC.value, 0).astype(np.uint8)
        self._unsound[np.abs(strike - forward) > limit] = Exclusion.BEYOND_MONEYNESS_LIMIT
        self._faint = self._says_little()
        self._choose()

    def _says_little(self) -> Flags:
        """In-the-money quotes whose time value is lost in what is not known of their other part."""
        part, intrinsic = self.every, self._intrinsic
        scatter = self._terms.rmse if self._terms.pairs.size else 0.0
        doubt = np.fmax(part.noise, scatter) + self._terms.discount_error * intrinsic
        # An American option is never below intrinsic value, and the interest on that would pass
        # for time value. Quotes that are below it show that these options are European.
        interest = max(1 / part.discount_factor - 1, 0.0) * intrinsic
        below = (part.time_value >= 0) & (part.time_value < interest - SIGNAL * doubt)
        european = np.count_nonzero(below) > np.count_nonzero(
            (intrinsic > 0) & (np.abs(part.time_value - interest) <= 2 * doubt)
        )
        least = SIGNAL * doubt + (0.0 if european else 2 * interest)
        return np.asarray((intrinsic > 0) & (part.time_value <= least))

    def _choose(self) -> None:
        """The out-of-the-money quote at each strike, or else the other if it says enough."""
        reasons, twins = self._unsound.copy(), self._twins
        reasons[self._faint & (reasons == 0)] = Exclusion.NEAR_INTRINSIC
        twins = twins[(self._unsound[twins] == 0) & (self._unsound[twins + 1] == 0)]
        reasons[twins + (self.every.strike[twins] < self.every.forward)] = Exclusion.IN_THE_MONEY
        self.reasons, self.used = reasons, self.every.keeping(reasons == 0)

    def _leave_out(self, rows: Indices | list[int]) -> None:
        if len(rows):
            self._unsound[np.isin(self.every.rows, rows)] = Exclusion.OUTLIER
            self._choose()

    def _stale_twins(self) -> tuple[Indices, Indices]:
        """For each pair that parity rejected and the fit uses: the used place, and the other."""
        twins = self._twins[np.isin(self.every.rows[self._twins], self._terms.stale[0])]
        twins = twins[(self.reasons[twins] == 0) | (self.reasons[twins + 1] == 0)]
        put_is_used = self.reasons[twins] == 0
        return twins + ~put_is_used, twins + put_is_used

    def drop_outliers(self) -> bool:
        """Leave them out, with their twins in their place. True if gross arbitrage remains."""
        rows, remains = convexity_outliers(self.used)
        self._leave_out(rows)
        if self._terms.stale.size:
            own, other = self._stale_twins()
            places = np.cumsum(self.reasons == 0)[own] - 1
            twins = self.every.keeping(other)
            self._leave_out(parity_outliers(self.used, places, twins.time_value, twins.noise))
        if (self.reasons == Exclusion.OUTLIER).any() and not remains:
            # A twin that stands in may be no better.
            rows, remains = convexity_outliers(self.used)
            self._leave_out(rows)
        if self._terms.stale.size:
            _, other = self._stale_twins()
            blamed = other[self.reasons[other] == Exclusion.IN_THE_MONEY]
            self.reasons[blamed] = Exclusion.PARITY_OUTLIER
        return remains
