"""A chain whose calls are on one sheet of a workbook, and whose puts are on another."""

import dataclasses

from pricing.chains.headings import words_of
from pricing.chains.notes import read_note
from pricing.contracts.option_symbols import read_symbol
from pricing.tables.table import Row, Table
from pricing.terms.option_types import read_is_call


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


def calls_and_puts(tables: dict[str, Table]) -> Table | None:
    """The two sheets as two sections of one table, if their headings and titles agree."""
    if len(tables) != 2:
        return None
    name_of_side = {_side(name, table): name for name, table in tables.items()}
    if set(name_of_side) != {True, False}:
        return None
    names = [name_of_side[True], name_of_side[False]]
    calls, puts = (tables[name] for name in names)
    if calls.header.cells != puts.header.cells or _stated_terms(calls) != _stated_terms(puts):
        return None
    body = [Row(calls.header.line, ["calls"]), *calls.body]
    body += [Row(puts.header.line, ["puts"]), *puts.body]
    return dataclasses.replace(calls, body=body, joined_sheets=names)
