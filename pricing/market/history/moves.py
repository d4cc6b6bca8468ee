"""A series' daily moves, taken to the contracts of today.

A move is a difference in one contract between two days, and never a ratio of prices. So it holds
through zero, and no roll shows in it. A future takes the moves of the contract that had its rank,
and an option those of the contracts that had its time to expiry.
"""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError
from pricing.market.history.series import Series
from pricing.market.history.table import Dates
from pricing.market.skew import ATM
from pricing.numerics.arrays import Flags, Floats, Indices, Table

# Its move is scaled whole, and the others' as spreads from it. The front month's is too wild.
MIDDLE_RANK = 6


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
        wanted = (
            np.clip(places, first[:, None], last[:, None]) + length * np.arange(len(first))[:, None]
        )
        along = self.place + length * self.day
        return np.stack([np.interp(wanted, along, column) for column in self.moves.T], axis=-1)


def _on_days(moves: Table, series: Series, days: Dates) -> Table:
    """A series' moves on a book's days. On a day that it lacks, such as a holiday, it is still."""
    places = np.searchsorted(days, series.days[1:])
    is_wanted = np.isin(series.days[1:], days)
    on_days = np.zeros((len(days), *moves.shape[1:]))
    on_days[places[is_wanted]] = moves[is_wanted]
    return on_days


class FuturesMoves:
    """Of one commodity."""

    def __init__(self, series: Series, products: Products) -> None:
        self._series = series
        self._products = products
        rows, ends = series.rows, series.move_ends
        months = rows.by_row([contract.month_number for contract in rows.contracts], np.intp)
        ranks = self.ranks(months[ends], rows.date[ends])
        self._curves = Curves.of(series, ranks, rows.values[ends, :1] - rows.values[ends - 1, :1])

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
        """A future that will have expired by then counts as the front month."""
        months = np.array([future.month_number for future in futures], np.intp)
        return np.maximum(self.ranks(months, np.full(len(months), day, "datetime64[D]")), 1.0)

    def is_beyond(self, futures: Sequence[Contract], ranks: Floats, days: Dates) -> Flags:
        """Days by futures: where a rank lies beyond that day's. One beyond them all is refused."""
        is_wanted = np.isin(self._series.days[1:], days)
        first, last = (end[is_wanted, None] for end in self._curves.ends())
        is_beyond = (ranks < first) | (ranks > last)
        is_outside = (ranks < first.min()) | (ranks > last.max())
        for place in np.flatnonzero(is_outside)[:1]:
            raise InvalidInputError(
                f"{futures[place].symbol} is month {ranks[place]:g} of its curve, and from "
                f"{days[0]} to {days[-1]} there are moves only of months {first.min():g} to "
                f"{last.max():g}; add the months that are missing"
            )
        return np.asarray(is_beyond)

    def factors(self, ranks: Floats, days: Dates) -> tuple[Table, Table]:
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
        return _on_days(factors, self._series, days), loadings


def vol_moves(
    series: Series, contracts: Sequence[Contract], day: datetime.date, days: Dates
) -> Table:
    """Days by contracts by points: the change in the log of the vol at the money, and beside it the
    change in the log of each wing over that."""
    rows, ends = series.rows, series.move_ends
    changes = np.log(rows.values[ends, 1:] / rows.values[ends - 1, 1:])
    # A wing that is not given moves with the money.
    skews = np.nan_to_num(changes - changes[:, [ATM]])
    skews[:, ATM] = changes[:, ATM]
    expiry = rows.by_row([contract.expiry_date for contract in rows.contracts], "datetime64[D]")
    days_left = (expiry - rows.date)[ends].astype(np.float64)
    wanted = np.array([(contract.expiry_date - day).days for contract in contracts], np.float64)
    return _on_days(Curves.of(series, days_left, skews).at(wanted), series, days)
