"""A history's rows, checked, with each contract and day once."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.lookup import Labels
from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError, shorten
from pricing.market.history.table import VALUES, Dates, History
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

    @property
    def days_left(self) -> Floats:
        """From each row's date to its contract's last trading day."""
        expiry = self.by_row([each.expiry_date for each in self.contracts], "datetime64[D]")
        return np.asarray((expiry - self.date).astype(np.float64))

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
    """Repeats that agree fill in what each other lack. Of others, the last may be kept."""
    is_new = (np.diff(rows.contract) != 0) | (np.diff(rows.date) != np.timedelta64(0))
    if is_new.all():
        return rows
    firsts = np.flatnonzero(np.append(True, is_new))
    lowest, highest = np.fmin.reduceat(rows.values, firsts), np.fmax.reduceat(rows.values, firsts)
    differs = highest - lowest > np.abs(highest) * ([SAME_PRICE] + [SAME_VOL] * len(POINTS))
    conflicts = np.flatnonzero(differs.any(axis=1))
    if len(conflicts) and not keeps_last:
        place, column = np.argwhere(differs)[0]
        what = f"{VALUES[column]} vols" if column else "prices"
        both = f"{lowest[place, column]:.10g} and {highest[place, column]:.10g}"
        others = f" ({len(conflicts):,} rows disagree in all)" if len(conflicts) > 1 else ""
        raise rows.fault(firsts[place], f"has two {what}, {both}{others}")
    kept = rows.take(firsts)
    np.copyto(kept.values, highest, where=np.isnan(kept.values))
    lasts = np.append(firsts[1:], len(rows.date)) - 1
    kept.values[conflicts] = rows.values[lasts[conflicts]]
    return kept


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
