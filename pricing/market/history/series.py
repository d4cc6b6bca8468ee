"""A history's rows, checked, and sorted into one series for each product."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.lookup import Labels
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError, shorten
from pricing.market.history.table import VALUES, Dates, History
from pricing.market.plausibility import UNITS_OF_VOLS, is_other_units, is_too_large
from pricing.market.skew import ATM, POINTS
from pricing.numerics.arrays import Flags, Floats, Indices, Table
from pricing.numerics.interruption import checkpoint

# Two fits of one day's quotes give vols that agree to this share, whatever rate they took.
SAME_VOL = 5e-3
SAME_PRICE = 1e-9


@dataclass(frozen=True)
class Rows:
    """Some rows of a history, by contract and then by date. Each is there once."""

    contracts: Sequence[Contract]
    contract: Indices
    """Each row's place in those."""
    date: Dates
    values: Table
    """Rows by the price and the five vols."""

    def take(self, rows: Indices | Flags) -> "Rows":
        return Rows(self.contracts, self.contract[rows], self.date[rows], self.values[rows])

    def fault(self, row: int, complaint: str) -> InvalidInputError:
        symbol = self.contracts[self.contract[row]].symbol
        return InvalidInputError(f"{symbol} on {self.date[row]} {complaint}")

    def require(self, is_wrong: Flags | np.bool_, complaint: str) -> None:
        if is_wrong.any():
            raise self.fault(int(is_wrong.argmax()), complaint)

    def by_row(self, by_contract: Sequence[object], kind: type | str) -> np.ndarray:
        return np.array(by_contract, kind)[self.contract]

    def as_history(self) -> History:
        """By date, and then with the futures first."""
        is_option = self.by_row([not each.product.is_future for each in self.contracts], bool)
        rows = self.take(np.lexsort((self.contract, is_option, self.date)))
        symbol = rows.by_row([each.symbol for each in self.contracts], object)
        return History(
            date=rows.date, symbol=symbol, **dict(zip(VALUES, rows.values.T, strict=True))
        )


def _contracts_of(
    symbols: Labels, dates: Dates, products: Products
) -> tuple[list[Contract], Indices, list[str]]:
    """The contracts, by product and month; each row's place among them, or -1; and the symbols that
    name none. A year of one digit is placed by its row's date."""
    spellings = list(map(str, symbols.tolist()))
    named = {spelling: products.contract(spelling) for spelling in set(spellings)}
    keys: Sequence[str | tuple[str, datetime.date]] = spellings
    found: dict[str | tuple[str, datetime.date], Contract | None] = {**named}  # type: ignore[dict-item]
    if None in named.values():
        months = dates.astype("datetime64[M]").tolist()
        keys = [
            each if named[each] else (each, month)
            for each, month in zip(spellings, months, strict=True)
        ]
        for key in set(keys) - named.keys():
            checkpoint()
            found[key] = products.contract(*key)
    distinct = {each.symbol: each for each in found.values() if each}
    contracts = sorted(distinct.values(), key=lambda each: (each.product.code, each.month_number))
    place_of = {contract.symbol: place for place, contract in enumerate(contracts)}
    places = {key: place_of[each.symbol] if each else -1 for key, each in found.items()}
    by_row = np.fromiter(map(places.get, keys), np.intp, len(keys))
    unknown = dict.fromkeys(shorten(spellings[row]) for row in np.flatnonzero(by_row < 0).tolist())
    return contracts, by_row, list(unknown)


def _require_right_kind(rows: Rows) -> None:
    is_future = rows.by_row([each.product.is_future for each in rows.contracts], bool)
    vols = rows.values[:, 1:]
    rows.require(np.isinf(rows.values).any(axis=1), "has a number that is not finite")
    rows.require(is_future & ~np.isnan(vols).all(axis=1), "is a future, and has vols")
    complaint = "has no atm; an option's row holds its vols, which `throughzero history` fits"
    rows.require(~is_future & np.isnan(vols[:, ATM]), complaint)
    rows.require((vols <= 0).any(axis=1), "has a vol of 0 or less")


def _without_repeats(rows: Rows, keeps_last: bool) -> Rows:
    """A repeat must agree with the row before it, unless the last is to replace the others."""
    is_repeat = (np.diff(rows.contract) == 0) & (np.diff(rows.date) == np.timedelta64(0))
    if keeps_last:
        return rows.take(np.append(~is_repeat, True)[: len(rows.date)])
    repeats = np.flatnonzero(is_repeat)
    first, second = rows.values[repeats], rows.values[repeats + 1]
    allowed = np.abs(first) * ([SAME_PRICE] + [SAME_VOL] * len(POINTS))
    for repeat, column in np.argwhere(np.abs(first - second) > allowed)[:1]:
        what = f"{VALUES[column]} vols" if column else "prices"
        both = f"{first[repeat, column]:.10g} and {second[repeat, column]:.10g}"
        raise rows.fault(repeats[repeat], f"has two {what}, {both}")
    return rows.take(np.append(True, ~is_repeat)[: len(rows.date)])


def checked_rows(
    history: History,
    products: Products,
    until: datetime.date | None = None,
    *,
    keeps_last: bool = False,
) -> tuple[Rows, list[str]]:
    """The rows that have a value, up to a date; and the symbols that are no listed contract's."""
    given = history.columns()
    values = np.column_stack([given[name] for name in VALUES])
    is_kept = ~np.isnan(values).all(axis=1)
    if until is not None:
        is_kept &= given["date"] <= np.datetime64(until)
    dates = given["date"][is_kept]
    contracts, places, unknown = _contracts_of(given["symbol"][is_kept], dates, products)
    order = np.lexsort((dates, places))
    rows = Rows(contracts, places, dates, values[is_kept]).take(order[places[order] >= 0])
    _require_right_kind(rows)
    return _without_repeats(rows, keeps_last), unknown


class Series:
    """One commodity's prices, or one option product's vols, while its contracts trade."""

    def __init__(self, product: Product, rows: Rows, products: Products) -> None:
        self.product = product
        self.calendar = products.calendars[product.calendar]
        self._products = products
        expiry = rows.by_row([each.expiry_date for each in rows.contracts], "datetime64[D]")
        # An option has no vol on its last day, and a vendor may repeat a future's last price.
        is_live = rows.date <= expiry if product.is_future else rows.date < expiry
        self.rows = rows.take(is_live & ~_is_weekend_fill(rows))
        self.days, self._day = np.unique(self.rows.date, return_inverse=True)

    @property
    def levels(self) -> Floats:
        """Each row's price, or its vol at the money."""
        return self.rows.values[:, 0 if self.product.is_future else 1 + ATM]

    @cached_property
    def move_ends(self) -> Indices:
        """The rows whose contract also has a row on the day before, which is the row before."""
        is_move = (np.diff(self.rows.contract) == 0) & (np.diff(self._day) == 1)
        return np.flatnonzero(is_move) + 1

    @cached_property
    def move_days(self) -> Indices:
        """The place in `days` of each of those."""
        return self._day[self.move_ends]

    @cached_property
    def missed_days(self) -> Indices:
        """How many business days lie between each day and the next."""
        return self.calendar.open_days_between(self.days[:-1], self.days[1:])

    def symbol_on(self, day: int) -> str:
        """That of its first contract on one of its days."""
        first_row = np.argmax(self._day == day)
        return self.rows.contracts[int(self.rows.contract[first_row])].symbol

    def require_one_scale(self) -> None:
        """Refuse what is in other units than the day before, or than the other months."""
        rows, levels = self.rows, self.levels
        future = self._products.terms[self.product.future]
        advice = "one of them is in other units"
        if self.product.is_future:
            largest = int(np.abs(levels).argmax())
            if is_too_large(levels[largest], future, future):
                raise rows.fault(largest, f"has {levels[largest]:.10g}, which is in other units")
        else:
            advice += f". {UNITS_OF_VOLS}"
        follows = np.flatnonzero(np.diff(rows.contract) == 0) + 1
        is_slip = is_other_units(levels[follows], levels[follows - 1], self.product)
        for row in follows[is_slip][:1]:
            before = f"{levels[row - 1]:.10g} on {rows.date[row - 1]}"
            raise rows.fault(row, f"has {levels[row]:.10g}, after {before}; {advice}")
        firsts = np.flatnonzero(np.diff(rows.contract, prepend=-1))
        middle = self.middle_levels[self._day[firsts]]
        for place in np.flatnonzero(is_other_units(levels[firsts], middle, self.product))[:1]:
            row, others = firsts[place], f"another month has {middle[place]:.10g}"
            raise rows.fault(row, f"has {levels[row]:.10g}, where {others}; {advice}")
        wings, atm = rows.values[:, 1:], rows.values[:, [1 + ATM]]
        is_far_apart = is_other_units(wings, atm, self.product).any(axis=1)
        rows.require(is_far_apart, f"has vols that are far apart; {advice}")

    @cached_property
    def middle_levels(self) -> Floats:
        """Each day's median."""
        counts = np.bincount(self._day)
        in_order = self.levels[np.lexsort((self.levels, self._day))]
        return in_order.take(np.cumsum(counts) - (counts + 1) // 2)


def _is_weekend_fill(rows: Rows) -> Flags:
    """A spreadsheet may repeat Friday's row on Saturday and Sunday, when nothing trades."""
    is_same = np.zeros(len(rows.date), np.bool_)
    is_same[1:] = (np.diff(rows.contract) == 0) & ~(np.abs(np.diff(rows.values, axis=0)) > 0).any(
        axis=1
    )
    return is_same & ~np.is_busday(rows.date)


def series_by_product(rows: Rows, products: Products) -> dict[str, Series]:
    """By the code of each future or option product. MCL's prices serve where CL has none."""
    codes = [contract.product.code for contract in rows.contracts]
    found = {}
    for code in dict.fromkeys(codes):
        checkpoint()
        first = codes.index(code)
        start, end = np.searchsorted(rows.contract, [first, first + codes.count(code)])
        own = Series(products.terms[code], rows.take(np.arange(start, end)), products)
        if len(own.days):
            found[code] = own
    takers = {own.product.future: own for own in found.values() if own.product.is_future}
    return takers | found
