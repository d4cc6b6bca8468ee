"""A book's ladders: its profit for each of several moves, on each of several days."""

import argparse
import itertools
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import pricing
from app.commands import Document, progress
from app.commands.books.book import Book
from app.commands.books.ladder_sizes import Exposure
from app.routes import book as routes
from pricing.core.warnings import ResultWarning
from schemas.book import ScenariosRequest

# The moves of the whole book's ladder, as shares of the largest futures price.
WHOLE_BOOK_SHARES = -0.5, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2, 0.5


@dataclass(kw_only=True)
class Ladder:
    """One entry of `ladders` in --json."""

    commodity: str | None
    """None if every commodity moves."""
    kind: str
    """The column of `book/scenarios` that `moves` are for."""
    title: str
    moves: list[float]
    days: list[float]
    future: str | None = None
    """The future whose moved prices are in `prices`."""
    prices: list[float] | None = None
    pnl: list[list[float | None]] = field(default_factory=list)
    """In money, with a row for each move and a column for each day."""
    errors: list[Document] = field(default_factory=list)
    """The `code` and `message` of each reason for a profit that is None."""

    def scenario_count(self) -> int:
        return len(self.moves) * len(self.days)

    def fill(self, reply: Document, start: int = 0) -> None:
        """Take the profits from a reply of `book/scenarios`, where they begin at row `start`."""
        rows = range(start, start + self.scenario_count())
        width = len(self.days)
        self.pnl = [reply["pnl"][first : first + width] for first in rows[::width]]
        self.errors = [
            {"code": error["code"], "message": error["message"]}
            for error in reply["errors"]
            if any(row in rows for row in error["rows"])
        ]


def _as_scenarios(ladders: list[Ladder]) -> Document:
    """The ladders' scenarios, one after another, so that one call serves them all."""
    columns: Document = {ladder.kind: [] for ladder in ladders} | {"days": []}
    for ladder in ladders:
        for move, day in itertools.product(ladder.moves, ladder.days):
            scenario = {ladder.kind: move, "days": day}
            for name, column in columns.items():
                column.append(scenario.get(name, 0.0))
    return columns


class LadderMaker:
    """Works out the ladders that the flags ask for, and gathers the route's warnings."""

    def __init__(
        self, book: Book, value: Document, arguments: argparse.Namespace, executor: Executor | None
    ) -> None:
        self._book = book
        self._value = value
        self._arguments = arguments
        self._route = partial(routes.scenarios_reply, executor=executor)
        self._commodity = self._chosen_commodity()
        self.warnings: list[ResultWarning] = []

    def _chosen_commodity(self) -> str | None:
        name = self._arguments.commodity
        if name is None:
            return None
        held = self._book.holdings.rows_by_commodity
        product = self._book.holdings.products.product(name)
        if product is None or not product.is_future or product.future not in held:
            message = f"--commodity must be one of the book's ({', '.join(held)}), not {name!r}"
            raise pricing.InvalidInputError(message)
        return product.future

    def _profits(self, scenarios: Document, **fields: Document) -> Document:
        dynamics = self._arguments.dynamics
        return self._book.call(
            self._route, ScenariosRequest, scenarios=scenarios, dynamics=dynamics, **fields
        )

    def whole_book(self) -> tuple[Document, Document]:
        """The scenarios and the reply of one ladder that holds every position."""
        progress.say("Working out the whole book's ladder")
        moves = self._arguments.moves
        if moves is None:
            level = max(map(abs, self._book.prices.values()), default=0)
            shares = WHOLE_BOOK_SHARES if level else [0.0]
            moves = [float(f"{share * level:.1g}") for share in shares]
        scenarios = {"price_move": moves, "days": self._arguments.days, "grid": True}
        if self._commodity:
            scenarios["commodity"] = self._commodity
        return scenarios, self._profits(scenarios)

    def of_given_moves(self, reply: Document) -> Ladder:
        """The ladder of --moves, from the reply of `whole_book`."""
        moved = f"every {self._commodity} future" if self._commodity else "every future"
        ladder = Ladder(
            commodity=self._commodity,
            kind="price_move",
            title=f"The whole book's profit if {moved} moves by the same amount",
            moves=self._arguments.moves,
            days=self._arguments.days,
        )
        ladder.fill(reply)
        self.warnings += reply["warnings"]
        return ladder

    def by_commodity(self) -> list[Ladder]:
        """Each commodity's ladders. They hold only the positions that it moves."""
        names = [self._commodity] if self._commodity else self._book.holdings.rows_by_commodity
        return [ladder for name in names for ladder in self._of_commodity(name)]

    def _of_commodity(self, name: str) -> list[Ladder]:
        progress.say(f"Working out the ladders of {name}")
        exposure = Exposure(self._book, self._value, name)
        # Every position in it has settled, so no price is left to move.
        if not exposure.curve:
            return []
        ladders = []
        if self._arguments.moves is None:
            ladders.append(self._price_ladder(name, exposure))
        if exposure.has_spread_risk or self._arguments.spread_moves:
            ladders.append(self._spread_ladder(name, exposure))
        if not ladders:
            return []
        scenarios = _as_scenarios(ladders) | {"commodity": name}
        reply = self._profits(scenarios, positions=self._book.holdings.columns_at(exposure.rows))
        self.warnings += reply["warnings"]
        start = 0
        for ladder in ladders:
            ladder.fill(reply, start)
            start += ladder.scenario_count()
        return ladders

    def _price_ladder(self, name: str, exposure: Exposure) -> Ladder:
        future = exposure.nearest_future
        price = self._book.prices[future]
        if self._arguments.percent_moves:
            kind = "price_move_relative"
            moves = [percent / 100 for percent in self._arguments.percent_moves]
            prices = [price + share * abs(price) for share in moves]
            title = f"{name}: profit if each month moves by a share of its price"
        else:
            kind = "price_move"
            step = exposure.price_step()
            moves = step.moves()
            prices = [price + move for move in moves]
            title = f"{name}: profit if all months move; {step.size:g} is {step.reason}"
        return Ladder(
            commodity=name,
            kind=kind,
            title=title,
            moves=moves,
            days=self._arguments.days,
            future=future,
            prices=[round(each, 10) for each in prices],
        )

    def _spread_ladder(self, name: str, exposure: Exposure) -> Ladder:
        first = exposure.curve[0].symbol
        title = f"{name} spreads: profit if each one-month spread rises, with {first} held still"
        moves = self._arguments.spread_moves
        if moves is None:
            step = exposure.spread_step()
            moves = step.moves()
            title += f"; {step.size:g} is {step.reason}"
        days = self._arguments.days
        return Ladder(commodity=name, kind="spread_move", title=title, moves=moves, days=days)
