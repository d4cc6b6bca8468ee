"""The terms of a set of options: underlying, strike, expiry and discounting."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing import columns
from pricing.errors import InvalidInputError
from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import NEAR_ZERO, at_least, exp, expm1_near_zero

Exercise = Literal["european", "american"]
DAYS_PER_YEAR = 365.0
_ONE = np.array(1.0)


def year_fraction(valuation_date: ArrayLike, expiry_date: ArrayLike) -> Floats:
    """Years between dates, Actual/365."""
    days = np.asarray(expiry_date, "datetime64[D]") - np.asarray(valuation_date, "datetime64[D]")
    return np.asarray(days / np.timedelta64(1, "D") / DAYS_PER_YEAR)


@inline
def intrinsic_value(forward: float, strike: float, is_call: bool) -> float:
    return at_least(forward - strike if is_call else strike - forward, 0.0)


@kernel
def _intrinsic_values(forward: Floats, strike: Floats, is_call: Flags, out: Output) -> None:
    for row in range(len(out)):
        out[row] = intrinsic_value(forward[row], strike[row], is_call[row])


@kernel
def _discount_factors(years: Floats, rate: Floats, out: Output) -> None:
    """exp(-rate * years), for one rate or one a row."""
    large = 0
    if len(rate) == 1:
        # Nearly every rate times expiry is small enough to need no range reduction.
        only = rate[0]
        for row in range(len(out)):
            exponent = -only * years[row]
            out[row] = 1.0 + expm1_near_zero(exponent)
            large += 0 if abs(exponent) < NEAR_ZERO else 1
        if large:
            for row in range(len(out)):
                out[row] = exp(-only * years[row])
    else:
        for row in range(len(out)):
            out[row] = exp(-rate[row] * years[row])


def _discounting(rate: Floats, years: Floats, rows: int) -> Floats:
    """Discount factors. A chain has one rate and one expiry, and so needs only one."""
    if rate.ndim or years.ndim:
        return _discount_factors.fill(columns.spread(years, rows), rate.ravel())
    return columns.spread(_discount_factors.fill(years.ravel(), rate.ravel()).reshape(()), rows)


class Options:
    """Options as columns. Each argument is one value, or an array with one value a row.

    Give `forward`, or `spot` with an optional `dividend_yield`; either may have any sign, as may
    `strike`. `expiry` is in years. Give a continuous `rate` or a `discount_factor`; with neither,
    nothing is discounted. `exercise` is one value for all rows. A NaN makes its row a
    `missing_value`. Arrays are not copied.
    """

    forward: Floats
    strike: Floats
    expiry: Floats
    is_call: Flags
    discount_factor: Floats
    spot: Floats | None
    growth: Floats | None
    """Forward over spot, where a spot was given."""

    def __init__(
        self,
        *,
        strike: ArrayLike,
        expiry: ArrayLike,
        is_call: ArrayLike,
        forward: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        dividend_yield: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        discount_factor: ArrayLike | None = None,
        exercise: Exercise = "european",
    ) -> None:
        if exercise not in ("european", "american"):
            raise InvalidInputError("exercise must be 'european' or 'american'", field="exercise")
        self.is_american = exercise == "american"
        if (forward is None) == (spot is None):
            raise InvalidInputError("give exactly one of forward and spot")
        if rate is not None and discount_factor is not None:
            raise InvalidInputError("give rate or discount_factor, not both")
        if dividend_yield is not None and spot is None:
            raise InvalidInputError(
                "dividend_yield goes with spot; a forward already includes it",
                field="dividend_yield",
            )
        given: dict[str, NDArray[Any]] = {
            "strike": columns.as_numbers("strike", strike),
            "expiry": columns.as_numbers("expiry", expiry),
            "is_call": columns.as_flags("is_call", is_call),
        }
        for name, values in (
            ("forward", forward),
            ("spot", spot),
            ("dividend_yield", dividend_yield),
            ("rate", rate),
            ("discount_factor", discount_factor),
        ):
            if values is not None:
                given[name] = columns.as_numbers(name, values)
        if discount_factor is not None:
            factor = given["discount_factor"]
            columns.require("discount_factor", factor, factor <= 0, "above 0")
        self._derive(given, columns.common_length(given))

    def _derive(self, given: dict[str, NDArray[Any]], length: int | None) -> None:
        self._given, self._length = given, length
        rows = 1 if length is None else length
        self.strike = columns.spread(given["strike"], rows)
        self.expiry = columns.spread(given["expiry"], rows)
        self.is_call = columns.spread(given["is_call"], rows)
        if "discount_factor" in given:
            self.discount_factor = columns.spread(given["discount_factor"], rows)
        elif "rate" in given:
            self.discount_factor = _discounting(given["rate"], given["expiry"], rows)
        else:
            self.discount_factor = columns.spread(_ONE, rows)
        if "spot" not in given:
            self.spot = self.growth = None
            self.forward = columns.spread(given["forward"], rows)
            return
        self.spot = columns.spread(given["spot"], rows)
        with np.errstate(all="ignore"):
            self.growth = (
                _discounting(self.dividend_yield, self.expiry, rows) / self.discount_factor
                if "discount_factor" in given
                else _discounting(self.dividend_yield - self.rate, self.expiry, rows)
            )
            self.forward = self.spot * self.growth

    def __len__(self) -> int:
        return len(self.strike)

    @property
    def rate(self) -> Floats:
        """The continuous rate, or the one that the discount factor stands for."""
        if "discount_factor" not in self._given:
            return self._column("rate")
        with np.errstate(all="ignore"):
            factor = self.discount_factor
            return np.where(factor == 1.0, 0.0, -np.log(factor) / self.expiry)

    @property
    def dividend_yield(self) -> Floats:
        return self._column("dividend_yield")

    @property
    def underlying(self) -> Floats:
        """The forward or the spot, whichever was given."""
        return self.forward if self.spot is None else self.spot

    def intrinsic(self) -> Floats:
        """Undiscounted intrinsic value on the forward."""
        return _intrinsic_values.fill(self.forward, self.strike, self.is_call)

    def missing(self) -> Flags:
        """Rows with a NaN among their terms."""
        found = np.zeros(len(self), dtype=np.bool_)
        for column in self._given.values():
            found |= np.isnan(column)
        return found

    def align(self, **more: ArrayLike) -> tuple["Options", list[Floats]]:
        """These options and further columns of numbers, all at one length."""
        options, extra = self, {}
        for name, values in more.items():
            extra[name] = column = columns.as_numbers(name, values)
            if column.ndim and len(column) != options._length:
                options = self._rebuilt(self._given, columns.common_length(self._given | extra))
        rows = len(options.strike)
        return options, [columns.spread(column, rows) for column in extra.values()]

    def take(self, rows: Indices) -> "Options":
        """The chosen rows."""
        given = {
            name: column[rows] if column.ndim else column for name, column in self._given.items()
        }
        return self._rebuilt(given, len(rows))

    def with_underlying(self, underlying: Floats) -> "Options":
        """The same options after the forward, or the spot, has moved."""
        moved = self._copy()
        if self.growth is None:
            moved.forward, moved._given = underlying, self._given | {"forward": underlying}
        else:
            moved.spot, moved._given = underlying, self._given | {"spot": underlying}
            with np.errstate(all="ignore"):
                moved.forward = underlying * self.growth
        moved._length = len(underlying)
        return moved

    def later(self, years: float) -> "Options":
        """The same options after some time, at the same rate. Remaining time stops at 0."""
        with np.errstate(all="ignore"):
            alive = self.expiry > 0
            remaining = np.where(alive, np.maximum(self.expiry - years, 0.0), self.expiry)
            given = self._given | {"expiry": remaining}
            if "discount_factor" in given:
                share = np.where(alive, remaining / self.expiry, 1.0)
                given["discount_factor"] = self.discount_factor**share
        return self._rebuilt(given, len(self))

    def _column(self, name: str) -> Floats:
        rows = len(self.strike)
        return columns.spread(self._given[name], rows) if name in self._given else np.zeros(rows)

    def _copy(self) -> "Options":
        options = object.__new__(Options)
        options.__dict__.update(self.__dict__)
        return options

    def _rebuilt(self, given: dict[str, NDArray[Any]], length: int | None) -> "Options":
        options = self._copy()
        options._derive(given, length)
        return options
