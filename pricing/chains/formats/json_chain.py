"""JSON chains: records, columns, or quotes nested by type, expiry and strike."""

import functools
import json
import re
from collections.abc import Iterator
from typing import Any

from pricing.chains.headings import PRICE_ROLES, meaning_of, side_of, words_of
from pricing.numerics.interruption import checkpoint
from pricing.tables.dates import read_date
from pricing.tables.text import Row, clean
from pricing.terms.errors import InvalidInputError

Record = dict[str, Any]
DEEPEST, MOST_FIELDS = 12, 200
_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{"\]])')


def is_json(text: str) -> bool:
    return _START.match(text[:1000].lstrip("\ufeff")) is not None


def _role(name: str) -> str:
    return meaning.role if (meaning := meaning_of(name)) else ""


@functools.lru_cache(maxsize=4096)
def _told_by(key: str) -> tuple[tuple[str, str], ...]:
    """What a key such as "2030-12-16:34", "46.0" or "callExpDateMap" says of all beneath it."""
    if read_date(day := key.partition(":")[0], "ymd") and not re.fullmatch(r"\d{5}(\.\d*)?", day):
        return (("expiry", day),)
    if re.fullmatch(r"-?\d+(\.\d*)?", key):
        return (("strike", key),)
    sides = {side_of(word) for word in words_of(key[:60])} - {None}
    return (("type", "call" if True in sides else "put"),) if len(sides) == 1 else ()


def _is_nested(value: object) -> bool:
    return isinstance(value, dict | list)


def _as_records(node: Record) -> list[Record] | None:
    """A table that is held by columns, in any of pandas' ways."""
    names, rows = node.get("columns"), node.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        return [
            dict(zip(map(str, names), row, strict=False)) for row in rows if isinstance(row, list)
        ]
    table = {
        name: list(each.values()) if isinstance(each, dict) else each
        for name, each in node.items()
        if _is_nested(each)
    }
    strikes = next((each for name, each in table.items() if _role(name) == "strike"), None)
    if strikes and not _is_nested(strikes[0]):
        table = {name: each for name, each in table.items() if len(each) == len(strikes)}
        if len(table) > 1:
            return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    return None


def _fields(node: Record) -> Record:
    """Its own values, and those of plain groups such as "details" or "last_quote"."""
    found = {name: each for name, each in node.items() if not _is_nested(each)}
    for name, group in node.items():
        if isinstance(group, dict) and not _told_by(name) and len(group) < MOST_FIELDS:
            prefix = (
                name + " " if re.search("underlying|prev|prior|trade", name, re.IGNORECASE) else ""
            )
            found = {
                prefix + key: each for key, each in group.items() if not _is_nested(each)
            } | found
    return found


def _over(outer: Record, inner: Record) -> Record:
    roles = set(map(_role, inner))
    return inner | {name: each for name, each in outer.items() if _role(name) not in roles}


def _quotes(node: Any, context: Record, depth: int) -> Iterator[Record]:
    if depth > DEEPEST:
        return
    if isinstance(node, list):
        if (
            node
            and isinstance(node[0], list)
            and "strike" in (_role(str(each)) for each in node[0])
        ):
            node = _as_records({"columns": node[0], "data": node[1:]})
        for each in filter(_is_nested, node):
            yield from _quotes(each, context, depth + 1)
        return
    checkpoint()
    fields = _fields(node)
    roles, branches = (
        set(map(_role, fields)),
        {key: each for key, each in node.items() if _is_nested(each)},
    )
    is_placed = "strike" in roles or "strike" in map(_role, context) or not branches
    if roles & {*PRICE_ROLES, "side"} and is_placed and not any(map(_told_by, branches)):
        yield _over(context, fields)
        return
    # A price up here is the underlying's, and not that of the options beneath.
    shared = {
        name: each for name, each in fields.items() if _role(name) not in ("", "side", *PRICE_ROLES)
    }
    context, records = _over(context, shared), _as_records(node)
    for key, each in node.items() if records is None else [("", records)]:
        told = dict(_told_by(key))
        if _is_nested(each):
            yield from _quotes(each, _over(context, told), depth + 1)
        elif "strike" in told:
            yield _over(context, told | {"price": each})


def json_rows(text: str, most_lines: int) -> list[Row]:
    """A header, and a row for each quote. Numbers keep the digits that the file has."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    text, documents, end = text.lstrip("\ufeff").strip(), list[Any](), 0
    try:
        # One document, or one on each line.
        while end < len(text) and len(documents) <= most_lines:
            document, end = decoder.raw_decode(text, end)
            documents.append(document)
            while text[end : end + 1].isspace():
                end += 1
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"the file starts as JSON but is not: {error}") from None
    quotes, names = [], dict[str, None]()
    for quote in _quotes(documents, {}, 0):
        quotes.append(quote)
        if len(names) < MOST_FIELDS:
            names |= dict.fromkeys(quote)
        if len(quotes) >= most_lines or len(documents) > most_lines:
            raise InvalidInputError(
                f"the JSON holds more than the limit of {most_lines:,} quotes; split the file"
            )
    if not quotes:
        raise InvalidInputError(
            "the file is JSON, but no object in it has a price, a bid or an ask"
        )
    header = list(names)[:MOST_FIELDS]
    table = (
        [("" if (value := quote.get(name)) is None else clean(str(value))) for name in header]
        for quote in quotes
    )
    return [Row(0, header), *(Row(line, cells) for line, cells in enumerate(table, 1))]
