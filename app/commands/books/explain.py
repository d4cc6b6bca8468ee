"""`throughzero explain`: a book's profit between two markets, by cause and by position."""

import argparse
import re

import pricing
from app.commands import Document, progress
from app.commands.books.files import BookFiles, account_name, holding_cells, position_cells
from app.commands.inputs import products_of
from app.commands.report import Report, reported
from app.commands.text import (
    bounded_section,
    cells_of,
    counted,
    fixed,
    money,
    rows_of,
    section,
    skipped_lines,
    warning_lines,
)
from app.formats.json_replies import fields_of
from pricing.book.explain import PARTS_OF_VOL
from pricing.core.warnings import merged
from schemas.book_replies import ExplainReply
from schemas.common.warnings import WarnedReply
from schemas.position_files import PositionFileReply

CAUSES = "time", "price", "vol", "rate"
TERMS = "id", "symbol", "quantity", "option_type", "strike", "trade_price"
OUTCOMES = {
    "lapsed": "lapsed",
    "cash": "settled in cash",
    "delivered": "exercised into futures",
    "expired": "expired at its final settlement",
}
# The reader's name for a position that has no id, which tomorrow's lines would contradict.
LINE_ID = re.compile(r"line \d+")


def _position_cells(row: Document) -> Document:
    causes = {cause: money(row[cause]) for cause in CAUSES}
    return holding_cells(row) | causes | {"profit": money(row["pnl"])}


def _trade_cells(row: Document) -> Document:
    return holding_cells(row) | {"traded at": row["trade_price"], "profit": money(row["pnl"])}


def _expiry_cells(row: Document) -> Document:
    return holding_cells(row) | {"outcome": OUTCOMES[row["outcome"]]}


def _account_cells(row: Document) -> Document:
    return {"account": account_name(row["name"]), "profit": fixed(row["pnl"], 2)}


def _positions_file(positions: pricing.Positions) -> Document:
    """As `read_positions` reads them back, which takes a percentage for a Black vol."""
    table = cells_of(positions.columns())
    if "vol_model" in table:
        vols = zip(table["vol"], table.pop("vol_model"), strict=True)
        table["vol"] = [f"{100 * vol:.12g}%" if model else vol for vol, model in vols]
    ids = [None if LINE_ID.fullmatch(each or "") else each for each in table.pop("id", [])]
    for name in ("quantity", "strike"):
        table[name] = [int(each) if each and each.is_integer() else each for each in table[name]]
    return ({"id": ids} if any(ids) else {}) | table


def _cause_lines(explanation: pricing.BookExplanation) -> list[str]:
    labels = {
        "time": "time",
        "price": "price",
        "delta": "  of which delta",
        "gamma": "  of which gamma",
        "vol": "vol",
        "vol_level": "  of which level",
        "vol_shape": "  of which shape",
        "vol_other": "  of which other",
        "basis": "  of which basis",
        "rate": "rate",
        "trades": "trades",
        "pnl": "total",
    }
    profits = vars(explanation)
    rows = [{"cause": label, "profit": money(profits[name])} for name, label in labels.items()]
    return section("By cause", rows)


def _table(positions: list[Document], trades: list[Document]) -> Document:
    """The positions and then the trades, so that each column sums to the book's figure."""
    rows = [row | {"kind": "position", "trades": 0.0} for row in positions]
    no_causes = dict.fromkeys((*CAUSES, *PARTS_OF_VOL), 0.0)
    rows += [row | no_causes | {"kind": "trade", "trades": row["pnl"]} for row in trades]
    names = (
        "kind",
        *TERMS,
        "pnl",
        *CAUSES,
        "trades",
        *PARTS_OF_VOL,
        "account",
        "outcome",
    )
    return {name: [row.get(name) for row in rows] for name in names}


@reported
def run(arguments: argparse.Namespace) -> Report:
    files = BookFiles(arguments, products_of(arguments), arguments.market, arguments.later_market)
    (earlier, later), held, trades = files.markets, files.positions, files.trades
    positions = position_cells(held)
    progress.say(f"Explaining {counted(len(positions['id']), 'position')}")
    with files.explaining_losses():
        explanation = pricing.book_explain(
            held.positions,
            earlier,
            later,
            trades=trades.positions if trades else None,
            products=files.products,
        )

    as_read = PositionFileReply.of(held)
    document: Document = {"positions": as_read.positions, "skipped": as_read.skipped}
    document["explain"] = ExplainReply.of(explanation)
    period = f"from {earlier.valuation_time} to {later.valuation_time}"
    lines = [f"Profit {fixed(explanation.pnl, 2)} {period}", *skipped_lines(held.skipped)]
    warnings = files.market_warnings + held.warnings
    position_rows = rows_of(positions | cells_of(explanation.positions.columns()))
    trade_rows = []
    if trades is not None:
        as_read = PositionFileReply.of(trades)
        document |= {"trades": as_read.positions, "skipped_trades": as_read.skipped}
        lines += skipped_lines(trades.skipped, of="the trades")
        warnings += [warning.headed("Trades") for warning in trades.warnings]
        trade_rows = rows_of(position_cells(trades) | cells_of(explanation.trade_profits.columns()))
    warnings = merged(warnings + explanation.warnings)

    lines += _cause_lines(explanation)
    accounts = rows_of(cells_of(explanation.accounts.columns()))
    if len(accounts) > 1:
        lines += bounded_section(
            "By account", accounts, _account_cells, most=arguments.rows, largest="pnl"
        )
    expired = [row for row in position_rows + trade_rows if row["outcome"]]
    for title, rows, cells in (
        ("By position", position_rows, _position_cells),
        ("Trades, from their prices to the later market", trade_rows, _trade_cells),
        ("Expiries", expired, _expiry_cells),
    ):
        lines += bounded_section(title, rows, cells, most=arguments.rows, largest="pnl", labels=2)
    return Report(
        document=document | fields_of(WarnedReply(warnings=warnings)),
        lines=lines + warning_lines(warnings),
        tables={"profits": _table(position_rows, trade_rows)},
        warnings=warnings,
        layout=held.layout,
        later_positions=lambda: _positions_file(explanation.later_positions),
    )
