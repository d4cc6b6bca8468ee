"""The value at risk that `throughzero book --history` adds to a book's report."""

import argparse
import functools

import pricing
from app.commands import Document
from app.commands.file_flags import UsageError
from app.commands.flags import HISTORY_FLAGS
from app.commands.inputs import contents, given, naming, with_conventions
from app.commands.plot import Chart, Curve
from app.commands.text import cells_of, counted, money, rows_of, section


def history_terms(arguments: argparse.Namespace, products: pricing.Products) -> Document | None:
    """The arguments of `book_value_at_risk` that the flags give; None if it is not asked for."""
    settings = given(arguments, *HISTORY_FLAGS)
    if arguments.history is None:
        if settings:
            raise UsageError("value at risk needs --history PATH")
        return None
    read = functools.partial(pricing.read_history, contents(arguments.history), products=products)
    # The flags that say how to read a file are the positions file's.
    advice = "`throughzero history` has a flag for that, and saves the history"
    with naming(arguments.history, **dict.fromkeys(("sheet", "columns", "where"), advice)):
        history = with_conventions(read, arguments)
    return settings | {"history": history}


def _commodity_cells(row: Document) -> Document:
    return {
        "commodity": row["name"],
        "value at risk alone": money(row["value_at_risk"]),
        "share of shortfall": money(row["shortfall_share"]),
    }


def history_lines(risk: pricing.BookValueAtRisk, terms: Document) -> list[str]:
    days = risk.scenarios.date
    scaling = "as they were" if terms.get("scaling") == "none" else "scaled to today's risk"
    vols = ", with the vols fixed" if terms.get("vols") == "fixed" else ""
    lines = [
        "",
        f"Value at risk {money(risk.value_at_risk)} and expected shortfall "
        f"{money(risk.expected_shortfall)}, at {100 * risk.confidence:g}%, "
        f"to {risk.horizon_date}",
        f"From {counted(len(days), 'daily move')} of {days[0]} to {days[-1]}, {scaling}{vols}. "
        "It is not an exchange's margin.",
    ]
    commodities = rows_of(cells_of(risk.commodities.columns()))
    if len(commodities) > 1:
        lines += section("Value at risk by commodity", list(map(_commodity_cells, commodities)))
    worst = rows_of(cells_of(risk.worst_days.columns()))
    rows = [{"day": row["date"], "profit": money(row["pnl"])} for row in worst]
    lines += section("The worst days of the whole history, for today's book", rows)
    if test := risk.backtest:
        found = f"{counted(test.exceptions, 'exception')} in {counted(len(test.date), 'day')}"
        lines += [
            "",
            f"Backtest: {found}, against {test.expected_exceptions:g} expected; zone {test.zone}",
        ]
    return lines


def history_tables(risk: pricing.BookValueAtRisk) -> dict[str, Document]:
    tables = {
        "value at risk": risk.commodities,
        "past scenarios": risk.scenarios,
        "worst days": risk.worst_days,
        "backtest": risk.backtest,
    }
    return {name: cells_of(table.columns()) for name, table in tables.items() if table}


def history_chart(risk: pricing.BookValueAtRisk) -> Chart:
    """The backtest; or with none, the scenarios against today's figure."""
    test = risk.backtest
    table = cells_of((test or risk.scenarios).columns())
    limits = table.get("value_at_risk", [risk.value_at_risk] * len(table["date"]))
    curves = [
        Curve("Profit", table["date"], table["pnl"], "markers"),
        Curve("Value at risk", table["date"], [-limit for limit in limits], "lines"),
    ]
    if test is None:
        return Chart(
            "Past days' profits against today's value at risk", "Day", "Profit", curves, ",.0f"
        )
    broken = test.is_exception
    curves.append(
        Curve(
            "Exception",
            test.date[broken].astype(str).tolist(),
            test.pnl[broken].tolist(),
            "markers",
        )
    )
    note = f"Each day's figure comes from the moves before it. The zone is {test.zone}."
    return Chart("Backtest of today's book", "Day", "Profit", curves, ",.0f", note=note)
