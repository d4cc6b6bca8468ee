"""A market that a command names, which is a saved one or a settlement file."""

import argparse
import contextlib
import dataclasses
import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path

import pricing
from app.commands import progress
from app.commands.flags import CHAIN_FILE_FLAGS
from app.commands.inputs import contents, fixings_of, layout_in, naming
from pricing.core.warnings import ResultWarning
from pricing.files.markets import SettlementDay
from pricing.files.reader.layouts import layout_of
from pricing.files.saved import is_saved_market
from pricing.market.resolved import date_of


class MarketSource:
    """A settlement file is read at once, and is fitted when its market is asked for."""

    def __init__(
        self,
        path: str,
        arguments: argparse.Namespace,
        products: pricing.Products,
        fixings: list[pricing.Fixings],
    ) -> None:
        self._path = path
        self._rate = arguments.rate
        self._fixings = fixings
        self.warnings: list[ResultWarning] = []
        self._source: pricing.Market | SettlementDay
        data = contents(path)
        if is_saved_market(data):
            with naming(path):
                self._source = pricing.load_market(data)
        else:
            progress.say("Reading the settlements")
            with self._as_settlements():
                layout = layout_of(layout_in(arguments.market_layout))
                self._source = SettlementDay.read([data], layout, products)

    @contextlib.contextmanager
    def _as_settlements(self) -> Iterator[None]:
        try:
            yield
        except pricing.InvalidInputError as error:
            message = f"{self._path} is not a saved market, and as a settlement file: {error}"
            if error.field in CHAIN_FILE_FLAGS:
                message += "; `throughzero market` has flags for that, and saves the market"
            raise pricing.InvalidInputError(message) from None

    @property
    def is_saved(self) -> bool:
        return isinstance(self._source, pricing.Market)

    @property
    def date(self) -> datetime.date:
        source = self._source
        return source.trade_date if isinstance(source, SettlementDay) else date_of(source.now())

    @property
    def has_settled(self) -> bool:
        return isinstance(self._source, SettlementDay) or self._source.settlements is not None

    def market(
        self, symbols: Sequence[str] | None = None, *, with_monthlies: bool = False
    ) -> pricing.Market:
        """Given `symbols`, a settlement file is fitted only for the options that they need."""
        source = self._source
        if isinstance(source, pricing.Market):
            return dataclasses.replace(source, fixings=[*source.fixings, *self._fixings])
        progress.say("Fitting the market")
        with self._as_settlements():
            if symbols is None:
                fit = source.fit(None, rate=self._rate, fixings=self._fixings)
            else:
                fit = source.fit_for(
                    symbols, with_monthlies=with_monthlies, rate=self._rate, fixings=self._fixings
                )
        self.warnings = [warning.headed(Path(self._path).name) for warning in fit.warnings]
        return fit.market


def market_sources(
    arguments: argparse.Namespace, products: pricing.Products, *paths: str
) -> list[MarketSource]:
    fixings = fixings_of(arguments)
    sources = [MarketSource(path, arguments, products, fixings) for path in paths]
    if arguments.rate is not None and all(source.is_saved for source in sources):
        message = "--rate is for a settlement file; a saved market has its own"
        raise pricing.InvalidInputError(message)
    return sources
