"""How a column is validated and turned into an array.

A column arrives as one value, as a JSON list, or as a `BinaryColumn` from Arrow. pydantic checks
the items, and a converter then makes the array. `columns.py` builds the field types from these.
"""

import dataclasses
import math
import struct
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BeforeValidator,
    ConfigDict,
    FailFast,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)
from typing_extensions import TypeAliasType

from pricing.numerics.arrays import Flags, Floats

OptionType = TypeAliasType("OptionType", Literal["call", "put"])
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
_SPELLINGS = {"call": "call", "c": "call", "put": "put", "p": "put"}
_FIRST_LETTER_TO_FLAG = bytes.maketrans(b"cp", b"\1\0")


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
