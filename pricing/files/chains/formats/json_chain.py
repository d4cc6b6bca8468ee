"""JSON chains: records, columns, or quotes nested by type, expiry and strike.

The document is walked from the top. What an outer object or key says, such as an expiry, is passed
down as context, and each object that has a price is given out as one flat record.
"""

import functools
import re
from collections.abc import Iterator
from typing import Any

from pricing.core.errors import InvalidInputError
from pricing.core.option_types import read_is_call
from pricing.files.chains.headings import PRICE_ROLES, role_of, words_of
from pricing.files.tables.dates import read_date
from pricing.files.tables.json_records import MOST_FIELDS
from pricing.files.tables.table import LONGEST_HEADING, Record
from pricing.numerics.interruption import checkpoint

MOST_DEPTH = 12
_QUOTE_ROLES = frozenset({*PRICE_ROLES, "side"})
# The fields of these groups keep the group's name, so that they cannot pass for the quote's own.
_OTHER_PRICES = re.compile("underlying|prev|prior|trade", re.IGNORECASE)


@functools.lru_cache(maxsize=4096)
def _terms_in_key(key: str) -> Record:
    """What a key such as "2030-12-16:34", "46.0" or "callExpDateMap" says of all beneath it.

    The result is cached, and must not be changed.
    """
    day = key.partition(":")[0]
    # Five digits could be a spreadsheet's date, but here they are a strike.
    if read_date(day, "ymd") and not re.fullmatch(r"\d{5}(\.\d*)?", day):
        return {"expiry": day}
    if re.fullmatch(r"-?\d+(\.\d*)?", key):
        return {"strike": key}
    sides = {read_is_call(word) for word in words_of(key[:LONGEST_HEADING])} - {None}
    if len(sides) == 1:
        return {"type": "call" if True in sides else "put"}
    return {}


def _is_nested(value: object) -> bool:
    return isinstance(value, dict | list)


def _records_of_rows(names: list[Any], rows: list[Any]) -> list[Record]:
    headings = [str(name) for name in names]
    return [dict(zip(headings, row, strict=False)) for row in rows if isinstance(row, list)]


def _records_of_table(node: Record) -> list[Record] | None:
    """The rows of an object that holds a table in any of pandas' ways; None for another object."""
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return _records_of_rows(node["columns"], node["data"])
    columns = {
        name: list(value.values()) if isinstance(value, dict) else value
        for name, value in node.items()
        if _is_nested(value)
    }
    strikes = next((values for name, values in columns.items() if role_of(name) == "strike"), None)
    if not strikes or _is_nested(strikes[0]):
        return None
    columns = {name: values for name, values in columns.items() if len(values) == len(strikes)}
    if len(columns) < 2:
        return None
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _flat_fields(node: Record) -> Record:
    """Its own values, and those of plain groups such as "details" or "last_quote"."""
    fields = {name: value for name, value in node.items() if not _is_nested(value)}
    for name, group in node.items():
        if isinstance(group, dict) and not _terms_in_key(name) and len(group) < MOST_FIELDS:
            prefix = f"{name} " if _OTHER_PRICES.search(name) else ""
            grouped = {prefix + key: value for key, value in group.items() if not _is_nested(value)}
            fields = grouped | fields
    return fields


def _in_context(fields: Record, context: Record) -> Record:
    """The fields, and what the context adds to them in roles that they lack."""
    roles = set(map(role_of, fields))
    return fields | {name: value for name, value in context.items() if role_of(name) not in roles}


def _is_plain_group(value: object) -> bool:
    """Whether it is a few more fields, such as a record's header, and can hold no quotes."""
    if not isinstance(value, dict) or "strike" in map(role_of, value):
        return False
    return not any(_is_nested(item) or _terms_in_key(key) for key, item in value.items())


def _is_quote(node: Record, fields: Record, context: Record) -> bool:
    roles = set(map(role_of, fields))
    branches = [key for key, value in node.items() if _is_nested(value)]
    if not roles & _QUOTE_ROLES or any(map(_terms_in_key, branches)):
        return False
    if not branches or "strike" in roles or "strike" in map(role_of, context):
        return True
    names_contract = "product" in roles or "contract" in roles
    return names_contract and all(_is_plain_group(node[key]) for key in branches)


def _quotes_in_list(items: list[Any], context: Record, depth: int) -> Iterator[Record]:
    first = items[0] if items else None
    if isinstance(first, list) and any(role_of(str(name)) == "strike" for name in first):
        items = _records_of_rows(first, items[1:])
    for item in filter(_is_nested, items):
        yield from _quotes(item, context, depth + 1)


def _quotes_in_object(node: Record, context: Record, depth: int) -> Iterator[Record]:
    checkpoint()
    fields = _flat_fields(node)
    if _is_quote(node, fields, context):
        yield _in_context(fields, context)
        return
    # A price up here is the underlying's, and not that of the options beneath.
    shared = {
        name: value
        for name, value in fields.items()
        if role_of(name) and role_of(name) not in _QUOTE_ROLES
    }
    context = _in_context(shared, context)
    records = _records_of_table(node)
    children = node if records is None else {"": records}
    for key, child in children.items():
        terms = _terms_in_key(key)
        if _is_nested(child):
            yield from _quotes(child, _in_context(terms, context), depth + 1)
        elif "strike" in terms:
            yield _in_context(terms | {"price": child}, context)


def _quotes(node: Any, context: Record, depth: int) -> Iterator[Record]:
    if depth > MOST_DEPTH:
        return iter(())
    if isinstance(node, list):
        return _quotes_in_list(node, context, depth)
    return _quotes_in_object(node, context, depth)


def json_quotes(documents: list[Any]) -> Iterator[Record]:
    """A flat record for each quote."""
    quotes = _quotes(documents, {}, 0)
    first = next(quotes, None)
    if first is None:
        raise InvalidInputError(
            "the file is JSON, but no object in it has a price, a bid or an ask"
        )
    yield first
    yield from quotes
