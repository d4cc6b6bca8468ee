"""A cell that holds a strike, which may be written with its type, as in 112.75C."""

import re

LONGEST_STRIKE = 50
# A currency, such as USD, may stand beside a strike.
MOST_LETTERS_IN_A_STRIKE = 3
_STRIKE_THEN_TYPE = re.compile(r"(.*\d)[- ]?(C|P|CE|PE|call|put)", re.IGNORECASE)
_TYPE_THEN_STRIKE = re.compile(r"(C|P|call|put) ?(-?[\d.].*)", re.IGNORECASE)


def strike_and_type(cell: str) -> tuple[str, str]:
    """The two parts of a cell such as 112.75C. A plain strike has an empty type."""
    if len(cell) <= LONGEST_STRIKE:
        if match := _STRIKE_THEN_TYPE.fullmatch(cell):
            return match[1], match[2]
        if match := _TYPE_THEN_STRIKE.fullmatch(cell):
            return match[2], match[1]
    return cell, ""


def looks_like_strike(cell: str) -> bool:
    text, _ = strike_and_type(cell[:LONGEST_STRIKE])
    return any(map(str.isdigit, text)) and sum(map(str.isalpha, text)) <= MOST_LETTERS_IN_A_STRIKE
