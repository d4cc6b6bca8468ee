"""Ladders as lines for a terminal, as charts, and as one table."""

from app.commands import Document
from app.commands.books.ladders import Ladder
from app.commands.plot import Chart, Curve
from app.commands.text import columns_of, money, section

MOVE_HEADINGS = {
    "price_move": "price move",
    "price_move_relative": "percent move",
    "spread_move": "spread move",
}


def _when(days: float) -> str:
    if days == 0:
        return "now"
    return "in 1 day" if days == 1 else f"in {days:.10g} days"


def _moves_as_shown(ladder: Ladder) -> list[float]:
    scale = 100 if ladder.kind == "price_move_relative" else 1
    return [float(scale * move) for move in ladder.moves]


def ladder_lines(ladder: Ladder) -> list[str]:
    rows = []
    for number, move in enumerate(_moves_as_shown(ladder)):
        row: Document = {MOVE_HEADINGS[ladder.kind]: f"{move:+g}" if move else "0"}
        if ladder.future and ladder.prices:
            row[ladder.future] = float(ladder.prices[number])
        for days, profit in zip(ladder.days, ladder.pnl[number], strict=True):
            row[_when(days)] = money(profit)
        rows.append(row)
    lines = section(ladder.title, rows, labels=0)
    lines += [f"-: {error['message']}" for error in ladder.errors]
    if any(error["code"] == "outside_model_domain" for error in ladder.errors):
        lines.append("Try --dynamics normal.")
    return lines


def ladder_chart(ladder: Ladder) -> Chart:
    moves = _moves_as_shown(ladder)
    rising = sorted(range(len(moves)), key=moves.__getitem__)
    x = [moves[row] for row in rising]
    curves = [
        Curve(_when(days), x, [ladder.pnl[row][place] for row in rising])
        for place, days in enumerate(ladder.days)
    ]
    gaps = [f"Where a line has a gap: {error['message']}" for error in ladder.errors]
    title = ". ".join([ladder.title, *gaps])
    return Chart(title, MOVE_HEADINGS[ladder.kind].capitalize(), "Profit", curves, ",.0f")


def ladders_table(ladders: list[Ladder]) -> Document:
    """One row for each scenario of each ladder."""
    rows = []
    for ladder in ladders:
        names = {"commodity": ladder.commodity, "kind": ladder.kind}
        for move, profits in zip(ladder.moves, ladder.pnl, strict=True):
            for days, profit in zip(ladder.days, profits, strict=True):
                rows.append(names | {"move": move, "days": days, "pnl": profit})
    return columns_of(rows)
