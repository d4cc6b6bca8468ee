"""From records of text to quotes of numbers and dates."""

import datetime
import functools
import math
from typing import NamedTuple

from pricing.chains.chain import Skipped
from pricing.chains.dates import DateOrder, find_date_order, read_date
from pricing.chains.headings import side_of
from pricing.chains.layout import PRICE_ROLES, STATED_ROLES, Header
from pricing.chains.numbers import DecimalMark, find_decimal_mark, read_number
from pricing.chains.records import Record, Records, quoted
from pricing.numerics.interruption import checkpoint
from pricing.terms.errors import InvalidInputError

DATE_ROLES = ("valuation_date", "expiry_date")


class Quote(NamedTuple):
    line: int
    valuation_date: datetime.date | None
    expiry_date: datetime.date | None
    product: str | None
    strike: float
    is_call: bool
    price: float
    bid: float
    ask: float
    forward: float


class _UnreadableError(Exception):
    """Its message is the reason that a quote is skipped."""


class _Converter:
    """Turns records into quotes, once the file's decimal mark and date order are known."""

    def __init__(self, mark: DecimalMark, order: DateOrder) -> None:
        self._read_number = functools.cache(functools.partial(read_number, mark=mark))
        self._read_date = functools.cache(functools.partial(read_date, order=order))

    def _number(self, cells: dict[str, str], role: str) -> float:
        cell = cells.get(role, "")
        if (value := self._read_number(cell)) is None:
            raise _UnreadableError(f"{role} {quoted(cell)} is not a number")
        return value

    def _date(self, cells: dict[str, str], role: str) -> datetime.date | None:
        if role in cells and self._read_date(cells[role]) is None:
            raise _UnreadableError(f"{role} {quoted(cells[role])} is not a whole date")
        return self._read_date(cells[role]) if role in cells else None

    def quote(self, record: Record) -> Quote:
        cells = record.cells
        if math.isnan(strike := self._number(cells, "strike")):
            raise _UnreadableError("no strike")
        if (is_call := side_of(cells.get("option_type", ""))) is None:
            raise _UnreadableError(
                f"type {quoted(cells.get('option_type', ''))} is not call or put"
            )
        bid, ask, forward = (self._number(cells, role) for role in ("bid", "ask", "forward"))
        stated = next((role for role in STATED_ROLES if role in cells), "")
        price = self._number(cells, stated)
        if math.isnan(price) and ask > 0:
            price = 0.5 * ask if math.isnan(bid) else 0.5 * bid + 0.5 * ask
        valuation, expiry = (self._date(cells, role) for role in DATE_ROLES)
        product = cells.get("product", "")[:40].upper() or None
        return Quote(
            record.line, valuation, expiry, product, strike, is_call, price, bid, ask, forward
        )


def _first_lines(records: list[Record], roles: tuple[str, ...]) -> dict[str, int]:
    """Each distinct cell of these roles, with the first line that it is on."""
    lines: dict[str, int] = {}
    for record in records:
        for role in roles:
            lines.setdefault(record.cells.get(role, ""), record.line)
    return lines


def convert(
    records: Records, header: Header, mark: DecimalMark | None, order: DateOrder | None
) -> list[Quote]:
    numbers = _first_lines(records.found, ("strike", "forward", *PRICE_ROLES))
    converter = _Converter(
        mark
        or find_decimal_mark(((line, cell) for cell, line in numbers.items()), header.delimiter),
        order or find_date_order(_first_lines(records.found, DATE_ROLES)),
    )
    quotes, reasons = [], []
    for record in records.found:
        checkpoint()
        try:
            quotes.append(converter.quote(record))
        except _UnreadableError as error:
            reasons.append(Skipped(record.line, str(error)))
    records.skipped += reasons
    if not quotes:
        example = [each for each in reasons or records.skipped if each.line > header.row.line][:1]
        detail = "".join(f"; line {line}: {reason}" for line, reason in example)
        raise InvalidInputError(
            f"no line under the header on line {header.row.line} is a quote{detail}"
        )
    return quotes
