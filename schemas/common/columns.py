"""Field types that arrive as one value or a list, and leave validation as NumPy arrays."""

import contextlib
import dataclasses
import datetime
import functools
import math
import struct
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    FailFast,
    Field,
    GetPydanticSchema,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError, core_schema
from typing_extensions import TypeAliasType

from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.terms import times

# Marks an optional field whose null OpenAPI must offer; elsewhere null only means "left out".
NULL_IS_A_VALUE = "x-null-is-a-value"
_FLAG_BYTES = bytes.maketrans(b"cp", b"\1\0")
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)


class Packed:
    """A column that came in binary: numbers with NaN for null, or codes for its `words`."""

    def __init__(self, values: NDArray[Any], words: list[Any] | None = None) -> None:
        self.values, self.words = values, words

    def telling_values(self) -> list[Any]:
        """A few values that are all valid only if the whole column is."""
        if self.words is not None:
            return [self.words[code] for code in np.flatnonzero(np.bincount(self.values))]
        if not len(self.values):
            return []
        ends = self.values.min(), np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        return [None if math.isnan(each) else float(each) for each in ends]

    def as_list(self) -> list[Any]:
        if self.words is not None:
            return [self.words[code] for code in self.values.tolist()]
        return [None if math.isnan(each) else each for each in self.values.tolist()]

    def converted(self, validate: Callable[[list[Any]], NDArray[Any]]) -> NDArray[Any]:
        try:
            telling = validate(self.telling_values())
        except ValidationError:
            # Only the whole column can say which row is the first at fault.
            return validate(self.as_list())
        if self.words is None:
            return self.values if len(telling) else telling
        return np.asarray(telling[(np.cumsum(np.bincount(self.values) > 0) - 1)[self.values]])


def _list_of(item: Any) -> Any:
    # Stopping at the first fault keeps a million bad values to one short reply.
    return Annotated[list[item], FailFast()]


def column(item: Any, convert: Callable[[list[Any]], Any]) -> PlainValidator:
    """One `item` or a list of them, as one value or as an array.

    The branch is chosen by the JSON type, so a fault is reported once and not once a branch.
    """
    one = TypeAdapter(item, config=_STRICT).validator.validate_python
    many = TypeAdapter(_list_of(item), config=_STRICT).validator.validate_python

    def validate(value: Any) -> Any:
        if type(value) is list:
            return convert(many(value))
        if type(value) is Packed:
            return value.converted(validate)
        single = one(value)
        return single if type(single) is float else convert([single])[0]

    return PlainValidator(validate, json_schema_input_type=item | list[item])


def _numbers(values: list[Any]) -> Floats:
    try:
        # Several times quicker than np.array, which must inspect every item twice.
        return np.frombuffer(struct.pack(f"{len(values)}d", *values))
    except struct.error:  # A null, which NumPy turns into NaN.
        return np.array(values, dtype=np.float64)


def _is_call(kinds: list[str]) -> Flags:
    """Raises unless every word is "call" or "put". One long text is the quickest to check."""
    text = ",".join([*kinds, ""]).encode()
    flags = text.translate(_FLAG_BYTES, delete=b"alut,")
    if len(flags) != len(kinds) or 5 * text.count(b"call,") + 4 * text.count(b"put,") != len(text):
        raise ValueError("not an option type")
    return np.frombuffer(flags, np.bool_)


def _option_types() -> PlainValidator:
    """A good array is checked as it is converted; pydantic is left to describe a bad one."""
    checked = column(OptionType, _is_call)

    def validate(value: Any) -> Any:
        if type(value) is list:
            try:
                return _is_call(value)
            except (TypeError, ValueError):
                pass
        return checked.func(value)  # type: ignore[call-arg]

    return dataclasses.replace(checked, func=validate)


def series(item: Any) -> PlainValidator:
    """A list of numbers that is not a column: one value cannot stand for it."""
    many = TypeAdapter(_list_of(item), config=_STRICT).validator.validate_python
    return PlainValidator(lambda value: _numbers(many(value)), json_schema_input_type=list[item])


def labels(values: list[str]) -> NDArray[np.object_]:
    return np.array(values, dtype=object)


@functools.lru_cache(maxsize=4096)
def _day_number(text: str) -> int:
    try:
        return (datetime.date.fromisoformat(text) - datetime.date(1970, 1, 1)).days
    except ValueError:
        raise PydanticCustomError("date", f"must be {times.DATE_RULE}") from None


_Day = Annotated[
    str,
    Field(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"),
    AfterValidator(_day_number),
    WithJsonSchema({"type": "string", "format": "date"}),
]


@functools.lru_cache(maxsize=4096)
def _microseconds(text: str) -> int:
    with contextlib.suppress(ValueError):
        moment = times.parse_moment(text)
        if isinstance(moment, datetime.datetime) and moment.utcoffset() is not None:
            return times.microseconds_of(moment)
    raise PydanticCustomError("time", f"must be {times.TIME_RULE}")


_Instant = Annotated[
    str,
    Field(max_length=40),
    AfterValidator(_microseconds),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
_NotNegative = Annotated[float, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]
OptionType = TypeAliasType("OptionType", Literal["call", "put"])

# JSON does not tell 100000 from 1e5.
WHOLE = BeforeValidator(
    lambda value: (
        int(value) if type(value) is float and value.is_integer() and abs(value) < 2**63 else value
    )
)
Date = Annotated[_Day, AfterValidator(lambda day: np.datetime64(day, "D"))]
Time = Annotated[_Instant, AfterValidator(lambda count: np.datetime64(count, "us"))]
Series = Annotated[Floats, series(float)]
PriceSeries = Annotated[Floats, series(float | None)]
NotNegativeSeries = Annotated[Floats, series(_NotNegative)]
Column = Annotated[Floats, column(float, _numbers)]
NotNegativeColumn = Annotated[Floats, column(_NotNegative, _numbers)]
PositiveColumn = Annotated[Floats, column(_Positive, _numbers)]
PriceColumn = Annotated[Floats, column(float | None, _numbers)]
VolColumn = Annotated[Floats, column(_NotNegative | None, _numbers)]
DateColumn = Annotated[
    NDArray[np.datetime64], column(_Day, lambda days: np.array(days).astype("datetime64[D]"))
]
TimeColumn = Annotated[
    NDArray[np.datetime64], column(_Instant, lambda counts: np.array(counts, "datetime64[us]"))
]
TimeOrNullColumn = Annotated[
    NDArray[np.datetime64],
    column(_Instant | None, lambda counts: np.array(counts, "datetime64[us]")),
]
# 1 for a call, 0 for a put, and NaN for a future.
CallOrNullColumn = Annotated[
    Floats,
    column(
        Literal["call", "put"] | None,
        lambda kinds: _numbers([kind and kind == "call" for kind in kinds]),
    ),
]
IsCallColumn = Annotated[
    Flags,
    _option_types(),
]


def written_as(shape: Any) -> GetPydanticSchema:
    """Marks an array in a reply: it is not checked, and OpenAPI describes it as `shape`."""
    return GetPydanticSchema(
        lambda _source, _handler: core_schema.any_schema(),
        lambda _schema, handler: handler(TypeAdapter(shape).core_schema),
    )


Numbers = Annotated[Floats, written_as(list[float])]
Counts = Annotated[Indices, written_as(list[int])]
Results = Annotated[Floats, written_as(list[float | None])]
ResultTable = Annotated[Floats, written_as(list[list[float | None]])]
RowNumbers = Annotated[Indices, written_as(list[int])]
