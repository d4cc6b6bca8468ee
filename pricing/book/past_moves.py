"""A history's days as scenarios of one book, and the book's profit in them."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from pricing.book.valuation.revaluation import profits
from pricing.book.valuation.valuation import Valuation
from pricing.contracts.calendars import DAY
from pricing.contracts.contract import Contract
from pricing.core.errors import InvalidInputError
from pricing.core.status import Status
from pricing.core.times import DAYS_PER_YEAR
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.groups.base import Group, LiveOptions
from pricing.market.history.moves import FuturesMoves, vol_moves
from pricing.market.history.scaling import ScaledMoves
from pricing.market.history.series import Series
from pricing.market.history.sources import Sources
from pricing.market.history.table import Dates
from pricing.market.scenarios import FuturesShift, Scenario, SmileShift, TimeShift
from pricing.market.skew import ATM, POINTS
from pricing.numerics.arrays import Floats, Indices, Table
from pricing.numerics.interruption import checkpoint

# Futures' profits are worked out for so many scenarios times factors at once.
CELLS_AT_ONCE = 250_000
# A history's last month has no move on the day that it is first listed.
ORDINARY_SHARE_BEYOND = 0.1
BEYOND = (
    "On many days the history lacks these futures' months, and they take the moves of the nearest "
    f"month that it has: {SUBJECTS}."
)


class BookHistory:
    """The series that a book needs, and the days that they share. It works out no move yet."""

    def __init__(
        self, valuation: Valuation, sources: Sources, vol_moves_wanted: int | None
    ) -> None:
        """With no `vol_moves_wanted`, the vols stay fixed."""
        self.valuation = valuation
        market = valuation.market
        held = {
            name: valuation.futures_at_risk(valuation.groups, name)
            for name in market.places_by_commodity
        }
        self.futures = {name: futures for name, futures in held.items() if futures}
        self.prices = {name: sources.prices_of(name) for name in self.futures}
        self.options: dict[str, list[Contract]] = defaultdict(list)
        self.vols: dict[str, Series] = {}
        if vol_moves_wanted is not None:
            live = [group for group in valuation.groups if isinstance(group, LiveOptions)]
            for contract in valuation.open_contracts(live):
                self.options[contract.product.code].append(contract)
            terms = market.products.terms
            self.vols = {
                code: sources.vols_of(terms[code], vol_moves_wanted) for code in self.options
            }
        self.days = self._shared_days(sources.days)
        """Those on which a move ends."""
        starts = [series.days[0] for series in self.vols.values()]
        self.first_with_vols = (
            int(np.searchsorted(self.days, max(starts), "right")) if starts else 0
        )

    def _shared_days(self, every_day: Dates) -> Dates:
        """Any day of any commodity, while they all have a history."""
        prices = [series.days for series in self.prices.values()]
        if not prices:
            return every_day[1:]
        days = np.unique(np.concatenate(prices))
        last = min(series.days[-1] for series in (*self.prices.values(), *self.vols.values()))
        first = max(own[0] for own in prices)
        return np.asarray(days[(days > first) & (days <= last)])

    @property
    def shortest(self) -> Series | None:
        """The series that starts last."""
        every = [*self.prices.values(), *self.vols.values()]
        return max(every, key=lambda series: series.days[0].item(), default=None)

    @property
    def next_day(self) -> datetime.date:
        """The first after the market's on which anything that the book holds is traded."""
        calendars = [series.calendar for series in self.prices.values()]
        day = self.valuation.market.date + DAY
        while calendars and not any(calendar.is_open(day) for calendar in calendars):
            day += DAY
        return day


class PastMoves:
    """Every day's moves of a book's futures and smiles."""

    def __init__(self, history: BookHistory, window: int) -> None:
        """A future must have had its rank within the latest `window` moves."""
        self._valuation = valuation = history.valuation
        market, days, next_day = valuation.market, history.days, history.next_day
        self._ageing = TimeShift((next_day - market.date).days / DAYS_PER_YEAR)
        self.warnings: list[ResultWarning] = []
        self._commodities: list[tuple[list[int], ScaledMoves, Table]] = []
        for name, futures in history.futures.items():
            checkpoint()
            moves = FuturesMoves(history.prices[name], market.products)
            ranks = moves.ranks_on(futures, next_day)
            self._warn_of_ranks(
                futures, moves.is_beyond(futures, ranks, days[-window:]).mean(axis=0)
            )
            factors, loadings = moves.factors(ranks, days)
            places = [market.places[future.symbol] for future in futures]
            self._commodities.append((places, ScaledMoves(factors), loadings))

        numbers = {
            each.symbol: number for number, each in enumerate(valuation.positions.contracts) if each
        }
        self._smiles: dict[str, tuple[list[int], ScaledMoves]] = {}
        for code, contracts in history.options.items():
            checkpoint()
            series = history.vols[code]
            changes = vol_moves(series, contracts, next_day, days).reshape(len(days), -1)
            first_day = int(np.searchsorted(days, series.days[0], "right"))
            own = [numbers[contract.symbol] for contract in contracts]
            self._smiles[code] = own, ScaledMoves(changes, first_day)

    def _warn_of_ranks(self, futures: Sequence[Contract], shares: Floats) -> None:
        for future, share in zip(futures, shares.tolist(), strict=True):
            if share > ORDINARY_SHARE_BEYOND:
                subject = f"{future.symbol} ({share:.0%} of days)"
                self.warnings.append(ResultWarning("beyond_ranks", BEYOND, "history", [subject]))

    @property
    def factor_count(self) -> int:
        return sum(moves.series_count for _, moves, _ in self._commodities)

    def scenarios(self, days: Indices, as_of: Indices) -> list[Scenario]:
        """The moves of some days, each scaled as of another."""
        prices = np.zeros((len(days), len(self._valuation.market.futures)))
        for places, moves, loadings in self._commodities:
            prices[:, places] = moves.of(days, as_of) @ loadings
        if not self._smiles:
            return [(FuturesShift(own), self._ageing) for own in prices]
        skews = np.zeros((len(days), len(self._valuation.positions.contracts), len(POINTS)))
        for contracts, moves in self._smiles.values():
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
            for start in range(0, len(days) if exposure.any() else 0, step):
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
            normal = [group.in_normal_vols() for group in groups]
            pnl[failed], status[failed] = profits(normal, units, scenarios.take(failed), executor)
        for number in status[status > 0][:1]:
            message = f"the positions have no value in a past day's scenario: {Status(number).code}"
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
