"""Holdings that a file gives twice: on two days, or in a summary and again in detail."""

import math
import re
from collections import defaultdict

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.positions.headings import REPORT_DATE_HEADINGS, Columns
from pricing.files.positions.log import ReadingLog
from pricing.files.positions.position import Position
from pricing.files.positions.sections import Section

Terms = tuple[str, bool | None, float | None]
Part = tuple[Section, list[Position]]
_SUMMARY_TITLE = re.compile(r"\b(?:summary|recap|consolidated|combined|totals?|net)\b", re.I)
_DETAIL_TITLE = re.compile(r"\b(?:details?|detailed|lots)\b", re.I)


def _terms(position: Position) -> Terms:
    strike = None if math.isnan(position.strike) else position.strike
    return position.symbol, position.is_call, strike


def require_one_day(section: Section, columns: Columns, positions: list[Position]) -> None:
    """A history of holdings is no book, since its days would be added together."""
    rows = {row.line: row for row in section.rows}
    for column in columns.headed(REPORT_DATE_HEADINGS):
        first_days: dict[Terms, str] = {}
        for position in positions:
            day = rows[position.line].cell(column)
            if day and first_days.setdefault(_terms(position), day) != day:
                heading = columns.heading(column)
                raise InvalidInputError(
                    f"line {position.line}: {position.symbol} is held as of both "
                    f"{shorten(first_days[_terms(position)])} and {shorten(day)}; keep one day's "
                    f"lines, or add them up by setting columns to ignore:{heading}",
                    field="columns",
                )


def _positions_in(parts: list[Part]) -> list[Position]:
    return [position for _, positions in parts for position in positions]


def _net_lots(parts: list[Part]) -> dict[Terms, float]:
    lots: dict[Terms, float] = defaultdict(float)
    for position in _positions_in(parts):
        lots[_terms(position)] += position.quantity
    return {terms: net for terms, net in lots.items() if net}


def without_summaries(parts: list[Part], log: ReadingLog) -> list[Position]:
    """The positions of all the tables, less those of summaries that the other tables add up to."""
    is_summary = [bool(_SUMMARY_TITLE.search(section.title)) for section, _ in parts]
    if all(is_summary) or not any(is_summary):
        is_summary = [not _DETAIL_TITLE.search(section.title) for section, _ in parts]
    summaries = [part for part, chosen in zip(parts, is_summary, strict=True) if chosen]
    details = [part for part, chosen in zip(parts, is_summary, strict=True) if not chosen]
    summary_lots, detail_lots = _net_lots(summaries), _net_lots(details)
    if summary_lots and summary_lots.items() <= detail_lots.items():
        for section, positions in summaries:
            lines = {position.line for position in positions}
            for row in section.rows:
                if row.line in lines:
                    log.skip(row, "a summary of lines that another table gives")
        text = "These tables repeat the others, and were left out: {subjects}."
        log.warn("summary_table", text, *(section.label for section, _ in summaries))
        return _positions_in(details)
    if shared := summary_lots.keys() & detail_lots.keys():
        text = "A summary and another table were both read, so these may count twice: {subjects}."
        log.warn("summary_table", text, *sorted({symbol for symbol, _, _ in shared}))
    return _positions_in(parts)
