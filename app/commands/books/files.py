"""The positions and the markets that a command names."""

import argparse
import contextlib
import dataclasses
import datetime
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import pricing
from app.commands import Document, progress
from app.commands.flags import CHAIN_FILE_FLAGS
from app.commands.inputs import contents, fixings_of, given, naming
from app.commands.text import cells_of
from pricing.core.warnings import ResultWarning
from pricing.files.markets import read_market_for
from pricing.files.saved import is_saved_market
from pricing.market.resolved import date_of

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
        self,
        arguments: argparse.Namespace,
        products: pricing.Products,
        *market_paths: str,
        with_monthlies: bool = False,
    ) -> None:
        """`with_monthlies`, it is also fitted for the monthly options on their futures."""
        self._arguments = arguments
        self._with_monthlies = with_monthlies
        self.products = products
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
    def _symbols_held(self) -> list[str] | None:
        """None if the positions cannot be read without the market's date."""
        try:
            files = self._read_positions(today=None)
        except pricing.InvalidInputError:
            return None
        return [symbol for file in files for symbol in file.columns()["symbol"]]

    def _market(self, path: str, data: bytes) -> pricing.Market:
        if is_saved_market(data):
            with naming(path):
                market = pricing.load_market(data)
            return dataclasses.replace(market, fixings=[*market.fixings, *self._fixings])
        progress.say("Reading the settlements and fitting the market")
        try:
            fit = read_market_for(
                self._symbols_held,
                data,
                with_monthlies=self._with_monthlies,
                rate=self._arguments.rate,
                fixings=self._fixings,
                products=self.products,
            )
        except pricing.InvalidInputError as error:
            message = f"{path} is not a saved market, and as a settlement file: {error}"
            if error.field in CHAIN_FILE_FLAGS:
                message += "; `throughzero market` has flags for that, and saves the market"
            raise pricing.InvalidInputError(message) from None
        # The products were not the user's choice, and the valuation names any that it misses.
        warnings = [warning for warning in fit.warnings if warning.cause != "product_absent"]
        self.market_warnings += [warning.headed(Path(path).name) for warning in warnings]
        return fit.market


def position_cells(file: pricing.PositionFile) -> Document:
    """The file's positions as columns, with the ids first."""
    return {"id": []} | cells_of(file.columns())


def option_name(position: Document) -> str:
    """Such as "LOG27 65 call"; or a future's symbol."""
    if position.get("option_type") is None:
        return str(position["symbol"])
    return f"{position['symbol']} {position['strike']:.10g} {position['option_type']}"
