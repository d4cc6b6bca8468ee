"""Which product, day and expiry each quote is of; and keeping those that are wanted.

A series is the quotes that share a product and an expiry. A chain may have many series, but all
its quotes stand on one day.
"""

import datetime
from calendar import SATURDAY
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.contracts.contract import Contract
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.core.errors import InvalidInputError, listed, shorten
from pricing.core.warnings import ResultWarning
from pricing.files.chains.date_columns import Days, QuoteDate
from pricing.files.chains.parsing import Parser, month_label
from pricing.files.tables.dates import read_month
from pricing.numerics.arrays import Flags, Floats, Indices

MOST_NAMED = 20
# In one snapshot of a market, no quote's last change is older than this.
LONGEST_SNAPSHOT = np.timedelta64(7, "D")
# Of the products that a refusal offers.
MOST_CHOICES = 1_000


@dataclass(frozen=True)
class Wanted:
    """The user's choices among what the file has. The dates also stand in where it has none."""

    valuation_date: datetime.date | None
    expiry_date: datetime.date | None = None
    product: str | None = None
    contract_month: str | None = None


def _codes(column: NDArray[Any]) -> Indices:
    """A whole number for each distinct value."""
    if column.dtype != object:
        return np.unique(column, return_inverse=True)[1]
    # A dictionary is much faster than sorting text.
    texts = column.tolist()
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(codes.__getitem__, texts), np.intp, len(texts))


def group_numbers(*columns: NDArray[Any]) -> Indices:
    """Equal numbers for rows that are equal in every column."""
    count = len(columns[0])
    groups = np.zeros(count, np.intp)
    for column in columns:
        codes = _codes(column)
        if codes.any():
            groups = _codes(groups * count + codes)
    return groups


class Series:
    """Each quote's expiry and series, the chain's date, and where each came from.

    Building it skips the quotes that are not wanted.
    """

    def __init__(self, parser: Parser, wanted: Wanted, products: Products) -> None:
        self._parser = parser
        self._wanted = wanted
        self._listed_products = products
        self._product = parser.products()
        self._month = parser.months(wanted.valuation_date)
        self.sources: dict[str, str] = {}
        self.warnings: list[ResultWarning] = []
        self.day: datetime.date | None = None
        self.valuation_date: np.datetime64 | None = None
        self.valuation_time: datetime.datetime | None = None
        self.products_in_file = self._distinct(self._product)
        if self.products_in_file:
            self.sources["product"] = parser.records.source("product")

        self._keep_wanted_contracts()
        self.expiry = self._expiries()
        self._settle_valuation_date()
        self.numbers = group_numbers(self._product, self._month, self.expiry)

    def _distinct(self, column: NDArray[Any]) -> list[Any]:
        """The values that the kept quotes have, in order and without blanks."""
        values = column[self._parser.kept]
        if values.dtype != object:
            # Making a Python date of every quote's would be slow.
            values = np.unique(values)
        return sorted(filter(None, set(values.tolist())))

    def _listing(self, column: NDArray[Any]) -> str:
        return listed([str(value) for value in self._distinct(column)], MOST_NAMED)

    def kept_products(self) -> list[str]:
        return self._distinct(self._product)

    def _keep_only(self, name: str, column: NDArray[Any], wanted: object) -> None:
        if wanted not in self._distinct(column):
            raise InvalidInputError(
                f"no quote has the {name} {shorten(str(wanted))!r}; the file has "
                f"{self._listing(column) or 'none'}",
                field=name,
            )
        is_other = column != np.array(wanted, column.dtype)
        self._parser.skip(is_other, lambda _: f"another {name}", is_fault=False)

    def listed_option(self) -> Product | None:
        """The one listed option that all the kept quotes are of, if there is one."""
        # Only a file that has contract months is taken to be of futures: ON is also a share.
        if not self._distinct(self._month):
            return None
        options = [self._listed_products.listed_option(code) for code in self.kept_products()]
        if not options or any(option != options[0] for option in options):
            return None
        return options[0]

    def _keep_product(self, wanted: str) -> None:
        """A product is chosen by what any column calls it, or by another of its spellings."""
        for choice in range(max(self._parser.records.choices("product"), 1)):
            column = self._parser.products(choice)
            if wanted in self._distinct(column):
                self._keep_only("product", column, wanted)
                return
        option = self._listed_products.listed_option(wanted)
        for code in self.kept_products():
            if option is not None and self._listed_products.listed_option(code) == option:
                wanted = code
        self._keep_only("product", self._product, wanted)

    def _keep_wanted_contracts(self) -> None:
        if self._wanted.product is not None:
            self._keep_product(self._wanted.product.upper())
        records = self._parser.records
        # Each product has a strike scale of its own, so whole-number strikes cannot be mixed.
        lacks_one_scale = records.strikes_are_in_ticks() and not self.listed_option()
        if lacks_one_scale and len(self.kept_products()) > 1:
            raise InvalidInputError(
                f"the {'report' if records.is_cme_report else 'file'} holds several products "
                f"({self._listing(self._product)}); choose one with product",
                field="product",
                choices=[shorten(code) for code in self.kept_products()[:MOST_CHOICES]],
            )
        if self._wanted.contract_month is not None:
            self._keep_only("contract_month", self._month, month_label(self._wanted.contract_month))

    def _is_future(self, code: str) -> bool:
        product = self._listed_products.product(code)
        return product is not None and product.is_future

    def _contract(self, code: str, label: str, expiry: datetime.date | None) -> Contract | None:
        option = self._listed_products.listed_option(code)
        month = read_month(label)
        if option is None or month is None:
            return None
        contract = self._listed_products.contract(symbol_of(option.code, month))
        # Under a future's code, another expiry is another option's, such as a weekly's.
        if contract and self._is_future(code) and expiry not in (None, contract.expiry_date):
            return None
        return contract

    def contracts(self, expiries: Days) -> list[tuple[str, str, Contract | None]]:
        """Each quote's product and month as the file has them, and its listed contract."""
        groups = group_numbers(self._product, self._month, expiries)
        _, first_rows = np.unique(groups, return_index=True)
        terms_by_group = []
        for row in first_rows:
            code, month = self._product[row], self._month[row]
            terms_by_group.append((code, month, self._contract(code, month, expiries[row].item())))
        return [terms_by_group[group] for group in groups.tolist()]

    def _expiries_by_rule(self) -> Days:
        no_dates = np.full(len(self._month), "NaT", "datetime64[D]")
        contracts = [contract for _, _, contract in self.contracts(no_dates)]
        days = [contract.expiry_date if contract else None for contract in contracts]
        return np.array(days, "datetime64[D]")

    def _warn_of_assumed_options(self) -> None:
        for code in filter(self._is_future, self.kept_products()):
            if option := self._listed_products.listed_option(code):
                text = f"{code} is a future; its options are taken to be {option.code}."
                self.warnings.append(ResultWarning("option_assumed", text, "expiry_date"))

    def _warn_of_first_days(self, expiries: list[datetime.date]) -> None:
        """A spreadsheet keeps a month as its first day, and may then save it as one."""
        if not expiries or any(day.day != 1 for day in expiries):
            return
        is_weekend = expiries[0].weekday() >= SATURDAY
        if len(expiries) > 1 or is_weekend or self._parser.records.table.hides_formats:
            text = (
                "Every expiry is the first of a month. If these are contract months, name their "
                "column in columns, as contract_month:HEADING."
            )
            self.warnings.append(ResultWarning("expiries_may_be_months", text, "expiry_date"))

    def _expiries(self) -> Days:
        """The file's own dates; else those of the product's rule; else the user's."""
        parser = self._parser
        wanted = self._wanted.expiry_date
        days = parser.dates("expiry_date")
        source = parser.records.source("expiry_date")
        months = self._distinct(self._month)
        # For a single month, the user may know better than the rule.
        overrides_rule = wanted is not None and len(months) == 1
        if months and not self._distinct(days) and not overrides_rule:
            days = self._expiries_by_rule()
            source = "the contract month, by the product's rule"
            self._warn_of_assumed_options()
        else:
            self._warn_of_first_days(self._distinct(days))

        if self._distinct(days):
            reason = "no expiry_date: its product or month is not listed"
            parser.skip(np.isnat(days), lambda _: reason)
            if wanted is not None:
                self._keep_only("expiry_date", days, wanted)
        elif len(months) > 1:
            raise InvalidInputError(
                f"the file has several contract months ({self._listing(self._month)}) and no "
                "expiry dates, and no rule is known for its product; choose one with "
                "contract_month, and give its expiry_date",
                field="contract_month",
            )
        elif wanted is None:
            return days
        else:
            days = np.full_like(days, wanted)
        self.sources["expiry_date"] = source if wanted is None else "given"
        return days

    def _settle_valuation_date(self) -> None:
        """The user's date; else that in the quotes' own column; else that in a note."""
        wanted = self._wanted.valuation_date
        date = self._date_in_column()
        if wanted is not None:
            time = date.time if date is not None and date.day == wanted else None
            date = QuoteDate(wanted, time, "given")
        elif date is None:
            date = self._parser.date_in_notes()
        if date is not None:
            self.day = date.day
            self.valuation_date = np.datetime64(date.day, "D")
            self.valuation_time = date.time
            self.sources["valuation_date"] = date.source

    def _date_in_column(self) -> QuoteDate | None:
        days = self._parser.dates("valuation_date")
        distinct = self._distinct(days)
        if not distinct:
            return None
        if len(distinct) > 1:
            self._reduce_to_one_day(days)
        source = self._parser.records.source("valuation_date")
        return QuoteDate(self._distinct(days)[-1], self._parser.latest_time(days), source)

    def _reduce_to_one_day(self, days: Days) -> None:
        if self._is_one_snapshot(days):
            first, *_, last = self._distinct(days)
            text = (
                f"The quotes were last changed from {first} to {last}; all are taken to stand on "
                "the last day."
            )
            self.warnings.append(ResultWarning("several_quote_days", text, "valuation_date"))
        elif self._wanted.valuation_date is None:
            raise InvalidInputError(
                f"the file holds quotes of several days ({self._listing(days)}); choose one with "
                "valuation_date",
                field="valuation_date",
            )
        else:
            self._keep_only("valuation_date", days, self._wanted.valuation_date)

    def _is_one_snapshot(self, days: Days) -> bool:
        """Whether the dates are only each quote's own time stamp, with no option on two days."""
        parser = self._parser
        if parser.latest_time(days) is None or np.ptp(days[parser.kept]) > LONGEST_SNAPSHOT:
            return False
        types = np.array(parser.cells("option_type"), object)
        strikes = parser.numbers("strike", 0)
        options = group_numbers(self._product, self.expiry, strikes, types)[parser.kept]
        return len(np.unique(options)) == len(options)

    def median_years(self) -> float:
        """The usual time to expiry; a year if the file does not say."""
        if self.valuation_date is None or not self._distinct(self.expiry):
            return 1.0
        days_left = self.expiry[self._parser.kept] - self.valuation_date
        return float(np.median(days_left.astype(float))) / 365

    def repeat_warnings(self, strike: Floats, is_call: Flags) -> list[ResultWarning]:
        """A warning, if any option is among the kept quotes more than once."""
        options = group_numbers(self.expiry[self._parser.kept], strike, is_call)
        repeated = np.count_nonzero(np.bincount(options) > 1)
        if not repeated:
            return []
        text = f"{repeated} options are quoted more than once, and a fit takes one price each"
        if len(self.kept_products()) > 1:
            text += f"; read one product at a time ({self._listing(self._product)})"
        return [ResultWarning("repeated_options", f"{text}.")]
