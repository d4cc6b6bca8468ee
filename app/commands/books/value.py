"""`throughzero book`: a book's report, of its value, greeks, ladders and margin."""

import argparse
from pathlib import Path

import pricing
from app.commands import Document, progress
from app.commands.books import blotter
from app.commands.books.files import BookFiles, position_cells
from app.commands.books.history import history_chart, history_lines, history_tables, history_terms
from app.commands.books.ladders import ladder_chart, ladder_lines, ladder_tables
from app.commands.books.margin import margin_lines, margin_tables, margin_terms
from app.commands.cluster import cluster_executor
from app.commands.inputs import given, products_of
from app.commands.plot import Plot
from app.commands.report import Report, reported
from app.commands.text import cells_of, counted, skipped_lines, warning_lines
from app.formats.json_replies import fields_of
from pricing.core.warnings import merged
from schemas.book_replies import ReportReply
from schemas.history import ValueAtRiskReply
from schemas.position_files import PositionFileReply

PLOT_POINTS = 81


def _ladders(arguments: argparse.Namespace) -> pricing.Ladders:
    percents = arguments.percent_moves
    return pricing.Ladders(
        price_move=arguments.moves,
        price_move_relative=percents and [percent / 100 for percent in percents],
        spread_move=arguments.spread_moves,
        points=PLOT_POINTS if arguments.plot else 0,
        **given(arguments, "days", "commodity"),
    )


def _greeks_dynamics(arguments: argparse.Namespace) -> str:
    """`--dynamics normal` takes a ladder through zero, and leaves the greeks as they are."""
    return str(arguments.greeks or ("black" if arguments.dynamics == "black" else "model"))


def _tables(positions: Document, report: pricing.BookReport) -> dict[str, Document]:
    accounts = {
        "accounts": cells_of(report.accounts.columns()),
        "account deltas": cells_of(report.account_deltas.columns()),
    }
    return {
        "positions": positions,
        "futures": cells_of(report.value.futures.columns()),
        "contracts": cells_of(report.value.contracts.columns()),
        "commodities": cells_of(report.totals.columns()),
        **(accounts if len(report.accounts.name) else {}),
        **ladder_tables(report.ladders),
        **(margin_tables(report.margin) if report.margin else {}),
    }


@reported
def run(arguments: argparse.Namespace) -> Report:
    products = products_of(arguments)
    settings = margin_terms(arguments, products) | given(arguments, "dynamics", "profit_from")
    settings |= {"ladders": _ladders(arguments), "greeks": _greeks_dynamics(arguments)}
    past = history_terms(arguments, products)
    # The margin's ranges and the ladders' steps may come from the monthly options' vols.
    files = BookFiles(arguments, products, arguments.market, with_monthlies=True)
    (market,), read = files.markets, files.positions
    positions = position_cells(read)

    progress.say(f"Valuing {counted(len(positions['id']), 'position')}")
    with files.explaining_losses(), cluster_executor(arguments.scheduler) as executor:
        report = pricing.book_report(
            read.positions, market, products=products, executor=executor, **settings
        )
        risk = None
        if past is not None:
            progress.say("Revaluing the book in past days' moves")
            risk = pricing.book_value_at_risk(
                read.positions, market, products=products, executor=executor, **past
            )
    risk_warnings = risk.warnings if risk else []
    report.warnings = merged(
        files.market_warnings + report.warnings + risk_warnings + read.warnings
    )

    positions |= cells_of(report.value.positions.columns())
    lines = blotter.headline(report.value, str(market.valuation_time), settings["greeks"])
    lines += skipped_lines(read.skipped) + blotter.value_lines(positions, report, arguments.rows)
    lines += blotter.basis_lines(positions, report) + blotter.account_lines(report, arguments.rows)
    for ladder in report.ladders:
        lines += ladder_lines(ladder, arguments.profit_from)
    if report.margin:
        lines += margin_lines(report.margin)
    as_read = PositionFileReply.of(read)
    document = {"positions": as_read.positions, "skipped": as_read.skipped}
    document |= fields_of(ReportReply.of(report))
    tables = _tables(positions, report)
    if risk and past:
        lines += history_lines(risk, past)
        document["value_at_risk"] = ValueAtRiskReply.model_validate(risk, from_attributes=True)
        tables |= history_tables(risk)

    def plot() -> Plot:
        charts = [ladder_chart(each, arguments.profit_from) for each in report.ladders]
        subject = f"{Path(arguments.file).name} at {market.valuation_time}"
        if risk is None:
            return Plot(f"Ladders of {subject}", charts)
        return Plot(f"Risk of {subject}", [history_chart(risk), *charts])

    return Report(
        document=document,
        lines=lines + warning_lines(report.warnings),
        tables=tables,
        warnings=report.warnings,
        plot=plot,
        layout=read.layout,
    )
