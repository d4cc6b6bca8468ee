"""One product's spline, with a smile for each contract at its exact time to expiry."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.calibration.surface import SurfaceFit, calibrate_surface
from pricing.core.errors import InvalidInputError
from pricing.core.times import in_utc
from pricing.core.warnings import ResultWarning
from pricing.market.fitting.quotes import QuotedContract, QuoteSheet, rows_of
from pricing.market.market import Vol, written_instant
from pricing.market.resolved import ResolvedMarket
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats, Indices

# An exchange's file always has some product with few quotes, which `products` counts. The market
# names outliers and misses itself, by contract, and has warned once of an unusual rate.
UNWANTED_WARNINGS = {"thin_expiry", "unusual_value", "outliers", "missed_quotes"}


class Surface(NamedTuple):
    """An entry of the market's vols, and how it treats the quotes in `rows`."""

    vol: Vol
    rows: Indices
    fit: SurfaceFit
    atm_price: Floats
    """For each of the rows, about the price of its contract's option at the money."""


def _rates(contracts: Sequence[QuotedContract], market: ResolvedMarket) -> Floats:
    times = np.array([in_utc(quoted.contract.expiry_time) for quoted in contracts])
    return np.broadcast_to(market.rate(contracts[0].contract, times), len(contracts))


class ProductFitter:
    """Fits products one at a time, and keeps the warnings of all."""

    def __init__(self, sheet: QuoteSheet, market: ResolvedMarket) -> None:
        self._sheet = sheet
        self._market = market
        self.warnings: list[ResultWarning] = []

    def surfaces(self, code: str) -> list[Surface]:
        """The product's entries in the market's vols: usually one, under its code.

        A spline has one smile an expiry, so a contract that expires at the same time as an earlier
        one of its product has an entry of its own, under its symbol.
        """
        expiries_taken: set[float] = set()
        entries: dict[str, list[QuotedContract]] = {}
        for quoted in self._sheet.by_product[code]:
            symbol = quoted.contract.symbol if quoted.expiry in expiries_taken else code
            entries.setdefault(symbol, []).append(quoted)
            expiries_taken.add(quoted.expiry)
        surfaces = [self._surface(symbol, contracts) for symbol, contracts in entries.items()]
        return [surface for surface in surfaces if surface is not None]

    def _surface(self, symbol: str, contracts: list[QuotedContract]) -> Surface | None:
        rows = rows_of(contracts)
        try:
            quotes = self._sheet.for_fit(contracts, _rates(contracts, self._market))
            fit = calibrate_surface(quotes, kind=Spline)
        except InvalidInputError as error:
            self._sheet.status[rows] = "not_fitted"
            text = "No surface could be fitted to {subjects}."
            self.warnings.append(
                ResultWarning("not_fitted", text, "quotes", [f"{symbol} ({error})"])
            )
            return None
        self._sheet.status[rows] = fit.columns()["status"]
        self._keep_warnings(symbol, fit)
        vol = Vol(
            symbol=symbol,
            model=fit.model,
            as_of=written_instant(self._market.time),
            of="average" if contracts[0].contract.fixings else "futures",
        )
        deviation = fit.model.own_vol(quotes.expiry) * np.sqrt(quotes.expiry)
        return Surface(vol, rows, fit, atm_price=deviation / math.sqrt(2 * math.pi))

    def _keep_warnings(self, symbol: str, fit: SurfaceFit) -> None:
        for warning in fit.warnings:
            if warning.cause not in UNWANTED_WARNINGS:
                # Subjects are contracts, which already say what product they are of.
                self.warnings.append(warning if warning.subjects else warning.headed(symbol))
