"""The types of the fields that hold numbers, dates and times.

In a request, a `...Column` takes one value or a list, and a `...Series` takes only a list. Either
leaves validation as a NumPy array, except that a single value stays single. In a reply, an array is
not checked, and its type only tells OpenAPI how it will be written.
"""

import contextlib
import datetime
import functools
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError, core_schema

from pricing.core import times
from pricing.numerics.arrays import Flags, Floats, Indices
from schemas.common.column_validators import (
    ANY_SPELLING,
    column,
    option_type_column,
    series,
    to_floats,
)

# Marks an optional field whose null OpenAPI must offer; elsewhere null only means "left out".
NULL_IS_A_VALUE = "x-null-is-a-value"
_EPOCH = datetime.date(1970, 1, 1)
# A column repeats a few expiries many times, so each text is parsed once.
_CACHED_TEXTS = 4096


# Numbers in requests.


def _int_if_whole(value: Any) -> Any:
    if type(value) is float and value.is_integer() and abs(value) < 2**63:
        return int(value)
    return value


# Lets an integer field take 1e5, since JSON does not tell that from 100000.
WHOLE = BeforeValidator(_int_if_whole)
_NotNegative = Annotated[float, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]

Series = Annotated[Floats, series(float)]
PriceSeries = Annotated[Floats, series(float | None)]
NotNegativeSeries = Annotated[Floats, series(_NotNegative)]
Column = Annotated[Floats, column(float, to_floats)]
NotNegativeColumn = Annotated[Floats, column(_NotNegative, to_floats)]
PositiveColumn = Annotated[Floats, column(_Positive, to_floats)]
PriceColumn = Annotated[Floats, column(float | None, to_floats)]
# Strikes and forwards take null too. OpenAPI says so only in words, since a list that may hold null
# is another type in a generated client, and programs that pass a list of numbers would not compile.
LevelColumn = Annotated[Floats, column(float | None, to_floats, published_item=float)]
VolColumn = Annotated[Floats, column(_NotNegative | None, to_floats)]


# Dates and times in requests.


@functools.lru_cache(maxsize=_CACHED_TEXTS)
def _days_since_epoch(text: str) -> int:
    try:
        return (datetime.date.fromisoformat(text) - _EPOCH).days
    except ValueError:
        raise PydanticCustomError("date", f"must be {times.DATE_RULE}") from None


@functools.lru_cache(maxsize=_CACHED_TEXTS)
def _microseconds_since_epoch(text: str) -> int:
    with contextlib.suppress(ValueError):
        moment = times.parse_moment(text)
        if isinstance(moment, datetime.datetime) and moment.utcoffset() is not None:
            return times.microseconds_of(moment)
    raise PydanticCustomError("time", f"must be {times.TIME_RULE}")


def _to_dates(days: list[int]) -> NDArray[np.datetime64]:
    return np.array(days).astype("datetime64[D]")


def _to_times(microseconds: list[int | None]) -> NDArray[np.datetime64]:
    return np.array(microseconds, "datetime64[us]")


_DateText = Annotated[
    str,
    Field(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"),
    AfterValidator(_days_since_epoch),
    WithJsonSchema({"type": "string", "format": "date"}),
]
_TimeText = Annotated[
    str,
    Field(max_length=times.LONGEST_TIME),
    AfterValidator(_microseconds_since_epoch),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]

Date = Annotated[_DateText, AfterValidator(lambda days: np.datetime64(days, "D"))]
Time = Annotated[_TimeText, AfterValidator(lambda microseconds: np.datetime64(microseconds, "us"))]
DateColumn = Annotated[NDArray[np.datetime64], column(_DateText, _to_dates)]
TimeColumn = Annotated[NDArray[np.datetime64], column(_TimeText, _to_times)]
TimeOrNullColumn = Annotated[NDArray[np.datetime64], column(_TimeText | None, _to_times)]


# Option types in requests.


def _to_is_call_or_nan(option_types: list[str | None]) -> Floats:
    """1 for a call, 0 for a put, and NaN for a future."""
    return to_floats([None if word is None else word == "call" for word in option_types])


IsCallColumn = Annotated[Flags, option_type_column()]
_CallOrNull = Literal["call", "put"] | None
CallOrNullColumn = Annotated[
    Floats,
    column(Annotated[_CallOrNull, ANY_SPELLING], _to_is_call_or_nan, published_item=_CallOrNull),
]


# Arrays in replies.


def written_as(shape: Any) -> GetPydanticSchema:
    """Marks a field of a reply that is not checked, and that OpenAPI describes as `shape`."""
    return GetPydanticSchema(
        lambda _source, _handler: core_schema.any_schema(),
        lambda _schema, handler: handler(TypeAdapter(shape).core_schema),
    )


Numbers = Annotated[Floats, written_as(list[float])]
Counts = Annotated[Indices, written_as(list[int])]
RowNumbers = Annotated[Indices, written_as(list[int])]
# Unlike `Numbers`, these hold null where a row has no answer.
Results = Annotated[Floats, written_as(list[float | None])]
ResultTable = Annotated[Floats, written_as(list[list[float | None]])]
