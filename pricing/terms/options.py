"""The terms of a set of options: underlying, strike, expiry and discounting."""

import math
from collections.abc import Collection
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import NEAR_ZERO, at_least, exp, expm1_near_zero
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.times import Dates, time_to_expiry
from pricing.terms.warnings import unusual_columns

Exercise = Literal["european", "american"]
Columns = dict[str, NDArray[Any]]
_ONE = np.array(1.0)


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


def _refuse_conflicts(names: Collection[str], exercise: str) -> None:
    if exercise not in ("european", "american"):
        raise InvalidInputError("exercise must be 'european' or 'american'", field="exercise")
    if "spot" in names and "forward" in names:
        raise InvalidInputError("give exactly one of forward and spot")
    if "dividend_yield" in names and "spot" not in names:
        raise InvalidInputError(
            "dividend_yield goes with spot; a forward already includes it", field="dividend_yield"
        )
    if "rate" in names and "discount_factor" in names:
        raise InvalidInputError("give rate or discount_factor, not both")
    if "annuity" in names:
        for other in ("rate", "discount_factor"):
            if other in names:
                raise InvalidInputError(f"give {other} or annuity, not both", field="annuity")
        if "spot" in names or exercise == "american":
            raise InvalidInputError(
                "annuity implies no rate, so it goes with a forward and european exercise",
                field="annuity",
            )


def read_terms(
    numbers: dict[str, ArrayLike | None], is_call: ArrayLike, exercise: str, grid: bool = False
) -> Columns:
    """The columns that were given, checked against each other; for options and quotes alike."""
    given: Columns = {
        name: columns.as_numbers(name, values, grid)
        for name, values in numbers.items()
        if values is not None or name in ("strike", "price")
    }
    _refuse_conflicts(given, exercise)
    for name in ("discount_factor", "annuity"):
        if name in given:
            columns.require(name, given[name], given[name] <= 0, "above 0")
    given["is_call"], untyped = columns.as_flags("is_call", is_call, grid)
    if untyped is not None:
        # Flags cannot hold a null, so the strike carries it.
        columns.common_shape(given)
        given["strike"] = np.where(untyped, np.nan, given["strike"])
    return given


class Options:
    """Options as columns. Each argument is one value, or an array with one value a row.

    Give `forward`, or `spot` with an optional `dividend_yield`; either may have any sign, as may
    `strike`. Give `expiry` in years, or `expiry_date` with `valuation_date`, or `expiry_time` with
    `valuation_time`. Give a continuous `rate`, a `discount_factor` or a swaption's `annuity`; with
    none, nothing is discounted. `exercise` is one value for all rows.

    A NaN, null or masked value makes its row a `missing_value`. Arrays are not copied, and match
    by position, whatever index they have. They broadcast as in NumPy; the attributes are flat.
    """

    forward: Floats
    strike: Floats
    expiry: Floats
    is_call: Flags
    discount_factor: Floats
    """Or the annuity, where that was given."""
    spot: Floats | None
    growth: Floats | None
    """Forward over spot, where a spot was given."""
    shape: tuple[int, ...]
    """What the columns broadcast to; () if all are single values."""
    warnings: list[str]

    def __init__(
        self,
        *,
        strike: ArrayLike,
        expiry: ArrayLike | None = None,
        is_call: ArrayLike,
        forward: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        dividend_yield: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        discount_factor: ArrayLike | None = None,
        annuity: ArrayLike | None = None,
        exercise: Exercise = "european",
        **dates: Unpack[Dates],
    ) -> None:
        if forward is None and spot is None:
            raise InvalidInputError("give exactly one of forward and spot")
        self.is_american, self.warnings = exercise == "american", []
        if dates or expiry is None:
            expiry, self.warnings = time_to_expiry(expiry, dates)
        numbers = {
            "strike": strike,
            "expiry": expiry,
            "forward": forward,
            "spot": spot,
            "dividend_yield": dividend_yield,
            "rate": rate,
            "discount_factor": discount_factor,
            "annuity": annuity,
        }
        given = read_terms(numbers, is_call, exercise, grid=True)
        self._derive(given, columns.common_shape(given))
        self.warnings += unusual_columns(self._given)

    def _derive(self, given: Columns, shape: tuple[int, ...]) -> None:
        if len(shape) > 1:
            given = {name: columns.flattened(column, shape) for name, column in given.items()}
        self._given, self.shape = given, shape
        rows = math.prod(shape)
        self.strike = columns.spread(given["strike"], rows)
        self.expiry = columns.spread(given["expiry"], rows)
        self.is_call = columns.spread(given["is_call"], rows)
        if "rate" in given:
            self.discount_factor = _discounting(given["rate"], given["expiry"], rows)
        else:
            factor = given.get("discount_factor", given.get("annuity", _ONE))
            self.discount_factor = columns.spread(factor, rows)
        if "spot" not in given:
            self.spot = self.growth = None
            self.forward = columns.spread(given["forward"], rows)
            return
        self.spot = columns.spread(given["spot"], rows)
        with np.errstate(all="ignore"):
            if "discount_factor" in given:
                growth = _discounting(self.dividend_yield, self.expiry, rows) / self.discount_factor
                # With no time left the spot is the forward, whenever the payment comes.
                self.growth = np.where(self.expiry == 0, 1.0, growth)
            else:
                self.growth = _discounting(self.dividend_yield - self.rate, self.expiry, rows)
            self.forward = self.spot * self.growth

    @property
    def has_annuity(self) -> bool:
        return "annuity" in self._given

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
        """These options and further columns of numbers, all flat and at one length."""
        options, extra = self.broadcast(**more)
        if len(options.shape) > 1:
            raise InvalidInputError(
                f"columns must be one value or a flat array here, not of shape {options.shape}"
            )
        return options, extra

    def broadcast(self, **more: ArrayLike) -> tuple["Options", list[Floats]]:
        """As `align`, for columns that may make a grid: the options' `shape` is the grid's."""
        options = self
        extra = {name: columns.as_numbers(name, each, grid=True) for name, each in more.items()}
        if any(column.ndim and column.shape != self.shape for column in extra.values()):
            given = {
                name: column.reshape(self.shape) if column.ndim else column
                for name, column in self._given.items()
            }
            shape = columns.common_shape(given | extra)
            options = self._rebuilt(given, np.broadcast_shapes(shape, self.shape))
        if len(options.shape) > 1:
            extra = {name: columns.flattened(each, options.shape) for name, each in extra.items()}
        rows = len(options.strike)
        return options, [columns.spread(column, rows) for column in extra.values()]

    def take(self, rows: Indices) -> "Options":
        """The chosen rows."""
        given = {
            name: column[rows] if column.ndim else column for name, column in self._given.items()
        }
        return self._rebuilt(given, (len(rows),))

    def with_underlying(self, underlying: Floats) -> "Options":
        """The same options after the forward, or the spot, has moved."""
        moved = self._copy()
        if self.growth is None:
            moved.forward, moved._given = underlying, self._given | {"forward": underlying}
        else:
            moved.spot, moved._given = underlying, self._given | {"spot": underlying}
            with np.errstate(all="ignore"):
                moved.forward = underlying * self.growth
        moved.shape = (len(underlying),)
        return moved

    def later(self, years: float) -> "Options":
        """The same options after some time, at the same rate or annuity. Time left stops at 0."""
        with np.errstate(all="ignore"):
            alive = self.expiry > 0
            remaining = np.where(alive, np.maximum(self.expiry - years, 0.0), self.expiry)
            given = self._given | {"expiry": remaining}
            if "discount_factor" in given:
                share = np.where(alive, remaining / self.expiry, 1.0)
                given["discount_factor"] = self.discount_factor**share
        return self._rebuilt(given, (len(self),))

    def _column(self, name: str) -> Floats:
        rows = len(self.strike)
        return columns.spread(self._given[name], rows) if name in self._given else np.zeros(rows)

    def _copy(self) -> "Options":
        options = object.__new__(Options)
        options.__dict__.update(self.__dict__)
        return options

    def _rebuilt(self, given: Columns, shape: tuple[int, ...]) -> "Options":
        options = self._copy()
        options._derive(given, shape)
        return options
