"""`throughzero book`: a book's value, greeks, ladders and margin."""

import argparse
from functools import partial
from pathlib import Path

from app.commands import Document, progress
from app.commands.books import blotter
from app.commands.books.book import Book
from app.commands.books.ladder_views import ladder_chart, ladder_lines, ladders_table
from app.commands.books.ladders import Ladder, LadderMaker
from app.commands.books.margin import is_margin_wanted, margin_lines, margin_tables, margin_terms
from app.commands.books.markets import read_markets
from app.commands.books.positions import read_holdings
from app.commands.calls import add_warnings, contents, listing_of, warning_fields
from app.commands.cluster import cluster_executor
from app.commands.plot import Plot
from app.commands.report import Report, reported
from app.commands.text import columns_of, counted, skipped_lines, warning_lines
from app.routes import book as routes
from pricing.core.warnings import ResultWarning, merged
from schemas.book import BookMarginRequest, BookRequest

# In --csv these come straight after the positions, for programs that count columns.
FIRST_FIGURES = "price", "value", "vega", "theta"


def _read_book(arguments: argparse.Namespace) -> Book:
    listing = listing_of(arguments)
    read = partial(read_holdings, contents(arguments.file), listing.products(), arguments)
    sizes_ranges = is_margin_wanted(arguments)
    (market,) = read_markets([arguments.market], arguments, lambda: [read(None)], sizes_ranges)
    return Book(read(market.date()), market.market, listing, market.warnings)


def _greeks_dynamics(arguments: argparse.Namespace) -> str:
    """`--dynamics normal` takes a ladder through zero, and leaves the greeks as they are."""
    return str(arguments.greeks or ("black" if arguments.dynamics == "black" else "model"))


def _ladders(
    book: Book, value: Document, arguments: argparse.Namespace
) -> tuple[list[Ladder], Document, list[ResultWarning]]:
    """The ladders to show, the whole book's ladder as keys of --json, and their warnings."""
    ladders = []
    whole_book = {}
    with cluster_executor(arguments.scheduler) as executor:
        maker = LadderMaker(book, value, arguments, executor)
        if arguments.moves or arguments.json:
            whole_book["scenarios"], whole_book["ladder"] = maker.whole_book()
        if arguments.moves:
            ladders.append(maker.of_given_moves(whole_book["ladder"]))
        ladders += maker.by_commodity()
    warnings = maker.warnings
    if whole_book and not arguments.moves:
        # That ladder is not printed, so say where its own warnings belong.
        own = [each for each in whole_book["ladder"]["warnings"] if each not in value["warnings"]]
        warnings += [warning.headed("Of `ladder` in --json") for warning in own]
    return ladders, whole_book, warnings


def _tables(book: Book, document: Document, ladders: list[Ladder]) -> dict[str, Document]:
    value = document["value"]
    first_figures = {name: value["positions"][name] for name in FIRST_FIGURES}
    return {
        "positions": book.holdings.columns | first_figures | value["positions"],
        "futures": value["futures"],
        "contracts": value["contracts"],
        "commodities": document["totals"],
        "ladders": ladders_table(ladders),
        **(margin_tables(document["margin"]) if "margin" in document else {}),
    }


@reported
def run(arguments: argparse.Namespace) -> Report:
    book = _read_book(arguments)
    holdings = book.holdings
    terms = margin_terms(arguments, holdings) if is_margin_wanted(arguments) else None

    progress.say(f"Valuing {counted(len(holdings), 'position')}")
    greeks = _greeks_dynamics(arguments)
    value = book.call(routes.book_value, BookRequest, dynamics=greeks)
    add_warnings(value, *holdings.warnings)
    totals = blotter.totals_by_commodity(book, value)
    lines = blotter.headline(book, value, greeks) + skipped_lines(holdings.skipped)
    lines += blotter.value_lines(book, value, totals, arguments.rows)

    ladders, whole_book, ladder_warnings = _ladders(book, value, arguments)
    for ladder in ladders:
        lines += ladder_lines(ladder)
    warnings = [*book.market_warnings, *value["warnings"], *ladder_warnings]
    document: Document = {
        "value": value,
        **whole_book,
        "skipped": holdings.skipped,
        "positions": holdings.columns,
        "totals": columns_of(totals),
        "ladders": [vars(ladder) for ladder in ladders],
    }

    if terms is not None:
        progress.say("Working out the margin")
        dynamics = arguments.dynamics
        margin = book.call(routes.book_margin, BookMarginRequest, dynamics=dynamics, **terms)
        document["margin"] = margin
        lines += margin_lines(margin)
        warnings += margin["warnings"]

    warnings = merged(warnings)
    title = f"Ladders of {Path(arguments.file).name} at {book.market['valuation_time']}"
    return Report(
        document=document | warning_fields(warnings),
        lines=lines + warning_lines(warnings),
        tables=_tables(book, document, ladders),
        warnings=warnings,
        plot=lambda: Plot(title, [ladder_chart(ladder) for ladder in ladders]),
    )
