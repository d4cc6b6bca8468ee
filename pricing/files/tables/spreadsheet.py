"""Text in a CSV file that a spreadsheet must not run as a formula, and the way back to it."""

import re

# A spreadsheet that splits on semicolons or tabs starts a cell after one, or after a line's end,
# even within the quotes of a file with commas.
_CELL_START = r"(?:\A|(?<=[;\t\r\n]))"
# Spaces and quotes may be dropped before a cell is read. Apostrophes count, so that text which
# already has one gains another and can be told apart. The last four signs are the full-width ones.
_FORMULA_AHEAD = r"""(?=(?:[^\S\t\r\n]|["'])*[-=+@\t\r\uff0d\uff1d\uff0b\uff20])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA_AHEAD)
_GUARD = re.compile(_CELL_START + "'" + _FORMULA_AHEAD)
_WRAPPED = re.compile(r'="([^"]*)"')


def guard_text(text: str) -> str:
    """The text with an apostrophe wherever a formula could start."""
    return _UNGUARDED.sub("'", text)


def text_in(cell: str) -> str:
    """The text that `guard_text` was given, or that a spreadsheet wrapped as ="text"."""
    wrapped = _WRAPPED.fullmatch(cell)
    return wrapped[1] if wrapped else _GUARD.sub("", cell)
