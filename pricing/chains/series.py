"""Which product, day and expiry each quote is of; and keeping those that are wanted."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.chains.parsing import Days, Parser, month_label
from pricing.chains.records import quoted
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.numerics.arrays import Indices
from pricing.tables.dates import read_month
from pricing.terms.errors import InvalidInputError

MOST_NAMED = 20


@dataclass(frozen=True)
class Wanted:
    valuation_date: datetime.date | None
    expiry_date: datetime.date | None
    product: str | None
    contract_month: str | None


def listed(values: list[Any]) -> str:
    return ", ".join(map(str, values[:MOST_NAMED])) + ", …" * (len(values) > MOST_NAMED)


def _numbered(*columns: NDArray[Any]) -> Indices:
    """Equal numbers for rows that are equal in every column."""
    found = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        if column.dtype == object:
            places: dict[str, int] = {}
            own = np.array(
                [places.setdefault(each, len(places)) for each in column.tolist()], np.intp
            )
        else:
            own = np.unique(column, return_inverse=True)[1]
        found = np.unique(found * len(found) + own, return_inverse=True)[1]
    return found


class Series:
    def __init__(self, parser: Parser, wanted: Wanted, products: Products) -> None:
        self._parser, self._wanted, self._listing = parser, wanted, products
        self.sources: dict[str, str] = {}
        self.warnings: list[str] = []
        self.valuation_date: np.datetime64 | None = None
        self.valuation_time: datetime.datetime | None = None
        self._product, self._month = parser.products(), parser.months()
        self.products = self.present(self._product)
        self._keep("product", self._product, wanted.product and wanted.product.upper())
        if parser.records.table.is_cme_report and len(self.present(self._product)) > 1:
            raise InvalidInputError(
                f"the report holds several products ({listed(self.products)}); choose one with "
                "product",
                field="product",
            )
        self._keep(
            "contract_month",
            self._month,
            wanted.contract_month and month_label(wanted.contract_month),
        )
        self.expiry = self._expiries()
        self._find_valuation()
        self.numbers = _numbered(self._product, self._month, self.expiry)
        if self.products:
            self.sources["product"] = parser.records.source("product")

    def present(self, column: NDArray[Any]) -> list[Any]:
        return sorted(filter(None, set(column[self._parser.kept].tolist())))

    def chosen_products(self) -> list[str]:
        return self.present(self._product)

    def _keep(self, name: str, column: NDArray[Any], wanted: object) -> None:
        if wanted is None:
            return
        if wanted not in (present := self.present(column)):
            raise InvalidInputError(
                f"no quote has the {name} {quoted(str(wanted))}; the file has "
                f"{listed(present) or 'none'}",
                field=name,
            )
        self._parser.drop(
            column != np.array(wanted, column.dtype), lambda _: f"another {name}", False
        )

    def _by_rule(self) -> Days:
        found = {}
        for product, month in set(
            pairs := list(zip(self._product.tolist(), self._month.tolist(), strict=True))
        ):
            contract = (
                self._listing.contract(symbol_of(product, number))
                if (number := read_month(month))
                else None
            )
            found[product, month] = (
                contract.expiry_date
                if contract and contract.product.code == product and contract.underlying
                else None
            )
        return np.array([found[pair] for pair in pairs], "datetime64[D]")

    def _expiries(self) -> Days:
        parser, wanted = self._parser, self._wanted.expiry_date
        days, source = parser.dates("expiry_date"), parser.records.source("expiry_date")
        months = self.present(self._month)
        if months and not self.present(days):
            days, source = self._by_rule(), "the contract month, by the product's rule"
            # For a single month, the user may know better than the rule.
            days = np.full_like(days, "NaT") if wanted and len(months) == 1 else days
        if self.present(days):
            parser.drop(
                np.isnat(days), lambda _: "no expiry_date: its product or month is not listed"
            )
            self._keep("expiry_date", days, wanted)
            self.sources["expiry_date"] = "given" if wanted else source
        elif len(months) > 1:
            raise InvalidInputError(
                f"the file has several contract months ({listed(months)}) and no expiry dates, and "
                "no rule is known for its product; choose one with contract_month, and give its "
                "expiry_date",
                field="contract_month",
            )
        elif wanted:
            days, self.sources["expiry_date"] = np.full_like(days, wanted), "given"
        return days

    def _find_valuation(self) -> None:
        parser, wanted = self._parser, self._wanted.valuation_date
        days, source = parser.dates("valuation_date"), parser.records.source("valuation_date")
        present, day, time = self.present(days), None, None
        if len(present) > 1 and self._is_one_snapshot(days):
            self.warnings.append(
                f"The quotes were last changed from {present[0]} to {present[-1]}; all are taken "
                "to stand on the last day."
            )
        elif len(present) > 1:
            if wanted is None:
                raise InvalidInputError(
                    f"the file holds quotes of several days ({listed(present)}); choose one with "
                    "valuation_date",
                    field="valuation_date",
                )
            self._keep("valuation_date", days, wanted)
        if present:
            day, time = self.present(days)[-1], parser.latest_time(days)
        elif wanted is None and (noted := parser.noted_date()):
            day, time, source = noted
        self.valuation_time = time if wanted in (None, day) else None
        if day := wanted or day:
            self.valuation_date, self.sources["valuation_date"] = (
                np.datetime64(day, "D"),
                "given" if wanted else source,
            )

    def _is_one_snapshot(self, days: Days) -> bool:
        """Whether the dates are only each quote's own time stamp, with no option on two days."""
        parser, kept = self._parser, self._parser.kept
        if parser.latest_time(days) is None or np.ptp(days[kept]) > np.timedelta64(7, "D"):
            return False
        sides = np.array(parser.cells("option_type"), object)
        options = _numbered(self._product, self.expiry, parser.numbers("strike", 0), sides)[kept]
        return len(np.unique(options)) == len(options)

    def years(self) -> float:
        """The usual time to expiry; a year if the file does not say."""
        if self.valuation_date is None or not self.present(self.expiry):
            return 1.0
        return (
            float(np.median((self.expiry[self._parser.kept] - self.valuation_date).astype(float)))
            / 365
        )

    def repeats(self, *terms: NDArray[Any]) -> int:
        """How many options are quoted more than once."""
        kept = self._parser.kept
        return int(np.count_nonzero(np.bincount(_numbered(self.expiry[kept], *terms)) > 1))
