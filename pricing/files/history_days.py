"""Many days of settlement files, saved markets and vendors' tables, gathered as one history."""

import datetime
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from pricing.contracts.lookup import one_date
from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError, listed, within
from pricing.core.result_table import Table
from pricing.core.times import Moments
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.files.chains.quote_file import QuoteFile
from pricing.files.chains.settlements import SettlementFile, read_settlements
from pricing.files.history import FORM, LIMITS, NoHistoryError, read_table
from pricing.files.markets import SettlementDay
from pricing.files.reader.layouts import Layout
from pricing.files.saved import is_saved_market, load_market
from pricing.market.fitting.quotes import option_codes
from pricing.market.history.faults import require_unbroken
from pricing.market.history.rows import checked_rows
from pricing.market.history.series import series_by_product
from pricing.market.history.table import History, history_of, joined
from pricing.market.market import Fixings, Market

# A fit has much to say of single quotes, which matters little to five vols.
UNWANTED_WARNINGS = {"outliers", "missed_quotes", "no_options"}
MOST_DAYS_IN_A_MONTH = 31
LATE = f"Rows that are dated after their contract's last day are left out: {SUBJECTS}."
UNLISTED = f"These are no listed contracts, and are left out: {SUBJECTS}."


class HistoryFiles:
    """Files are read as they are added. A day's settlements may be in several, so each day is
    fitted afterwards."""

    def __init__(
        self,
        stored: History,
        layout: Layout,
        products: Products,
        valuation_date: Moments | None = None,
    ) -> None:
        """`stored` is the history so far. `valuation_date` is for a settlement file with none."""
        self._stored = stored
        self._layout = layout
        self._products = products
        self._date = one_date("valuation_date", valuation_date)
        self._histories: list[History] = []
        self._fitted: list[History] = []
        self._settlements: dict[datetime.date, list[SettlementFile]] = defaultdict(list)
        self.warnings: list[ResultWarning] = []

    def add(self, data: bytes, name: str) -> None:
        if is_saved_market(data):
            self._histories.append(history_of([load_market(data)], products=self._products))
            return
        try:
            self._add_table(read_table(data, self._layout, self._products), name)
        except NoHistoryError as other_table:
            try:
                self._add_settlements(data)
            except InvalidInputError as error:
                if other_table.has_options or error.field not in (None, "columns"):
                    raise
                raise InvalidInputError(f"{FORM}. As a settlement file: {error}") from None

    def _add_table(self, history: History, name: str) -> None:
        rows, unknown = checked_rows(history, self._products)
        if unknown and (not len(rows.date) or self._layout.unlisted == "refuse"):
            raise InvalidInputError(f"these are no listed contracts: {listed(unknown)}; {FORM}")
        if unknown:
            self.warnings.append(
                ResultWarning("unknown_symbol", UNLISTED, subjects=unknown).headed(name)
            )
        is_late = rows.days_left < 0
        if late := [rows.contracts[place].symbol for place in np.unique(rows.contract[is_late])]:
            self.warnings.append(ResultWarning("after_expiry", LATE, subjects=late).headed(name))
        self._histories.append(rows.take(~is_late).as_history())

    def _add_settlements(self, data: bytes) -> None:
        file = QuoteFile(data, self._layout, LIMITS, self._products, self._date)
        has_many_days = len(file.days) > 1 and self._date is None
        for day in file.days if has_many_days else [self._date]:
            settlements = read_settlements(file, self._products, day)
            self._settlements[settlements.trade_date].append(settlements)

    def days_to_fit(self) -> list[datetime.date]:
        return sorted(self._settlements)

    @cached_property
    def _given(self) -> Table:
        """The rows that needed no fit, once every file has been added."""
        return joined([self._stored, *self._histories]).columns()

    def fit(self, day: datetime.date, *, only: str | None, rate: float | None) -> Market:
        """Days are fitted in order, since an average's fixings are the earlier days' prices."""
        products = self._products
        files = self._settlements.pop(day)
        latest = joined(self._fitted[-MOST_DAYS_IN_A_MONTH:]).columns()
        prices = _prices_of_month([self._given, latest], day, products)
        # A day's file of futures alone was read as a table of history.
        known = {symbol: by_day.pop(day) for symbol, by_day in prices.items() if day in by_day}
        own = {symbol for file in files for symbol in file.futures}
        files[0].futures |= {symbol: known[symbol] for symbol in known if symbol not in own}
        fixings = [
            Fixings(product=symbol, date=list(by_day), price=list(by_day.values()))
            for symbol, by_day in prices.items()
            if by_day
        ]
        settlements = SettlementDay(files, products)
        codes = None if only is None else option_codes([only], products)
        with within(str(day)):
            fit = settlements.fit_quoted(codes, rate=rate, fixings=fixings)
        self._fitted.append(history_of([fit.market], products=products))
        self.warnings += [each for each in fit.warnings if each.cause not in UNWANTED_WARNINGS]
        return fit.market

    def history(self) -> History:
        return joined(self._histories + self._fitted)


def _prices_of_month(
    tables: list[Table], day: datetime.date, products: Products
) -> dict[str, dict[datetime.date, float]]:
    """Each future's settlements, from the first of a month to a day in it. The last given wins."""
    first, last = np.datetime64(day.replace(day=1)), np.datetime64(day)
    by_future: dict[str, dict[datetime.date, float]] = defaultdict(dict)
    for table in tables:
        is_wanted = (table["date"] >= first) & (table["date"] <= last) & ~np.isnan(table["price"])
        wanted = [table[name][is_wanted].tolist() for name in ("symbol", "date", "price")]
        for symbol, date, price in zip(*wanted, strict=True):
            contract = products.contract(symbol, date)
            if contract is not None and contract.product.code == contract.product.future:
                by_future[contract.symbol][date] = price
    return by_future


def summary_of(
    history: History, products: Products
) -> tuple[list[dict[str, Any]], list[ResultWarning]]:
    """Each product's days; and a warning of any gap, which later days' files may still fill."""
    rows, _ = checked_rows(history, products)
    summary, gaps = [], []
    for code, series in series_by_product(rows, products).items():
        first, last = series.days[[0, -1]].astype(str).tolist()
        summary.append({"product": code, "days": len(series.days), "first": first, "last": last})
        try:
            require_unbroken(series)
        except InvalidInputError as error:
            text = f"Value at risk cannot use this yet: {error}."
            gaps.append(ResultWarning("history_gap", text, "history"))
    return summary, gaps
