"""Which of an expiry's quotes a fit uses: one at each strike, out of the money if it can be.

An in-the-money quote is used only where the other leg is missing or unsound, and its own time value
stands clear of the noise. When an outlier is left out, the other leg at its strike takes its place.
"""

import numpy as np

from pricing.core.options import Options
from pricing.numerics.arrays import Bytes, Flags, Floats, Indices
from pricing.quotes.exclusions import Exclusion
from pricing.quotes.outliers import convexity_outliers, parity_outliers
from pricing.quotes.parity import Parity
from pricing.quotes.quotes import Quotes
from pricing.quotes.slices import Slice
from pricing.vanilla.european.vols import time_values

# An in-the-money quote is used alone if its time value is this many times its uncertainty.
SIGNAL_TO_NOISE = 4.0
# Prices that differ by under this share are the same price.
ROUNDING_ERROR = 1e-6


def _near_intrinsic(candidates: Slice, intrinsic: Floats, parity: Parity) -> Flags:
    """In-the-money quotes whose time value is lost in the uncertainty of their intrinsic value."""
    time_value = candidates.time_value
    in_the_money = intrinsic > 0
    parity_error = parity.rmse if parity.pairs.size else 0.0
    uncertainty = np.fmax(candidates.noise, parity_error) + parity.discount_error * intrinsic
    # An American option is never below intrinsic value, and the interest on that would pass
    # for time value. Quotes that are below it show that these options are European.
    interest = max(1 / candidates.discount_factor - 1, 0.0) * intrinsic
    below_intrinsic = (time_value >= 0) & (time_value < interest - SIGNAL_TO_NOISE * uncertainty)
    at_intrinsic = in_the_money & (np.abs(time_value - interest) <= 2 * uncertainty)
    may_be_american = np.count_nonzero(below_intrinsic) <= np.count_nonzero(at_intrinsic)
    threshold = SIGNAL_TO_NOISE * uncertainty
    if may_be_american:
        threshold += 2 * interest
    return np.asarray(in_the_money & (time_value <= threshold))


def _upper_bounds(quotes: Quotes, rows: Indices) -> Flags:
    """Quotes that a worthless option would have too: the minimum tick, or an ask with no bid."""
    if quotes.vol_model is not None:
        return np.zeros(len(rows), bool)
    price = quotes.price[rows]
    half_spread = quotes.half_spread(rows)
    has_no_bid = price <= half_spread * (1 + ROUNDING_ERROR)
    is_minimum_tick = price <= quotes.tick * (1 + ROUNDING_ERROR)
    return np.where(half_spread > 0, has_no_bid, is_minimum_tick)


class Selection:
    """One expiry's screened quotes, and which of them a fit uses."""

    candidates: Slice
    """All the quotes, by strike and then puts first. A place is an index into these."""
    reasons: Bytes
    """The `Exclusion` of each candidate."""
    used: Slice

    def __init__(
        self, quotes: Quotes, rows: Indices, parity: Parity, moneyness_limit: float
    ) -> None:
        expiry = float(quotes.expiry[rows[0]])
        strike = quotes.strike[rows]
        options = Options(
            forward=parity.forward,
            strike=strike,
            expiry=expiry,
            is_call=quotes.is_call[rows],
            discount_factor=parity.discount_factor,
        )
        *_, discount_factor = options.terms
        time_value = time_values(options, quotes.price[rows], discount_factor)
        self.candidates = Slice(
            name=quotes.expiry_name(expiry),
            expiry=expiry,
            forward=parity.forward,
            discount_factor=parity.discount_factor,
            rows=rows,
            strike=strike,
            time_value=time_value,
            weight=quotes.weight[rows],
            noise=quotes.noise(rows) / parity.discount_factor,
            is_upper_bound=_upper_bounds(quotes, rows),
            vol_model=quotes.vol_model,
        )
        self._stale_put_rows = parity.stale[0]
        # The call of each pair is at the place after its put.
        self._paired_puts = np.flatnonzero(strike[1:] == strike[:-1])
        self._is_near_intrinsic = _near_intrinsic(self.candidates, options.intrinsic(), parity)
        self._faults = np.zeros(len(rows), np.uint8)
        self._faults[time_value < 0] = Exclusion.BELOW_INTRINSIC
        is_too_far = np.abs(strike - parity.forward) > moneyness_limit
        self._faults[is_too_far] = Exclusion.BEYOND_MONEYNESS_LIMIT
        self._choose()

    def _choose(self) -> None:
        """Set `reasons` and `used` from the faults that are known so far."""
        is_sound = self._faults == 0
        reasons = self._faults.copy()
        reasons[self._is_near_intrinsic & is_sound] = Exclusion.NEAR_INTRINSIC
        puts = self._paired_puts
        puts = puts[is_sound[puts] & is_sound[puts + 1]]
        call_is_in_the_money = self.candidates.strike[puts] < self.candidates.forward
        reasons[np.where(call_is_in_the_money, puts + 1, puts)] = Exclusion.IN_THE_MONEY
        self.reasons = reasons
        self.used = self.candidates.keeping(reasons == 0)

    def _leave_out(self, rows: Indices | list[int]) -> None:
        if len(rows):
            self._faults[np.isin(self.candidates.rows, rows)] = Exclusion.OUTLIER
            self._choose()

    def _stale_pairs(self) -> tuple[Indices, Indices]:
        """The places of the used legs of pairs that parity rejected, and of their other legs."""
        is_used = self.reasons == 0
        puts = self._paired_puts
        puts = puts[np.isin(self.candidates.rows[puts], self._stale_put_rows)]
        puts = puts[is_used[puts] | is_used[puts + 1]]
        calls = puts + 1
        return np.where(is_used[puts], puts, calls), np.where(is_used[puts], calls, puts)

    def _drop_convexity_outliers(self) -> bool:
        outliers = convexity_outliers(self.used)
        self._leave_out(outliers.rows)
        return outliers.arbitrage_remains

    def _drop_parity_outliers(self) -> None:
        used_legs, other_legs = self._stale_pairs()
        places_among_used = np.cumsum(self.reasons == 0)[used_legs] - 1
        rows = parity_outliers(self.used, places_among_used, self.candidates.keeping(other_legs))
        self._leave_out(rows)

    def _mark_stale_legs(self) -> None:
        """Where the used leg of a stale pair has proved sound, the other leg is at fault."""
        _, other_legs = self._stale_pairs()
        at_fault = other_legs[self.reasons[other_legs] == Exclusion.IN_THE_MONEY]
        self.reasons[at_fault] = Exclusion.PARITY_OUTLIER

    def drop_outliers(self) -> bool:
        """Leave out the outliers, and say whether gross arbitrage remains even so."""
        has_stale_pairs = len(self._stale_put_rows) > 0
        arbitrage_remains = self._drop_convexity_outliers()
        if has_stale_pairs:
            self._drop_parity_outliers()
        if (self.reasons == Exclusion.OUTLIER).any() and not arbitrage_remains:
            # The leg that replaces an outlier may be no better.
            arbitrage_remains = self._drop_convexity_outliers()
        if has_stale_pairs:
            self._mark_stale_legs()
        return arbitrage_remains
