"""`throughzero explain`: a book's profit between two markets, by cause and by position."""

import argparse

import pricing
from app.commands import Document, progress
from app.commands.books.book import Book
from app.commands.books.markets import date_of, read_market
from app.commands.books.positions import Holdings, option_name, read_holdings
from app.commands.calls import contents, listing_of, warning_fields
from app.commands.fixings import read_fixings, with_fixings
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
from pricing.terms.warnings import merged
from schemas.book import ExplainRequest

CAUSES = "time", "price", "vol", "rate"
TERMS = "id", "symbol", "quantity", "option_type", "strike", "trade_price"


def _read_trades(arguments: argparse.Namespace, holdings: Holdings) -> Holdings | None:
    if arguments.trades is None:
        return None
    # The flags that say how to read a file are about the positions alone.
    no_flags = argparse.Namespace(decimal_mark=None, columns=None, sheet=None)
    data = contents(arguments.trades)
    try:
        return read_holdings(data, holdings.today, holdings.products, no_flags)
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
    listing = listing_of(arguments)
    fixings = read_fixings(arguments.fixings)
    earlier = with_fixings(read_market(arguments.market), fixings)
    later = with_fixings(read_market(arguments.later_market), fixings)
    data = contents(arguments.file)
    holdings = read_holdings(data, date_of(earlier), listing.products(), arguments)
    trades = _read_trades(arguments, holdings)
    warnings = list(holdings.warnings)

    progress.say(f"Explaining {counted(len(holdings), 'position')}")
    fields = {"later_market": later} | ({"trades": trades.columns} if trades else {})
    explanation = Book(holdings, earlier, listing).call(
        routes.book_explain, ExplainRequest, **fields
    )
    document = {"explain": explanation, "positions": holdings.columns, "skipped": holdings.skipped}
    lines = [
        f"Profit {money(explanation['pnl'])} from {earlier['valuation_time']} to "
        f"{later['valuation_time']}",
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
