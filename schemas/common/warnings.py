"""Warnings in replies: as sentences for people, and again with their causes for programs."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pricing.core.warnings import ResultWarning
from schemas.common.base import Reply
from schemas.common.columns import written_as

# Validating these as `str` would copy each sentence and lose its cause.
Warnings = Annotated[list[ResultWarning], written_as(list[str])]


class WarningDetail(Reply):
    """One warning, with what a program needs to tell it from the others."""

    cause: str
    """A word such as `unusual_value`. A release may add causes."""
    field: str | None = None
    """The input that it is about, such as `vol`; absent if it is not one field."""
    message: str
    """The sentence, as `warnings` holds it. A release may reword it."""
    subjects: list[str] | None = None
    """All the expiries, quotes or positions that it lists, of which the sentence shows at most
    five; absent if it lists none. Like the sentence, they are for people to read."""

    @classmethod
    def of(cls, warning: ResultWarning) -> Self:
        subjects = list(warning.subjects) or None
        return cls(cause=warning.cause, field=warning.field, message=warning, subjects=subjects)


class WarnedReply(Reply):
    """The base of every reply that has warnings. It derives `warning_details` from them."""

    warnings: Warnings
    """Input that looks mistaken, or results to be wary of; empty for ordinary requests."""
    warning_details: list[WarningDetail] | None = None
    """The same warnings in the same order, each with its cause; absent if there are none."""

    def model_post_init(self, _context: Any, /) -> None:
        if self.warnings:
            self.warning_details = [WarningDetail.of(warning) for warning in self.warnings]

    def add_warnings(self, warnings: Iterable[ResultWarning]) -> None:
        self.warnings = [*warnings, *self.warnings]
        self.model_post_init(None)
