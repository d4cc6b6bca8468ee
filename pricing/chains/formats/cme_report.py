"""CME's settlement reports: fixed columns, in sections by product and month.

A section of futures opens with the product's code and has a line for each month. A section of
options opens with a line such as "LO SEP20 Crude Oil Options CALL" and has a line for each strike.
The report is rewritten as a table with one quote on each row, beside its future's settlement.
"""

import math
import re
from collections import Counter
from typing import NamedTuple

from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.numerics.interruption import checkpoint
from pricing.tables.dates import read_month
from pricing.tables.numbers import read_number
from pricing.tables.table import Row

HEADER = ["Product", "Contract month", "Type", "STRIKE", "SETT", "Future's SETT"]
HEADING_WITHIN = 10
LONGEST_LINE = 300
LONGEST_PRICE = 12
_HEADING = re.compile(r"STRIKE +OPEN +HIGH +LOW +LAST +(SETT) ")
_OPTION_SECTION = re.compile(r"([A-Z0-9]{1,6}) ((?:\d\d ?)?[A-Z]{3}\d\d) .*\b(CALL|PUT)S?")
_MONTH = re.compile(r"[A-Z]{3}\d\d")
_STRIKE = re.compile(r"-?[0-9.]+")


class _Section(NamedTuple):
    code: str
    month: str
    option_type: str


class _Quote(NamedTuple):
    line: int
    section: _Section
    strike: str
    settlement: str


def _settlement(line: str, column_end: int) -> str:
    """The word that ends under the first SETT; the second is the prior day's."""
    for word in re.finditer(r"\S+", line[: column_end + LONGEST_PRICE]):
        if word.start() < column_end and word.end() >= column_end - 1:
            return word[0]
    return ""


def _read_sections(
    lines: list[str], start: int, column_end: int
) -> tuple[list[_Quote], dict[str, float]]:
    """The options' quotes, and the futures' settlements by symbol."""
    quotes = []
    futures = {}
    futures_code = ""
    section = None
    for number, line in enumerate(lines[start:], start + 1):
        checkpoint()
        text = line[:LONGEST_LINE]
        first_word = text.partition(" ")[0]
        # In a line of figures the first word is padded to its column, and in a title it is not.
        is_title = first_word != "" and not line.startswith("  ", len(first_word))
        if match := _OPTION_SECTION.fullmatch(text.rstrip()):
            section = _Section(*match.groups())
        elif is_title:
            futures_code = first_word
            section = None
        elif section and _STRIKE.fullmatch(first_word):
            # An eighth of a cent with no whole part is written '4.
            price = re.sub("^'", "0'", _settlement(line, column_end))
            quotes.append(_Quote(number, section, first_word, price))
        elif _MONTH.fullmatch(first_word):
            month = read_month(first_word)
            if month is not None:
                level = read_number(_settlement(line, column_end), "point")
                futures[symbol_of(futures_code, month)] = math.nan if level is None else level
    return quotes, futures


def _forward(section: _Section, futures: dict[str, float], products: Products) -> str:
    """The settlement of the options' future, or the weighted sum of a spread's legs."""
    month = read_month(section.month)
    contract = products.contract(symbol_of(section.code, month)) if month else None
    if contract is None or contract.fixings or not contract.underlying:
        return ""
    forward = sum(leg.weight * futures.get(leg.future, math.nan) for leg in contract.legs)
    return f"{forward:.10g}"


def _quote_rows(quotes: list[_Quote], futures: dict[str, float], products: Products) -> list[Row]:
    sections = {quote.section for quote in quotes}
    forwards = {section: _forward(section, futures, products) for section in sections}
    times_listed = Counter((quote.section, quote.strike) for quote in quotes)
    rows = []
    for line, section, strike, settlement in quotes:
        if times_listed[section, strike] > 1:
            # Neither price can be trusted. This is no number, so both lines are skipped with it.
            strike += " is listed twice"
        rows.append(Row(line, [*section, strike, settlement, forwards[section]]))
    return rows


def cme_report_rows(lines: list[str], products: Products) -> list[Row]:
    """The report's titles, a header, and a row for each quote; none if it is no such report."""
    for index, line in enumerate(lines[:HEADING_WITHIN]):
        if heading := _HEADING.match(line):
            titles = [Row(number, [text.strip()]) for number, text in enumerate(lines[:index], 1)]
            quotes, futures = _read_sections(lines, index + 1, heading.end(1))
            return [*titles, Row(index + 1, HEADER), *_quote_rows(quotes, futures, products)]
    return []
