"""A history's days as scenarios of one book, and the book's profit in them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from pricing.book.book_history import BookHistory
from pricing.book.valuation.revaluation import profits
from pricing.core.errors import InvalidInputError
from pricing.core.status import Status
from pricing.core.times import DAYS_PER_YEAR
from pricing.core.warnings import ResultWarning
from pricing.market.groups.base import Group, LiveOptions
from pricing.market.history.moves import FuturesMoves, VolMoves
from pricing.market.history.scaling import ScaledMoves
from pricing.market.scenarios import FuturesShift, Scenario, SmileShift, TimeShift
from pricing.market.skew import ATM, POINTS
from pricing.numerics.arrays import Floats, Indices, Table
from pricing.numerics.interruption import checkpoint

# Futures' profits are worked out for so many scenarios times factors at once.
CELLS_AT_ONCE = 250_000


class PastMoves:
    """Every day's moves of a book's futures and smiles."""

    def __init__(self, history: BookHistory, window: int) -> None:
        """The history must reach the book's contracts in its latest `window` moves."""
        self._valuation = valuation = history.valuation
        market, closes, next_day = valuation.market, history.closes, history.next_day
        latest = closes[-window - 1 :]
        self._ageing = TimeShift((next_day - market.date).days / DAYS_PER_YEAR)
        self.warnings: list[ResultWarning] = []
        self._commodities: list[tuple[list[int], ScaledMoves, Table]] = []
        for name, futures in history.futures.items():
            checkpoint()
            moves = FuturesMoves(history.prices[name], market.products)
            ranks = moves.ranks_on(futures, next_day)
            self.warnings += moves.coverage_warnings(futures, ranks, latest)
            factors, loadings = moves.factors(ranks, closes)
            places = [market.places[future.symbol] for future in futures]
            self._commodities.append((places, ScaledMoves(factors), loadings))

        contracts = valuation.positions.contracts
        numbers = {each.symbol: number for number, each in enumerate(contracts) if each}
        self._smiles: list[tuple[list[int], ScaledMoves]] = []
        for code, options in history.options.items():
            checkpoint()
            vol_moves = VolMoves(history.vols[code], options, next_day)
            self.warnings += vol_moves.coverage_warnings(latest)
            scaled = ScaledMoves(
                vol_moves.factors(closes), history.first_move_of(history.vols[code])
            )
            self._smiles.append(([numbers[option.symbol] for option in options], scaled))

    def scenarios(self, days: Indices, as_of: Indices) -> list[Scenario]:
        """The moves of some days, each scaled as of another."""
        prices = np.zeros((len(days), len(self._valuation.market.futures)))
        for places, moves, loadings in self._commodities:
            prices[:, places] = moves.of(days, as_of) @ loadings
        if not self._smiles:
            return [(FuturesShift(own), self._ageing) for own in prices]
        skews = np.zeros((len(days), len(self._valuation.positions.contracts), len(POINTS)))
        for contracts, moves in self._smiles:
            skews[:, contracts] = moves.of(days, as_of).reshape(len(days), -1, len(POINTS))
        levels = np.exp(skews[..., ATM])
        skews[..., ATM] = 0.0
        smiles = map(SmileShift, levels, skews)
        return [
            (FuturesShift(own), smile, self._ageing)
            for own, smile in zip(prices, smiles, strict=True)
        ]

    def profits(
        self, groups: Sequence[Group], days: Indices, as_of: Indices, executor: Executor | None
    ) -> Floats:
        """The groups' profit in each of those scenarios, in money."""
        options = [group.sliding() for group in groups if isinstance(group, LiveOptions)]
        linear = [group for group in groups if not isinstance(group, LiveOptions)]
        pnl = self._linear_profits(linear, days, as_of)
        if options:
            pnl += self._option_profits(options, _PastScenarios(self, days, as_of), executor)
        return pnl

    def _linear_profits(self, groups: Sequence[Group], days: Indices, as_of: Indices) -> Floats:
        """A backtest has millions of scenarios, and futures need no revaluing in them."""
        valuation, pnl = self._valuation, np.zeros(len(days))
        if not groups:
            return pnl
        lots = sum(valuation.by_future(group, group.deltas()) for group in groups)
        units = lots * valuation.market.index.contract_sizes
        for places, moves, loadings in self._commodities:
            exposure = loadings @ units[places]
            step = CELLS_AT_ONCE // len(exposure)
            if not exposure.any():
                continue
            for start in range(0, len(days), step):
                checkpoint()
                some = slice(start, start + step)
                pnl[some] += moves.of(days[some], as_of[some]) @ exposure
        return pnl

    def _option_profits(
        self, groups: Sequence[Group], scenarios: "_PastScenarios", executor: Executor | None
    ) -> Floats:
        units = self._valuation.positions.units
        pnl, status = profits(groups, units, scenarios, executor)
        failed = np.flatnonzero(status)
        if len(failed):
            # No scenario is dropped. Where a model has no price, as SABR may not, normal vols do.
            again = scenarios.take(failed)
            reaching = [part for group in groups for part in group.reaching(again[:])]
            pnl[failed], status[failed] = profits(reaching, units, again, executor)
        if status.any():
            message = (
                f"a past day's move leaves positions with no value: {Status(status.max()).code}"
            )
            raise InvalidInputError(message, field="positions")
        return pnl


@dataclass(frozen=True)
class _PastScenarios:
    """Their shifts are made as they are asked for."""

    moves: PastMoves
    days: Indices
    as_of: Indices

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, some: slice) -> list[Scenario]:
        return self.moves.scenarios(self.days[some], self.as_of[some])

    def take(self, rows: Indices) -> "_PastScenarios":
        return _PastScenarios(self.moves, self.days[rows], self.as_of[rows])
