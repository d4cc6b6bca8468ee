"""The records of positions within a broker's JSON, which may wrap and nest them."""

import re
from collections.abc import Iterator
from typing import Any

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.positions.side_words import sign_of
from pricing.files.tables.table import Record

MOST_LEVELS = 8
# These keys say nothing of what is under them, as "orders" or "short" would.
_WRAPPER = re.compile(
    r"(?:open_?)?positions|holdings|portfolio|(?:securities)?accounts?|data|items|results?|records",
    re.IGNORECASE,
)
_MAY_BE_HELD = re.compile(r"position|holding|long|short|future|option", re.IGNORECASE)
_CONTRACT_KEYS = ("instrument", "contract", "security")


def _holds_objects(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, dict) for item in items)


def _flattened(record: Record) -> Record:
    """The record, with the fields of its contract beside its own."""
    for key in _CONTRACT_KEYS:
        if isinstance(record.get(key), dict):
            own_fields = {name: value for name, value in record.items() if name != key}
            return {**record[key], **own_fields}
    return record


def _from_columns(columns: Record) -> Iterator[Record]:
    """A record for each row of an object of lists. A single value stands for every row."""
    lengths = {len(value) for value in columns.values() if isinstance(value, list)}
    if len(lengths) > 1:
        raise InvalidInputError("the lists in the JSON are of different lengths")
    for row in range(lengths.pop()):
        yield {
            name: value[row] if isinstance(value, list) else value
            for name, value in columns.items()
        }


def _unwrapped(wrapper: Record, keys: list[str], level: int) -> Iterator[Record]:
    for key, value in wrapper.items():
        if key not in keys and _holds_objects(value) and _MAY_BE_HELD.search(key):
            raise InvalidInputError(
                f"the JSON may hold positions under both {keys[0]!r} and {shorten(key)!r}; "
                "put them in one list"
            )
    # A side that is stated once is that of every position under it.
    sides = {
        f"{keys[0]} {name}": value
        for name, value in wrapper.items()
        if isinstance(value, str) and len(value) > 1 and sign_of(value)
    }
    for key in keys:
        for record in position_records(wrapper[key], level + 1):
            yield record | sides


def position_records(value: Any, level: int = 0) -> Iterator[Record]:
    """The objects in a value, from under such keys as "positions" or "data" if it has any."""
    if level > MOST_LEVELS:
        raise InvalidInputError(f"the JSON is nested more than {MOST_LEVELS} levels deep")
    if isinstance(value, list):
        for item in value:
            yield from position_records(item, level + 1)
    elif isinstance(value, dict):
        keys = [key for key in value if _WRAPPER.fullmatch(key) and _holds_objects(value[key])]
        keys = [key for key in keys if "position" in key.casefold()] or keys
        names = {name.casefold() for name in value}
        if keys and not names & {"symbol", "quantity", "qty"}:
            yield from _unwrapped(value, keys, level)
        elif isinstance(value.get("symbol"), list):
            yield from _from_columns(value)
        else:
            yield _flattened(value)
