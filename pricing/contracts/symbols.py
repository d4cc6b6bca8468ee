"""Symbols such as LOG27: a product's code, a month letter and a year.

A contract month is one number, counted from January of the year 0, so that it can be added to.
"""

import calendar
import datetime
import re

MONTH_LETTERS = "FGHJKMNQUVXZ"
CODE = "[A-Z0-9]{1,12}"
# What Yahoo writes after a symbol of NYMEX or of CME.
EXCHANGE_SUFFIX = re.compile(r"\.(NYM|CME)$")
SYMBOL = re.compile(rf"({CODE})([{MONTH_LETTERS}])([0-9]{{4}}|[0-9]{{1,2}})")
# The years that two digits can name.
FIRST_YEAR, LAST_YEAR = 1980, 2079
MONTHS_IN_A_DECADE = 120


def month_of(day: datetime.date) -> int:
    return 12 * day.year + day.month - 1


def letter_of(month: int) -> str:
    return MONTH_LETTERS[month % 12]


def first_month_among(letters: str, month: int) -> int:
    """The first month, from `month` on, that has one of these letters."""
    return next(later for later in range(month, month + 12) if letter_of(later) in letters)


def symbol_of(code: str, month: int) -> str:
    year = month // 12
    return f"{code}{letter_of(month)}{year % 100:02}"


def without_vendor_marks(text: str) -> str:
    """A code or symbol in capitals, with no leading slash and no exchange after it."""
    return EXCHANGE_SUFFIX.sub("", text.strip().upper().removeprefix("/"))


def iso_month(month: int) -> str:
    year, months_after_january = divmod(month, 12)
    return f"{year}-{months_after_january + 1:02}"


def days_of(month: int) -> list[datetime.date]:
    year, months_after_january = divmod(month, 12)
    number = months_after_january + 1
    _, length = calendar.monthrange(year, number)
    return [datetime.date(year, number, day) for day in range(1, length + 1)]


def _contract_month(letter: str, digits: str, today: datetime.date | None) -> int | None:
    year = int(digits)
    if len(digits) == 2:
        year = FIRST_YEAR + (year - FIRST_YEAR) % 100
    month = 12 * year + MONTH_LETTERS.index(letter)
    if len(digits) > 1:
        return month
    if today is None:
        return None
    earliest = month_of(today) - 12
    return earliest + (month - earliest) % MONTHS_IN_A_DECADE


def split_symbol(symbol: str, today: datetime.date | None = None) -> tuple[str, int] | None:
    """A symbol's product code and its month; None if it is not of that form.

    A one-digit year is the first that puts the month no more than a year before `today`.
    """
    parts = SYMBOL.fullmatch(without_vendor_marks(symbol))
    if parts is None:
        return None
    code, letter, digits = parts.groups()
    month = _contract_month(letter, digits, today)
    if month is None or not FIRST_YEAR <= month // 12 <= LAST_YEAR:
        return None
    return code, month
