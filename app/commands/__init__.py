"""What the `throughzero` command does.

`--help` must be quick, so this file, `flags` and `progress` import no numerical library.
"""

from typing import Any

Document = dict[str, Any]
"""Named values: a row, a table of columns, or the arguments of a call."""
# As a path, this means standard input or standard output.
STANDARD_STREAM = "-"


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def printable(text: str) -> str:
    """The text with "?" for any control code, since a file must not command the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
