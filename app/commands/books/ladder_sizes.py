"""Which ladders a book needs, and how far each one moves.

A ladder's step is about one day's standard deviation, so it means the same for crude as for gas.
"""

import math
from typing import NamedTuple

from app.commands import Document
from app.commands.books.book import Book
from pricing.contracts.contract import Contract

STEP_MULTIPLES = -10, -5, -2, -1, 0, 1, 2, 5, 10
TRADING_DAYS = 252
ROUND_NUMBERS = 1, 2, 2.5, 5, 10
# For a future whose product states no usual vol.
FALLBACK_BLACK_VOL = 0.3
# Where no spread option gives the spread's vol, its step is this share of the price's.
SPREAD_SHARE = 0.1


class Step(NamedTuple):
    size: float
    """In price units."""
    reason: str

    def moves(self) -> list[float]:
        # Rounding keeps floating-point error out of the moves that are shown.
        return [float(f"{multiple * self.size:.12g}") for multiple in STEP_MULTIPLES]


def _round_number(size: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return power * min(ROUND_NUMBERS, key=lambda each: abs(math.log(each * power / size)))


def _daily_step(normal_vol: float, tick: float) -> float:
    return _round_number(max(normal_vol / math.sqrt(TRADING_DAYS), tick))


class Exposure:
    """What a book holds in one commodity. `value` is the reply of `book/value`."""

    def __init__(self, book: Book, value: Document, commodity: str) -> None:
        self._book = book
        self._values = value["positions"]
        self._product = book.holdings.products.terms[commodity]
        self.rows = book.holdings.rows_by_commodity[commodity]
        self.curve = book.curve(commodity)
        greeks = value["futures"]
        at_risk = {
            symbol
            for symbol, delta, gamma in zip(
                greeks["symbol"], greeks["delta"], greeks["gamma"], strict=True
            )
            if delta or gamma
        }
        self._futures_at_risk = [future for future in self.curve if future.symbol in at_risk]

        self._outright_rows: list[int] = []
        self._calendar_rows: list[int] = []
        for row in self.rows:
            product = book.holdings.product_of[book.holdings.columns["symbol"][row]]
            if product.kind == "calendar_spread":
                self._calendar_rows.append(row)
            elif not product.is_spread:
                self._outright_rows.append(row)

    @property
    def nearest_future(self) -> str:
        """The first month that the book has risk in."""
        return (self._futures_at_risk or self.curve)[0].symbol

    @property
    def has_spread_risk(self) -> bool:
        return bool(self._calendar_rows) or len(self._futures_at_risk) > 1

    def _mean_vol(self, rows: list[int]) -> float | None:
        """The positions' normal vol, weighted by vega, so that far wings count for little."""
        total = weights = 0.0
        for row in rows:
            vol, vega = self._values["normal_vol"][row], self._values["normal_vega"][row]
            if vol and vega:
                total += abs(vega) * vol
                weights += abs(vega)
        return total / weights if weights and math.isfinite(total) else None

    def price_step(self) -> Step:
        tick = self._product.tick
        vol = self._mean_vol(self._outright_rows)
        if vol is not None:
            reason = f"about a day's move at the options' normal vol of {vol:.3g}"
            return Step(_daily_step(vol, tick), reason)
        # A price near zero says nothing of how far it moves.
        usual_price = self._product.usual_price or 0.0
        price = max(abs(self._book.prices[self.nearest_future]), usual_price / 2)
        black_vol = self._product.usual_black_vol or FALLBACK_BLACK_VOL
        reason = f"about a day's move at an assumed vol of {black_vol:.1%}"
        return Step(_daily_step(price * black_vol, tick), reason)

    def spread_step(self) -> Step:
        """A far month moves by many steps, and should go no further than in the price ladder."""
        price_step = self.price_step().size
        vol = self._mean_vol(self._calendar_rows)
        if vol is None:
            share = min(SPREAD_SHARE, 1 / self._months_to(self._futures_at_risk or self.curve))
            return Step(_round_number(price_step * share), "in proportion to the price's step")

        holdings = self._book.holdings
        symbols = {holdings.columns["symbol"][row] for row in self._calendar_rows}
        months_apart = max(holdings.product_of[symbol].months_apart for symbol in symbols)
        size = _daily_step(vol / months_apart, self._product.tick / months_apart)
        # A calendar spread feels only the move between its legs, however far out they are.
        outrights = self._outright_futures()
        if outrights:
            largest_size = _round_number(price_step / self._months_to(outrights))
            if size > largest_size:
                reason = f"kept small, so that {outrights[-1].symbol} moves by about a day's move"
                return Step(largest_size, reason)
        return Step(size, f"about a day's move at the spread options' normal vol of {vol:.3g}")

    def _outright_futures(self) -> list[Contract]:
        """The months with risk that a position other than a calendar spread is on."""
        symbols = self._book.holdings.columns["symbol"]
        rows = set(self.rows) - set(self._calendar_rows)
        held: set[str] = set()
        for symbol in {symbols[row] for row in rows}:
            contract = self._book.contract(symbol)
            held.update(contract.underlying, (leg.future for leg in contract.legs))
        return [future for future in self._futures_at_risk if future.symbol in held]

    def _months_to(self, futures: list[Contract]) -> int:
        """From the market's first future to the last of these; at least 1."""
        return max(futures[-1].month_number - self.curve[0].month_number, 1)
