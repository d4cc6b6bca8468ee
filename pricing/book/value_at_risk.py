"""A book's value at risk from history, its worst days, and a backtest."""

from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from pricing.book import tail
from pricing.book.book_history import BookHistory
from pricing.book.past_moves import PastMoves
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
VolSource = Literal["history", "fixed"]
WORST_DAYS = 10
# A backtest's days are taken together, up to so many scenarios.
SCENARIOS_AT_ONCE = 100_000
# A generous cost of ranking one scenario among those of its figure.
RANKING_MICROSECONDS = 0.3
# Scaling that multiplies the figure by more than this is remarked on.
LARGE_SCALING = 3.0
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
    confidence: float
    horizon_date: str
    scenarios: DailyProfits
    commodities: CommodityRisk
    worst_days: DailyProfits
    backtest: Backtest | None
    warnings: list[ResultWarning]


def _is_exception(pnl: Floats, value_at_risk: Floats) -> np.ndarray:
    return -pnl > value_at_risk + ROUNDING * np.abs(value_at_risk)


class _Method(NamedTuple):
    """The settings, and what they ask of a history."""

    confidence: float
    window: int
    is_scaled: bool
    backtest_days: int

    def require_enough(self, history: BookHistory) -> None:
        least = tail.least_scenarios(self.confidence)
        count = history.moves_with_vols
        shortest = history.shortest
        since = f", as {shortest.product.code} starts on {shortest.days[0]}" if shortest else ""
        have = f"there are {count:,} daily moves up to {history.valuation.market.date}{since}"
        if count < least:
            advice = "add days, or lower the confidence"
            if len(history.days) >= least:
                advice += ", or set vols to fixed"
            message = f"history: {have}; a confidence of {self.confidence:g} needs {least:,}"
            raise InvalidInputError(f"{message}, so {advice}", field="history")
        # The first forecast looks at the first moves, so none of those can be tested.
        before = max(least, FIRST_MOVES if self.is_scaled else 0)
        most = max(count - before, 0)
        if self.backtest_days > most:
            raise InvalidInputError(
                f"backtest_days may be at most {most:,}: {have}, and each day that is tested "
                f"needs {before:,} before it",
                field="backtest_days",
            )

    def require_affordable(self, history: BookHistory, max_work_seconds: float) -> None:
        window = min(self.window, history.moves_with_vols)
        ranked = (1 + self.backtest_days) * window
        revalued = len(history.days) + (ranked if self.is_scaled else 0)
        seconds = history.seconds(revalued) + 1e-6 * RANKING_MICROSECONDS * ranked
        if seconds > max_work_seconds:
            raise InvalidInputError(
                f"{seconds:,.1f} estimated seconds for {max(revalued, ranked):,} scenarios of "
                f"this book are over the limit of {max_work_seconds:g}; send a shorter history, "
                "or ask for a shorter window or backtest",
                field="backtest_days" if self.backtest_days else "history",
            )


class _Simulation:
    """Each figure is that before one move, and today's is that before the move to come."""

    def __init__(self, history: BookHistory, method: _Method, executor: Executor | None) -> None:
        self._history = history
        self._method = method
        self._executor = executor
        self._share = tail.tail_share(method.confidence)
        self._today = len(history.days)
        self._groups: dict[str, list[Group]] = defaultdict(list)
        for group in history.valuation.groups:
            self._groups[group.product.future].append(group)
        with within("history"):
            self._moves = PastMoves(history, len(self._window_before(self._today)))
        self._unscaled = self._revalued(np.arange(self._today), np.full(self._today, UNSCALED))

    def _window_before(self, move: int) -> Indices:
        return np.arange(max(move - self._method.window, self._history.first_with_vols), move)

    def _revalued(self, moves: Indices, as_of: Indices) -> Table:
        """Commodities by scenarios."""
        groups = self._groups.values()
        pnl = [self._moves.profits(own, moves, as_of, self._executor) for own in groups]
        return np.array(pnl).reshape(len(pnl), len(moves))

    def _profits_before(self, moves: list[int]) -> list[Table]:
        """For the figure before each of some moves: commodities by its scenarios."""
        windows = list(map(self._window_before, moves))
        past_moves, lengths = np.concatenate(windows), list(map(len, windows))
        if self._method.is_scaled:
            pnl = self._revalued(past_moves, np.repeat(moves, lengths))
        else:
            pnl = self._unscaled[:, past_moves]
        return np.split(pnl, np.cumsum(lengths)[:-1], axis=1)

    def _figure(self, pnl: Floats) -> float:
        return tail.value_at_risk(pnl, tail.tail_of(pnl, self._share))

    def result(self) -> BookValueAtRisk:
        history, window = self._history, self._window_before(self._today)
        (by_commodity,) = self._profits_before([self._today])
        pnl, unscaled = by_commodity.sum(axis=0), self._unscaled.sum(axis=0)
        require_no_overflow(pnl, unscaled)
        beyond = tail.tail_of(pnl, self._share)
        value_at_risk = tail.value_at_risk(pnl, beyond)
        worst = np.argsort(unscaled, kind="stable")[:WORST_DAYS]
        warnings = [*self._moves.warnings, *history.warnings(self._method.window)]
        warnings += _scaling_warnings(value_at_risk, self._figure(unscaled[window]))
        return BookValueAtRisk(
            value_at_risk=value_at_risk,
            expected_shortfall=tail.shortfall(pnl, beyond),
            confidence=self._method.confidence,
            horizon_date=history.next_day.isoformat(),
            scenarios=DailyProfits(date=history.days[window], pnl=pnl),
            commodities=CommodityRisk(
                name=np.array([*self._groups], object),
                value_at_risk=np.array([self._figure(own) for own in by_commodity]),
                shortfall_share=np.array([tail.shortfall(own, beyond) for own in by_commodity]),
            ),
            worst_days=DailyProfits(date=history.days[worst], pnl=unscaled[worst]),
            backtest=self._backtest() if self._method.backtest_days else None,
            warnings=warnings,
        )

    def _backtest(self) -> Backtest:
        count = self._method.backtest_days
        moves = list(range(self._today - count, self._today))
        step = max(SCENARIOS_AT_ONCE // self._method.window, 1)
        figures = []
        for start in range(0, count, step):
            checkpoint()
            by_figure = self._profits_before(moves[start : start + step])
            figures += [self._figure(own.sum(axis=0)) for own in by_figure]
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


def _scaling_warnings(scaled: float, unscaled: float) -> list[ResultWarning]:
    """One day like 20 April 2020 keeps the forecast high for months."""
    if not 0 < LARGE_SCALING * unscaled < scaled:
        return []
    text = (
        f"Large moves of the last months have scaled the value at risk up to {scaled:,.0f}. "
        f"With a scaling of none, it is {unscaled:,.0f}."
    )
    return [ResultWarning("large_scaling", text, "scaling")]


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
    vols: VolSource = "history",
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
    columns.require_choice("vols", vols, get_args(VolSource))
    valuation = Valuation.of(positions, market, products)
    with within("history"):
        sources = Sources(history, valuation.market)
        past = BookHistory(valuation, sources, least if vols == "history" else None)
    method = _Method(confidence, window, scaling == "ewma", backtest_days)
    method.require_enough(past)
    if max_work_seconds is not None:
        method.require_affordable(past, max_work_seconds)
    valuation.require_prices()
    risk = _Simulation(past, method, executor).result()
    risk.warnings = merged(valuation.warnings + sources.warnings + risk.warnings)
    return risk
