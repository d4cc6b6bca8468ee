"""Warnings: what a desk should know before it uses a result.

A warning is a sentence that also knows its cause and the input field that it is about. Code tells
warnings apart by those two, and never by their wording. A sentence that can apply to many things,
such as expiries or positions, lists them as its subjects, so that `merged` can say it once.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from pricing.core.errors import listed

SUBJECTS = "{subjects}"


class ResultWarning(str):
    """A sentence for people, with a `cause` and a `field` for programs.

    `text` may hold "{subjects}", which stands for a short list of the `subjects`.

    >>> ResultWarning("thin_expiry", "Few quotes at: {subjects}.", subjects=["2027-01-14"])
    'Few quotes at: 2027-01-14.'
    """

    cause: str
    """A word such as "unusual_value". A release may add causes."""
    field: str | None
    """The input that it is about, if there is one."""
    subjects: tuple[str, ...]
    _text: str

    def __new__(
        cls, cause: str, text: str, field: str | None = None, subjects: Sequence[str] = ()
    ) -> Self:
        sentence = text.replace(SUBJECTS, listed(subjects)) if subjects else text
        warning = super().__new__(cls, sentence)
        warning.cause = cause
        warning.field = field
        warning.subjects = tuple(subjects)
        warning._text = text
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self._text, self.field, self.subjects)

    def headed(self, heading: str) -> "ResultWarning":
        """The same warning, said of one part of a request, such as a commodity."""
        return ResultWarning(self.cause, f"{heading}: {self._text}", self.field, self.subjects)


def merged(warnings: Iterable[ResultWarning]) -> list[ResultWarning]:
    """The warnings in their order, with those that differ only in their subjects said once."""
    subjects_of: dict[tuple[str, str, str | None], dict[str, None]] = {}
    for warning in warnings:
        subjects = subjects_of.setdefault((warning.cause, warning._text, warning.field), {})
        subjects.update(dict.fromkeys(warning.subjects))
    return [
        ResultWarning(cause, text, field, [*subjects])
        for (cause, text, field), subjects in subjects_of.items()
    ]
