"""A market as users give it. `resolved.py` checks it, and indexes it by contract."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.terms.errors import InvalidInputError
from pricing.terms.times import TIME_RULE, Instants, Moments, is_date, read_moments

EARLIEST, LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


@dataclass(frozen=True, kw_only=True)
class Futures:
    """A market's futures, as two columns: each `symbol` once, and its `price` in price units.

    A price may have any sign. A null is a future with no price.

    >>> import pricing
    >>> pricing.Futures(symbol=["CLK20", "CLM20"], price=[-37.63, 20.43]).price
    [-37.63, 20.43]
    """

    symbol: ArrayLike
    price: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Vol:
    """The `model` and `vol` of an option product, such as LO, or of one contract, such as LOG27.

    A contract's entry wins over its product's. `vol` is in the model's own units. It may be left
    out under a spline, or if each position has its own.

    >>> import pricing
    >>> pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35).vol
    0.35
    """

    symbol: str
    model: Model
    vol: float | None = None


@dataclass(frozen=True, kw_only=True)
class Fixings:
    """Past settlements of the front month of a `product`, as columns of `date` and `price`.

    An average price option needs those of its month that have been made. Prices are in price units.

    >>> import pricing
    >>> pricing.Fixings(product="CL", date=["2027-01-04", "2027-01-05"], price=[59.1, 60.2]).product
    'CL'
    """

    product: str
    date: Moments
    price: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Market:
    """All that positions are valued on.

    `valuation_time` is a time with a zone. `rate` is continuous, as a decimal per year. `futures`
    holds the prices, `vols` a model for each option product, and `fixings` past settlements.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T10:00:00-05:00",
    ...     rate=0.04,
    ...     futures=pricing.Futures(symbol="CLG27", price=60.1),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35)],
    ... )
    >>> print(market.now())
    2026-12-21T15:00:00.000000
    """

    valuation_time: Moments | Instants
    futures: Futures
    rate: float = 0.0
    vols: Sequence[Vol] = ()
    fixings: Sequence[Fixings] = ()

    def now(self) -> np.datetime64:
        """The valuation time, in UTC."""
        return one_instant("valuation_time", self.valuation_time)


def one_instant(name: str, value: Moments | Instants) -> np.datetime64:
    moments = read_moments(name, value).ravel()
    if len(moments) != 1 or is_date(moments) or not EARLIEST < moments[0] < LATEST:
        raise InvalidInputError(f"{name} must be {TIME_RULE}", field=name)
    return np.datetime64(moments[0], "us")
