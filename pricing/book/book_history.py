"""The series that a book needs, and the days that they share. No move is worked out here."""

import datetime
import functools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.contracts.calendars import DAY
from pricing.contracts.contract import Contract
from pricing.contracts.symbols import month_of
from pricing.core.times import in_utc
from pricing.core.warnings import ResultWarning
from pricing.market.groups.base import LiveOptions
from pricing.market.history.series import Series
from pricing.market.history.sources import Sources
from pricing.market.history.table import Dates

# Generous costs of one scenario: for each month of a curve, and each contract whose smile it moves.
MONTH_MICROSECONDS = 0.02
SMILE_MICROSECONDS = 0.5
# Of taking one day's move to one month or smile. These are kept, so this also bounds the memory.
KEPT_MONTH_MICROSECONDS = 2.0
KEPT_SMILE_MICROSECONDS = 10.0


class BookHistory:
    """Its moves are numbered from 0. Each runs from one of the `closes` to the next."""

    def __init__(self, valuation: Valuation, sources: Sources, least_vol_moves: int | None) -> None:
        """With no `least_vol_moves`, the vols stay fixed."""
        self.valuation = valuation
        held = {name: self._live_futures(name) for name in valuation.market.places_by_commodity}
        self.futures = {name: futures for name, futures in held.items() if futures}
        self.prices = {name: sources.prices_of(name) for name in self.futures}
        self.options: dict[str, list[Contract]] = defaultdict(list)
        self.vols: dict[str, Series] = {}
        if least_vol_moves is not None:
            live = [group for group in valuation.groups if isinstance(group, LiveOptions)]
            for contract in valuation.open_contracts(live):
                self.options[contract.product.code].append(contract)
            for code, (contract, *_) in self.options.items():
                self.vols[code] = sources.vols_of(contract.product, least_vol_moves)
        # On a day that one commodity lacks, a spread between two would move like an outright.
        days = [series.days for series in self.prices.values()] or [sources.days]
        self.closes: Dates = functools.reduce(np.intersect1d, days)
        self.days = self.closes[1:]
        """The day on which each move ends."""
        self.first_with_vols = max(map(self.first_move_of, self.vols.values()), default=0)

    def _live_futures(self, commodity: str) -> list[Contract]:
        """One that has had its final settlement today moves no more."""
        valuation = self.valuation
        at_risk = valuation.futures_at_risk(valuation.groups, commodity)
        return [each for each in at_risk if in_utc(each.expiry_time) > valuation.market.time]

    def first_move_of(self, series: Series) -> int:
        return min(int(np.searchsorted(self.closes, series.days[0])), len(self.days))

    @property
    def moves_with_vols(self) -> int:
        return len(self.days) - self.first_with_vols

    @property
    def _series(self) -> list[Series]:
        return [*self.prices.values(), *self.vols.values()]

    @property
    def shortest(self) -> Series | None:
        """The series that starts last."""
        return max(self._series, key=lambda series: series.days[0].item(), default=None)

    @property
    def next_day(self) -> datetime.date:
        """The first after the market's on which anything that the book holds is traded."""
        calendars = [series.calendar for series in self.prices.values()]
        day = self.valuation.market.date + DAY
        while calendars and not any(calendar.is_open(day) for calendar in calendars):
            day += DAY
        return day

    def seconds(self, scenarios: int) -> float:
        """A generous cost of taking every move to the book, and of revaluing it in so many."""
        this_month = month_of(self.valuation.market.date)
        months = sum(max(own[-1].month_number - this_month, 1) for own in self.futures.values())
        smiles = sum(map(len, self.options.values()))
        each_scenario = MONTH_MICROSECONDS * months + SMILE_MICROSECONDS * smiles
        for group in self.valuation.groups:
            each_scenario += group.scenario_microseconds(with_smiles=smiles > 0)
        days = max((len(series.days) for series in self._series), default=0)
        each_day = KEPT_MONTH_MICROSECONDS * months + KEPT_SMILE_MICROSECONDS * smiles
        return 1e-6 * (scenarios * each_scenario + days * each_day)

    def warnings(self, window: int) -> Iterator[ResultWarning]:
        """Where one series starts later, or ends sooner, than another."""
        shortest, prices = self.shortest, self.prices.values()
        if shortest and any(series.days[0] < shortest.days[0] for series in prices):
            text = f"The history of {shortest.product.code} starts only on {shortest.days[0]}."
            if self.moves_with_vols < window:
                text += f" So the figures come from {self.moves_with_vols:,} moves."
            if self.first_with_vols:
                text += " In a worst day before that, its vols stay fixed."
            else:
                text += " No worst day is from before that."
            yield ResultWarning("short_history", text, "history")
        if later := [each.product.code for each in prices if each.days[-1] > self.closes[-1]]:
            text = (
                f"The commodities share no day after {self.closes[-1]}, so these ones' later moves "
                "are in no figure: {subjects}."
            )
            yield ResultWarning("moves_left_out", text, "history", later)
