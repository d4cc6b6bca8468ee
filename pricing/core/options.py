"""The terms of a set of options: underlying, strike, expiry and discounting.

`Options` keeps the columns as they were given, and works out the forward and the discount factor
when they are first read. Most quantities come in two forms. `terms`, `carry` and `interest_rate`
leave a single value single, which lets a kernel take it out of its loop. `forward`, `growth`,
`rate` and the rest have one value a row, for NumPy.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import refusal, take_option_type
from pricing.core.discounting import discount_factors
from pricing.core.errors import InvalidInputError
from pricing.core.lazy import LazyAttribute
from pricing.core.printing import Brief
from pricing.core.reading import Columns, read_terms
from pricing.core.times import Dates, time_to_expiry
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Column, Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least
from pricing.numerics.single_values import at

Exercise = Literal["european", "american"]
Premium = Literal["up_front", "futures_style"]
# Forward, strike, expiry, is_call and discount factor, in the order that kernels take them. It is
# a plain tuple because every price builds one, and a NamedTuple is slower to build and to unpack.
Terms = tuple[Column, Floats, Column, Flags, Column]

_ZERO = np.zeros(1)
_ONE = np.ones(1)
# None cannot mark an argument that was left out, because it is a missing value.
_NOT_GIVEN: Any = ...


@inline
def intrinsic_value(forward: float, strike: float, is_call: bool) -> float:
    return at_least(forward - strike if is_call else strike - forward, 0.0)


@kernel
def _intrinsic_values(forward: Column, strike: Floats, is_call: Flags, out: Output) -> None:
    for row in range(len(out)):
        out[row] = intrinsic_value(at(forward, row), strike[row], is_call[row])


class Options(Brief):
    """Options as columns. Each argument is one value, or an array with one value a row.

    A NaN, null or masked value makes its row a `missing_value`. Arrays are not copied, and match
    by position, whatever index they have. They broadcast as in NumPy; the attributes are flat.

    Args:
        strike: In price units, of any sign.
        is_call: True or "call" for a call, and False or "put" for a put. It may also be given
            under the name `option_type`.
        forward: In price units, of any sign. Give this or `spot`.
        spot: In price units, of any sign. The forward is spot * exp((rate - yield) * expiry).
        dividend_yield: Continuous, as a decimal. It goes with `spot`.
        expiry: In years.
        dates: In place of `expiry`, either `valuation_date` and `expiry_date`, counted Actual/365,
            or `valuation_time` and `expiry_time`, which have zones.
        rate: Continuous, as a decimal. Give at most one of this and the next two. With none,
            nothing is discounted.
        discount_factor: Today's value of 1 paid at expiry.
        annuity: A swaption's, in years; or a caplet's accrual times its discount factor.
        exercise: "european" or "american", for all rows.

    >>> import pricing
    >>> options = pricing.Options(
    ...     forward=-37.63,
    ...     strike=[-50, 0],
    ...     is_call=False,
    ...     valuation_date="2020-04-20",
    ...     expiry_date="2020-05-14",
    ... )
    >>> options.expiry.round(4).tolist()
    [0.0658, 0.0658]
    >>> options.intrinsic().tolist()
    [0.0, 37.63]
    """

    shape: tuple[int, ...]
    """What the columns broadcast to."""
    rows: int
    given: Columns
    """The columns that were given, flat, with single values left single."""
    is_american: bool
    warnings: list[ResultWarning]
    """About terms that look mistaken. Every result repeats them."""

    def __init__(
        self,
        *,
        strike: ArrayLike,
        expiry: ArrayLike | None = None,
        is_call: ArrayLike = _NOT_GIVEN,
        forward: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        dividend_yield: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        discount_factor: ArrayLike | None = None,
        annuity: ArrayLike | None = None,
        exercise: Exercise = "european",
        **dates: Unpack[Dates],
    ) -> None:
        if is_call is _NOT_GIVEN or "option_type" in dates:
            other_arguments = cast(dict[str, Any], dates)
            is_call = take_option_type(other_arguments, has_is_call=is_call is not _NOT_GIVEN)
        if forward is None and spot is None:
            raise InvalidInputError("give exactly one of forward and spot")
        if not isinstance(exercise, str):
            raise refusal("exercise", exercise, "'european' or 'american', for all rows")
        self.is_american = exercise == "american"
        self.warnings = []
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
        given, shape, warnings = read_terms(numbers, is_call, exercise, grid=True)
        self._set_columns(given, shape)
        self.warnings += warnings

    def _set_columns(self, given: Columns, shape: tuple[int, ...]) -> None:
        if len(shape) > 1:
            given = {name: columns.flattened(column, shape) for name, column in given.items()}
        self.given = given
        self.shape = shape
        self.rows = math.prod(shape)

    def _with_columns(self, given: Columns, shape: tuple[int, ...]) -> "Options":
        """Options like these on other columns. Those are checked already, so skip `__init__`."""
        options = object.__new__(Options)
        options.is_american = self.is_american
        options.warnings = self.warnings
        options._set_columns(given, shape)
        return options

    def _fields_to_print(self) -> dict[str, Any]:
        exercise = "american" if self.is_american else None
        return {**self.given, "exercise": exercise, "warnings": self.warnings}

    def __len__(self) -> int:
        return self.rows

    @LazyAttribute
    def terms(self) -> Terms:
        """What kernels take. Strike and is_call have one value a row; the rest may be single."""
        given = self.given
        if "rate" in given:
            discount_factor = discount_factors(given["rate"], given["expiry"])
        elif "discount_factor" in given:
            discount_factor = given["discount_factor"]
        else:
            discount_factor = given.get("annuity", _ONE)

        if "forward" in given:
            forward = given["forward"]
        else:
            with np.errstate(all="ignore"):
                forward = given["spot"] * self.carry

        strike = given["strike"]
        is_call = given["is_call"]
        # `spread` makes this test too, but a chain need not pay for the calls.
        if len(strike) != self.rows or len(is_call) != self.rows:
            strike = columns.spread(strike, self.rows)
            is_call = columns.spread(is_call, self.rows)
        return forward, strike, given["expiry"], is_call, discount_factor

    @LazyAttribute
    def carry(self) -> Column | None:
        """Forward over spot, which may be a single value; None if a forward was given."""
        given = self.given
        if "spot" not in given:
            return None
        dividend_yield = given.get("dividend_yield", _ZERO)
        expiry = given["expiry"]
        with np.errstate(all="ignore"):
            if "discount_factor" not in given:
                return discount_factors(dividend_yield - given.get("rate", _ZERO), expiry)
            growth = discount_factors(dividend_yield, expiry) / given["discount_factor"]
            # With no time left the spot is the forward, whenever the payment comes.
            return np.where(expiry == 0, 1.0, growth)

    @property
    def interest_rate(self) -> Column:
        """`rate`, with a single value left single."""
        if "discount_factor" not in self.given:
            return self.given.get("rate", _ZERO)
        factor = self.given["discount_factor"]
        with np.errstate(all="ignore"):
            return np.where(factor == 1.0, 0.0, -np.log(factor) / self.given["expiry"])

    @LazyAttribute
    def forward(self) -> Floats:
        forward, _, _, _, _ = self.terms
        return columns.spread(forward, self.rows)

    @property
    def strike(self) -> Floats:
        _, strike, _, _, _ = self.terms
        return strike

    @LazyAttribute
    def expiry(self) -> Floats:
        return columns.spread(self.given["expiry"], self.rows)

    @property
    def is_call(self) -> Flags:
        _, _, _, is_call, _ = self.terms
        return is_call

    @LazyAttribute
    def discount_factor(self) -> Floats:
        """The discount factor, or the annuity where that was given."""
        _, _, _, _, discount_factor = self.terms
        return columns.spread(discount_factor, self.rows)

    @LazyAttribute
    def spot(self) -> Floats | None:
        return columns.spread(self.given["spot"], self.rows) if "spot" in self.given else None

    @LazyAttribute
    def growth(self) -> Floats | None:
        """Forward over spot, where a spot was given."""
        return None if self.carry is None else columns.spread(self.carry, self.rows)

    @property
    def rate(self) -> Floats:
        """The continuous rate, or the one that the discount factor stands for."""
        return columns.spread(self.interest_rate, self.rows)

    @property
    def dividend_yield(self) -> Floats:
        return columns.spread(self.given.get("dividend_yield", _ZERO), self.rows)

    @property
    def growth_rate(self) -> Floats:
        """The rate less the yield, on a spot; a forward does not grow."""
        return np.zeros(self.rows) if self.spot is None else self.rate - self.dividend_yield

    @property
    def underlying_name(self) -> str:
        return "spot" if "spot" in self.given else "forward"

    @property
    def underlying(self) -> Floats:
        """The forward or the spot, whichever was given."""
        return self.forward if self.spot is None else self.spot

    def intrinsic(self) -> Floats:
        """Undiscounted intrinsic value on the forward."""
        forward, strike, _, is_call, _ = self.terms
        out = np.empty(self.rows)
        _intrinsic_values.run(forward, strike, is_call, out)
        return out

    def exercise_value(self) -> Floats:
        """Intrinsic value on the forward or the spot, whichever was given."""
        out = np.empty(self.rows)
        _intrinsic_values.run(self.given[self.underlying_name], self.strike, self.is_call, out)
        return out

    def missing(self) -> Flags:
        """Rows with a NaN among their terms."""
        is_missing = np.zeros(self.rows, dtype=np.bool_)
        for column in self.given.values():
            is_missing |= np.isnan(column)
        return is_missing

    def align(self, **more: ArrayLike) -> tuple["Options", list[Floats]]:
        """These options and further columns of numbers, all flat and at one length."""
        options, extra = self.broadcast(more, grid=False)
        return options, [columns.spread(column, options.rows) for column in extra]

    def broadcast(
        self, more: dict[str, ArrayLike], grid: bool = True
    ) -> tuple["Options", list[Column]]:
        """As `align`, with single values left single. With `grid`, the shape need not be flat."""
        options = self
        extra: Columns = {}
        for name, values in more.items():
            # A plain float fits any shape, so for speed it skips the conversion and the test.
            if type(values) is float:
                extra[name] = np.array((values,))
                continue
            column = columns.as_numbers(name, values, grid=True)
            extra[name] = column
            if column.shape != columns.SINGLE and column.shape != options.shape:
                options = self._broadcast_against(extra)
        if len(options.shape) == 1:
            return options, [*extra.values()]
        if not grid:
            raise InvalidInputError(
                f"columns must be one value or a flat array here, not of shape {options.shape}"
            )
        return options, [columns.flattened(column, options.shape) for column in extra.values()]

    def _broadcast_against(self, extra: Columns) -> "Options":
        """These options, in the shape that they make together with more columns."""
        unflattened = {
            name: column if len(column) == 1 else column.reshape(self.shape)
            for name, column in self.given.items()
        }
        shape = np.broadcast_shapes(columns.common_shape(unflattened | extra), self.shape)
        return self._with_columns(unflattened, shape)

    def take(self, rows: Indices | slice) -> "Options":
        """The chosen rows."""
        given = {name: columns.take(column, rows) for name, column in self.given.items()}
        chosen = range(self.rows)[rows] if isinstance(rows, slice) else rows
        return self._with_columns(given, (len(chosen),))

    @staticmethod
    def joined(parts: Sequence["Options"]) -> "Options":
        """Sets of options that were given with the same fields, end to end."""
        first = parts[0]
        given = {}
        for name in first.given:
            pieces = [columns.spread(options.given[name], options.rows) for options in parts]
            given[name] = np.concatenate(pieces)
        rows = sum(options.rows for options in parts)
        return first._with_columns(given, (rows,))

    def with_underlying(self, underlying: Column) -> "Options":
        """The same options after the forward, or the spot, has moved."""
        rows = self.rows if len(underlying) == 1 else len(underlying)
        moved = self._with_columns(self.given | {self.underlying_name: underlying}, (rows,))
        if rows == self.rows and self.carry is None:
            # Only the forward differs, so scenarios need not work out the discounting again.
            _, *other_terms = self.terms
            vars(moved)["terms"] = (underlying, *other_terms)
        return moved

    def with_strike(self, strike: Floats) -> "Options":
        """The same options at other strikes, one for each row."""
        return self._with_columns(self.given | {"strike": strike}, (self.rows,))

    def later(self, years: float | Column) -> "Options":
        """The same options after some time, at the same rate or annuity. Time left stops at 0."""
        expiry = self.given["expiry"]
        with np.errstate(all="ignore"):
            remaining = np.where(expiry > 0, np.maximum(expiry - years, 0.0), expiry)
            given = self.given | {"expiry": remaining}
            if "discount_factor" in given:
                share_of_time_left = np.where(expiry > 0, remaining / expiry, 1.0)
                given["discount_factor"] = given["discount_factor"] ** share_of_time_left
        return self._with_columns(given, (self.rows,))
