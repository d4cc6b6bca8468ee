"""`throughzero explain`: a book's profit between two markets, by cause and by position."""

import argparse
import datetime
from functools import partial

import pricing
from app.commands import Document, progress
from app.commands.books.book import Book
from app.commands.books.markets import read_markets
from app.commands.books.positions import Holdings, option_name, read_holdings
from app.commands.calls import contents, listing_of, warning_fields
from app.commands.report import Report, reported
from app.commands.text import (
    bounded_section,
    counted,
    money,
    rows_of,
    section,
    skipped_lines,
    warning_lines,
)
from app.routes import book as routes
from pricing.core.warnings import merged
from schemas.book import ExplainRequest

CAUSES = "time", "price", "vol", "rate"
TERMS = "id", "symbol", "quantity", "option_type", "strike", "trade_price"


def _read_files(
    positions: bytes,
    trades: bytes | None,
    arguments: argparse.Namespace,
    today: datetime.date | None,
) -> list[Holdings]:
    """The positions, and then the trades if there are any."""
    products = listing_of(arguments).products()
    holdings = read_holdings(positions, products, arguments, today)
    if trades is None:
        return [holdings]
    # The flags that say how to read a file are about the positions alone.
    no_flags = argparse.Namespace(decimal_mark=None, columns=None, sheet=None)
    try:
        return [holdings, read_holdings(trades, products, no_flags, today)]
    except pricing.InvalidInputError as error:
        raise pricing.InvalidInputError(f"{arguments.trades}: {error}") from None


def _holding_cells(row: Document) -> Document:
    return {"id": row["id"], "position": option_name(row), "lots": f"{row['quantity']:,.10g}"}


def _position_cells(row: Document) -> Document:
    causes = {cause: money(row[cause]) for cause in CAUSES}
    return _holding_cells(row) | causes | {"profit": money(row["pnl"])}


def _trade_cells(row: Document) -> Document:
    return _holding_cells(row) | {"traded at": row["trade_price"], "profit": money(row["pnl"])}


def _cause_lines(explanation: Document) -> list[str]:
    labels = {
        "time": "time",
        "price": "price",
        "delta": "  of which delta",
        "gamma": "  of which gamma",
        "vol": "vol",
        "rate": "rate",
        "trades": "trades",
        "pnl": "total",
    }
    rows = [{"cause": label, "profit": money(explanation[name])} for name, label in labels.items()]
    return section("By cause", rows)


def _table(positions: list[Document], trades: list[Document]) -> Document:
    """The positions and then the trades, so that each column sums to the book's figure."""
    rows = [row | {"kind": "position", "trades": 0.0} for row in positions]
    no_causes = dict.fromkeys(CAUSES, 0.0)
    rows += [row | no_causes | {"kind": "trade", "trades": row["pnl"]} for row in trades]
    names = "kind", *TERMS, "pnl", *CAUSES, "trades"
    return {name: [row.get(name) for row in rows] for name in names}


@reported
def run(arguments: argparse.Namespace) -> Report:
    trades_file = None if arguments.trades is None else contents(arguments.trades)
    read = partial(_read_files, contents(arguments.file), trades_file, arguments)
    paths = [arguments.market, arguments.later_market]
    earlier, later = read_markets(paths, arguments, lambda: read(None))
    holdings, *trade_files = read(earlier.date())
    trades = trade_files[0] if trade_files else None
    market_warnings = earlier.warnings + later.warnings
    warnings = market_warnings + holdings.warnings

    progress.say(f"Explaining {counted(len(holdings), 'position')}")
    book = Book(holdings, earlier.market, listing_of(arguments), market_warnings)
    fields = {"later_market": later.market, "trades": trades.columns if trades else None}
    explanation = book.call(routes.book_explain, ExplainRequest, **fields)
    document = {"explain": explanation, "positions": holdings.columns, "skipped": holdings.skipped}
    lines = [
        f"Profit {money(explanation['pnl'])} from {earlier.market['valuation_time']} to "
        f"{later.market['valuation_time']}",
        *skipped_lines(holdings.skipped),
    ]
    position_rows = rows_of(holdings.columns | explanation["positions"])
    trade_rows = []
    if trades is not None:
        document |= {"trades": trades.columns, "skipped_trades": trades.skipped}
        lines += skipped_lines(trades.skipped, of="the trades")
        warnings += [warning.headed("Trades") for warning in trades.warnings]
        trade_rows = rows_of(trades.columns | explanation["trade_profits"])
    warnings = merged(warnings + explanation["warnings"])

    lines += _cause_lines(explanation)
    for title, rows, cells in (
        ("By position", position_rows, _position_cells),
        ("Trades, from their prices to the later market", trade_rows, _trade_cells),
    ):
        lines += bounded_section(title, rows, cells, most=arguments.rows, largest="pnl", labels=2)
    return Report(
        document=document | warning_fields(warnings),
        lines=lines + warning_lines(warnings),
        tables={"profits": _table(position_rows, trade_rows)},
        warnings=warnings,
    )
