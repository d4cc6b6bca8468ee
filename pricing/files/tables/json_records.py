"""JSON as a table: each record is a row, and the names of the records' fields are the header."""

import json
import re
from collections.abc import Iterable
from typing import Any

from pricing.core.errors import InvalidInputError
from pricing.files.tables.rows import clean
from pricing.files.tables.table import Record, Row

MOST_FIELDS = 200
_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{"\]])')


def is_json(text: str) -> bool:
    return _START.match(text[:1000]) is not None


def _too_many_records(most: int) -> InvalidInputError:
    return InvalidInputError(
        f"the JSON holds more than the limit of {most:,} records; split the file"
    )


def json_documents(text: str, most: int) -> list[Any]:
    """The file's one document, or one from each line. Numbers stay text, to keep their digits."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    text = text.strip()
    documents = []
    position = 0
    while position < len(text):
        try:
            document, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            raise InvalidInputError(f"the file starts as JSON but is not: {error}") from None
        documents.append(document)
        if len(documents) > most:
            raise _too_many_records(most)
        while text[position : position + 1].isspace():
            position += 1
    return documents


def _cell(value: object) -> str:
    return "" if value is None else clean(str(value))


def rows_of_records(records: Iterable[Record], most_lines: int) -> list[Row]:
    """A header on line 0, and then a row for each record, whose number serves as its line."""
    kept = []
    names: dict[str, None] = {}
    for record in records:
        kept.append(record)
        if len(kept) >= most_lines:
            raise _too_many_records(most_lines)
        if len(names) < MOST_FIELDS:
            names |= dict.fromkeys(record)
    header = list(names)[:MOST_FIELDS]
    rows = [Row(0, header)]
    for number, record in enumerate(kept, 1):
        rows.append(Row(number, [_cell(record.get(name)) for name in header]))
    return rows
