"""Dates as files spell them. A date is read whole or not at all: no part is filled in."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Mapping
from typing import Literal, get_args
from zoneinfo import ZoneInfo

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
    "jul jly juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_TIME = re.compile(r"(?:t| +(?:at|@) +|,? +)\d{1,2}:\d\d.*$| *\(.*\)$")
# Exchanges write CST for Chicago's time, in summer too.
ZONES = dict.fromkeys(["ET", "EST", "EDT"], "America/New_York") | dict.fromkeys(
    ["CT", "CST", "CDT"], "America/Chicago"
)
ZONES |= (
    dict.fromkeys(["CET", "CEST"], "Europe/Berlin")
    | dict.fromkeys(["UTC", "GMT", "Z"], "UTC")
    | {"BST": "Europe/London"}
)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d{1,9})?)? ?(?:([ap])\.?m\.?)? ?\(?("
    + "|".join(ZONES)
    + r"|[-+]\d\d:?\d\d)(?![-+\w])",
    re.IGNORECASE | re.ASCII,
)
_EXCEL_ZERO = datetime.date(1899, 12, 30)


def without_accents(text: str) -> str:
    if text.isascii():
        return text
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
    """20200514, a spreadsheet's day count, or a Unix time in any unit."""
    if len(digits) == 8:
        return _date(digits[:4], digits[4:6], digits[6:])
    if len(digits) == 5 and 25_000 < int(digits) < 80_000:
        return _EXCEL_ZERO + datetime.timedelta(days=int(digits))
    return moment.date() if (moment := _unix_time(digits)) else None


def _unix_time(digits: str) -> datetime.datetime | None:
    if (
        digits.isascii()
        and digits.isdigit()
        and len(digits) in (10, 13, 16, 19)
        and int(digits[:10]) < 4e9
    ):
        return datetime.datetime.fromtimestamp(int(digits[:10]), datetime.UTC)
    return None


def _written_out(cell: str) -> str:
    """A large number that was saved with an exponent, if it kept enough digits to be a time."""
    return f"{float(cell):.0f}" if re.fullmatch(r"\d\.\d{5,18}[eE]\+?(?:0?9|1\d)", cell) else cell


def read_time(cell: str, day: datetime.date) -> datetime.datetime | None:
    """In UTC, the time on that day which a cell gives with its zone. Midnight is only a date."""
    moment = _unix_time(_written_out(cell).partition(".")[0])
    if moment is None and (clock := _CLOCK.search(cell[:300])):
        hour, half, zone = int(clock[1]), (clock[4] or "").lower(), clock[5].upper()
        with contextlib.suppress(ValueError):
            local = datetime.time(
                hour % 12 + 12 * (half == "p") if half else hour, int(clock[2]), int(clock[3] or 0)
            )
            place = (
                ZoneInfo(ZONES[zone])
                if zone in ZONES
                else datetime.time.fromisoformat("00:00" + zone).tzinfo
            )
            moment = datetime.datetime.combine(day, local, place)
    return moment.astimezone(datetime.UTC) if moment and moment.time() != datetime.time() else None


def is_american_clock(text: str) -> bool:
    return bool(
        (clock := _CLOCK.search(text)) and ZONES.get(clock[5].upper(), "").startswith("America")
    )


def read_month(cell: str) -> int | None:
    """A contract month such as SEP20, 2020-09 or 202009, counted from the year 0."""
    text = cell.strip().casefold()
    if found := re.fullmatch(r"((?:19|20)[0-9]{2})[-/ ]?([0-9]{1,2})(?:00)?", text):
        year, month = int(found[1]), int(found[2])
    elif found := re.fullmatch(r"([a-z]{3,9}|[0-9]{1,2}(?=\D))[-/ ']{0,2}((?:20)?[0-9]{2})", text):
        year, month = (
            2000 + int(found[2]) % 100,
            int(found[1]) if found[1].isdigit() else _month_number(found[1]) or 0,
        )
    else:
        return None
    return 12 * year + month - 1 if 1 <= month <= 12 else None


def _month_number(word: str) -> int | None:
    return next(
        (n for n, starts in enumerate(_MONTHS, 1) if word.startswith(tuple(starts.split()))), None
    )


def read_date(cell: str, order: DateOrder) -> datetime.date | None:
    """`order` matters only to dates that are all digits and do not start with a whole year."""
    if len(cell) > LONGEST_DATE:
        return None
    text = _TIME.sub("", _WEEKDAY.sub("", without_accents(_written_out(cell)).casefold()))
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


def find_date_order(cells: Mapping[str, int], likely: DateOrder | None = None) -> DateOrder:
    """The order that reads most of these cells, given with their lines.

    A true tie is refused, unless the file has otherwise shown which is `likely`.
    """
    # A two-digit year leads only in the ISO style, with hyphens.
    leading_year = any(re.match(r"\d\d-\d\d-\d\d(?!\d)", cell) for cell in cells)
    orders: tuple[DateOrder, ...] = get_args(DateOrder)[: 3 if leading_year else 2]
    readings = {order: [read_date(cell, order) for cell in cells] for order in orders}
    failures = {order: dates.count(None) for order, dates in readings.items()}
    best, *tied = (order for order in orders if failures[order] == min(failures.values()))
    if likely in (best, *tied):
        return likely or best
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
