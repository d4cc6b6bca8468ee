"""Tables in fixed columns, whose headings stand over a line of dashes."""

import itertools
import re

from pricing.chains.headings import meaning_of
from pricing.tables.text import Row, clean

_RULE = re.compile(r" *[-=]{2,}(?: +[-=]{2,})+ *")
MOST_HEADING_LINES, MOST_TABLES, LONGEST = 3, 50, 1000


def _cut(line: str, spans: list[tuple[int, int]]) -> list[str]:
    """Each word goes to the column that it overlaps most."""
    cells: list[list[str]] = [[] for _ in spans]
    place = 0
    for word in re.finditer(r"\S+", line[:LONGEST]):
        while (
            place + 1 < len(spans)
            and word.end() - spans[place + 1][0] > spans[place][1] - word.start()
        ):
            place += 1
        cells[place].append(word[0])
    return [clean(" ".join(words)) for words in cells]


def _column(table: list[Row], role: str) -> int | None:
    roles = [getattr(meaning_of(cell), "role", None) for cell in table[0].cells]
    return roles.index(role) if role in roles else None


def _add_expiries(quotes: list[Row], other: list[Row]) -> None:
    """From a table that gives each contract month's expiry, if it gives just one."""
    own, key, value = (
        _column(quotes, "contract_month"),
        _column(other, "contract_month"),
        _column(other, "expiry_date"),
    )
    if own is None or key is None or value is None or _column(quotes, "expiry_date") is not None:
        return
    pairs = {(row.cells[key], row.cells[value]) for row in other[1:] if row.cells[value]}
    if len(expiries := dict(pairs)) == len(pairs):
        quotes[0].cells.append(other[0].cells[value])
        for row in quotes[1:]:
            row.cells.append(expiries.get(row.cells[own], ""))


def fixed_width_rows(lines: list[str]) -> list[Row] | None:
    """The rows of its tables of quotes, under any titles; None if the text has no such table."""
    rules = [
        n
        for n, line in enumerate(lines)
        if n and line.lstrip()[:1] in "-=" and _RULE.fullmatch(line[:LONGEST])
    ]
    if not 0 < len(rules) <= MOST_TABLES:
        return None
    tops = [
        rule
        - max(
            len(
                list(itertools.takewhile(_is_heading, lines[:rule][: -MOST_HEADING_LINES - 1 : -1]))
            ),
            1,
        )
        for rule in rules
    ]
    tables = []
    for top, rule, end in zip(tops, rules, [*tops[1:], len(lines)], strict=True):
        spans = [each.span() for each in re.finditer(r"\S+", lines[rule][:LONGEST])]
        parts = zip(*(_cut(line, spans) for line in lines[top:rule]), strict=True)
        body = [Row(n + 1, _cut(lines[n], spans)) for n in range(rule + 1, end)]
        tables.append([Row(rule, [" ".join(each).strip() for each in parts]), *body])
    chains = [table for table in tables if _column(table, "strike") is not None]
    for table, other in itertools.product(chains, tables):
        _add_expiries(table, other)
    titles = [Row(n + 1, [line.strip()]) for n, line in enumerate(lines[: tops[0]])]
    return titles + [row for table in chains for row in table] if chains else None


def _is_heading(line: str) -> bool:
    return "  " in line.strip() and not any(map(str.isdigit, line[:LONGEST]))
