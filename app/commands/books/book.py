"""Positions on a market, ready to be sent to any of the book routes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pricing
from app.commands import Document
from app.commands.books.positions import Holdings
from app.commands.calls import call
from pricing.contracts.contract import Contract
from pricing.core.warnings import ResultWarning
from schemas.common.base import Reply, Request
from schemas.listing import Listing

# The warnings that say why a market lacks a future or a product that its file holds.
CAUSES_OF_LOSS = {
    "unreadable_future",
    "files_disagree",
    "unreadable_product",
    "no_future",
    "no_fixings",
    "not_fitted",
}


@dataclass(frozen=True)
class Book:
    holdings: Holdings
    market: Document
    listing: Listing
    market_warnings: Sequence[ResultWarning] = ()
    """Of fitting the market, if it came from a settlement file."""

    def call(self, route: Callable[[Any], Reply], schema: type[Request], **fields: Any) -> Document:
        body = {"positions": self.holdings.columns, "market": self.market} | fields
        try:
            return call(route, schema, body, listing=self.listing)
        except pricing.InvalidInputError as error:
            losses = [each for each in self.market_warnings if each.cause in CAUSES_OF_LOSS]
            if error.field not in ("positions", "trades") or not losses:
                raise
            # A refusal prints no warnings, and the route cannot know why a price is missing.
            message = " ".join([f"{error}.", *losses])
            raise pricing.InvalidInputError(message, field=error.field, row=error.row) from None

    def contract(self, symbol: str) -> Contract:
        """For a symbol that a route has accepted."""
        contract = self.holdings.products.contract(symbol, self.holdings.today)
        assert contract is not None
        return contract

    @cached_property
    def prices(self) -> dict[str, float]:
        """Of each future that has one, by its usual symbol. A route must have accepted them."""
        futures = self.market["futures"]
        symbols, prices = (_as_list(futures[name]) for name in ("symbol", "price"))
        # A column of one value stands for every row.
        if len(prices) == 1:
            prices = prices * len(symbols)
        by_future: dict[str, float] = {}
        for symbol, price in zip(symbols, prices, strict=True):
            contract = self.contract(symbol)
            future = contract.legs[0].future
            # As in the valuation, MCL's price serves only where CL has none.
            takes_precedence = contract.symbol == future or future not in by_future
            if price is not None and takes_precedence:
                by_future[future] = price
        return by_future

    def curve(self, commodity: str) -> list[Contract]:
        """The commodity's futures that have a price, by rising month."""
        futures = map(self.contract, self.prices)
        own = [future for future in futures if future.product.future == commodity]
        return sorted(own, key=lambda future: future.month)


def _as_list(column: Any) -> list[Any]:
    return column if isinstance(column, list) else [column]
