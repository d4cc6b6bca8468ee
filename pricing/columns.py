"""Columns: one value for every row, or an array with one value a row."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.errors import InvalidInputError
from pricing.numerics.arrays import Flags, Floats, Output
from pricing.numerics.compiler import kernel

_DOUBLE = np.dtype(np.float64)


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidInputError(f"{name} has rows of unequal length", field=name) from None
    if array.ndim > 1:
        raise InvalidInputError(
            f"{name} must be one value or a flat array, not of shape {array.shape}", field=name
        )
    return array


def as_numbers(name: str, values: ArrayLike) -> Floats:
    """A column of doubles; None becomes NaN. A single value stays without a dimension."""
    ready = type(values) is np.ndarray and values.dtype is _DOUBLE and values.strides == (8,)
    if ready or type(values) is float:
        return np.asarray(values)
    array = as_array(name, values)
    if array.dtype.kind in "fiuO":
        try:
            return np.asarray(array, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
    raise InvalidInputError(f"{name} must hold numbers, not {array.dtype.name}", field=name)


def as_series(name: str, values: ArrayLike) -> Floats:
    """A list of finite numbers that is not a column, such as the times of a path."""
    series = np.atleast_1d(as_numbers(name, values))
    require_finite(name, series)
    return series


def as_flags(name: str, values: ArrayLike) -> Flags:
    array = as_array(name, values)
    # "put" and -1 are both truthy, so nothing but 0 and 1 is converted.
    kind = array.dtype.kind
    if kind != "b" and array.size and not (kind in "iu" and np.isin(array, (0, 1)).all()):
        raise InvalidInputError(f"{name} must hold True or False values", field=name)
    return np.asarray(array, dtype=np.bool_, order="C")


def common_length(columns: Mapping[str, NDArray[Any]]) -> int | None:
    """The length that the arrays share, or None if every column is a single value."""
    distinct = {len(column) for column in columns.values() if column.ndim}
    if len(distinct) > 1:
        listed = ", ".join(f"{name} has {len(each)}" for name, each in columns.items() if each.ndim)
        raise InvalidInputError(
            f"arrays must have the same length, but {listed}; a single value applies to every row"
        )
    return distinct.pop() if distinct else None


@kernel
def _repeat(value: float, out: Output) -> None:
    for row in range(len(out)):
        out[row] = value


def spread(column: NDArray[Any], rows: int) -> NDArray[Any]:
    """The column as an array of `rows` values."""
    if column.ndim:
        return column
    out = np.empty(rows, column.dtype)
    # NumPy starts sooner, and the kernel runs faster.
    if rows < 2000 or column.dtype is not _DOUBLE:
        out.fill(column.item())
    else:
        _repeat(column.item(), out)
    return out


def require(name: str, values: Floats, wrong: Flags, rule: str) -> None:
    """Refuse a column if any row is `wrong`, quoting the first."""
    if wrong.any():
        row = int(wrong.argmax()) if wrong.ndim else None
        place, value = (name, values) if row is None else (f"{name}[{row}]", values[row])
        raise InvalidInputError(f"{place} must be {rule}, not {float(value)}", field=name, row=row)


def require_not_negative(name: str, values: Floats) -> None:
    require(name, values, values < 0, "0 or more")


def require_finite(name: str, values: Floats) -> None:
    require(name, values, ~np.isfinite(values), "a finite number")


def require_parameter(name: str, value: float, holds: bool = True, rule: str = "finite") -> None:
    """Refuse a single number that breaks its rule or is not finite."""
    if not (holds and math.isfinite(value)):
        raise InvalidInputError(f"{name} must be {rule}, not {value}", field=name)


def exactly_one(**choices: object) -> None:
    """Refuse both, or neither, of two alternatives."""
    first, second = choices.values()
    if (first is None) == (second is None):
        raise InvalidInputError(f"give exactly one of {' and '.join(choices)}")
