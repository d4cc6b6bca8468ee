"""Market quotes, as every fit takes them.

`Quotes` takes prices, bids and asks, or vols, and keeps them all as discounted prices, one row a
quote. `Quotes.screened` then marks the rows that no fit can use and groups the rest by expiry.
"""

from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.options import Exercise, Options
from pricing.core.printing import Brief
from pricing.core.reading import Columns, read_terms
from pricing.core.times import Dates, time_to_expiry
from pricing.core.warnings import ResultWarning
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Flags, Floats, Indices
from pricing.quotes.checks import LARGEST_NUMBER, check_form, check_ranges
from pricing.quotes.exclusions import Exclusion
from pricing.quotes.expiry_names import ExpiryNames
from pricing.quotes.ticks import tick_size
from pricing.vanilla.greeks import greeks
from pricing.vanilla.prices import price

# The most that a rate times an expiry may be, in size.
LARGEST_EXPONENT = 50.0


class ScreenedQuotes(NamedTuple):
    """The quotes that are faulty in themselves, and those that are sound."""

    reasons: Bytes
    """The `Exclusion` of each quote so far."""
    rows_by_expiry: list[Indices]
    """The sound rows of each live expiry, by strike and then puts first. Some may be empty."""


@checked
class Quotes(Brief):
    """Option quotes for a fit. Each column is one value, or an array with one value a quote.

    Give `price`; or `bid` and `ask`, for their mid; or `vol` with `vol_model` and `forward`. A
    forward or discounting that is left out comes from put-call parity.

    Args:
        strike: In price units, of any sign.
        expiry: In years. Or give `expiry_date` with `valuation_date`, or `expiry_time` with
            `valuation_time`, as for `Options`; warnings then name expiries by date or time.
        is_call: True for a call and False for a put. Vols do not need it.
        price: Discounted, in price units.
        bid: In price units, or a vol if the quotes are vols.
        ask: Like `bid`. An ask of 0 means that there is none.
        vol: In the units of `vol_model`.
        vol_model: The model that the vols are quoted in.
        weight: It multiplies a quote's squared error, and is 1 by default.
        forward: In price units.
        spot: In price units, in place of `forward`.
        dividend_yield: The spot's continuous yield, as a decimal.
        rate: Continuous, as a decimal.
        discount_factor: To expiry, in place of `rate`.
        annuity: A swaption's, in years, in place of `rate`.
        exercise: "european" or "american", for all the quotes.
        tick: The quotes' rounding, in their own units. It is found from them if left out.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-5, 5], is_call=False, bid=[1.0, 6.0], ask=[1.5, 7.0], expiry=0.25
    ... )
    >>> quotes.price.tolist()
    [1.25, 6.5]
    """

    warnings: list[ResultWarning]
    price: Floats
    """Discounted, whichever form the quotes came in."""
    rounding: Floats
    """Half a tick for each quote, in price units."""
    prepaid_forward: Floats | None
    """The spot less its yield to expiry, which is the forward times the discount factor."""
    left_out: Bytes | None
    """The `Exclusion` of each quote, where that was settled before its price was changed."""

    def __init__(
        self,
        *,
        strike: ArrayLike,
        expiry: ArrayLike | None = None,
        is_call: ArrayLike | None = None,
        price: ArrayLike | None = None,
        bid: ArrayLike | None = None,
        ask: ArrayLike | None = None,
        vol: ArrayLike | None = None,
        vol_model: Model | None = None,
        weight: ArrayLike | None = None,
        forward: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        dividend_yield: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        discount_factor: ArrayLike | None = None,
        annuity: ArrayLike | None = None,
        exercise: Exercise = "european",
        tick: float | None = None,
        **dates: Unpack[Dates],
    ) -> None:
        expiry, date_warnings = time_to_expiry(expiry, dates)
        numbers = {
            "strike": strike,
            "expiry": expiry,
            "price": price,
            "bid": bid,
            "ask": ask,
            "vol": vol,
            "weight": weight,
            "forward": forward,
            "spot": spot,
            "rate": rate,
            "dividend_yield": dividend_yield,
            "discount_factor": discount_factor,
            "annuity": annuity,
        }
        has_types = is_call is not None
        option_types = True if is_call is None else is_call
        given, (count,), column_warnings = read_terms(numbers, option_types, exercise)
        check_form(given, has_types, vol_model, exercise)
        check_ranges(given)
        if tick is not None:
            columns.require_parameter("tick", tick, 0 <= tick < LARGEST_NUMBER, "0 or more")
        by_row = {name: columns.spread(column, count) for name, column in given.items()}

        self.warnings = date_warnings + column_warnings
        self.is_american = exercise == "american"
        self.vol_model = vol_model
        self.strike: Floats = by_row["strike"]
        self.expiry: Floats = by_row["expiry"]
        self.expiry_names = ExpiryNames(self.expiry, dates)
        self.is_call: Flags = by_row["is_call"]
        self.bid: Floats | None = by_row.get("bid")
        self.ask: Floats | None = by_row.get("ask")
        self.vol: Floats | None = by_row.get("vol")
        self.weight: Floats = by_row.get("weight", np.ones(count))
        self.price = _quoted_values(by_row)
        self.tick = tick_size(self.price[~np.isnan(self.price)]) if tick is None else tick
        self.rounding = np.full(count, 0.5 * self.tick)
        self.left_out = None

        self.forward: Floats | None = by_row.get("forward")
        self.spot: Floats | None = by_row.get("spot")
        self.discount_factor: Floats | None = by_row.get("discount_factor", by_row.get("annuity"))
        if "rate" in by_row:
            self.discount_factor = self._discount_at("rate", by_row["rate"])
        self.prepaid_forward = self.spot
        if "dividend_yield" in by_row:
            yield_discount = self._discount_at("dividend_yield", by_row["dividend_yield"])
            self.prepaid_forward = by_row["spot"] * yield_discount

        if vol_model is not None:
            if not has_types:
                # A vol with no type stands for the out-of-the-money option.
                self.is_call = self.strike >= by_row["forward"]
            self._convert_vols_to_prices(vol_model)

    def _fields_to_print(self) -> dict[str, Any]:
        names = "strike", "expiry", "is_call", "price", "bid", "ask", "vol", "forward", "spot"
        exercise = "american" if self.is_american else None
        fields = {name: getattr(self, name) for name in (*names, "discount_factor", "warnings")}
        return fields | {"exercise": exercise}

    def __len__(self) -> int:
        return len(self.price)

    def _discount_at(self, name: str, rate: Floats) -> Floats:
        exponent = rate * self.expiry
        columns.require(name, rate, np.abs(exponent) > LARGEST_EXPONENT, "a plausible decimal rate")
        return np.exp(-exponent)

    def _convert_vols_to_prices(self, model: Model) -> None:
        """Restate `price`, `rounding`, `bid` and `ask`, which until now have held vols."""
        if self.discount_factor is None:
            self.discount_factor = np.ones(len(self))
        options = Options(
            forward=self.forward,
            strike=self.strike,
            expiry=self.expiry,
            is_call=self.is_call,
            discount_factor=self.discount_factor,
        )
        priced = greeks(model, options, vol=self.price)
        self.price = priced.price
        self.rounding = np.nan_to_num(self.rounding * priced.vega)
        # The other columns have been warned of already.
        self.warnings += [warning for warning in priced.warnings if warning.field == "vol"]
        if self.bid is not None:
            self.bid = price(model, options, vol=np.maximum(self.bid, 0.0)).price
        if self.ask is not None:
            self.ask = price(model, options, vol=np.maximum(self.ask, 0.0)).price

    def live_expiries(self) -> Floats:
        """The distinct expiries that have time left, in rising years."""
        return np.unique(self.expiry[self.expiry > 0])

    def expiry_name(self, expiry: float) -> str:
        """How messages name an expiry: "2020-07-28" if it was given so, or else "0.25 years"."""
        return self.expiry_names.name(expiry)

    def option_name(self, row: int) -> str:
        """How messages name a quote's option, such as "the 42.5 put"."""
        option_type = "call" if self.is_call[row] else "put"
        return f"the {self.strike[row]:g} {option_type}"

    def noise(self, rows: Indices) -> Floats:
        """How far each price may be from the truth: half its spread, and at least half a tick."""
        return np.maximum(self.half_spread(rows), self.rounding[rows])

    def half_spread(self, rows: Indices) -> Floats:
        """Half the width of each quote's market, or 0 where it has none."""
        if self.bid is None or self.ask is None:
            return np.zeros(rows.shape)
        return np.fmax(0.5 * (self.ask[rows] - np.nan_to_num(self.bid[rows])), 0.0)

    def screened(self) -> ScreenedQuotes:
        """Mark the quotes that are faulty in themselves, and group the others by expiry."""
        order = np.lexsort((self.is_call, self.strike, self.expiry))
        if self.left_out is None:
            reasons = self._faults()
            reasons[self._repeats(order[reasons[order] == 0])] = Exclusion.DUPLICATE
        else:
            reasons = self.left_out.copy()
        live_rows = order[self.expiry[order] > 0]
        if not len(live_rows):
            return ScreenedQuotes(reasons, [])
        expiry = self.expiry[live_rows]
        starts = np.flatnonzero(expiry[1:] != expiry[:-1]) + 1
        sound_rows = [rows[reasons[rows] == 0] for rows in np.split(live_rows, starts)]
        return ScreenedQuotes(reasons, sound_rows)

    def _faults(self) -> Bytes:
        """Each quote's own `Exclusion`. Of several faults, the last one below is reported."""
        reasons = np.zeros(len(self), dtype=np.uint8)
        reasons[self.weight == 0] = Exclusion.ZERO_WEIGHT
        reasons[self.price < 0] = Exclusion.BELOW_INTRINSIC
        if self.bid is not None and self.ask is not None:
            # An ask of 0 is how files say that there is none.
            reasons[(self.bid > self.ask) & (self.ask > 0)] = Exclusion.CROSSED
        is_missing = np.isnan(self.price + self.strike + self.expiry + self.weight)
        reasons[is_missing] = Exclusion.MISSING_VALUE
        if self.forward is not None and self.vol_model is not None:
            lowest = np.fmin(self.strike, self.forward)
            reasons[lowest <= self.vol_model.floor] = Exclusion.OUTSIDE_MODEL_DOMAIN
        is_expired = self.expiry <= 0
        if self.vol is None:
            # Among vols, a price may be missing only because its option has expired.
            is_expired &= ~is_missing
        reasons[is_expired] = Exclusion.EXPIRED
        return reasons

    def _repeats(self, sorted_rows: Indices) -> Indices:
        """The rows that repeat the one before. Two prices for one option are refused."""
        earlier = sorted_rows[:-1]
        later = sorted_rows[1:]
        is_same_option = (
            (self.strike[earlier] == self.strike[later])
            & (self.is_call[earlier] == self.is_call[later])
            & (self.expiry[earlier] == self.expiry[later])
        )
        prices_differ = is_same_option & (self.price[earlier] != self.price[later])
        if prices_differ.any():
            first_row = int(earlier[prices_differ][0])
            second_row = int(later[prices_differ][0])
            raise InvalidInputError(
                f"rows {first_row} and {second_row} give two prices for "
                f"{self.option_name(first_row)} of one expiry, so the quotes mix two "
                "products or two dates; fit one at a time (a chain file can be read by product)",
                field="strike",
                row=second_row,
            )
        return np.asarray(later[is_same_option])


def _quoted_values(by_row: Columns) -> Floats:
    """The prices, the vols, or else the mids. A missing bid counts as 0."""
    if "price" in by_row:
        return by_row["price"]
    if "vol" in by_row:
        return by_row["vol"]
    mid = 0.5 * np.nan_to_num(by_row["bid"]) + 0.5 * by_row["ask"]
    # An ask of 0 is how files say that there is none.
    return np.where(by_row["ask"] > 0, mid, np.nan)
