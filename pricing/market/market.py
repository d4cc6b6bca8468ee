"""A market as users give it. `resolved.py` checks it, and indexes it by contract."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.terms.errors import InvalidInputError
from pricing.terms.times import TIME_RULE, Instants, Moments, is_date, read_moments

VolOf = Literal["futures", "average"]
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

    `as_of` is when a spline was fitted, by default the market's own time. A contract takes the
    smile at its time to expiry as of then, and keeps it as days pass. For average price options,
    `of` says whether the vol is that of the "futures" that are averaged, or of the "average"
    itself, taken as a European option to its expiry. Exchanges quote the second.

    >>> import pricing
    >>> pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35).vol
    0.35
    """

    symbol: str
    model: Model
    vol: float | None = None
    as_of: Moments | Instants | None = None
    of: VolOf = "futures"


@dataclass(frozen=True, kw_only=True)
class Fixings:
    """Past settlements, as columns of `date` and `price`, in price units.

    `product` is a future's code, such as CL, for its front month on each date; or one future, such
    as CLG27. An average price option needs the fixings of its month that have been made, and an
    expired option that of its last day.

    >>> import pricing
    >>> pricing.Fixings(product="CL", date=["2027-01-04", "2027-01-05"], price=[59.1, 60.2]).product
    'CL'
    """

    product: str
    date: Moments
    price: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Rates:
    """A curve of continuous rates, as two columns: rising `expiry` in years, and decimal `rate`.

    Rate times time is linear between the points, and the rate is flat beyond them.

    >>> import pricing
    >>> pricing.Rates(expiry=[0.25, 2], rate=[0.045, 0.038]).rate
    [0.045, 0.038]
    """

    expiry: ArrayLike
    rate: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Market:
    """All that positions are valued on.

    `valuation_time` is a time with a zone. `rate` is continuous, as a decimal per year; or give
    a curve of `rates`. `futures` holds the prices, `vols` a model for each option product, and
    `fixings` past settlements.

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
    rates: Rates | None = None

    def now(self) -> np.datetime64:
        """The valuation time, in UTC."""
        return one_instant("valuation_time", self.valuation_time)


def one_instant(name: str, value: Moments | Instants) -> np.datetime64:
    moments = read_moments(name, value).ravel()
    if len(moments) != 1 or is_date(moments) or not EARLIEST < moments[0] < LATEST:
        raise InvalidInputError(f"{name} must be {TIME_RULE}", field=name)
    return np.datetime64(moments[0], "us")
