"""CME's settlement reports: fixed columns, in sections by product and month."""

import math
import re
from collections import Counter

from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.numerics.interruption import checkpoint
from pricing.tables.dates import read_month
from pricing.tables.numbers import read_number
from pricing.tables.text import Row

HEADER = ["Product", "Contract month", "Type", "STRIKE", "SETT", "Future's SETT"]
_HEADING = re.compile(r"STRIKE +OPEN +HIGH +LOW +LAST +(SETT) ")
_SECTION = re.compile(r"([A-Z0-9]{1,6}) ((?:\d\d ?)?[A-Z]{3}\d\d) .*\b(CALL|PUT)S?")
_MONTH = re.compile(r"[A-Z]{3}\d\d")


def _settlement(line: str, end: int) -> str:
    """The word that ends under the first SETT; the second is the prior day's."""
    words = (word for word in re.finditer(r"\S+", line[: end + 12]) if word.start() < end)
    return next((word[0] for word in words if word.end() >= end - 1), "")


def _forward(code: str, month: str, futures: dict[str, float], products: Products) -> str:
    contract = products.contract(symbol_of(code, number)) if (number := read_month(month)) else None
    if contract is None or contract.fixings or not contract.underlying:
        return ""
    first, *second = (futures.get(each, math.nan) for each in contract.underlying)
    return f"{first - sum(second):.10g}"


def cme_report_rows(lines: list[str], products: Products) -> list[Row] | None:
    """The report as a long-form chain; None if the text is no such report."""
    top = next((n for n, line in enumerate(lines[:10]) if _HEADING.match(line)), None)
    if top is None or not (heading := _HEADING.match(lines[top])):
        return None
    rows = [Row(n + 1, [line.strip()]) for n, line in enumerate(lines[:top])] + [
        Row(top + 1, HEADER)
    ]
    futures: dict[str, float] = {}
    code, section, sections = "", list[str](), dict[tuple[str, ...], list[Row]]()
    for number, line in enumerate(lines[top + 1 :], top + 2):
        checkpoint()
        first = line[:300].partition(" ")[0]
        if found := _SECTION.fullmatch(line[:300].rstrip()):
            section = list(found.groups())
        elif line[len(first) : len(first) + 2] != "  " and first:
            code, section = first, []
        elif section and re.fullmatch(r"-?[0-9.]+", first):
            # An eighth of a cent with no whole part is written '4.
            price = re.sub("^'", "0'", _settlement(line, heading.end(1)))
            rows.append(Row(number, [*section, first, price]))
            sections.setdefault((section[0], section[1]), []).append(rows[-1])
        elif _MONTH.fullmatch(first) and (month := read_month(first)):
            level = read_number(_settlement(line, heading.end(1)), "point")
            futures[symbol_of(code, month)] = math.nan if level is None else level
    for (code, name), quotes in sections.items():
        forward = _forward(code, name, futures, products)
        counts = Counter((row.cells[2], row.cells[3]) for row in quotes)
        for row in quotes:
            row.cells.append(forward)
            if counts[row.cells[2], row.cells[3]] > 1:
                row.cells[3] += " is listed twice"
    return rows
