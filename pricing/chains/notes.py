"""What the lines that hold no quotes say about those that do: titles, sections and footers."""

import re
from typing import NamedTuple

from pricing.chains.headings import side_of
from pricing.tables.dates import read_date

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


# A section's heading such as "15-Nov-30 (31d); IFwd 1770.00".
_OPENING = re.compile(_DATE + r"(?: \((\d{1,4}) ?(?:d|days?)?\)|;| \(|$)", re.IGNORECASE)
_FORWARD = re.compile(
    r"\b(?:i?fwd|forward|futures?)(?: price)?[ :=]{1,3}(-?\d(?:[\d.,]{0,18}\d)?)(?![\w/-])",
    re.IGNORECASE,
)
_STAMP = re.compile(r"(?<![\w/.-])" + _DATE + r",? (?:@ |at )?\d{1,2}:\d\d", re.IGNORECASE)
_NOT_QUOTED_THEN = re.compile("export|download|print|generat|creat|expir", re.IGNORECASE)


class Note(NamedTuple):
    text: str
    valuation_date: str | None
    is_labelled: bool
    """Whether words say that it is the quotes' date; else it only has a time of day."""
    expiry_date: str | None
    days_left: int | None
    forward: str | None
    is_call: bool | None


def read_note(cells: list[str], is_title: bool) -> Note:
    text = " ".join(" ".join(filter(None, cells))[:LONGEST_NOTE].split())
    valuation, expiry, forward = (
        match[1] if (match := each.search(text)) else None
        for each in (_VALUATION, _EXPIRY, _FORWARD)
    )
    is_labelled = valuation is not None
    if (
        is_title
        and not valuation
        and (stamp := _STAMP.search(text))
        and not _NOT_QUOTED_THEN.search(text)
    ):
        valuation = stamp[1]
    opening, days = _OPENING.match(text), None
    # Between quotes, a date that opens its line heads an expiry; above them it needs its days left.
    if not is_title and not text.isdigit() and _is_date(text):
        expiry = text
    if opening and not text.isdigit() and _is_date(opening[1]) and (opening[2] or not is_title):
        expiry, days = opening[1], int(opening[2]) if opening[2] else None
    words = text.split()[:8]
    both = len({side_of(word) for word in words if len(word) > 2} - {None}) > 1
    is_call = side_of(words[0]) if words and len(words[0]) > 2 and not both else None
    return Note(text, valuation, is_labelled, expiry, days, forward, is_call)


def _is_date(text: str) -> bool:
    return bool(read_date(text, "dmy") or read_date(text, "mdy"))
