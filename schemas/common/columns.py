"""The types of the fields that hold option types in requests, and arrays in replies.

In a reply, an array is not checked, and its type only tells OpenAPI how it will be written.
"""

import dataclasses
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    GetPydanticSchema,
    PlainValidator,
    TypeAdapter,
)
from pydantic_core import core_schema
from typing_extensions import TypeAliasType

from pricing.files.documents.columns import column, to_floats
from pricing.numerics.arrays import Flags, Floats, Indices

# Marks an optional field whose null OpenAPI must offer; elsewhere null only means "left out".
NULL_IS_A_VALUE = "x-null-is-a-value"


OptionType = TypeAliasType("OptionType", Literal["call", "put"])
_SPELLINGS = {"call": "call", "c": "call", "put": "put", "p": "put"}
_FIRST_LETTER_TO_FLAG = bytes.maketrans(b"cp", b"\1\0")


# Option types in requests.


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


def option_type_column() -> PlainValidator:
    """A good list is checked as it is converted, and pydantic is left any other spelling."""
    item_by_item = column(Annotated[OptionType, ANY_SPELLING], _to_is_call, OptionType)
    single_flags = {word: _to_is_call([word])[0] for word in ("call", "put")}

    def validate(value: Any) -> Any:
        if type(value) is str and value in single_flags:
            return single_flags[value]
        if type(value) is list:
            try:
                return _to_is_call(value)
            except (TypeError, ValueError):
                pass
        return item_by_item.func(value)  # type: ignore[call-arg]

    return dataclasses.replace(item_by_item, func=validate)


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
