"""Positions typed with no header, such as "LOG27 -20 call 65" or "short 20 LOG27 65 calls"."""

import re

from pricing.core.errors import InvalidInputError
from pricing.core.option_types import read_is_call
from pricing.files.positions.position import FUTURE_WORDS
from pricing.files.positions.side_words import sign_of
from pricing.files.tables.numbers import read_number
from pricing.files.tables.rows import clean
from pricing.files.tables.table import Row, Table

HEADINGS = ["symbol", "quantity", "type", "strike", "vol"]
# A comma between two digits is part of a number, unless the line has no other separator.
_SEPARATOR = re.compile(r"[\s;]+|(?<!\d),|,(?!\d)")


def _role_of(word: str, has_quantity: bool) -> str:
    if word.endswith("%"):
        return "vol"
    if sign_of(word):
        return "side"
    if word.isalpha() and (read_is_call(word) is not None or word.casefold() in FUTURE_WORDS):
        return "type"
    if read_number(word, "point") is None:
        return "symbol"
    return "strike" if has_quantity else "quantity"


def _row(line: int, text: str) -> Row:
    words = _SEPARATOR.split(text) if re.search(r"[\s;]", text) else text.split(",")
    cells: dict[str, str] = {}
    for word in filter(None, map(clean, words)):
        role = _role_of(word, "quantity" in cells)
        if role in cells:
            raise InvalidInputError(f"line {line} cannot be read; write it like LOG27 -20 call 65")
        cells[role] = word
    if cells and not cells.keys() >= {"symbol", "quantity"}:
        raise InvalidInputError(f"line {line} needs a symbol and a quantity, like CLG27 -20")
    if "side" in cells:
        is_negative = cells["quantity"].startswith("-")
        if sign_of(cells["side"]) == 1 or not is_negative:
            cells["quantity"] = f"{cells['side']} {cells['quantity'].removeprefix('+')}"
    return Row(line, [cells.get(heading, "") for heading in HEADINGS])


def typed_table(lines: list[str]) -> Table:
    """A table whose cells are placed by their looks. A line's first number is its quantity."""
    rows = [_row(line, text.strip()) for line, text in enumerate(lines, 1)]
    return Table(Row(0, HEADINGS), [], rows, "report")
