"""One commodity's prices, or one option product's vols, day by day."""

import datetime
from functools import cached_property

import numpy as np

from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.market.history.rows import Rows
from pricing.market.skew import ATM
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint


class Series:
    """One commodity's prices, or one option product's vols, while its contracts trade."""

    def __init__(self, product: Product, rows: Rows, products: Products) -> None:
        self.product = product
        self.calendar = products.calendars[product.calendar]
        self.future = products.terms[product.future]
        # An option has no vol on its last day, and a vendor may repeat a future's last price.
        is_live = rows.days_left >= (0 if product.is_future else 1)
        self.rows = rows.take(is_live & ~_is_weekend_filler(rows))
        self.days, self.day_of_row = np.unique(self.rows.date, return_inverse=True)

    @property
    def levels(self) -> Floats:
        """Each row's price, or its vol at the money."""
        return self.rows.values[:, 0 if self.product.is_future else 1 + ATM]

    @cached_property
    def move_ends(self) -> Indices:
        """The rows whose contract also has a row on the day before, which is the row before."""
        is_move = (np.diff(self.rows.contract) == 0) & (np.diff(self.day_of_row) == 1)
        return np.flatnonzero(is_move) + 1

    @cached_property
    def move_days(self) -> Indices:
        """The place in `days` of each of those."""
        return self.day_of_row[self.move_ends]

    @cached_property
    def missed_days(self) -> Indices:
        """How many business days lie between each day and the next."""
        return self.calendar.open_days_between(self.days[:-1], self.days[1:])

    def symbol_on(self, day: int) -> str:
        """That of its first contract on one of its days."""
        first_row = np.argmax(self.day_of_row == day)
        return self.rows.contracts[int(self.rows.contract[first_row])].symbol

    @cached_property
    def changes(self) -> Floats:
        """In the level, at each of the `move_ends`."""
        return self.levels[self.move_ends] - self.levels[self.move_ends - 1]

    @cached_property
    def middle_levels(self) -> Floats:
        """Each day's median."""
        return daily_medians(self.levels, self.day_of_row)

    def days_behind(self, today: datetime.date) -> int:
        """How many business days lie between its last day and that one."""
        between = self.calendar.open_days_between(
            self.days[-1:], np.array([today], "datetime64[D]")
        )
        return int(between.item())


def daily_medians(values: Floats, day: Indices) -> Floats:
    """By day. A day with no value has one that means nothing."""
    counts = np.bincount(day)
    in_order = values[np.lexsort((values, day))]
    return in_order.take(np.cumsum(counts) - (counts + 1) // 2, mode="clip")


def _is_weekend_filler(rows: Rows) -> Flags:
    """A spreadsheet may repeat Friday's row over the weekend. A vendor may have a row for Sunday
    evening, which is part of Monday; a market that trades every day has Saturdays too."""
    has_changed = (np.abs(np.diff(rows.values, axis=0)) > 0).any(axis=1)
    is_repeat = np.append(False, (np.diff(rows.contract) == 0) & ~has_changed)
    is_saturday, is_sunday = (np.is_busday(rows.date, day) for day in ("Sat", "Sun"))
    if not (is_saturday & ~is_repeat).any():
        return np.asarray(is_saturday | is_sunday)
    return np.asarray((is_saturday | is_sunday) & is_repeat)


def series_by_product(rows: Rows, products: Products) -> dict[str, Series]:
    """By the code of each future or option product."""
    codes = [contract.product.code for contract in rows.contracts]
    found = {}
    for code in dict.fromkeys(codes):
        checkpoint()
        first = codes.index(code)
        start, end = np.searchsorted(rows.contract, [first, first + codes.count(code)])
        own = Series(products.terms[code], rows.take(np.arange(start, end)), products)
        if len(own.days):
            found[code] = own
    return found
