"""The rule that gives a contract's last trading day, and the same rule in words."""

import datetime
from typing import get_args

from pricing.contracts.calendars import DAY, Calendar
from pricing.contracts.product import Product, Weekday
from pricing.contracts.symbols import days_of

WEEKDAYS = get_args(Weekday)
ORDINALS = ("first", "second", "third", "fourth", "fifth")
# A rule that starts from day 31 means the last day of any month.
LAST_DAY_OF_MONTH = 31


def own_start_day(product: Product, month: int) -> datetime.date | None:
    """The day of the month that the product's rule starts from; None if there is no such day."""
    days = days_of(month - product.months_before + product.months_after)
    if product.day is not None:
        return days[min(product.day, len(days)) - 1]
    assert product.week is not None
    weekday = WEEKDAYS.index(product.weekday)
    such_days = [day for day in days if day.weekday() == weekday]
    return such_days[product.week - 1] if product.week <= len(such_days) else None


def day_by_rule(product: Product, calendar: Calendar, start: datetime.date) -> datetime.date:
    """The last trading day, counted back from the day that the rule starts from."""
    day = start - product.calendar_days_back * DAY
    day = calendar.business_days_before(day, product.business_days_back)
    if product.avoids_year_end and _is_eve_of_christmas_or_new_year(calendar, day):
        return calendar.business_days_before(day, 1)
    return day


def _is_eve_of_christmas_or_new_year(calendar: Calendar, day: datetime.date) -> bool:
    eves = datetime.date(day.year, 12, 24), datetime.date(day.year, 12, 31)
    return day in map(calendar.on_or_before, eves)


def month_in_words(months_after: int) -> str:
    return f"month M{months_after:+}" if months_after else "month M"


def _days_in_words(count: int, sort: str) -> str:
    return f"{count} {sort} day" if count == 1 else f"{count} {sort} days"


def _start_in_words(product: Product) -> str:
    month = month_in_words(product.months_after - product.months_before)
    if not product.has_own_day:
        start = f"the last trading day of {product.rule_future}"
    elif product.week and product.weekday:
        start = f"the {ORDINALS[product.week - 1]} {product.weekday.title()} of {month}"
    elif product.day != LAST_DAY_OF_MONTH:
        start = f"day {product.day} of {month}"
    elif product.calendar_days_back:
        start = f"the last day of {month}"
    else:
        return f"the last business day of {month}"
    if product.calendar_days_back:
        start = f"{_days_in_words(product.calendar_days_back, 'calendar')} before {start}"
    if product.on_holiday == "not_listed":
        start += ", unless that is a holiday, when none is listed"
    elif product.has_own_day or product.calendar_days_back:
        start += ", or the business day before it"
    return start


def rule_in_words(product: Product) -> str:
    steps = [_start_in_words(product)]
    if product.business_days_back:
        steps.append(f"then back {_days_in_words(product.business_days_back, 'business')}")
    if product.avoids_year_end:
        steps.append("never the business day before Christmas or New Year")
    return "; ".join(steps)
