"""Dates as files spell them. A date is read whole or not at all: no part is filled in."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Mapping
from typing import Literal, get_args

from pricing.terms.errors import InvalidInputError

DateOrder = Literal["dmy", "mdy", "ymd"]
LONGEST_DATE = 80
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mae mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_TIME = re.compile(r"(?:t| +at +|,? +)\d{1,2}:\d\d.*$| *\(.*\)$")
_EXCEL_ZERO = datetime.date(1899, 12, 30)


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _date(year: str, month: str | int, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    with contextlib.suppress(ValueError):
        found = datetime.date(century + int(year), int(month), int(day))
        return found if 1900 < found.year < 2200 else None
    return None


def _from_one_number(digits: str) -> datetime.date | None:
    """20200514, a spreadsheet's day count, or seconds or milliseconds since 1970."""
    if len(digits) == 8:
        return _date(digits[:4], digits[4:6], digits[6:])
    if len(digits) == 5 and 25_000 < int(digits) < 80_000:
        return _EXCEL_ZERO + datetime.timedelta(days=int(digits))
    if len(digits) in (10, 13) and int(digits[:10]) < 4e9:
        return datetime.datetime.fromtimestamp(int(digits[:10]), datetime.UTC).date()
    return None


def _month_number(word: str) -> int | None:
    return next(
        (n for n, starts in enumerate(_MONTHS, 1) if word.startswith(tuple(starts.split()))), None
    )


def read_date(cell: str, order: DateOrder) -> datetime.date | None:
    """`order` matters only to dates that are all digits and do not start with a whole year."""
    if len(cell) > LONGEST_DATE:
        return None
    text = _TIME.sub("", _WEEKDAY.sub("", without_accents(cell).casefold()))
    if whole := re.fullmatch(r"([0-9]+)(?:[.,][0-9]+)?", text):
        return _from_one_number(whole[1])
    numbers = re.findall("[0-9]+", text)
    words = [
        w for w in re.findall("[a-z]+", text) if w not in ("st", "nd", "rd", "th", "er", "de", "of")
    ]
    if len(words) == 1 and len(numbers) == 2 and (month := _month_number(words[0])):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _date(year, month, day)
    if words or len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        return _date(numbers[0], numbers[1], numbers[2])
    parts = dict(zip(order, numbers, strict=True))
    return _date(parts["y"], parts["m"], parts["d"])


def find_date_order(cells: Mapping[str, int]) -> DateOrder:
    """The order that reads most of these cells, given with their lines. A true tie is refused."""
    # A two-digit year leads only in the ISO style, with hyphens.
    leading_year = any(re.match(r"\d\d-\d\d-\d\d(?!\d)", cell) for cell in cells)
    orders: tuple[DateOrder, ...] = get_args(DateOrder)[: 3 if leading_year else 2]
    readings = {order: [read_date(cell, order) for cell in cells] for order in orders}
    failures = {order: dates.count(None) for order, dates in readings.items()}
    best, *tied = (order for order in orders if failures[order] == min(failures.values()))
    for other in tied:
        for cell, one, another in zip(cells, readings[best], readings[other], strict=True):
            if one != another:
                raise InvalidInputError(
                    f"line {cells[cell]}: the date {cell!r} is {one or 'invalid'} as {best} "
                    f"and {another or 'invalid'} as {other}, and nothing in the file says which; "
                    f"set date_order to '{best}' or '{other}'",
                    field="date_order",
                )
    return best
