"""A series' daily moves, taken to the contracts of today.

A move is a difference in one contract between two days, and never a ratio of prices. So it holds
through zero, and no roll shows in it. A future takes the moves of the contract that had its rank,
and an option those of the contracts that had its time to expiry.
"""

import datetime
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.history.series import Series
from pricing.market.history.table import Dates
from pricing.market.skew import ATM
from pricing.numerics.arrays import Flags, Floats, Indices, Table

# Its move is scaled whole, and the others' as spreads from it. The front month's is too wild.
MIDDLE_RANK = 6
# A history's last month has no move on the day that it is first listed.
ORDINARY_SHARE_BEYOND = 0.1
# An option is nearer than a history's if their days left are twice its own, and so many more.
NEARER_DAYS = 45
NEARER_FUTURES = (
    "On some days the history has no month as near as these, so they take the moves of its "
    f"nearest, which may be much calmer: {SUBJECTS}."
)
NEARER_OPTIONS = (
    "On most days the history has only far longer options than these, whose vols move less: "
    f"{SUBJECTS}."
)


class Curves(NamedTuple):
    """Each day's moves along a curve: of futures by their ranks, or of options by days left."""

    day: Indices
    """Of each move, counted from 0 for the first day that has one. Every day has some."""
    place: Floats
    """Along the curve."""
    moves: Table

    @classmethod
    def of(cls, series: Series, place: Floats, moves: Table) -> "Curves":
        day = series.move_days - 1
        order = np.lexsort((place, day))
        return cls(day[order], place[order], moves[order])

    def ends(self) -> tuple[Floats, Floats]:
        """Each day's first and last place."""
        firsts = np.flatnonzero(np.diff(self.day, prepend=-1))
        return self.place[firsts], self.place[np.append(firsts[1:], len(self.day)) - 1]

    def at(self, places: Floats) -> Table:
        """Days by places by columns: straight between a day's contracts, and flat beyond them."""
        first, last = self.ends()
        # With the days laid end to end along one line, one interpolation serves them all.
        length = np.ptp(self.place) + 1
        day_starts = length * np.arange(len(first))[:, None]
        wanted = day_starts + np.clip(places, first[:, None], last[:, None])
        along = self.place + length * self.day
        return np.stack([np.interp(wanted, along, column) for column in self.moves.T], axis=-1)


def _between(closes: Dates, moves: Table, series: Series) -> Table:
    """A series' moves from each of a book's days to the next. Where another commodity's holiday
    lies between them, that is two of its own; and where it has no history, it is still."""
    places = np.searchsorted(closes, series.days[1:]) - 1
    is_wanted = (places >= 0) & (places < len(closes) - 1)
    summed = np.zeros((len(closes) - 1, *moves.shape[1:]))
    np.add.at(summed, places[is_wanted], moves[is_wanted])
    return summed


def _is_within(closes: Dates, series: Series) -> Flags:
    """For each of a series' days of moves."""
    return np.asarray((series.days[1:] > closes[0]) & (series.days[1:] <= closes[-1]))


class FuturesMoves:
    """Of one commodity."""

    def __init__(self, series: Series, products: Products) -> None:
        self._series = series
        self._products = products
        rows, ends = series.rows, series.move_ends
        months = rows.by_row([contract.month_number for contract in rows.contracts], np.intp)
        ranks = self.ranks(months[ends], rows.date[ends])
        self._curves = Curves.of(series, ranks, series.changes[:, None])

    def ranks(self, months: Indices, dates: Dates) -> Floats:
        """1 for the first listed month that still trades on a date."""
        product, products = self._series.product, self._products
        first = products.front_month(product, dates.min().item())
        last = max(months.max(), products.front_month(product, dates.max().item()))
        listed = [month for month in range(first, last + 1) if products.is_listed(product, month)]
        last_days = np.array(
            [products.last_trading_day(product, month) for month in listed], "datetime64[D]"
        )
        return 1.0 + np.searchsorted(listed, months) - np.searchsorted(last_days, dates)

    def ranks_on(self, futures: Sequence[Contract], day: datetime.date) -> Floats:
        """Of futures by rising month. If the first expires before that day, they keep the ranks of
        its last, or its spread against the next month would show no risk."""
        months = np.array([future.month_number for future in futures], np.intp)
        day = min(day, futures[0].expiry_date)
        return self.ranks(months, np.full(len(months), day, "datetime64[D]"))

    def coverage_warnings(
        self, futures: Sequence[Contract], ranks: Floats, closes: Dates
    ) -> Iterator[ResultWarning]:
        """A future that lies beyond the history's ranks on those days is refused."""
        series, is_within = self._series, _is_within(closes, self._series)
        days = series.days[1:][is_within]
        first, last = (end[is_within] for end in self._curves.ends())
        own_months = {
            series.rows.contracts[place].month_number for place in np.unique(series.rows.contract)
        }
        next_ranks = [*ranks[1:], np.inf]
        for future, rank, next_rank in zip(futures, ranks.tolist(), next_ranks, strict=True):
            is_nearer = rank < first
            is_too_near = is_nearer.all() and future.month_number not in own_months
            # Two months that both take the first one's move would show no risk in their spread.
            is_lacking = (rank > last) | (next_rank <= first)
            if is_too_near or is_lacking.mean() > ORDINARY_SHARE_BEYOND:
                lacking = days[is_nearer | (rank > last)]
                raise InvalidInputError(
                    f"{future.symbol} is month {rank:g} of its curve, which lies beyond the months "
                    f"that have moves on {len(lacking):,} of the latest {len(days):,} days, such "
                    f"as {lacking[-1]}; add the months that are missing"
                )
            if is_nearer.any():
                subject = (
                    f"{future.symbol} on {is_nearer.sum():,} (the last is {days[is_nearer][-1]})"
                )
                yield ResultWarning("beyond_ranks", NEARER_FUTURES, "history", [subject])

    def factors(self, ranks: Floats, closes: Dates) -> tuple[Table, Table]:
        """Days by factors; and factors by ranks, to add them up again.

        The factors are one middle month's move and each one-month spread's. To scale each month
        alone would distort the spreads between them.
        """
        first, last = map(np.median, self._curves.ends())
        middle = np.clip(MIDDLE_RANK, first, max(first, (first + last + 1) // 2)).round()
        grid = np.arange(min(ranks.min(), middle), max(ranks.max(), middle) + 1)
        moves = self._curves.at(grid)[..., 0]
        factors = np.hstack([moves[:, grid == middle], np.diff(moves)])
        upper = grid[1:, None]
        by_spread = 1.0 * (upper <= ranks) - 1.0 * (upper <= middle)
        loadings = np.vstack([np.ones(len(ranks)), by_spread])
        return _between(closes, factors, self._series), loadings


class VolMoves:
    """Of one option product's contracts, which have so many days left on the day that is given."""

    def __init__(self, series: Series, contracts: Sequence[Contract], day: datetime.date) -> None:
        self._series = series
        self._contracts = contracts
        self._days_left = np.array(
            [(each.expiry_date - day).days for each in contracts], np.float64
        )
        rows, ends = series.rows, series.move_ends
        changes = np.log(rows.values[ends, 1:] / rows.values[ends - 1, 1:])
        # A wing that is not given moves with the money.
        factors = np.nan_to_num(changes - changes[:, [ATM]])
        factors[:, ATM] = changes[:, ATM]
        self._curves = Curves.of(series, rows.days_left[ends], factors)

    def coverage_warnings(self, closes: Dates) -> Iterator[ResultWarning]:
        first, _ = self._curves.ends()
        usual = np.median(first[_is_within(closes, self._series)])
        for contract, days_left in zip(self._contracts, self._days_left.tolist(), strict=True):
            if usual > 2 * days_left + NEARER_DAYS:
                yield ResultWarning("beyond_expiries", NEARER_OPTIONS, "history", [contract.symbol])

    def factors(self, closes: Dates) -> Table:
        """Days by the five points of each contract: the change in the log of the vol at the money,
        and beside it the change in the log of each wing over that."""
        by_day = self._curves.at(self._days_left)
        return _between(closes, by_day.reshape(len(by_day), -1), self._series)
