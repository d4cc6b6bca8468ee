"""The one exception of the package, and helpers for its messages."""

import contextlib
from collections.abc import Iterator

LONGEST_QUOTE = 40


class InvalidInputError(ValueError):
    """Input that is wrong whatever the market. A row that merely has no answer gets a status."""

    def __init__(self, message: str, *, field: str | None = None, row: int | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.row = row


def shorten(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…"


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Say which part of a nested request an error is in."""
    try:
        yield
    except InvalidInputError as error:
        field = f"{place}.{error.field}" if error.field else place
        raise InvalidInputError(f"{place}: {error}", field=field, row=error.row) from None
