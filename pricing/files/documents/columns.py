"""The types of the fields that hold numbers, dates, times, symbols and option types.

A `...Column` takes one value or a list, and a `...Series` takes a list. Either leaves validation as
a NumPy array, except that a column's single value stays single. From Arrow, a column arrives as a
`BinaryColumn`.
"""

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
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError
from typing_extensions import TypeAliasType

from pricing.core import times
from pricing.numerics.arrays import Flags, Floats

_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
_EPOCH = datetime.date(1970, 1, 1)
# A column repeats a few expiries many times, so each text is parsed once.
_CACHED_TEXTS = 4096


class BinaryColumn:
    """A column that came in binary, and can be checked without a Python object for each row.

    `values` holds numbers, with NaN for null. If there are `words`, it holds indices into them.
    """

    def __init__(self, values: NDArray[Any], words: list[Any] | None = None) -> None:
        self.values = values
        self.words = words

    def to_array(self, validate: Callable[[list[Any]], NDArray[Any]]) -> NDArray[Any]:
        """The array that `validate` would make of the whole column as a list."""
        try:
            sample = validate(self.deciding_values())
        except ValidationError:
            # Only the whole column can say which row is the first at fault.
            return validate(self.as_list())
        if self.words is None:
            # An empty sample already has the field's own dtype.
            return self.values if len(sample) else sample
        word_is_used = np.bincount(self.values) > 0
        sample_index_of_word = np.cumsum(word_is_used) - 1
        return np.asarray(sample[sample_index_of_word[self.values]])

    def deciding_values(self) -> list[Any]:
        """A few values that are all valid only if the whole column is."""
        if self.words is not None:
            used_indices = np.flatnonzero(np.bincount(self.values))
            return [self.words[index] for index in used_indices]
        if not len(self.values):
            return []
        null_if_any = self.values.min()
        lowest = np.fmin.reduce(self.values)
        highest = np.fmax.reduce(self.values)
        extremes = (null_if_any, lowest, highest)
        return [None if math.isnan(number) else float(number) for number in extremes]

    def as_list(self) -> list[Any]:
        if self.words is not None:
            return [self.words[index] for index in self.values.tolist()]
        return [None if math.isnan(number) else number for number in self.values.tolist()]


def _list_validator(item: Any) -> Callable[[Any], Any]:
    # Stopping at the first fault keeps a million bad values to one short reply.
    list_type: Any = Annotated[list[item], FailFast()]
    return TypeAdapter(list_type, config=_STRICT).validator.validate_python


def column(
    item: Any, convert: Callable[[list[Any]], Any], published_item: Any = None
) -> PlainValidator:
    """Validates one `item` as a single value, or a list of them as the array that `convert` makes.

    The branch is chosen by the JSON type, so a fault is reported once and not once a branch.
    OpenAPI shows `published_item` in place of `item`, if there is one.
    """
    validate_item = TypeAdapter(item, config=_STRICT).validator.validate_python
    validate_list = _list_validator(item)

    def validate(value: Any) -> Any:
        if type(value) is list:
            return convert(validate_list(value))
        if type(value) is BinaryColumn:
            return value.to_array(validate)
        single = validate_item(value)
        # A plain float is what the library's quickest path takes.
        return single if type(single) is float else convert([single])[0]

    item = published_item or item
    return PlainValidator(validate, json_schema_input_type=item | list[item])


def series(item: Any) -> PlainValidator:
    """Validates a list of numbers that is not a column, so one value cannot stand for it."""
    validate_list = _list_validator(item)

    def validate(value: Any) -> Floats:
        return to_floats(validate_list(value))

    return PlainValidator(validate, json_schema_input_type=list[item])


def to_floats(values: list[Any]) -> Floats:
    """An array of the numbers, with NaN for None."""
    try:
        # This is several times quicker than np.array, which must inspect every item twice.
        return np.frombuffer(struct.pack(f"{len(values)}d", *values))
    except struct.error:  # There is a None, which only NumPy turns into NaN.
        return np.array(values, dtype=np.float64)


def labels(values: list[str]) -> NDArray[np.object_]:
    """An array of the texts, each at its own length."""
    return np.array(values, dtype=object)


# Numbers.


def _int_if_whole(value: Any) -> Any:
    if type(value) is float and value.is_integer() and abs(value) < 2**63:
        return int(value)
    return value


def _as_list(value: Any) -> Any:
    return [value] if type(value) in (int, float) else value


# Lets an integer field take 1e5, since JSON does not tell that from 100000.
WHOLE = BeforeValidator(_int_if_whole)
_NotNegative = Annotated[float, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]

Series = Annotated[Floats, series(float)]
# In a stored file, a list of one number may be written as that number.
StoredSeries = Annotated[Series, BeforeValidator(_as_list)]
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


# Dates and times.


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


def _as_single(value: Any) -> Any:
    return value[0] if type(value) is list and len(value) == 1 else value


_AS_DAYS = AfterValidator(_days_since_epoch)
_PUBLISHED_AS_DATE = WithJsonSchema({"type": "string", "format": "date"})
_DateText = Annotated[
    str, Field(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"), _AS_DAYS, _PUBLISHED_AS_DATE
]
_AnyIsoDateText = Annotated[str, Field(max_length=10), _AS_DAYS, _PUBLISHED_AS_DATE]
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
# A stored file may have a date in any ISO form, such as 20261201, and a time in a list of one.
StoredDateColumn = Annotated[NDArray[np.datetime64], column(_AnyIsoDateText, _to_dates)]
StoredTime = Annotated[Time, BeforeValidator(_as_single)]


# Symbols.

Symbol = Annotated[str, Field(max_length=64)]
SymbolColumn = Annotated[NDArray[Any], column(Symbol, labels)]
Label = Annotated[str, Field(min_length=1, max_length=64)]


# Option types.

OptionType = TypeAliasType("OptionType", Literal["call", "put"])
_SPELLINGS = {"call": "call", "c": "call", "put": "put", "p": "put"}
_FIRST_LETTER_TO_FLAG = bytes.maketrans(b"cp", b"\1\0")


def _usual_spelling(option_type: Any) -> Any:
    if type(option_type) is not str:
        return option_type
    return _SPELLINGS.get(option_type.lower(), option_type)


# Lets an option type be in any case, or be its first letter.
ANY_SPELLING = BeforeValidator(_usual_spelling)


def _to_is_call(option_types: list[str]) -> Flags:
    """True for "call" and false for "put". Any other item raises ValueError or TypeError.

    One long text is far quicker to check than a list of words. For example, ["call", "put"] becomes
    b"call,put,", and deleting all but the first letters leaves one flag a word.
    """
    text = ",".join([*option_types, ""]).encode()
    flags = text.translate(_FIRST_LETTER_TO_FLAG, delete=b"alut,")
    # "call," has 5 bytes and "put," has 4. Together they must make up the whole text.
    valid_bytes = 5 * text.count(b"call,") + 4 * text.count(b"put,")
    if len(flags) != len(option_types) or valid_bytes != len(text):
        raise ValueError("not an option type")
    return np.frombuffer(flags, np.bool_)


def _option_types(item_by_item: PlainValidator, kind: type) -> PlainValidator:
    """A good list is checked as it is converted, and pydantic is left any other spelling."""
    single_flags = {word: kind(word == "call") for word in ("call", "put")}

    def validate(value: Any) -> Any:
        if type(value) is str and value in single_flags:
            return single_flags[value]
        if type(value) is list:
            try:
                return _to_is_call(value).astype(kind, copy=False)
            except (TypeError, ValueError):
                pass
        return item_by_item.func(value)  # type: ignore[call-arg]

    return dataclasses.replace(item_by_item, func=validate)


def _to_is_call_or_nan(option_types: list[str | None]) -> Floats:
    """1 for a call, 0 for a put, and NaN for a future."""
    return to_floats([None if word is None else word == "call" for word in option_types])


_CallOrNull = Literal["call", "put"] | None
_IS_CALL = column(Annotated[OptionType, ANY_SPELLING], _to_is_call, OptionType)
_IS_CALL_OR_NAN = column(Annotated[_CallOrNull, ANY_SPELLING], _to_is_call_or_nan, _CallOrNull)
IsCallColumn = Annotated[Flags, _option_types(_IS_CALL, np.bool_)]
CallOrNullColumn = Annotated[Floats, _option_types(_IS_CALL_OR_NAN, np.float64)]
