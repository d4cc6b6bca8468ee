"""The positions and the markets that a command names."""

import argparse
import contextlib
import datetime
import functools
from collections.abc import Iterator

import pricing
from app.commands import Document, progress
from app.commands.flags import FILE_FLAGS
from app.commands.inputs import (
    contents,
    file_settings,
    layout_in,
    naming,
    with_conventions,
)
from app.commands.market_files import MarketSource, market_sources
from app.commands.text import cells_of

# The warnings that say why a market lacks a future or a product that its file holds.
CAUSES_OF_LOSS = {
    "unreadable_future",
    "files_disagree",
    "unreadable_product",
    "no_future",
    "no_fixings",
    "not_fitted",
}


def _trade_dates(earlier: MarketSource, later: MarketSource) -> list[datetime.date]:
    """A day's own trades are already in the positions that settle on it."""
    first = earlier.date + datetime.timedelta(days=1 if earlier.has_settled else 0)
    return [min(first, later.date), later.date]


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
        self.products = products
        positions = contents(arguments.file)
        sources = market_sources(arguments, products, *market_paths)

        progress.say("Reading the positions")
        today = sources[0].date
        settings = file_settings(arguments, [*FILE_FLAGS, "paid_is_negative"])
        # A layout's own word on unlisted products stands, unless the flag is given.
        if arguments.layout is None:
            settings.setdefault("unlisted", "refuse")
        self.positions = pricing.read_positions(
            positions, valuation_date=today, products=products, **settings
        )
        self.trades = None
        if getattr(arguments, "trades", None) is not None:
            self.trades = self._read_trades(today, _trade_dates(sources[0], sources[-1]))

        files = filter(None, [self.positions, self.trades])
        symbols = [symbol for file in files for symbol in file.columns()["symbol"].tolist()]
        self.markets = [each.market(symbols, with_monthlies=with_monthlies) for each in sources]
        self.market_warnings = [warning for each in sources for warning in each.warnings]

    def _read_trades(
        self, today: datetime.date, trade_dates: list[datetime.date]
    ) -> pricing.PositionFile:
        arguments = self._arguments
        layout = layout_in(arguments.trades_layout)
        with naming(arguments.trades, where="--trades-where", columns="--trades-layout"):
            read = functools.partial(
                pricing.read_positions,
                contents(arguments.trades),
                valuation_date=today,
                traded_between=trade_dates,
                products=self.products,
                layout=layout,
                where=arguments.trades_where,
                unlisted=arguments.unlisted,
            )
            return with_conventions(read, arguments)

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


def position_cells(file: pricing.PositionFile) -> Document:
    """The file's positions as columns, with the ids first."""
    return {"id": []} | cells_of(file.columns())


def option_name(position: Document) -> str:
    """Such as "LOG27 65 call"; or a future's symbol."""
    if position.get("option_type") is None:
        return str(position["symbol"])
    return f"{position['symbol']} {position['strike']:.10g} {position['option_type']}"


def account_name(name: str | None) -> str:
    return "(none)" if name is None else name


def holding_cells(row: Document) -> Document:
    """The cells that say which position a line of a table is about."""
    account = {"account": account_name(row["account"])} if "account" in row else {}
    lots = f"{row['quantity']:,.10g}"
    return {"id": row["id"], "position": option_name(row), **account, "lots": lots}
