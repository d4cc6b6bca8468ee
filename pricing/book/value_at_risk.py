"""A book's value at risk from history, its worst days, and a backtest."""

from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from pricing.book import tail
from pricing.book.past_moves import BookHistory, PastMoves
from pricing.book.positions import Positions
from pricing.book.valuation.positions import require_no_overflow
from pricing.book.valuation.valuation import Valuation
from pricing.contracts.lookup import Labels
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, within
from pricing.core.printing import Brief
from pricing.core.result_table import ResultTable
from pricing.core.warnings import ResultWarning, merged
from pricing.market.groups.base import Group
from pricing.market.history.scaling import FIRST_MOVES, UNSCALED
from pricing.market.history.sources import Sources
from pricing.market.history.table import Dates, History
from pricing.market.market import Market
from pricing.numerics.arrays import Floats, Indices, Table
from pricing.numerics.interruption import checkpoint

Scaling = Literal["ewma", "none"]
VolMoves = Literal["history", "fixed"]
WORST_DAYS = 10
# A backtest's days are taken together, up to so many scenarios.
SCENARIOS_AT_ONCE = 100_000
# Generous costs of one scenario: for itself, for each factor of its futures, and for each option
# contract whose smile it moves.
SCENARIO_MICROSECONDS = 0.3
FACTOR_MICROSECONDS = 0.02
SMILE_MICROSECONDS = 0.5
# A profit that is this share of the figure beyond it differs only by rounding.
ROUNDING = 1e-9


@dataclass(kw_only=True)
class DailyProfits(ResultTable):
    """Today's book's profit in past days' moves, in money. A move is dated by its last day."""

    date: Dates
    pnl: Floats


@dataclass(kw_only=True)
class CommodityRisk(ResultTable):
    """In money. An option on two commodities is counted under the first."""

    name: Labels
    value_at_risk: Floats
    """Of that commodity's positions alone."""
    shortfall_share: Floats
    """Its part of the book's expected shortfall."""


@dataclass(kw_only=True)
class Backtest(ResultTable):
    """Today's book on each of the latest days: its value at risk from the moves before that day's,
    and its profit in that day's move. `zone` is Basel's: "green", "amber" or "red"."""

    date: Dates
    value_at_risk: Floats
    pnl: Floats
    exceptions: int
    expected_exceptions: float
    zone: str

    def columns(self) -> dict[str, np.ndarray]:
        return {"date": self.date, "value_at_risk": self.value_at_risk, "pnl": self.pnl}

    @property
    def is_exception(self) -> np.ndarray:
        return _is_exception(self.pnl, self.value_at_risk)


@dataclass(kw_only=True)
class BookValueAtRisk(Brief):
    """What `book_value_at_risk` gives, in money, from the market's time to `horizon_date`.

    `value_at_risk` and `expected_shortfall` are losses. `scenarios` has the profits that they come
    from, oldest first, and `commodities` each one's part. `worst_days` has the ten worst of the
    whole history, unscaled. `backtest` is None unless it was asked for. Each of the four has
    `columns()`.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLM20", price=20.43)
    >>> market = pricing.Market(valuation_time="2020-04-20T18:30:00Z", futures=futures)
    >>> days = ["2020-04-16", "2020-04-17", "2020-04-20"]
    >>> history = pricing.History(date=days, symbol="CLM20", price=[25.53, 25.03, 20.43])
    >>> long = pricing.Positions(symbol="CLM20", quantity=1)
    >>> risk = pricing.book_value_at_risk(long, market, history, confidence=0.5)
    >>> risk.worst_days.pnl.round().tolist()
    [-4600.0, -500.0]
    """

    value_at_risk: float
    expected_shortfall: float
    horizon_date: str
    scenarios: DailyProfits
    commodities: CommodityRisk
    worst_days: DailyProfits
    backtest: Backtest | None
    warnings: list[ResultWarning]


def _is_exception(pnl: Floats, value_at_risk: Floats) -> np.ndarray:
    return -pnl > value_at_risk + ROUNDING * np.abs(value_at_risk)


class _Simulation:
    """Moves are numbered by their days, from 0. Today's figure is that before the move to come."""

    def __init__(
        self, history: BookHistory, confidence: float, window: int, scaling: Scaling
    ) -> None:
        self._history = history
        self._confidence = confidence
        self._share = tail.tail_share(confidence)
        self._window = window
        self._is_scaled = scaling == "ewma"
        self._today = len(history.days)
        self._groups: dict[str, list[Group]] = defaultdict(list)
        for group in history.valuation.groups:
            self._groups[group.product.future].append(group)

    def _window_before(self, move: int) -> Indices:
        return np.arange(max(move - self._window, self._history.first_with_vols), move)

    def require_enough(self, backtest_days: int) -> None:
        history, least = self._history, tail.least_scenarios(self._confidence)
        count = self._today - history.first_with_vols
        shortest = history.shortest
        since = f", as {shortest.product.code} starts on {shortest.days[0]}" if shortest else ""
        have = f"there are {count:,} daily moves up to {history.valuation.market.date}{since}"
        if count < least:
            advice = "add days, or lower the confidence"
            if self._today >= least:
                advice += ", or set vols to fixed"
            message = f"history: {have}; a confidence of {self._confidence:g} needs {least:,}"
            raise InvalidInputError(f"{message}, so {advice}", field="history")
        # The first forecast looks at the first moves, so none of those can be tested.
        before = max(least, FIRST_MOVES if self._is_scaled else 0)
        if backtest_days > max(count - before, 0):
            raise InvalidInputError(
                f"backtest_days may be at most {max(count - before, 0):,}: {have}, and each day "
                f"that is tested needs {before:,} before it",
                field="backtest_days",
            )

    def require_affordable(self, backtest_days: int, max_work_seconds: float | None) -> None:
        history = self._history
        figures = (1 + backtest_days) * len(self._window_before(self._today))
        revalued = self._today + (figures if self._is_scaled else 0)
        futures = sum(
            own[-1].month_number - own[0].month_number + 1 for own in history.futures.values()
        )
        each = FACTOR_MICROSECONDS * futures + SMILE_MICROSECONDS * sum(
            map(len, history.options.values())
        )
        each += sum(
            group.scenario_microseconds(bool(history.vols)) for group in history.valuation.groups
        )
        seconds = 1e-6 * (revalued * each + figures * SCENARIO_MICROSECONDS)
        if max_work_seconds is not None and seconds > max_work_seconds:
            raise InvalidInputError(
                f"{seconds:,.1f} estimated seconds for {max(revalued, figures):,} scenarios of "
                f"this book are over the limit of {max_work_seconds:g}; send a shorter history, "
                "or ask for a shorter window or backtest",
                field="backtest_days" if backtest_days else "history",
            )

    def run(self, backtest_days: int, executor: Executor | None) -> BookValueAtRisk:
        history = self._history
        with within("history"):
            self._moves = PastMoves(history, len(self._window_before(self._today)))
        self._executor = executor
        every_day = np.arange(self._today)
        self._unscaled = self._revalued(every_day, np.full(self._today, UNSCALED))
        as_it_was = self._unscaled.sum(axis=0)
        worst = np.argsort(as_it_was, kind="stable")[:WORST_DAYS]

        (days,), (by_commodity,) = self._figures_scenarios([self._today])
        pnl = by_commodity.sum(axis=0)
        require_no_overflow(pnl, as_it_was)
        beyond = tail.tail_of(pnl, self._share)
        alone = [tail.value_at_risk(own, tail.tail_of(own, self._share)) for own in by_commodity]
        return BookValueAtRisk(
            value_at_risk=tail.value_at_risk(pnl, beyond),
            expected_shortfall=tail.shortfall(pnl, beyond),
            horizon_date=history.next_day.isoformat(),
            scenarios=DailyProfits(date=history.days[days], pnl=pnl),
            commodities=CommodityRisk(
                name=np.array([*self._groups], object),
                value_at_risk=np.array(alone, np.float64),
                shortfall_share=np.array([tail.shortfall(own, beyond) for own in by_commodity]),
            ),
            worst_days=DailyProfits(date=history.days[worst], pnl=as_it_was[worst]),
            backtest=self._backtest(backtest_days) if backtest_days else None,
            warnings=self._moves.warnings + self._shortfalls_of_history(len(days)),
        )

    def _revalued(self, days: Indices, as_of: Indices) -> Table:
        """Commodities by scenarios."""
        pnl = [
            self._moves.profits(own, days, as_of, self._executor) for own in self._groups.values()
        ]
        return np.array(pnl).reshape(len(pnl), len(days))

    def _figures_scenarios(self, moves: list[int]) -> tuple[list[Indices], list[Table]]:
        """For the figure before each of some moves: its days, and each commodity's profits."""
        windows = list(map(self._window_before, moves))
        days, lengths = np.concatenate(windows), list(map(len, windows))
        pnl = (
            self._revalued(days, np.repeat(moves, lengths))
            if self._is_scaled
            else self._unscaled[:, days]
        )
        return windows, np.split(pnl, np.cumsum(lengths)[:-1], axis=1)

    def _backtest(self, count: int) -> Backtest:
        moves = list(range(self._today - count, self._today))
        step = max(SCENARIOS_AT_ONCE // self._window, 1)
        figures = []
        for start in range(0, count, step):
            checkpoint()
            _, by_figure = self._figures_scenarios(moves[start : start + step])
            for pnl in (own.sum(axis=0) for own in by_figure):
                figures.append(tail.value_at_risk(pnl, tail.tail_of(pnl, self._share)))
        value_at_risk, pnl = np.array(figures), self._unscaled[:, moves].sum(axis=0)
        require_no_overflow(value_at_risk)
        exceptions = int(_is_exception(pnl, value_at_risk).sum())
        return Backtest(
            date=self._history.days[moves],
            value_at_risk=value_at_risk,
            pnl=pnl,
            exceptions=exceptions,
            expected_exceptions=float(count * self._share),
            zone=tail.zone(exceptions, count, self._share),
        )

    def _shortfalls_of_history(self, used: int) -> list[ResultWarning]:
        """Where one series starts later than the others."""
        history, shortest = self._history, self._history.shortest
        if shortest is None or all(
            series.days[0] == shortest.days[0] for series in history.prices.values()
        ):
            return []
        text = f"The history of {shortest.product.code} starts only on {shortest.days[0]}."
        if used < self._window:
            text += f" So the figures come from {used:,} moves."
        if history.first_with_vols:
            text += " In a worst day before that, its vols stay fixed."
        else:
            text += " No worst day is from before that."
        return [ResultWarning("short_history", text, "history")]


@checked
@np.errstate(all="ignore")
def book_value_at_risk(
    positions: Positions,
    market: Market,
    history: History,
    *,
    confidence: float = 0.99,
    window: int = 500,
    scaling: Scaling = "ewma",
    backtest_days: int = 0,
    vols: VolMoves = "history",
    products: Products | None = None,
    max_work_seconds: float | None = None,
    executor: Executor | None = None,
) -> BookValueAtRisk:
    """One day's value at risk of `positions` on a `market`, from the daily moves in a `history`.

    Each of the latest `window` moves is a scenario, in which prices move by differences, smiles
    move at five points, and time passes to the next trading day. A `scaling` of "ewma" brings each
    to today's level of risk, and "none" takes it as it was. `vols` of "fixed" moves only the
    futures. `confidence`, `executor`, `products` and `max_work_seconds` are as in `book_scenarios`.
    `backtest_days` tests the figure on so many of the latest moves. History after the market's date
    is never used. This is not an exchange's margin.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLM20", price=20.43)
    >>> market = pricing.Market(valuation_time="2020-04-20T18:30:00Z", futures=futures)
    >>> days = ["2020-04-16", "2020-04-17", "2020-04-20"]
    >>> history = pricing.History(date=days, symbol="CLM20", price=[25.53, 25.03, 20.43])
    >>> long = pricing.Positions(symbol="CLM20", quantity=1)
    >>> risk = pricing.book_value_at_risk(long, market, history, confidence=0.5, scaling="none")
    >>> round(risk.value_at_risk)
    4600
    """
    columns.require_parameter("confidence", confidence, 0 < confidence < 1, "between 0 and 1")
    least = tail.least_scenarios(confidence)
    rule = f"{least:,} or more, at a confidence of {confidence:g}"
    columns.require_parameter("window", window, window >= least, rule)
    columns.require_parameter("backtest_days", backtest_days, backtest_days >= 0, "0 or more")
    columns.require_choice("scaling", scaling, get_args(Scaling))
    columns.require_choice("vols", vols, get_args(VolMoves))
    valuation = Valuation.of(positions, market, products)
    with within("history"):
        sources = Sources(history, valuation.market)
        past = BookHistory(
            valuation, sources, window + backtest_days if vols == "history" else None
        )
    simulation = _Simulation(past, confidence, window, scaling)
    simulation.require_enough(backtest_days)
    simulation.require_affordable(backtest_days, max_work_seconds)
    valuation.require_prices()
    risk = simulation.run(backtest_days, executor)
    risk.warnings = merged(valuation.warnings + sources.warnings + risk.warnings)
    return risk
