"""The positions and the markets that a command names."""

import argparse
import contextlib
import dataclasses
import datetime
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import pricing
from app.commands import Document, progress
from app.commands.flags import CHAIN_FILE_FLAGS
from app.commands.inputs import contents, fixings_of, given, naming, products_of
from app.commands.text import cells_of
from pricing.core.warnings import ResultWarning
from pricing.files.saved import is_saved_market
from pricing.market.resolved import date_of

# Any date lets a symbol with a one-digit year show its product.
ANY_DATE = datetime.date(2025, 1, 1)
# The warnings that say why a market lacks a future or a product that its file holds.
CAUSES_OF_LOSS = {
    "unreadable_future",
    "files_disagree",
    "unreadable_product",
    "no_future",
    "no_fixings",
    "not_fitted",
}


class BookFiles:
    """A settlement file is fitted only for the options that the positions need."""

    def __init__(
        self, arguments: argparse.Namespace, *market_paths: str, with_monthlies: bool = False
    ) -> None:
        """`with_monthlies`, it is also fitted for the monthly options on their futures."""
        self._arguments = arguments
        self._with_monthlies = with_monthlies
        self.products = products_of(arguments)
        self._positions = contents(arguments.file)
        trades_path = getattr(arguments, "trades", None)
        self._trades = None if trades_path is None else contents(trades_path)
        self._fixings = fixings_of(arguments)
        self.market_warnings: list[ResultWarning] = []

        files = [(path, contents(path)) for path in market_paths]
        if arguments.rate is not None and all(is_saved_market(data) for _, data in files):
            message = "--rate is for a settlement file; a saved market has its own"
            raise pricing.InvalidInputError(message)
        self.markets = [self._market(path, data) for path, data in files]
        self.positions, *trades = self._read_positions(date_of(self.markets[0].now()))
        self.trades = trades[0] if trades else None

    @contextlib.contextmanager
    def explaining_losses(self) -> Iterator[None]:
        """A refusal prints no warnings, and a valuation cannot know why a price is missing."""
        try:
            yield
        except pricing.InvalidInputError as error:
            losses = [each for each in self.market_warnings if each.cause in CAUSES_OF_LOSS]
            if error.field not in ("positions", "trades") or not losses:
                raise
            raise pricing.InvalidInputError(" ".join([f"{error}.", *losses])) from None

    def _read_positions(self, today: datetime.date | None) -> list[pricing.PositionFile]:
        """The positions, and then any trades. The flags for a file are for the positions alone."""
        progress.say("Reading the positions")
        terms: Document = {"valuation_date": today, "products": self.products}
        flags = given(self._arguments, "decimal_mark", "columns", "sheet")
        files = [pricing.read_positions(self._positions, **terms, **flags)]
        if self._trades is not None:
            with naming(self._arguments.trades):
                files.append(pricing.read_positions(self._trades, **terms))
        return files

    @cached_property
    def _products_held(self) -> list[str] | None:
        """Their codes; None if the market's date is needed to tell."""
        try:
            files = self._read_positions(today=None)
        except pricing.InvalidInputError:
            return None
        symbols = dict.fromkeys(symbol for file in files for symbol in file.columns()["symbol"])
        contracts = [self.products.contract(symbol, ANY_DATE) for symbol in symbols]
        codes = [contract.product.code for contract in contracts if contract]
        return list(dict.fromkeys(codes)) if len(codes) == len(contracts) else None

    def _market(self, path: str, data: bytes) -> pricing.Market:
        if is_saved_market(data):
            with naming(path):
                market = pricing.load_market(data)
            return dataclasses.replace(market, fixings=[*market.fixings, *self._fixings])
        progress.say("Reading the settlements and fitting the market")
        try:
            fit = self._fitted(data)
        except pricing.InvalidInputError as error:
            message = f"{path} is not a saved market, and as a settlement file: {error}"
            if error.field in CHAIN_FILE_FLAGS:
                message += "; `throughzero market` has flags for that, and saves the market"
            raise pricing.InvalidInputError(message) from None
        # The products were not the user's choice, and the valuation names any that it misses.
        warnings = [warning for warning in fit.warnings if warning.cause != "product_absent"]
        self.market_warnings += [warning.headed(Path(path).name) for warning in warnings]
        return fit.market

    def _fitted(self, data: bytes) -> pricing.MarketFile:
        def fit(only: Sequence[str] | None, rate: float | None) -> pricing.MarketFile:
            terms: Document = {"fixings": self._fixings, "products": self.products}
            return pricing.read_market(data, only=only, rate=rate, **terms)

        held, rate = self._products_held, self._arguments.rate
        if held is None:
            return fit(None, rate)
        options = [code for code in held if not self.products.terms[code].is_future]
        monthlies = self.products.monthlies_under(held) if self._with_monthlies else []
        if not options and rate is None:
            # Nothing that is held is discounted, so the quotes need not imply a rate.
            with contextlib.suppress(pricing.InvalidInputError):
                return fit(monthlies, None)
            rate = 0.0
        try:
            return fit([*options, *monthlies], rate)
        except pricing.InvalidInputError as error:
            if error.field != "products":
                raise
            # No such option is quoted. The valuation names any position with no vol of its own.
            return fit([], rate)


def position_cells(file: pricing.PositionFile) -> Document:
    """The file's positions as columns, with the ids first."""
    return {"id": []} | cells_of(file.columns())


def option_name(position: Document) -> str:
    """Such as "LOG27 65 call"; or a future's symbol."""
    if position.get("option_type") is None:
        return str(position["symbol"])
    return f"{position['symbol']} {position['strike']:.10g} {position['option_type']}"
