"""The one exception of the package, and helpers for its messages."""

import contextlib
import errno
from collections.abc import Iterator, Sequence

LONGEST_QUOTE = 40
MOST_LISTED = 5


class InvalidInputError(ValueError):
    """Input that is wrong whatever the market. A row that merely has no answer gets a status.

    Args:
        message: What is wrong, for people.
        field: The argument at fault, if it is a single one. It is also an attribute.
        row: The first bad row of that argument, counted from 0. It is also an attribute.
        choices: The values that the argument could take, if the user must choose among a few that
            the input holds. It is also an attribute.

    >>> import pricing
    >>> options = pricing.Options(forward=5, strike=5, expiry=0.25, is_call=True)
    >>> try:
    ...     pricing.price(pricing.Bachelier(), options, vol=[20, -1])
    ... except pricing.InvalidInputError as error:
    ...     print(error.field, error.row, error)
    vol 1 vol[1] must be 0 or more, not -1.0
    """

    def __init__(
        self,
        message: str,
        *,
        field: str | None = None,
        row: int | None = None,
        choices: Sequence[str] = (),
    ) -> None:
        super().__init__(message)
        self.field = field
        self.row = row
        self.choices = choices


class UnknownArgumentError(InvalidInputError, TypeError):
    """It is a `TypeError` too, as Python's own error for an unknown keyword is."""


class MissingFileError(InvalidInputError, FileNotFoundError):
    """It is a `FileNotFoundError` too, as Python's own error for a wrong path is."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.errno = errno.ENOENT


def shorten(text: str) -> str:
    """A user's text, cut to a length that a message can quote."""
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
        raise InvalidInputError(
            f"{place}: {error}", field=field, row=error.row, choices=error.choices
        ) from None
