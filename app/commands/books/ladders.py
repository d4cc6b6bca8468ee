"""A report's ladders as lines for a terminal, as charts, and as tables."""

import math
from itertools import zip_longest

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
    until = f" to the last expiry, {ladder.last_expiry}" if ladder.last_expiry else ""
    outcome = breakevens if levels else "has no breakeven"
    return f"From {BASES[profit_from]}{until}, it {outcome}. {_extremes(ladder)}"


def _extremes(ladder: Ladder) -> str:
    worst, best = ladder.worst_at_expiry, ladder.best_at_expiry
    worst_words = "loss has no bound" if math.isinf(worst) else f"worst is {money(worst)}"
    best_words = "gain has no bound" if math.isinf(best) else f"best is {money(best)}"
    if ladder.holds_on_any_path or (math.isinf(worst) and math.isinf(best)):
        return f"The {worst_words}, and the {best_words}."
    moved = "months" if ladder.kind == "price" else "spreads"
    return (
        f"If all {moved} move by one amount and then stay there, the {worst_words}, and the "
        f"{best_words}. Other moves may do {'better' if math.isinf(worst) else 'worse'}."
    )


def ladder_lines(ladder: Ladder, profit_from: str) -> list[str]:
    moves = [f"{move:+g}" if move else "0" for move in _moves_as_shown(ladder)]
    table: Document = {_move_heading(ladder): moves}
    if ladder.future:
        table[ladder.future] = ladder.prices.tolist()
    table |= {when: [*map(money, profits)] for when, profits in _profits(ladder).items()}
    rows = [row for row, is_rung in zip(rows_of(table), ladder.is_rung, strict=True) if is_rung]
    lines = section(_title(ladder), rows, labels=0)
    lines.append(_expiry_line(ladder, profit_from))
    lines += [f"-: {reason}" for reason in _reasons(ladder)]
    if Status.OUTSIDE_MODEL_DOMAIN.code in ladder.errors:
        lines.append("Try --dynamics normal.")
    return lines


def ladder_chart(ladder: Ladder, profit_from: str) -> Chart:
    rising = np.argsort(ladder.move)
    x = _moves_as_shown(ladder)[rising].tolist()
    mode = "lines+markers" if ladder.is_rung.all() else "lines"
    curves = [
        Curve(when, x, [profits[row] for row in rising], mode)
        for when, profits in _profits(ladder).items()
    ]
    gaps = [f"Where a line has a gap: {reason}" for reason in _reasons(ladder)]
    note = " ".join([_expiry_line(ladder, profit_from), *gaps])
    x_label = _move_heading(ladder).capitalize()
    return Chart(_title(ladder), x_label, "Profit", curves, ",.0f", note=note)


def ladder_tables(ladders: list[Ladder]) -> dict[str, Document]:
    """For a workbook: a row for each rung and day, for each ladder, and for each breakeven."""
    rungs, extremes, breakevens = [], [], []
    for ladder in ladders:
        names: Document = {"commodity": ladder.commodity, "kind": f"{ladder.kind}_move"}
        rung_names = names | {"kind": "price_move_relative"} if ladder.is_relative else names
        for row in rows_of(cells_of(ladder.columns())):
            if row.pop("is_rung"):
                rungs.append(rung_names | row)

        extreme = names | {"last_expiry": ladder.last_expiry}
        for name in ("worst_at_expiry", "best_at_expiry"):
            profit = getattr(ladder, name)
            extreme[name] = "no bound" if math.isinf(profit) else profit
        extremes.append(extreme | {"holds_on_any_path": ladder.holds_on_any_path})

        moves, prices = ladder.breakeven_moves.tolist(), ladder.future_breakevens.tolist()
        for move, price in zip_longest(moves, prices):
            breakevens.append(names | {"move": move, "future": ladder.future, "price": price})
    tables = {"ladders": rungs, "at expiry": extremes, "breakevens": breakevens}
    return {name: columns_of(rows) for name, rows in tables.items()}
