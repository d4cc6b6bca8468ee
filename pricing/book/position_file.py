"""Positions as spreadsheets save them. A line that cannot be read is refused, never skipped."""

import math
import re
from collections.abc import Iterable
from typing import Any

from pricing.book.positions import Positions
from pricing.chains.headings import side_of
from pricing.tables.numbers import DecimalMark, find_decimal_mark, is_none, read_number
from pricing.tables.spreadsheet import text_in
from pricing.tables.text import DELIMITERS, Row, Source, split_lines, split_rows, text_of
from pricing.terms.errors import InvalidInputError, shorten

SPELLINGS = {
    "symbol": "symbol contract ticker instrument code",
    "quantity": "quantity qty position netposition pos lots contracts net",
    "option_type": "optiontype type cp pc callput putcall right",
    "strike": "strike strikeprice k",
    "vol": "vol volatility impliedvol iv",
    "direction": "side direction buysell bs longshort",
    "expiry_time": "expirytime",
    "id": "id tradeid positionid reference ref",
}
ROLES = {word: role for role, words in SPELLINGS.items() for word in words.split()}
DIRECTIONS = dict.fromkeys(["buy", "b", "long", "l", "bought"], 1) | dict.fromkeys(
    ["sell", "s", "short", "sold"], -1
)
FUTURE_WORDS = "f", "fut", "future", "futures"
NUMBERS = "quantity", "strike", "vol"
MOST_LINES = 1_000_000


def _roles(row: Row) -> list[str | None]:
    return [ROLES.get(re.sub("[^a-z]", "", cell[:60].casefold())) for cell in row.cells]


def _table(lines: list[str]) -> tuple[str, list[Row]]:
    """The delimiter, and the rows from the header on."""
    for delimiter in DELIMITERS:
        for row in split_rows(lines[:200], delimiter):
            if {"symbol", "quantity"} <= set(_roles(row)):
                return delimiter, list(split_rows(lines, delimiter, row.line - 1))
    raise InvalidInputError("a positions file needs a header row that names symbol and quantity")


def _restore_ids(body: list[Row], place: int, verbatim: Iterable[Row]) -> None:
    """An id is the user's own text, so it keeps the signs and quotes that other cells lose."""
    header, *rows = verbatim
    if header.cells[place].startswith("'"):
        return  # Apostrophes are this file's quotes, and are gone already.
    ids = {row.line: row.cells[place] for row in rows if place < len(row.cells)}
    for row in body:
        row.cells[place] = text_in(ids.get(row.line, ""))


def _value(role: str, cell: str, mark: DecimalMark) -> Any:
    """Raises LookupError for a cell that cannot be read."""
    if role == "direction":
        return DIRECTIONS[cell.casefold()]
    if is_none(cell) or (role == "option_type" and cell.casefold() in FUTURE_WORDS):
        if role in ("symbol", "quantity"):
            raise LookupError
        return math.nan if role in NUMBERS else None
    if role in NUMBERS:
        in_percent = role == "vol" and cell.endswith("%")
        # In a price a last letter is a flag, but in a quantity it may mean buy or sell.
        found = (
            None
            if cell[-1].isalpha()
            else read_number(cell[:-1].strip() if in_percent else cell, mark)
        )
        if found is None:
            raise LookupError
        return found / 100 if in_percent else found
    if role == "option_type" and side_of(cell) is None:
        raise LookupError
    return side_of(cell) if role == "option_type" else cell


def read_positions(
    data: Source, *, decimal_mark: DecimalMark | None = None
) -> tuple[Positions, list[str]]:
    """The positions in a CSV file (its path, the open file, or its contents); and warnings."""
    lines = split_lines(text_of(data), MOST_LINES)
    delimiter, (header, *body) = _table(lines)
    roles, body = (
        _roles(header),
        [row for row in body if any(row.cells) and row.cells != header.cells],
    )
    places = {role: place for place, role in enumerate(roles) if role}
    for role in places:
        if roles.count(role) > 1:
            raise InvalidInputError(
                f"line {header.line}: two columns could be the {role}; rename one"
            )
    for row in body:
        if any(row.cells[len(roles) :]):
            raise InvalidInputError(
                f"line {row.line} has more cells than headings; is a delimiter unquoted?"
            )
        row.cells.extend([""] * (len(roles) - len(row.cells)))
    if "id" in places:
        _restore_ids(
            body, places["id"], split_rows(lines, delimiter, header.line - 1, verbatim=True)
        )
    numbers = (
        (row.line, row.cells[places[role]].rstrip("% "))
        for row in body
        for role in NUMBERS
        if role in places
    )
    mark = decimal_mark or find_decimal_mark(numbers, delimiter)
    found: dict[str, Any] = {role: [] for role in places}
    for row in body:
        for role, place in places.items():
            try:
                found[role].append(_value(role, row.cells[place], mark))
            except LookupError:
                raise InvalidInputError(
                    f"line {row.line}: {shorten(row.cells[place])!r} is no {role}"
                ) from None
        if "direction" in places:
            if found["quantity"][-1] < 0 < found["direction"][-1]:
                raise InvalidInputError(f"line {row.line} is a purchase of a negative quantity")
            found["quantity"][-1] = found["direction"][-1] * abs(found["quantity"][-1])
    found.pop("direction", None)
    named = found.get("id", [None] * len(body))
    found["id"] = [name or f"line {row.line}" for name, row in zip(named, body, strict=True)]
    unread = [
        shorten(cell) for cell, role in zip(header.cells, roles, strict=True) if cell and not role
    ]
    warnings = [f"These columns were not read: {', '.join(unread[:20])}."] if unread else []
    return Positions(is_call=found.pop("option_type", None), **found), warnings
