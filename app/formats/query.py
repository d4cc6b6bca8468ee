"""A request's fields as a query: `model=black&model.shift=2&strike=50,55`.

A comma separates the values of a column. But a spreadsheet in much of the world writes 0.35 into a
formula as 0,35, so a value that looks like one number is refused, or is read with a warning.
"""

import math
import re
from dataclasses import dataclass
from typing import Any, get_args
from urllib.parse import parse_qsl

from app.formats.cells import iso_dates, single_value
from app.formats.fields import (
    FlatField,
    closest_name,
    flat_fields,
    given_twice,
    put_fields,
    unknown_field,
)
from pricing import InvalidInputError
from pricing.core.errors import shorten
from pricing.core.warnings import ResultWarning
from pricing.files.tables.dates import DateOrder
from pricing.files.tables.numbers import DecimalMark
from schemas.common.base import Request
from schemas.common.limits import Limits

# These say how to read a request or write its reply, and are not its fields.
SETTINGS = "field", "decimal_mark", "date_order", "sheet"
# In these columns, 0 is an ordinary first value of a list.
PRICE_LEVELS = "strike", "forward", "spot"
# Comparing spellings is slow, and a query may hold thousands of names.
MOST_NAMES_CHECKED = 50
COMMA_ADVICE = (
    "write decimals with a point, or add decimal_mark=comma; if it is a list, add "
    "decimal_mark=point"
)
# An unescaped + arrives as a space, in 1E+20 and in a time's offset.
_LOST_PLUS = re.compile(r"(?<=\d[eE]) (?=\d+$)|(?<=\d) (?=\d\d:\d\d$)")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
# Such as 60,5. A spreadsheet does not write 60 into a formula as 60,0, so that is a list.
_MAY_BE_ONE_NUMBER = re.compile(r"[-+]?\d+,(?!0$)\d+(?:[eE][-+ ]?\d+)?", re.ASCII)
# Nobody writes 05 or 000 in a list, so these are 0,05 and 1,000.50.
_LEADING_ZERO_AFTER_COMMA = re.compile(r"\d,0\d")


@dataclass
class Query:
    """The text of each field in a query, and the settings that came with them."""

    texts: dict[str, str]
    field: str | None = None
    """The one result that is wanted, as plain text."""
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None


def parse_query(query: bytes) -> Query:
    texts: dict[str, str] = {}
    for name, text in parse_qsl(query.decode("latin-1"), keep_blank_values=True):
        if name in texts:
            raise given_twice(name)
        texts[name] = text.strip()
    settings: dict[str, Any] = {name: texts.pop(name) for name in SETTINGS if name in texts}
    for name, choices in (
        ("decimal_mark", get_args(DecimalMark)),
        ("date_order", get_args(DateOrder)),
    ):
        if name in settings and settings[name] not in choices:
            message = f"{name} must be {' or '.join(choices)}, not {shorten(settings[name])!r}"
            raise InvalidInputError(message, field=name)
    return Query(texts, **settings)


def parse_file_query(query: bytes) -> dict[str, str]:
    """The fields of a route whose body is a file. A blank one counts as left out."""
    texts: dict[str, str] = {}
    for name, text in parse_qsl(query.decode("latin-1")):
        if name in texts:
            raise given_twice(name)
        texts[name] = text
    return texts


def refuse_fields_in(query: bytes, request: type[Request]) -> None:
    """Beside a body that is a whole request, a field in the query would have no effect.

    Other names, such as those that gateways add, have always been allowed there.
    """
    known = [*flat_fields(request), *SETTINGS] if request.takes_arrow else request.model_fields
    pairs = parse_qsl(query.decode("latin-1"), keep_blank_values=True)
    for name, _ in pairs[:MOST_NAMES_CHECKED]:
        if closest_name(name, known):
            raise InvalidInputError(
                f"{shorten(name)!r} is in the query, but this body holds the whole request, so "
                "the query is not read; take it out of the query",
                field=shorten(name),
            )


def _number(name: str, text: str, row: int | None) -> float:
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    raise InvalidInputError(
        f"{name} must be a number such as -37.63, not {shorten(text)!r}", field=name, row=row
    )


def _dates_by_cell(name: str, cells: list[str], order: DateOrder | None) -> dict[str, str]:
    # A query has no lines, so the table reader's error, which names one, is replaced.
    lines_by_cell = dict.fromkeys(cells, 1)
    try:
        return iso_dates(lines_by_cell, order)
    except InvalidInputError:
        raise InvalidInputError(
            f"the day and month of {name} could be in either order; write it as 2020-05-14, "
            "or add date_order=dmy or date_order=mdy",
            field=name,
        ) from None


def _values(name: str, field: FlatField, query: Query) -> list[Any]:
    """The field's values, with None for an empty one."""
    text = query.texts[name]
    has_decimal_commas = query.decimal_mark == "comma" and field.kind == "number"
    separators = ";" if has_decimal_commas else "[;,]"
    cells = re.split(separators, text) if field.is_column else [text]
    cells = [cell.strip() for cell in cells]
    is_list = len(cells) > 1
    dates = _dates_by_cell(name, cells, query.date_order) if field.kind == "date" else {}

    values: list[Any] = []
    for row, cell in enumerate(cells):
        if cell in ("", "null"):
            values.append(None)
        elif field.kind == "number":
            digits = cell.replace(",", ".") if has_decimal_commas else cell
            digits = _LOST_PLUS.sub("+", digits)
            values.append(_number(name, digits, row if is_list else None))
        elif field.kind == "time":
            values.append(_LOST_PLUS.sub("+", cell))
        else:
            values.append(dates.get(cell, cell))
    return values


def _is_surely_one_number(name: str, field: FlatField, text: str, beside_table: bool) -> bool:
    """Whether a comma in the text must be a decimal mark or a thousands mark."""
    if _LEADING_ZERO_AFTER_COMMA.search(text) or ("," in text and ";" in text):
        return True
    if not _MAY_BE_ONE_NUMBER.fullmatch(text):
        return False
    is_below_one = text.startswith("-0,") or (text.startswith("0,") and name not in PRICE_LEVELS)
    return is_below_one or beside_table or not field.is_column


def _check_commas(query: Query, request: type[Request], beside_table: bool) -> list[ResultWarning]:
    """Refuse a comma that is surely within a number, and warn of one that may be."""
    fields = flat_fields(request)
    numbers = {name: text for name, text in query.texts.items() if fields[name].kind == "number"}
    for name, text in numbers.items():
        if _is_surely_one_number(name, fields[name], text, beside_table):
            message = f"{name}={shorten(text)} looks like a number with a comma in it; "
            raise InvalidInputError(message + COMMA_ADVICE, field=name)

    doubtful = [name for name, text in numbers.items() if _MAY_BE_ONE_NUMBER.fullmatch(text)]
    lists = [name for name, text in query.texts.items() if fields[name].is_column and "," in text]
    if len(lists) > len(doubtful):
        # Another column is plainly a list, so the caller does mean several rows.
        return []
    if "strike" in doubtful and any("." in text for text in numbers.values()):
        # Two strikes are the usual list, and this caller writes decimals with a point.
        doubtful.remove("strike")
    return [
        ResultWarning(
            "comma_read_as_list",
            f"{name}={shorten(numbers[name])} was read as two rows. If it is one number, "
            f"{COMMA_ADVICE}.",
            name,
        )
        for name in doubtful
    ]


def query_fields(
    query: Query, request: type[Request], limits: Limits, *, beside_table: bool
) -> tuple[dict[str, Any], list[ResultWarning]]:
    """The query's part of a request's document, and any doubts about how it was read."""
    fields = flat_fields(request)
    for name in query.texts:
        if name not in fields:
            raise unknown_field(name, [*fields, *SETTINGS], "the query")
    warnings = [] if query.decimal_mark else _check_commas(query, request, beside_table)

    named = []
    for name in query.texts:
        field = fields[name]
        values = _values(name, field, query)
        if not field.is_column:
            named.append((name, single_value(name, field, values[0], limits)))
        elif len(values) == 1 and values[0] is not None:
            named.append((name, values[0]))
        else:
            # A lone null stays in its list, since `rate: null` would mean no rate at all.
            named.append((name, values))
    return put_fields({}, named), warnings
