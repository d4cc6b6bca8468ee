"""Which series each commodity and option product takes its moves from, and whether it is fit to."""

import datetime
from collections.abc import Iterator

import numpy as np

from pricing.contracts.product import Product
from pricing.core.errors import InvalidInputError, listed
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.history.series import Series, checked_rows, series_by_product
from pricing.market.history.table import History
from pricing.market.plausibility import UNITS_OF_VOLS, Plausibility, is_other_units
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags

# Vendors leave out a day that is a bank holiday and not the exchange's, so one may be missing now
# and then. With more, a move is no longer one day's.
MOST_MISSED_DAYS = 1
MOST_SHARE_OF_LONG_MOVES = 0.1
# So many business days may lie between a history's last day and the market's.
MOST_DAYS_BEHIND = 4
UNKNOWN = f"These symbols in the history are no listed contract's, and are not used: {SUBJECTS}."
LONG_MOVES = f"The history lacks a business day, so these are two days' moves: {SUBJECTS}."
BEHIND = f"The history lacks the latest days before the market's, as it ends for: {SUBJECTS}."
BORROWED = f"These products have too short a history of vols, and take another's: {SUBJECTS}."


def _is_break(series: Series) -> Flags:
    """For each day but the first: whether it has no move that is one day's."""
    has_move = np.bincount(series.move_days, minlength=len(series.days))[1:] > 0
    return np.asarray(~has_move | (series.missed_days > MOST_MISSED_DAYS))


def _days_behind(series: Series, today: datetime.date) -> int:
    return int(
        series.calendar.open_days_between(
            series.days[-1:], np.array([today], "datetime64[D]")
        ).item()
    )


def require_unbroken(series: Series) -> None:
    name, days, missed = series.product.code, series.days, series.missed_days
    is_long = missed > 0
    is_too_often = is_long.sum() > max(MOST_SHARE_OF_LONG_MOVES * len(missed), 2)
    for day in np.flatnonzero(_is_break(series) | (is_long & is_too_often))[:1]:
        symbol, between = series.symbol_on(day + 1), f"{days[day]} and {days[day + 1]}"
        if missed[day]:
            raise InvalidInputError(
                f"{name} has no day between {between}, so {symbol} would pass {missed[day] + 1} "
                "days' move for one; add the days that are missing, or start the history after them"
            )
        raise InvalidInputError(
            f"no {name} contract is there on both {between}, and a move is never taken across a "
            f"roll; add {symbol} on {days[day]}, or give two months on every day"
        )


class Sources:
    """A history, as far as a market's date. `warnings` gains what each choice had to assume."""

    def __init__(self, history: History, market: ResolvedMarket) -> None:
        rows, self._unknown = checked_rows(history, market.products, market.date)
        self._market = market
        self._series = series_by_product(rows, market.products)
        self.days = np.unique(rows.date)
        self.warnings: list[ResultWarning] = []
        if self._unknown:
            self.warnings.append(
                ResultWarning("unknown_symbol", UNKNOWN, "history.symbol", self._unknown)
            )

    def prices_of(self, commodity: str) -> Series:
        series = self._series.get(commodity)
        if series is None:
            others = f"; {listed(self._unknown)} name no listed contract" if self._unknown else ""
            raise InvalidInputError(
                f"there is no price of any {commodity} future up to {self._market.date}, and the "
                f"book has risk in {commodity}{others}"
            )
        self._require_fit(series)
        today = np.nanmedian(self._market.prices[self._market.places_by_commodity[commodity]])
        if is_other_units(series.middle_levels[-1:], np.array([today]), series.product):
            raise self._other_units(series, f"the market has about {today:.6g}")
        return series

    def vols_of(self, product: Product, wanted_moves: int) -> Series:
        """Its own, unless another product on its future has more of the moves that are wanted."""
        candidates = [self._series[code] for code in self._lenders(product) if code in self._series]
        if not candidates:
            raise InvalidInputError(
                f"there are no vols of {product.code}, or of another option on {product.future}, "
                f"up to {self._market.date}; add them, or set vols to fixed to move only futures"
            )
        series = max(candidates, key=lambda each: min(self._latest_moves(each), wanted_moves))
        self._require_fit(series)
        if Plausibility(self._market).odd_normal_vols(series.product, series.middle_levels[-1]):
            raise self._other_units(series, f"that is no plausible normal vol. {UNITS_OF_VOLS}")
        if series.product != product:
            subject = f"{product.code} (from {series.product.code})"
            self.warnings.append(ResultWarning("borrowed_vols", BORROWED, "history", [subject]))
        return series

    def _lenders(self, product: Product) -> Iterator[str]:
        """The likest first. A spread's vols may follow its future's, but never the other way."""
        terms = self._market.products.terms
        options = [
            each for each in terms.values() if each.future == product.future and not each.is_future
        ]
        yield product.code
        if product.is_spread:
            commodities = self._market.products.commodities_of
            yield from (
                each.code
                for each in options
                if each.is_spread and commodities(each) == commodities(product)
            )
        yield from filter(None, [product.follows, terms[product.future].option])
        outrights = [each for each in options if not each.is_spread]
        yield from (each.code for each in sorted(outrights, key=lambda each: each.kind != "option"))

    def _latest_moves(self, series: Series) -> int:
        """How many it has with no break, up to the market's date."""
        if _days_behind(series, self._market.date) > MOST_DAYS_BEHIND:
            return 0
        return int(np.append(_is_break(series)[::-1], True).argmax())

    def _other_units(self, series: Series, reason: str) -> InvalidInputError:
        symbol, level = series.symbol_on(len(series.days) - 1), series.middle_levels[-1]
        return InvalidInputError(
            f"{symbol} and the other months have about {level:.6g} on {series.days[-1]}, which is "
            f"in other units, as {reason}"
        )

    def _require_fit(self, series: Series) -> None:
        name, last, today = series.product.code, series.days[-1], self._market.date
        behind = _days_behind(series, today)
        if behind > MOST_DAYS_BEHIND:
            raise InvalidInputError(
                f"{name} ends on {last}, with {series.symbol_on(len(series.days) - 1)}, and the "
                f"market is of {today}; so its moves are not today's risk. Add the days in between"
            )
        series.require_one_scale()
        require_unbroken(series)
        if behind:
            self.warnings.append(
                ResultWarning("history_behind", BEHIND, "history", [f"{name} on {last}"])
            )
        if long_moves := [
            f"{name} to {day}" for day in series.days[1:][series.missed_days > 0][::-1]
        ]:
            self.warnings.append(ResultWarning("two_day_move", LONG_MOVES, "history", long_moves))
