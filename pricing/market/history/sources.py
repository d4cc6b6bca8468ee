"""Which series each commodity and option product takes its moves from, and whether it is fit to."""

from collections.abc import Iterator

import numpy as np

from pricing.contracts.product import Product
from pricing.core.errors import InvalidInputError, listed
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.history.faults import doubts, is_break, require_no_slip, require_unbroken
from pricing.market.history.rows import checked_rows
from pricing.market.history.series import Series, series_by_product
from pricing.market.history.table import History
from pricing.market.plausibility import UNITS_OF_VOLS, Plausibility, is_other_units
from pricing.market.resolved import ResolvedMarket

# So many business days may lie between a history's last day and the market's.
MOST_DAYS_BEHIND = 4
# A market has moved away from its history if it is so many of the latest days' deviations from it.
FAR_DEVIATIONS = 4
LATEST_DAYS = 20
UNKNOWN = f"These symbols in the history are no listed contract's, and are not used: {SUBJECTS}."
BEHIND = f"The history lacks the latest days before the market's, as it ends for: {SUBJECTS}."
BORROWED = f"These products have too short a history of vols, and take another's: {SUBJECTS}."
MOVED = (
    "The market is far from the history's last prices, and that move is in no figure; add the "
    f"market's own day to the history: {SUBJECTS}."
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
        """Its own, or MCL's for CL if that is the longer."""
        futures = (each for each in self._series.values() if each.product.is_future)
        alike = [each for each in futures if each.product.future == commodity]
        series = max(
            alike, key=lambda each: (len(each.days), each.product == each.future), default=None
        )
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
        self._warn_if_moved(series)
        return series

    def _warn_if_moved(self, series: Series) -> None:
        """By the first month that is both in the market and on the history's last day."""
        rows, is_latest = series.rows, series.move_days >= len(series.days) - LATEST_DAYS
        if not is_latest.any():
            return
        deviation = np.sqrt(np.mean(series.changes[is_latest] ** 2))
        for row in np.flatnonzero(rows.date == series.days[-1]).tolist():
            contract = rows.contracts[rows.contract[row]]
            today, last = self._market.price(contract.legs[0].future), series.levels[row]
            if np.isnan(today):
                continue
            if abs(today - last) > FAR_DEVIATIONS * deviation:
                subject = f"{contract.symbol} at {today:.6g}, and {last:.6g} on {series.days[-1]}"
                self.warnings.append(ResultWarning("market_has_moved", MOVED, "history", [subject]))
            return

    def vols_of(self, product: Product, least_moves: int) -> Series:
        """Its own, unless that has too few recent moves and another on its future has more."""
        candidates = [self._series[code] for code in self._lenders(product) if code in self._series]
        if not candidates:
            raise InvalidInputError(
                f"there are no vols of {product.code}, or of another option on {product.future}, "
                f"up to {self._market.date}; add them, or set vols to fixed to move only futures"
            )
        series = max(candidates, key=lambda each: min(self._latest_moves(each), least_moves))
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
        if series.days_behind(self._market.date) > MOST_DAYS_BEHIND:
            return 0
        breaks = np.flatnonzero(is_break(series))
        first_whole_move = breaks[-1] + 1 if len(breaks) else 0
        return int(len(series.days) - 1 - first_whole_move)

    def _other_units(self, series: Series, reason: str) -> InvalidInputError:
        symbol, level = series.symbol_on(len(series.days) - 1), series.middle_levels[-1]
        return InvalidInputError(
            f"{symbol} and the other months have about {level:.6g} on {series.days[-1]}, which is "
            f"in other units, as {reason}"
        )

    def _require_fit(self, series: Series) -> None:
        name, last, today = series.product.code, series.days[-1], self._market.date
        behind = series.days_behind(today)
        if behind > MOST_DAYS_BEHIND:
            raise InvalidInputError(
                f"{name} ends on {last}, with {series.symbol_on(len(series.days) - 1)}, and the "
                f"market is of {today}; so its moves are not today's risk. Add the days in between"
            )
        require_no_slip(series)
        require_unbroken(series)
        if behind:
            self.warnings.append(
                ResultWarning("history_behind", BEHIND, "history", [f"{name} on {last}"])
            )
        self.warnings += doubts(series)
