"""The one exception of the package, and helpers for its messages."""

import contextlib
from collections.abc import Iterator, Sequence

LONGEST_QUOTE = 40
MOST_LISTED = 5


class InvalidInputError(ValueError):
    """Input that is wrong whatever the market. A row that merely has no answer gets a status."""

    def __init__(self, message: str, *, field: str | None = None, row: int | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.row = row


def shorten(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…"


def listed(items: Sequence[str], most: int = MOST_LISTED) -> str:
    """The first few items, and a count of the rest."""
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Say which part of a nested request an error is in."""
    try:
        yield
    except InvalidInputError as error:
        field = f"{place}.{error.field}" if error.field else place
        raise InvalidInputError(f"{place}: {error}", field=field, row=error.row) from None
