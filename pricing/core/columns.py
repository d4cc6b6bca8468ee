"""Columns: arrays with one value a row, or of length 1 for a single value that serves every row.

The `as_` functions turn what a caller gave (a number, a list, a pandas or polars series) into the
contiguous arrays that kernels take. Others match the lengths of columns, and the `require` ones
refuse bad values. Each takes the `name` of the field, so that an error can say which is at fault.
With `grid`, a column may have several dimensions, which broadcast as in NumPy.
"""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core.errors import InvalidInputError
from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import kernel

_DOUBLE = np.dtype(np.float64)
_BOOLEAN = np.dtype(np.bool_)
# NumPy's letters for floats, signed and unsigned integers, and Python objects.
_NUMBER_KINDS = "fiuO"
_KINDS_IN_WORDS = {"U": "text", "T": "text", "S": "bytes", "M": "dates", "m": "durations"}
# Below this many rows NumPy fills an array sooner, because it starts sooner than a kernel does.
_LEAST_ROWS_FOR_KERNEL = 2000
_OPTION_TYPES = {"call": 1.0, "c": 1.0, "put": 0.0, "p": 0.0}
# The shape of a single value.
SINGLE = (1,)


def unmasked(name: str, values: ArrayLike | None) -> NDArray[Any]:
    """An array of any shape. A masked value becomes None."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    try:
        return np.asarray(values)
    except ValueError:
        raise InvalidInputError(f"{name} has rows of unequal length", field=name) from None


def _as_column(name: str, array: NDArray[Any], grid: bool) -> NDArray[Any]:
    if array.ndim > 1 and not grid:
        raise InvalidInputError(
            f"{name} must be one value or a flat array, not of shape {array.shape}", field=name
        )
    return array if array.ndim else array.reshape(1)


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """A flat column of any type, such as symbols."""
    return _as_column(name, unmasked(name, values), grid=False)


def as_labels(name: str, values: ArrayLike) -> NDArray[Any]:
    """The same as Python objects, so that a null among symbols does not become text."""
    return as_array(name, np.asarray(values, object))


def is_null(value: object) -> bool:
    """None, NaN, NaT, or pandas' NA, whose comparisons are neither true nor false."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True


def _contents_in_words(array: NDArray[Any]) -> str:
    """What an array holds in place of numbers. NumPy's own names, such as str96, say little."""
    if array.dtype.kind != "O":
        return _KINDS_IN_WORDS.get(array.dtype.kind, array.dtype.name)
    for value in array.flat:
        try:
            float(value)
        except OverflowError:
            return "one that is too large for a 64-bit float"
        except (TypeError, ValueError):
            if not is_null(value):
                return "text" if isinstance(value, str) else type(value).__name__
    return "other objects"


def _doubles(name: str, array: NDArray[Any]) -> Floats:
    if array.dtype.kind in _NUMBER_KINDS:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return np.asarray(array, dtype=np.float64, order="C")
        # NumPy cannot convert pandas' NA, so try again with NaN for every null.
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            values = [math.nan if is_null(value) else value for value in array.flat]
            return np.array(values, dtype=np.float64).reshape(array.shape)
    message = f"{name} must hold numbers, not {_contents_in_words(array)}"
    if name == "expiry":
        message += "; it is in years, and a date goes in expiry_date, with valuation_date"
    raise InvalidInputError(message, field=name)


def as_numbers(name: str, values: ArrayLike | None, grid: bool = False) -> Floats:
    """A column of doubles, with NaN for a null or masked value."""
    # For speed, the two usual forms come first. One stride of 8 bytes means flat and contiguous.
    if type(values) is float:
        return np.array((values,))
    if type(values) is np.ndarray and values.dtype is _DOUBLE and values.strides == (8,):
        return values
    return _as_column(name, _doubles(name, unmasked(name, values)), grid)


def as_series(name: str, values: ArrayLike) -> Floats:
    """A list of finite numbers that is not a column, such as the times of a path."""
    series = as_numbers(name, values)
    require_finite(name, series)
    return series


def _zeros_and_ones(name: str, array: NDArray[Any]) -> Floats | None:
    """The array as 0, 1 and NaN, with 1 for "call"; or None if it holds anything else."""
    if array.dtype.kind in "OUT":
        values = array.ravel().tolist()
        # Any other word stays infinite, and is refused below.
        numbered = [
            _OPTION_TYPES.get(value.strip().casefold(), math.inf)
            if isinstance(value, str)
            else value
            for value in values
        ]
        array = np.fromiter(numbered, object, len(values)).reshape(array.shape)
    try:
        numbers = _doubles(name, array)
    except InvalidInputError:
        return None
    return numbers if np.all((numbers == 0) | (numbers == 1) | np.isnan(numbers)) else None


def as_flags(name: str, values: ArrayLike | None, grid: bool = False) -> tuple[Flags, Flags | None]:
    """A column of booleans; and which of them are null, if any are."""
    # For speed, a flat and contiguous array of booleans comes first, with one plain value.
    if type(values) is bool:
        return np.array((values,)), None
    if type(values) is np.ndarray and values.dtype is _BOOLEAN and values.strides == (1,):
        return values, None
    array = _as_column(name, unmasked(name, values), grid)
    if array.dtype.kind == "b":
        return np.asarray(array, order="C"), None
    # Python counts both "put" and -1 as true, so its own conversion is not used.
    numbers = _zeros_and_ones(name, array)
    if numbers is None:
        raise InvalidInputError(
            f"{name} must hold True or False values, or 'call' or 'put'", field=name
        )
    flags = np.asarray(numbers == 1)
    nulls = np.asarray(np.isnan(numbers))
    return flags, (nulls if nulls.any() else None)


def _unequal_lengths(columns: Mapping[str, NDArray[Any]], advice: str = "") -> InvalidInputError:
    sizes = []
    for name, column in columns.items():
        size = column.shape if column.ndim > 1 else column.size
        sizes.append(f"{name} has {size}")
    return InvalidInputError(f"arrays must have the same length, but {', '.join(sizes)}{advice}")


def common_shape(columns: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    """The shape that the columns broadcast to, as in NumPy."""
    shape: tuple[int, ...] = SINGLE
    try:
        for column in columns.values():
            # `broadcast_shapes` takes microseconds, so it is asked only about shapes that differ.
            own_shape = column.shape
            if own_shape != SINGLE and own_shape != shape:
                shape = own_shape if shape == SINGLE else np.broadcast_shapes(shape, own_shape)
    except ValueError:
        arrays = {name: column for name, column in columns.items() if column.size != 1}
        raise _unequal_lengths(arrays, "; a single value applies to every row") from None
    return shape


def common_length(columns: Mapping[str, NDArray[Any]]) -> int:
    """The number of rows that the columns make."""
    return math.prod(common_shape(columns))


def at_one_length(columns: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Copies of flat columns, with each single value repeated for every row."""
    rows = common_length(columns)
    return {
        name: column.repeat(rows) if len(column) == 1 else column.copy()
        for name, column in columns.items()
    }


def series_length(series: Mapping[str, NDArray[Any]]) -> int:
    """The one length of lists that pair off item by item. A list of one is not repeated."""
    lengths = {len(values) for values in series.values()}
    if len(lengths) > 1:
        raise _unequal_lengths(series)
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
    if rows < _LEAST_ROWS_FOR_KERNEL or column.dtype is not _DOUBLE:
        out.fill(column.item())
    else:
        _repeat(column.item(), out)
    return out


def take(column: NDArray[Any], rows: Indices | slice) -> NDArray[Any]:
    """Some rows of a column. A single value stays single."""
    return column if len(column) == 1 else column[rows]


def require(name: str, values: Floats, wrong: Flags, rule: str) -> None:
    """Refuse a column if any row is `wrong`, quoting the first."""
    if not wrong.any():
        return
    if wrong.size == 1:
        raise InvalidInputError(f"{name} must be {rule}, not {float(values.item())}", field=name)
    row = int(wrong.argmax())
    value = float(values.flat[row])
    raise InvalidInputError(f"{name}[{row}] must be {rule}, not {value}", field=name, row=row)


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
        allowed = " or ".join(map(repr, choices))
        raise InvalidInputError(f"{name} must be {allowed}, not {value!r}", field=name)


def exactly_one(**choices: object) -> None:
    """Refuse both, or neither, of two alternatives."""
    first, second = choices.values()
    if (first is None) == (second is None):
        raise InvalidInputError(f"give exactly one of {' and '.join(choices)}")


def number_distinct_rows(*table: NDArray[Any]) -> Indices:
    """A number for each row of these columns, which only equal rows share."""
    order = np.lexsort(table)
    differs_from_last = np.zeros(len(order), np.bool_)
    for column in table:
        differs_from_last[1:] |= column[order[1:]] != column[order[:-1]]
    numbers = np.empty(len(order), np.intp)
    numbers[order] = np.cumsum(differs_from_last)
    return numbers
