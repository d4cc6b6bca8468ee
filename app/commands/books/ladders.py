"""A report's ladders as lines for a terminal, as charts, and as tables."""

import math

import numpy as np

from app.commands import Document
from app.commands.plot import Chart, Curve
from app.commands.text import cells_of, columns_of, in_a_sentence, money, rows_of, section
from pricing import Status
from pricing.book.ladders import Ladder
from pricing.numerics.arrays import Floats
from schemas.common.row_errors import MESSAGES

BASES = {"today": "today's prices", "trade_price": "the trade prices"}


def _title(ladder: Ladder) -> str:
    title = f"{ladder.commodity}: profit if all months move"
    if ladder.is_relative:
        title = f"{ladder.commodity}: profit if each month moves by a share of its price"
    if ladder.kind == "spread":
        title = (
            f"{ladder.commodity} spreads: profit if each one-month spread rises, with "
            f"{ladder.first_future} held still"
        )
    return f"{title}; {ladder.sizing}" if ladder.sizing else title


def _move_heading(ladder: Ladder) -> str:
    return "percent move" if ladder.is_relative else f"{ladder.kind} move"


def _moves_as_shown(ladder: Ladder) -> Floats:
    return 100 * ladder.move if ladder.is_relative else ladder.move


def _when(days: float) -> str:
    if days == 0:
        return "now"
    return "in 1 day" if days == 1 else f"in {days:.10g} days"


def _profits(ladder: Ladder) -> Document:
    """The columns of profits, by heading."""
    profits = {_when(days): ladder.pnl[:, place] for place, days in enumerate(ladder.days)}
    if ladder.last_expiry:
        profits["at expiry"] = ladder.at_expiry
    return cells_of(profits)


def _reasons(ladder: Ladder) -> list[str]:
    return [MESSAGES[Status[code.upper()]] for code in ladder.errors]


def _expiry_line(ladder: Ladder, profit_from: str) -> str:
    if ladder.future:
        what, levels = ladder.future, [f"{price:.6g}" for price in ladder.future_breakevens]
    else:
        what, levels = "the move", [f"{move:+.4g}" for move in ladder.breakeven_moves]
    breakevens = f"breaks even with {what} at {in_a_sentence(levels)}"
    worst, best = ladder.worst_at_expiry, ladder.best_at_expiry
    worst_words = "The loss has no bound" if math.isinf(worst) else f"The worst is {money(worst)}"
    best_words = "the gain has no bound" if math.isinf(best) else f"the best is {money(best)}"
    return (
        f"From {BASES[profit_from]} to the last expiry, {ladder.last_expiry}, it "
        f"{breakevens if levels else 'has no breakeven'}. {worst_words}, and {best_words}."
    )


def ladder_lines(ladder: Ladder, profit_from: str) -> list[str]:
    moves = [f"{move:+g}" if move else "0" for move in _moves_as_shown(ladder)]
    table: Document = {_move_heading(ladder): moves}
    if ladder.future:
        table[ladder.future] = ladder.prices.tolist()
    table |= {when: [*map(money, profits)] for when, profits in _profits(ladder).items()}
    rows = [row for row, is_rung in zip(rows_of(table), ladder.is_rung, strict=True) if is_rung]
    lines = section(_title(ladder), rows, labels=0)
    if ladder.last_expiry:
        lines.append(_expiry_line(ladder, profit_from))
    lines += [f"-: {reason}" for reason in _reasons(ladder)]
    if Status.OUTSIDE_MODEL_DOMAIN.code in ladder.errors:
        lines.append("Try --dynamics normal.")
    return lines


def ladder_chart(ladder: Ladder) -> Chart:
    rising = np.argsort(ladder.move)
    x = _moves_as_shown(ladder)[rising].tolist()
    mode = "lines+markers" if ladder.is_rung.all() else "lines"
    curves = [
        Curve(when, x, [profits[row] for row in rising], mode)
        for when, profits in _profits(ladder).items()
    ]
    gaps = [f"Where a line has a gap: {reason}" for reason in _reasons(ladder)]
    title = ". ".join([_title(ladder), *gaps])
    return Chart(title, _move_heading(ladder).capitalize(), "Profit", curves, ",.0f")


def ladder_tables(ladders: list[Ladder]) -> dict[str, Document]:
    """For a workbook: one row for each move and day, and one for each ladder at expiry."""
    scenarios, summaries = [], []
    for ladder in ladders:
        names = {"commodity": ladder.commodity, "kind": _move_heading(ladder)}
        scenarios += [names | row for row in rows_of(cells_of(ladder.columns()))]
        if ladder.last_expiry:
            levels = ladder.future_breakevens if ladder.future else ladder.breakeven_moves
            summary: Document = names | {"last_expiry": ladder.last_expiry, "future": ladder.future}
            summary["breakevens"] = ", ".join(f"{level:.10g}" for level in levels)
            for name in ("worst_at_expiry", "best_at_expiry"):
                profit = getattr(ladder, name)
                summary[name] = "no bound" if math.isinf(profit) else profit
            summaries.append(summary)
    return {"ladders": columns_of(scenarios), "at expiry": columns_of(summaries)}
