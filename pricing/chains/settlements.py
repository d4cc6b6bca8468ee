"""A whole settlement file at once: every listed product's quotes, and the futures."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass, field

from pricing.chains.futures import Futures
from pricing.chains.parsing import Parser
from pricing.chains.reader import ListedChain, read_quotes
from pricing.chains.scales import GivenScales
from pricing.chains.series import Wanted, listed_option
from pricing.contracts.products import Products
from pricing.terms.errors import InvalidInputError
from pricing.terms.warnings import ResultWarning


@dataclass
class Settlements:
    """What an exchange's file holds for one day."""

    trade_date: datetime.date
    futures: dict[str, float]
    """Settlements by symbol, such as CLG27. Those of unlisted products are among them."""
    chains: dict[str, ListedChain] = field(default_factory=dict)
    """By the listed product's own code, in order of first quote."""
    unknown_products: list[str] = field(default_factory=list)
    """The codes of the options that are not listed, as the file writes them."""
    unreadable: dict[str, InvalidInputError] = field(default_factory=dict)
    """Why a listed product gave no chain. A caller must report these."""
    warnings: list[ResultWarning] = field(default_factory=list)
    """About the file as a whole."""

    def product_warnings(self, code: str) -> list[ResultWarning]:
        """What was lost or assumed in reading one product."""
        if code in self.unreadable:
            text = "These products could not be read: {subjects}."
            subject = f"{code} ({self.unreadable[code]})"
            return [ResultWarning("unreadable_product", text, subjects=[subject])]
        if code not in self.chains:
            return []
        chain, _ = self.chains[code]
        return [warning.headed(code) for warning in chain.warnings]


def _trade_date(parser: Parser) -> datetime.date:
    days = set(parser.days("valuation_date").tolist()) - {None}
    if len(days) > 1:
        raise InvalidInputError(
            f"the file holds quotes from {min(days)} to {max(days)}; choose one day with "
            "valuation_date",
            field="valuation_date",
        )
    day = parser.first_day()
    if day is None:
        raise InvalidInputError("the file has no valuation_date; give one", field="valuation_date")
    return day


def read_settlements(
    parser: Parser,
    products: Products,
    *,
    valuation_date: datetime.date | None = None,
    only: Collection[str] | None = None,
    scales: GivenScales | None = None,
) -> Settlements:
    """Every product in a file that `reader.parse_chain_file` has parsed, or `only` some codes.

    Each product's prices and units are judged apart, so that one cannot spoil another.
    """
    trade_date = valuation_date or _trade_date(parser)
    futures = Futures(parser, trade_date, products)
    settlements = Settlements(trade_date, futures.settlements)
    quotes_by_code: dict[str, list[int]] = {}
    for quote, code in enumerate(parser.products().tolist()):
        product = listed_option(products, code)
        if product is not None:
            quotes_by_code.setdefault(product.code, []).append(quote)
        elif code and code not in settlements.unknown_products:
            settlements.unknown_products.append(code)

    wanted = Wanted(valuation_date)
    for code, quotes in quotes_by_code.items():
        if only is not None and code not in only:
            continue
        own_parser = parser.of(parser.records.only(quotes))
        try:
            settlements.chains[code] = read_quotes(
                own_parser, wanted, scales or GivenScales(None, None), products, futures
            )
        except InvalidInputError as error:
            settlements.unreadable[code] = error
    return settlements
