"""What a reading has to report: the lines that gave no position, and its warnings."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pricing.core.warnings import ResultWarning
from pricing.files.tables.table import Row


class SkippedPositionLine(NamedTuple):
    """A line that gave no position, counted from 1, and why."""

    line: int
    reason: str


@dataclass
class ReadingLog:
    skipped: list[SkippedPositionLine] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)

    def skip(self, row: Row, reason: str) -> None:
        if any(row.cells):
            self.skipped.append(SkippedPositionLine(row.line, reason))

    def warn(self, cause: str, text: str, *subjects: str) -> None:
        self.warnings.append(ResultWarning(cause, text, "positions", subjects))
