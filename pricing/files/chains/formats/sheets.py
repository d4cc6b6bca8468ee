"""A chain whose calls are on one sheet of a workbook, and whose puts are on another."""

import dataclasses

from pricing.core.option_types import read_is_call
from pricing.files.chains.headings import role_of, words_of
from pricing.files.chains.notes import read_note
from pricing.files.option_symbols import read_symbol
from pricing.files.tables.table import Row, Table


def _side(name: str, table: Table) -> bool | None:
    """Whether a sheet is of calls, if its name, its types and its symbols show just one side."""
    cells = {cell for row in table.body for cell in row.cells}
    words = [symbol.option_type for symbol in map(read_symbol, cells) if symbol]
    sides = set(map(read_is_call, [*words, *cells, *words_of(name)])) - {None}
    return sides.pop() if len(sides) == 1 else None


def _stated_terms(table: Table) -> set[tuple[str | None, ...]]:
    notes = (read_note(row, is_title=True) for row in table.above)
    terms = {(note.valuation_date, note.expiry_date, note.forward) for note in notes}
    return set(filter(any, terms))


def _sideless_heading(heading: str) -> str:
    """The headings "Call Bid" and "PUT BID" are one, but "Put/Call" stays whole."""
    words = words_of(heading)
    others = [word for word in words if read_is_call(word) is None]
    if len(others) != len(words) - 1:
        return " ".join(words)
    return " ".join(others) or "price"


def _in_order_of(headings: list[str], table: Table) -> list[Row] | None:
    """The table's rows under another sheet's headings; None if the known headings differ."""
    own = list(map(_sideless_heading, table.header.cells))
    if own == headings:
        return table.body
    known = sorted(filter(role_of, own))
    if known != sorted(filter(role_of, headings)) or len(set(known)) < len(known):
        return None
    columns = [own.index(heading) if heading in own else None for heading in headings]
    rows = []
    for row in table.body:
        cells = ["" if column is None else row.cell(column) for column in columns]
        is_note = sum(map(bool, row.cells)) == 1
        rows.append(row if is_note else Row(row.line, cells))
    return rows


def calls_and_puts(tables: dict[str, Table]) -> Table | None:
    """The two sheets as two sections of one table, if their headings and titles agree."""
    if len(tables) != 2:
        return None
    name_of_side = {_side(name, table): name for name, table in tables.items()}
    if set(name_of_side) != {True, False}:
        return None
    names = [name_of_side[True], name_of_side[False]]
    calls, puts = (tables[name] for name in names)
    headings = list(map(_sideless_heading, calls.header.cells))
    put_rows = _in_order_of(headings, puts)
    if put_rows is None or _stated_terms(calls) != _stated_terms(puts):
        return None
    body = [Row(calls.header.line, ["calls"]), *calls.body]
    body += [Row(puts.header.line, ["puts"]), *put_rows]
    header = calls.header
    if header.cells != puts.header.cells:
        header = Row(header.line, headings)
    return dataclasses.replace(calls, header=header, body=body, joined_sheets=names)
