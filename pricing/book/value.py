"""A book's value and greeks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricing.book.book import Book, require_no_overflow
from pricing.book.market import Market
from pricing.book.parts import FuturesPart
from pricing.book.positions import Positions
from pricing.contracts.products import Products
from pricing.numerics.arrays import Floats
from pricing.vanilla.greeks import DESK_FACTORS


@dataclass(kw_only=True)
class PositionValues:
    """`price` is of one unit. The rest are money: vega per 0.01 of vol, theta per calendar day."""

    price: Floats
    value: Floats
    vega: Floats
    theta: Floats


@dataclass(kw_only=True)
class FutureGreeks:
    """In contracts of each future, and gamma per price unit of that future alone."""

    symbol: NDArray[np.object_]
    delta: Floats
    gamma: Floats


@dataclass(kw_only=True)
class BookValue:
    value: float
    theta: float
    relative_vega: float
    """For all vols rising by 1% of themselves."""
    positions: PositionValues
    futures: FutureGreeks
    warnings: list[str]


@np.errstate(all="ignore")
def book_value(
    positions: Positions, market: Market, *, products: Products | None = None
) -> BookValue:
    """Amounts are money, and a future's value is 0. Greeks land on the futures that hedge them."""
    book = Book(positions, market, products)
    value, (vega, theta, vol) = book.price * book.units + 0.0, np.zeros((3, book.held.count))
    delta, gamma = np.zeros((2, len(book.market.prices)))
    for part in book.parts:
        greeks, rows = part.greeks(book.still), part.rows
        book.blame(part, book.still, np.vstack(greeks), "in a greek")
        delta += book.by_future(part, greeks.deltas)
        gamma += book.by_future(part, greeks.gammas)
        vega[rows] += DESK_FACTORS["vega"] * book.units[rows] * greeks.vega
        theta[rows] += DESK_FACTORS["theta"] * book.units[rows] * greeks.theta
        vol[rows] = part.vol
        if isinstance(part, FuturesPart):
            value[rows] = 0.0
    book.held.refuse_faults()
    require_no_overflow(value.sum(), theta.sum(), vega @ vol, delta, gamma)
    return BookValue(
        value=float(value.sum()),
        theta=float(theta.sum()),
        relative_vega=float(vega @ vol),
        positions=PositionValues(price=book.price, value=value, vega=vega, theta=theta),
        futures=FutureGreeks(
            symbol=np.array([*book.market.places], object), delta=delta, gamma=gamma
        ),
        warnings=book.warnings,
    )
