"""A book's value and greeks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricing.book.cost import require_affordable
from pricing.book.faults import require_no_overflow
from pricing.book.groups.base import NO_MOVE
from pricing.book.positions import Positions
from pricing.book.valuation import Valuation, record_failures
from pricing.contracts.loading import standard_products
from pricing.contracts.products import Products
from pricing.market.market import Market
from pricing.numerics.arrays import Floats
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.cost import PRICES_PER_ROW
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
    """What `book_value` gives. `value`, `theta` and `relative_vega` are money.

    `theta` is for a calendar day, and `relative_vega` for all vols rising by 1% of themselves.
    `positions` has each position's share, and `futures` the delta and gamma in each future.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> pricing.book_value(long, market).futures.delta
    array([2.])
    """

    value: float
    theta: float
    relative_vega: float
    positions: PositionValues
    futures: FutureGreeks
    warnings: list[ResultWarning]


@np.errstate(all="ignore")
def book_value(
    positions: Positions,
    market: Market,
    *,
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> BookValue:
    """The value of `positions` on a `market`, in money, with greeks on the futures that hedge them.

    A future's value is 0, since it is settled daily.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LC", model=pricing.Black(), vol=0.35)],
    ... )
    >>> calls = pricing.Positions(symbol="LCG27", quantity=10, is_call=True, strike=60)
    >>> round(pricing.book_value(calls, market).value)
    21559
    """
    valuation = Valuation.of(positions, market, products or standard_products())
    require_affordable(max_work_seconds, valuation, PRICES_PER_ROW["greeks"])
    price = valuation.price
    units = valuation.positions.units
    value, vega, theta, vol = np.zeros((4, len(units)))
    delta, gamma = np.zeros((2, len(valuation.market.futures)))
    faults = valuation.new_faults()
    for group in valuation.groups:
        rows = group.rows
        greeks = group.greeks()
        record_failures(faults, group, NO_MOVE, np.vstack(greeks), "in a greek")
        delta += valuation.by_future(group, greeks.deltas)
        gamma += valuation.by_future(group, greeks.gammas)
        # Adding to zeros, a short position that is worth nothing shows as 0 and not -0.
        vega[rows] += DESK_FACTORS["vega"] * units[rows] * greeks.vega
        theta[rows] += DESK_FACTORS["theta"] * units[rows] * greeks.theta
        if not group.product.is_future:
            value[rows] += units[rows] * price[rows]
        vol[rows] = group.vol
    faults.raise_if_any()
    relative_vega = float(vega @ vol)
    require_no_overflow(value.sum(), theta.sum(), relative_vega, delta, gamma)
    symbols = np.array([future.symbol for future in valuation.market.futures], object)
    return BookValue(
        value=float(value.sum()),
        theta=float(theta.sum()),
        relative_vega=relative_vega,
        positions=PositionValues(price=price, value=value, vega=vega, theta=theta),
        futures=FutureGreeks(symbol=symbols, delta=delta, gamma=gamma),
        warnings=valuation.warnings(),
    )
