"""A book's profit between two markets, by cause."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.book.book import Book, require_no_overflow
from pricing.book.market import Market
from pricing.book.positions import Positions
from pricing.contracts.products import Products
from pricing.terms.errors import InvalidInputError
from pricing.terms.times import YEAR


@dataclass(kw_only=True)
class BookExplanation:
    """In money; the four parts sum to `pnl`."""

    pnl: float
    time: float
    price: float
    vol: float
    rate: float
    warnings: list[str]


@np.errstate(all="ignore")
def book_explain(
    positions: Positions, market: Market, later_market: Market, *, products: Products | None = None
) -> BookExplanation:
    """Revalue with the later time, then its prices and fixings, then its vols, then its rate.

    An option that expires in between is worth its payoff at the later price.
    """
    first = Book(positions, market, products)

    def later(**earlier: object) -> Book:
        mixed = replace(later_market, **earlier)  # type: ignore[arg-type]
        return Book(positions, mixed, products, first.market.now, "later_market")

    last = later()
    if (years := (last.market.now - first.market.now) / YEAR) < 0:
        raise InvalidInputError(
            "later_market is earlier than market", field="later_market.valuation_time"
        )
    warnings, aged = first.warnings + last.warnings, np.empty(first.held.count)
    for part in first.parts:
        (aged[part.rows],) = part.values([move := first.still._replace(years=float(years))])
        first.blame(part, move, aged[part.rows], "at the later time")
    first.held.refuse_faults()
    at_later_vols = later(rate=market.rate)
    try:
        repriced = later(rate=market.rate, vols=market.vols)
    except InvalidInputError:
        # The earlier model may have no value at the later price, as Black has none below zero.
        repriced = at_later_vols
        warnings.append(
            "The earlier vols give no value at the later prices, so price holds the change in vols "
            "too."
        )
    steps = (
        np.diff([first.price, aged, repriced.price, at_later_vols.price, last.price], axis=0)
        @ first.units
    )
    require_no_overflow(steps, steps.sum())
    time, price, vol, rate = (steps + 0.0).tolist()
    return BookExplanation(
        pnl=time + price + vol + rate,
        time=time,
        price=price,
        vol=vol,
        rate=rate,
        warnings=list(dict.fromkeys(warnings)),
    )
