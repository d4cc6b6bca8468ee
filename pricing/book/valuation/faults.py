"""The error that names every position which cannot be valued, and why."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.numerics.arrays import Floats, Indices

MOST_NAMED = 500


class PositionFaults:
    """Faults are gathered before any is raised, so that a desk can correct them all at once."""

    def __init__(self, field: str, count: int, name_of: Callable[[int], str]) -> None:
        self._field = field
        self._count = count
        self._name_of = name_of
        self._rows_by_reason: dict[str, list[int]] = defaultdict(list)

    def record(self, rows: Indices, reason: str) -> None:
        if len(rows):
            self._rows_by_reason[reason] += rows.tolist()

    def raise_if_any(self) -> None:
        if not self._rows_by_reason:
            return
        sentences = []
        names_left = MOST_NAMED
        for reason, rows in list(self._rows_by_reason.items())[:MOST_NAMED]:
            rows.sort()
            # Each reason names at least one position.
            names = [self._name_of(row) for row in rows[: max(names_left, 1)]]
            names_left -= len(names)
            unnamed = len(rows) - len(names)
            others = f" and {unnamed:,} more" if unnamed else ""
            sentences.append(f"{', '.join(names)}{others}: {reason}")
        at_fault = {row for rows in self._rows_by_reason.values() for row in rows}
        summary = f"{len(at_fault):,} of {self._count:,} {self._field} cannot be valued"
        message = ". ".join([summary, *sentences])
        raise InvalidInputError(message, field=self._field, row=min(at_fault))


def require_no_overflow(*amounts: Floats | float) -> None:
    if not all(np.isfinite(amount).all() for amount in amounts):
        raise InvalidInputError("the book's amounts overflow; use smaller units", field="positions")
