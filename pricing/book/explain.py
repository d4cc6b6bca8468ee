"""A book's profit between two markets, by cause.

The earlier market is changed into the later one in four steps: its time, its prices and fixings,
its vols, and its rate. The book is valued after each, so the four parts sum to the whole.
"""

from dataclasses import dataclass, replace

import numpy as np

from pricing.book.cost import require_affordable
from pricing.book.faults import require_no_overflow
from pricing.book.groups.base import MarketMove
from pricing.book.positions import Positions
from pricing.book.valuation import Valuation
from pricing.contracts.loading import standard_products
from pricing.contracts.products import Products
from pricing.market.market import Market
from pricing.market.resolved import ResolvedMarket, resolve_market
from pricing.numerics.arrays import Floats
from pricing.terms.errors import InvalidInputError
from pricing.terms.times import YEAR
from pricing.terms.warnings import ResultWarning, merged

REPRICINGS = 5
VOL_IS_IN_PRICE = ResultWarning(
    "vol_in_price",
    "The earlier vols give no value at the later prices, so price holds the change in vols too.",
    "market.vols",
)


@dataclass(kw_only=True)
class BookExplanation:
    """What `book_explain` gives, in money. `time`, `price`, `vol` and `rate` sum to `pnl`.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> pricing.book_explain(long, market, market).pnl
    0.0
    """

    pnl: float
    time: float
    price: float
    vol: float
    rate: float
    warnings: list[ResultWarning]


@np.errstate(all="ignore")
def book_explain(
    positions: Positions,
    market: Market,
    later_market: Market,
    *,
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> BookExplanation:
    """The profit of `positions` from a `market` to a `later_market`, in money, split by cause.

    An option that expires in between is worth its payoff at the later price.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LC", model=pricing.Black(), vol=0.35)],
    ... )
    >>> calls = pricing.Positions(symbol="LCG27", quantity=10, is_call=True, strike=60)
    >>> import dataclasses
    >>> next_day = dataclasses.replace(market, valuation_time="2026-12-22T15:00:00Z")
    >>> round(pricing.book_explain(calls, market, next_day).time)
    -450
    """
    products = products or standard_products()
    earlier = Valuation.of(positions, market, products)

    def valuation_on(other_market: ResolvedMarket) -> Valuation:
        return Valuation(earlier.positions, other_market, held_since=earlier.market.time)

    def price_on(other_market: ResolvedMarket) -> Floats:
        return valuation_on(other_market).price

    later = valuation_on(
        resolve_market(later_market, products, "later_market", earlier.market.date)
    )
    years = float((later.market.time - earlier.market.time) / YEAR)
    if years < 0:
        raise InvalidInputError(
            "later_market is earlier than market", field="later_market.valuation_time"
        )
    for valuation in (earlier, later):
        require_affordable(max_work_seconds, valuation, REPRICINGS)
    at_start, at_end = earlier.price, later.price
    warnings = earlier.warnings() + later.warnings()

    after_time = earlier.price_after(MarketMove(years=years), "at the later time")
    at_earlier_rate = replace(later.market, rate=earlier.market.rate)
    after_vols = price_on(at_earlier_rate)
    try:
        after_prices = price_on(replace(at_earlier_rate, vols=earlier.market.vols))
    except InvalidInputError:
        # The later market is sound, so only the earlier vols can be at fault: Black, for one, has
        # no value below zero. Whatever the cause, the total stands and only its split is lost.
        after_prices = after_vols
        warnings.append(VOL_IS_IN_PRICE)

    changes = np.diff([at_start, after_time, after_prices, after_vols, at_end], axis=0)
    # Adding 0 turns -0 into 0.
    parts = changes @ earlier.positions.units + 0.0
    require_no_overflow(parts, parts.sum())
    time, price, vol, rate = parts.tolist()
    return BookExplanation(
        pnl=time + price + vol + rate,
        time=time,
        price=price,
        vol=vol,
        rate=rate,
        warnings=merged(warnings),
    )
