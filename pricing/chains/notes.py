"""What the lines that hold no quotes say about those that do: titles and section headings."""

import re
from typing import NamedTuple

from pricing.chains.dates import read_date
from pricing.chains.headings import side_of

LONGEST_NOTE = 300
_DATE = (
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{8}"
    r"|\d{1,2}(?:st|nd|rd|th)?[-/. ]{0,2}[a-z]{3,9}[-/., ]{0,2}\d{2,4}"
    r"|[a-z]{3,9}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4})"
)
# Every repeat is bounded, so that no line can make the search slow.
_BETWEEN = r"[ :=,]{0,4}+(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_EXPIRY_LABEL = r"\b(?:expir[a-z]{0,6}|exp|maturity)[ _.]{0,2}+(?:date|on)?"
# A bare "date" counts only where it opens the line: "export date" is not the quotes' date.
_VALUATION_LABEL = r"(?:^\W{0,4}date|\bas o[fn]|\b(?:valuation|value|trade|business|quote)[ _]date)"
_VALUATION, _EXPIRY = (
    re.compile(label + _BETWEEN + _DATE, re.IGNORECASE)
    for label in (_VALUATION_LABEL, _EXPIRY_LABEL)
)


class Note(NamedTuple):
    valuation_date: str | None
    expiry_date: str | None
    is_call: bool | None


def read_note(cells: list[str], is_title: bool) -> Note:
    text = " ".join(" ".join(filter(None, cells))[:LONGEST_NOTE].split())
    valuation, expiry = (
        match[1] if (match := each.search(text)) else None for each in (_VALUATION, _EXPIRY)
    )
    # Between quotes, a date alone on its line heads an expiry.
    if not is_title and not text.isdigit() and (read_date(text, "dmy") or read_date(text, "mdy")):
        expiry = text
    words = text.split()[:8]
    both = len({side_of(word) for word in words if len(word) > 2} - {None}) > 1
    return Note(
        valuation, expiry, side_of(words[0]) if words and len(words[0]) > 2 and not both else None
    )
