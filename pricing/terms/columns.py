"""Columns: arrays with one value a row, or of length 1 for a single value that serves every row."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import kernel
from pricing.terms.errors import InvalidInputError

_DOUBLE, _BOOLEAN = np.dtype(np.float64), np.dtype(np.bool_)
SINGLE = (1,)


def unmasked(name: str, values: ArrayLike | None) -> NDArray[Any]:
    """An array of any shape. A masked value becomes None."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    try:
        return np.asarray(values)
    except ValueError:
        raise InvalidInputError(f"{name} has rows of unequal length", field=name) from None


def _require_flat(name: str, array: NDArray[Any]) -> None:
    if array.ndim > 1:
        raise InvalidInputError(
            f"{name} must be one value or a flat array, not of shape {array.shape}", field=name
        )


def _as_column(name: str, array: NDArray[Any], grid: bool) -> NDArray[Any]:
    if not grid:
        _require_flat(name, array)
    return array if array.ndim else array.reshape(1)


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    return _as_column(name, unmasked(name, values), grid=False)


def is_null(value: object) -> bool:
    """None, NaN, NaT, or pandas' NA, whose comparisons are neither true nor false."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True


def _doubles(name: str, array: NDArray[Any], kinds: str) -> Floats:
    if array.dtype.kind in kinds:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return np.asarray(array, dtype=np.float64, order="C")
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            values = [math.nan if is_null(each) else each for each in array.flat]
            return np.array(values, dtype=np.float64).reshape(array.shape)
    raise InvalidInputError(f"{name} must hold numbers, not {array.dtype.name}", field=name)


def as_numbers(name: str, values: ArrayLike | None, grid: bool = False) -> Floats:
    """A column of doubles, with NaN for a null or masked value."""
    if type(values) is float:
        return np.array((values,))
    if type(values) is np.ndarray and values.dtype is _DOUBLE and values.strides == (8,):
        return values
    return _as_column(name, _doubles(name, unmasked(name, values), "fiuO"), grid)


def as_series(name: str, values: ArrayLike) -> Floats:
    """A list of finite numbers that is not a column, such as the times of a path."""
    series = as_numbers(name, values)
    require_finite(name, series)
    return series


def as_flags(name: str, values: ArrayLike | None, grid: bool = False) -> tuple[Flags, Flags | None]:
    """A column of booleans; and which of them are null, if any are."""
    if type(values) is np.ndarray and values.dtype is _BOOLEAN and values.strides == (1,):
        return values, None
    array = _as_column(name, unmasked(name, values), grid)
    if array.dtype.kind == "b":
        return np.asarray(array, order="C"), None
    # "put" and -1 are both truthy, so nothing but 0 and 1 is converted.
    with contextlib.suppress(InvalidInputError):
        if array.dtype.kind != "O" or not any(isinstance(each, str) for each in array.flat):
            numbers = _doubles(name, array, "fiuO")
            null = np.isnan(numbers)
            if np.all((numbers == 0) | (numbers == 1) | null):
                return np.asarray(numbers == 1), np.asarray(null) if null.any() else None
    raise InvalidInputError(f"{name} must hold True or False values", field=name)


def _unequal(columns: Mapping[str, NDArray[Any]], rule: str) -> InvalidInputError:
    sizes = {name: each.shape if each.ndim > 1 else each.size for name, each in columns.items()}
    listed = ", ".join(f"{name} has {size}" for name, size in sizes.items())
    return InvalidInputError(f"arrays must have the same length, but {listed}{rule}")


def common_shape(columns: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    """The shape that the columns broadcast to, as in NumPy."""
    shape: tuple[int, ...] = SINGLE
    try:
        for column in columns.values():
            if (own := column.shape) != SINGLE and own != shape:
                shape = own if shape == SINGLE else np.broadcast_shapes(shape, own)
        return shape
    except ValueError:
        long = {name: column for name, column in columns.items() if column.size != 1}
        raise _unequal(long, "; a single value applies to every row") from None


def common_length(columns: Mapping[str, NDArray[Any]]) -> int:
    """The number of rows that the columns make."""
    return math.prod(common_shape(columns))


def series_length(series: Mapping[str, NDArray[Any]]) -> int:
    """The length of lists that pair off item by item, so that one value stands for no more."""
    if len(lengths := set(map(len, series.values()))) > 1:
        raise _unequal(series, "")
    return lengths.pop()


def flattened(column: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """A column of a grid, with one value a row; a single value stays single."""
    return column.reshape(1) if column.size == 1 else np.broadcast_to(column, shape).ravel()


@kernel
def _repeat(value: float, out: Output) -> None:
    for row in range(len(out)):
        out[row] = value


def spread(column: NDArray[Any], rows: int) -> NDArray[Any]:
    """The column as an array of `rows` values."""
    if len(column) == rows:
        return column
    out = np.empty(rows, column.dtype)
    # NumPy starts sooner, and the kernel runs faster.
    if rows < 2000 or column.dtype is not _DOUBLE:
        out.fill(column.item())
    else:
        _repeat(column.item(), out)
    return out


def take(column: NDArray[Any], rows: Indices | slice) -> NDArray[Any]:
    """Some rows of a column. A single value stays single."""
    return column if len(column) == 1 else column[rows]


def require(name: str, values: Floats, wrong: Flags, rule: str) -> None:
    """Refuse a column if any row is `wrong`, quoting the first."""
    if wrong.any():
        row = int(wrong.argmax()) if wrong.size > 1 else None
        place, value = (
            (name, values.item()) if row is None else (f"{name}[{row}]", values.flat[row])
        )
        raise InvalidInputError(f"{place} must be {rule}, not {float(value)}", field=name, row=row)


def require_not_negative(name: str, values: Floats) -> None:
    require(name, values, values < 0, "0 or more")


def require_positive(name: str, values: Floats) -> None:
    require(name, values, values <= 0, "above 0")


def require_finite(name: str, values: Floats) -> None:
    require(name, values, ~np.isfinite(values), "a finite number")


def require_parameter(name: str, value: float, holds: bool = True, rule: str = "finite") -> None:
    """Refuse a single number that breaks its rule or is not finite."""
    if not (holds and math.isfinite(value)):
        raise InvalidInputError(f"{name} must be {rule}, not {value}", field=name)


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        listed = " or ".join(map(repr, choices))
        raise InvalidInputError(f"{name} must be {listed}, not {value!r}", field=name)


def exactly_one(**choices: object) -> None:
    """Refuse both, or neither, of two alternatives."""
    first, second = choices.values()
    if (first is None) == (second is None):
        raise InvalidInputError(f"give exactly one of {' and '.join(choices)}")
