"""The terms of a set of options: underlying, strike, expiry and discounting."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, Literal, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.numerics.arrays import Column, Flags, Floats, Indices, Output
from pricing.numerics.compiler import hot_kernel, inline, kernel
from pricing.numerics.elementary import NEAR_ZERO, at_least, exp, expm1_near_zero
from pricing.numerics.single_values import at
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.times import Dates, time_to_expiry
from pricing.terms.unusual import USUAL, unusual
from pricing.terms.warnings import ResultWarning

Exercise = Literal["european", "american"]
Premium = Literal["up_front", "futures_style"]
Columns = dict[str, NDArray[Any]]
Held = TypeVar("Held")
_ZERO, _ONE = np.zeros(1), np.ones(1)
Terms = tuple[Column, Floats, Column, Flags, Column]


class _Lazy(Generic[Held]):
    """`functools.cached_property`, without the lock that makes threads wait for one another."""

    def __init__(self, compute: Callable[[Any], Held]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, _owner: type) -> Held:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


@inline
def intrinsic_value(forward: float, strike: float, is_call: bool) -> float:
    return at_least(forward - strike if is_call else strike - forward, 0.0)


@kernel
def _intrinsic_values(forward: Column, strike: Floats, is_call: Flags, out: Output) -> None:
    for row in range(len(out)):
        out[row] = intrinsic_value(at(forward, row), strike[row], is_call[row])


@hot_kernel
def _discount_factors(years: Column, rate: Column, out: Output) -> None:
    # Nearly every rate times expiry is small enough to need no range reduction.
    large = 0
    for row in range(len(out)):
        exponent = -at(rate, row) * at(years, row)
        out[row] = 1.0 + expm1_near_zero(exponent)
        large += 0 if abs(exponent) < NEAR_ZERO else 1
    for row in range(len(out) if large else 0):
        out[row] = exp(-at(rate, row) * at(years, row))


def _discounting(rate: Column, years: Column) -> Column:
    out = np.empty(len(years) if len(rate) == 1 else len(rate))
    _discount_factors.run(years, rate, out)
    return out


def _refuse_conflicts(given: Columns, exercise: str) -> None:
    if exercise not in ("european", "american"):
        raise InvalidInputError("exercise must be 'european' or 'american'", field="exercise")
    if "spot" in given and "forward" in given:
        raise InvalidInputError("give exactly one of forward and spot")
    if "dividend_yield" in given and "spot" not in given:
        raise InvalidInputError(
            "dividend_yield goes with spot; a forward already includes it", field="dividend_yield"
        )
    if "discount_factor" in given:
        columns.require_positive("discount_factor", given["discount_factor"])
        if "rate" in given:
            raise InvalidInputError("give rate or discount_factor, not both")
    if "annuity" in given:
        columns.require_positive("annuity", given["annuity"])
        for other in ("rate", "discount_factor"):
            if other in given:
                raise InvalidInputError(f"give {other} or annuity, not both", field="annuity")
        if "spot" in given or exercise == "american":
            raise InvalidInputError(
                "annuity implies no rate, so it goes with a forward and european exercise",
                field="annuity",
            )


def read_terms(
    numbers: dict[str, ArrayLike | None], is_call: ArrayLike, exercise: str, grid: bool = False
) -> tuple[Columns, tuple[int, ...], list[ResultWarning]]:
    """The columns that were given, their shape, and warnings; for options and quotes alike.

    It is one pass, since on a short chain Python's own steps are most of a price's cost.
    """
    flags, untyped = columns.as_flags("is_call", is_call, grid)
    given: Columns = {"is_call": flags}
    shape, agree, warnings = flags.shape, True, []
    for name, values in numbers.items():
        if type(values) is float:
            given[name] = np.array((values,))
            if name in USUAL and not USUAL[name][0] <= values <= USUAL[name][1]:
                warnings += unusual(name, given[name], USUAL[name])
        elif values is not None or name == "strike":
            given[name] = column = columns.as_numbers(name, values, grid)
            agree &= column.shape == shape
            if name in USUAL:
                warnings += unusual(name, column.ravel(), USUAL[name])
    _refuse_conflicts(given, exercise)
    shape = shape if agree else columns.common_shape(given)
    if untyped is not None:
        # Flags cannot hold a null, so the strike carries it.
        given["strike"] = np.where(untyped, np.nan, given["strike"])
    return given, shape, warnings


class Options:
    """Options as columns. Each argument is one value, or an array with one value a row.

    Give `forward`, or `spot` with an optional `dividend_yield`; either may have any sign, as may
    `strike`. Give `expiry` in years, or `expiry_date` with `valuation_date`, or `expiry_time` with
    `valuation_time`. Give a continuous `rate`, a `discount_factor` or a swaption's `annuity`; with
    none, nothing is discounted. `exercise` is one value for all rows.

    A NaN, null or masked value makes its row a `missing_value`. Arrays are not copied, and match
    by position, whatever index they have. They broadcast as in NumPy; the attributes are flat.
    """

    shape: tuple[int, ...]
    """What the columns broadcast to."""
    warnings: list[ResultWarning]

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
        given, shape, warnings = read_terms(numbers, is_call, exercise, True)
        self._hold(given, shape)
        self.warnings += warnings

    def _hold(self, given: Columns, shape: tuple[int, ...]) -> None:
        if len(shape) > 1:
            given = {name: columns.flattened(column, shape) for name, column in given.items()}
        self.given, self.shape, self.rows = given, shape, math.prod(shape)

    def _rebuilt(self, given: Columns, shape: tuple[int, ...]) -> "Options":
        options = object.__new__(Options)
        options.is_american, options.warnings = self.is_american, self.warnings
        options._hold(given, shape)
        return options

    def __len__(self) -> int:
        return self.rows

    @_Lazy
    def terms(self) -> Terms:
        """Forward, strike, expiry, is_call and discount factor, with single values left single."""
        given, rows = self.given, self.rows
        if "rate" in given:
            factor = _discounting(given["rate"], given["expiry"])
        else:
            factor = given.get("discount_factor", given.get("annuity", _ONE))
        if (forward := given.get("forward")) is None:
            with np.errstate(all="ignore"):
                forward = given["spot"] * self.carry
        strike, is_call = given["strike"], given["is_call"]
        if len(strike) != rows or len(is_call) != rows:
            strike, is_call = columns.spread(strike, rows), columns.spread(is_call, rows)
        return forward, strike, given["expiry"], is_call, factor

    @_Lazy
    def carry(self) -> Column | None:
        """`growth`, with a single value left single."""
        given = self.given
        if "spot" not in given:
            return None
        income, expiry = given.get("dividend_yield", _ZERO), given["expiry"]
        with np.errstate(all="ignore"):
            if "discount_factor" not in given:
                return _discounting(income - given.get("rate", _ZERO), expiry)
            # With no time left the spot is the forward, whenever the payment comes.
            return np.where(
                expiry == 0, 1.0, _discounting(income, expiry) / given["discount_factor"]
            )

    @property
    def interest_rate(self) -> Column:
        """`rate`, with a single value left single."""
        if (factor := self.given.get("discount_factor")) is None:
            return self.given.get("rate", _ZERO)
        with np.errstate(all="ignore"):
            return np.where(factor == 1.0, 0.0, -np.log(factor) / self.given["expiry"])

    @_Lazy
    def forward(self) -> Floats:
        return columns.spread(self.terms[0], self.rows)

    @property
    def strike(self) -> Floats:
        return self.terms[1]

    @_Lazy
    def expiry(self) -> Floats:
        return columns.spread(self.given["expiry"], self.rows)

    @property
    def is_call(self) -> Flags:
        return self.terms[3]

    @_Lazy
    def discount_factor(self) -> Floats:
        """Or the annuity, where that was given."""
        return columns.spread(self.terms[4], self.rows)

    @_Lazy
    def spot(self) -> Floats | None:
        return columns.spread(self.given["spot"], self.rows) if "spot" in self.given else None

    @_Lazy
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
        found = np.zeros(self.rows, dtype=np.bool_)
        for column in self.given.values():
            found |= np.isnan(column)
        return found

    def align(self, **more: ArrayLike) -> tuple["Options", list[Floats]]:
        """These options and further columns of numbers, all flat and at one length."""
        options, extra = self.broadcast(more, grid=False)
        return options, [columns.spread(column, options.rows) for column in extra]

    def broadcast(
        self, more: dict[str, ArrayLike], grid: bool = True
    ) -> tuple["Options", list[Column]]:
        """As `align`, with single values left single. The options' `shape` may be a `grid`."""
        options, extra = self, {}
        for name, values in more.items():
            if type(values) is float:
                extra[name] = np.array((values,))
                continue
            extra[name] = column = columns.as_numbers(name, values, True)
            if column.shape != columns.SINGLE and column.shape != options.shape:
                given = {
                    name: each.reshape(self.shape) if len(each) != 1 else each
                    for name, each in self.given.items()
                }
                shape = np.broadcast_shapes(columns.common_shape(given | extra), self.shape)
                options = self._rebuilt(given, shape)
        if len(options.shape) == 1:
            return options, [*extra.values()]
        if not grid:
            raise InvalidInputError(
                f"columns must be one value or a flat array here, not of shape {options.shape}"
            )
        return options, [columns.flattened(each, options.shape) for each in extra.values()]

    def take(self, rows: Indices | slice) -> "Options":
        """The chosen rows."""
        given = {name: columns.take(column, rows) for name, column in self.given.items()}
        count = len(range(self.rows)[rows]) if isinstance(rows, slice) else len(rows)
        return self._rebuilt(given, (count,))

    @staticmethod
    def joined(parts: Sequence["Options"]) -> "Options":
        """Options that were given in one form, end to end."""
        given = {
            name: np.concatenate([columns.spread(part.given[name], len(part)) for part in parts])
            for name in parts[0].given
        }
        return parts[0]._rebuilt(given, (sum(map(len, parts)),))

    def with_underlying(self, underlying: Column) -> "Options":
        """The same options after the forward, or the spot, has moved."""
        rows = self.rows if len(underlying) == 1 else len(underlying)
        moved = self._rebuilt(self.given | {self.underlying_name: underlying}, (rows,))
        if rows == self.rows and self.carry is None:
            vars(moved)["terms"] = (underlying, *self.terms[1:])
        return moved

    def later(self, years: float | Column) -> "Options":
        """The same options after some time, at the same rate or annuity. Time left stops at 0."""
        expiry = self.given["expiry"]
        with np.errstate(all="ignore"):
            remaining = np.where(expiry > 0, np.maximum(expiry - years, 0.0), expiry)
            given = self.given | {"expiry": remaining}
            if "discount_factor" in given:
                share = np.where(expiry > 0, remaining / expiry, 1.0)
                given["discount_factor"] = given["discount_factor"] ** share
        return self._rebuilt(given, (self.rows,))
