"""The body of every reply that is not a 200: an RFC 9457 problem document."""

from typing import Self

from pricing import InvalidInputError
from schemas.common.base import Reply


class Fault(Reply):
    """One thing that is wrong with a request."""

    message: str
    """What is wrong, and how to correct it."""
    field: str | None = None
    """The field at fault, such as `scan.price_range`; absent if it is not one field."""
    row: int | None = None
    """The first row at fault, counted from 0; absent if the field is not an array."""
    choices: list[str] | None = None
    """The values to choose from, such as a file's products; absent if there is no such choice."""

    @classmethod
    def of(cls, error: InvalidInputError) -> Self:
        choices = list(error.choices) or None
        return cls(message=str(error), field=error.field, row=error.row, choices=choices)


class Problem(Reply):
    """An RFC 9457 problem document."""

    type: str
    """`about:blank`: the status says what kind of problem this is."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    detail: str
    """The first faults, in a sentence that can be shown to a user."""
    faults: list[Fault]
    """At most 20 faults, each given once."""
