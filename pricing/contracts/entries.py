"""Checks one entry of a products file against the dataclass that it is to fill.

The dataclass is the schema: its fields are the keys, their annotations are the types, and a field
with no default is required. So a new key needs no change here.
"""

import dataclasses
import datetime
import re
import sys
import types
from typing import Any, Literal, Union, get_args, get_origin

# The keys and values of one TOML table, such as [products.LO].
Entry = dict[str, Any]

# The lowest and highest values of the keys that have limits.
RANGES = {
    "months_before": (0, 12),
    "months_after": (0, 12),
    "months_ahead": (0, 120),
    "months_apart": (1, 120),
    "day": (1, 31),
    "week": (1, 5),
    "calendar_days_back": (0, 60),
    "business_days_back": (0, 60),
}
# Fields that no file gives: a product's code is its heading, and its commodity is worked out.
NOT_KEYS = ("code", "commodity")
# TOML's whole numbers, as Python reads them, can be larger than any float.
LARGEST_NUMBER = sys.float_info.max
TYPES_IN_WORDS = {
    str: "text in quotes",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    datetime.time: "a time such as 14:30:00",
    datetime.date: "a date such as 2027-06-16",
}


class EntryError(Exception):
    """A fault in a products file. `keys` lead to it, as in products, LO, exercise."""

    def __init__(self, reason: str, *keys: str) -> None:
        super().__init__(f"{'.'.join(keys)} {reason}")
        self.reason = reason
        self.keys = keys

    def line_in(self, text: str) -> int:
        """The line, counted from 1, of the last of its keys that the file holds.

        `tomllib` keeps no positions, so each key is sought from the line of the one before it.
        """
        lines = text.splitlines()
        position = 0
        for key in self.keys:
            # The whole key, before any comment, perhaps quoted, and followed by "]", "." or "=".
            pattern = re.compile(rf"[^#]*(?<![\w-]){re.escape(key)}[\"']?\s*[].=]")
            for index in range(position, len(lines)):
                if pattern.match(lines[index]):
                    position = index
                    break
        return position + 1


def _expected_type(value: object, annotation: Any) -> str | None:
    """What the value should have been, in words; None if it has the annotation's type."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin in (Union, types.UnionType):
        # The only unions are `X | None`, and TOML has no None.
        return _expected_type(value, arguments[0])
    if origin is Literal:
        return None if value in arguments else "one of " + ", ".join(arguments)
    if origin is list:
        (item_type,) = arguments
        if dataclasses.is_dataclass(item_type):
            # Each table is checked when it is read, as an entry of its own.
            are_tables = isinstance(value, list) and all(isinstance(item, dict) for item in value)
            return None if are_tables else "a list of tables, each in braces"
        if isinstance(value, list) and not any(_expected_type(item, item_type) for item in value):
            return None
        return f"a list, each {TYPES_IN_WORDS[item_type]}"
    # `isinstance` would take true for a whole number, and a date with a time for a date.
    if type(value) is annotation or (annotation is float and type(value) is int):
        return None
    return TYPES_IN_WORDS[annotation]


def _fault_in_value(value: Any, field: dataclasses.Field[Any]) -> str | None:
    expected = _expected_type(value, field.type)
    if expected is not None:
        return f"must be {expected}"
    if field.name in RANGES:
        lowest, highest = RANGES[field.name]
        if not lowest <= value <= highest:
            return f"must be from {lowest} to {highest}"
    if field.name == "weight":
        return None if 0 < abs(value) <= LARGEST_NUMBER else "must be a finite number other than 0"
    if field.type in (float, float | None) and not 0 < value <= LARGEST_NUMBER:
        return "must be above 0"
    return None


def _is_required(field: dataclasses.Field[Any]) -> bool:
    return field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING


def _keys_of(schema: type) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(schema) if field.name not in NOT_KEYS}


def is_complete(schema: type, entry: Entry) -> bool:
    """Whether the entry has every key that `schema` requires."""
    return all(name in entry for name, field in _keys_of(schema).items() if _is_required(field))


def check_entry(schema: type, entry: Entry, *keys: str) -> None:
    """Raise `EntryError` unless the entry, which is at `keys`, can fill the dataclass `schema`."""
    fields = _keys_of(schema)
    for name, value in entry.items():
        if name not in fields:
            raise EntryError(f"is unknown; the keys are {', '.join(fields)}", *keys, name)
        fault = _fault_in_value(value, fields[name])
        if fault is not None:
            raise EntryError(fault, *keys, name)
    for name, field in fields.items():
        if name not in entry and _is_required(field):
            raise EntryError(f"needs {name}", *keys)
