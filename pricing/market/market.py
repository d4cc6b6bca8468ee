"""A market as users give it. `resolving.py` checks it, and indexes it by contract."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.printing import Brief
from pricing.core.result_table import InputTable, option_types
from pricing.core.saving import plain, save_json
from pricing.core.times import TIME_RULE, Instants, Moments, is_date, read_moments
from pricing.models.base import Model

VolOf = Literal["futures", "average"]
EARLIEST, LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


@dataclass(frozen=True, kw_only=True)
class Futures(InputTable):
    """A market's futures, as two columns: each `symbol` once, and its `price` in price units.

    A price may have any sign. A null is a future with no price.

    >>> import pricing
    >>> pricing.Futures(symbol=["CLK20", "CLM20"], price=[-37.63, 20.43]).price
    [-37.63, 20.43]
    """

    symbol: ArrayLike
    price: ArrayLike

    def to_dict(self) -> dict[str, Any]:
        symbols = columns.as_array("symbol", self.symbol).tolist()
        return {"symbol": list(map(str, symbols)), "price": _numbers("price", self.price)}


@checked
@dataclass(frozen=True, kw_only=True)
class Vol(Brief):
    """The `model` and `vol` of an option product, such as LO, or of one contract, such as LOG27.

    A contract's entry wins over its product's. `vol` is in the model's own units. It may be left
    out under a spline, or if each position has its own.

    `as_of` is when a spline was fitted, by default the market's own time. A contract takes the
    smile at its time to expiry as of then, and keeps it as days pass. For average price options,
    `of` says whether the vol is that of the "futures" that are averaged, or of the "average"
    itself, taken as a European option to its expiry. Exchanges quote the second. Such a quote
    falls as the fixings draw near, from `as_of` on, under any model.

    >>> import pricing
    >>> pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35).vol
    0.35
    """

    symbol: str
    model: Model
    vol: float | None = None
    as_of: Moments | Instants | None = None
    of: VolOf = "futures"

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"symbol": self.symbol, "model": self.model.to_dict()}
        if self.vol is not None:
            entry["vol"] = float(self.vol)
        if self.as_of is not None:
            entry["as_of"] = written_instant(one_instant("as_of", self.as_of))
        if self.of != "futures":
            entry["of"] = self.of
        return entry


@checked
@dataclass(frozen=True, kw_only=True)
class Fixings(InputTable):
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

    def to_dict(self) -> dict[str, Any]:
        dates = [str(date) for date in read_moments("date", self.date).ravel()]
        return {"product": self.product, "date": dates, "price": _numbers("price", self.price)}


@dataclass(frozen=True, kw_only=True)
class Rates(InputTable):
    """A curve of continuous rates, as two columns: rising `expiry` in years, and decimal `rate`.

    Rate times time is linear between the points, and the rate is flat beyond them.

    >>> import pricing
    >>> pricing.Rates(expiry=[0.25, 2], rate=[0.045, 0.038]).rate
    [0.045, 0.038]
    """

    expiry: ArrayLike
    rate: ArrayLike

    def to_dict(self) -> dict[str, Any]:
        return {"expiry": _numbers("expiry", self.expiry), "rate": _numbers("rate", self.rate)}


@checked
@dataclass(frozen=True, kw_only=True)
class Settlements(InputTable):
    """Options' settlements at the time `as_of`. Each column is one value, or one value an option.

    On a market of that time, an option is worth its price on the vols, plus its `price` here, less
    its `fitted_price`. So it is worth its settlement until a future or a vol is changed. Where
    `fitted_price` is null, it is simply worth `price`. Those and `strike` are in price units.

    >>> import pricing
    >>> now = "2026-12-21T19:30:00Z"
    >>> market = pricing.Market(
    ...     valuation_time=now,
    ...     futures=pricing.Futures(symbol="CLG27", price=60.1),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35)],
    ...     settlements=pricing.Settlements(
    ...         as_of=now, symbol="LOG27", is_call=True, strike=65, price=0.75
    ...     ),
    ... )
    >>> calls = pricing.Positions(symbol="LOG27", quantity=10, is_call=True, strike=65)
    >>> pricing.book_value(calls, market).value
    7500.0
    """

    as_of: Moments | Instants
    symbol: ArrayLike
    is_call: ArrayLike
    strike: ArrayLike
    price: ArrayLike
    fitted_price: ArrayLike | None = None

    def to_dict(self) -> dict[str, Any]:
        entry = {
            "as_of": written_instant(one_instant("as_of", self.as_of)),
            "symbol": list(map(str, columns.as_array("symbol", self.symbol).tolist())),
            "option_type": option_types(self.is_call).tolist(),
            "strike": _numbers("strike", self.strike),
            "price": _numbers("price", self.price),
        }
        if self.fitted_price is not None:
            entry["fitted_price"] = _numbers("fitted_price", self.fitted_price)
        return entry


@checked
@dataclass(frozen=True, kw_only=True)
class Market(Brief):
    """All that positions are valued on.

    `valuation_time` is a time with a zone. `rate` is continuous, as a decimal per year; or give
    a curve of `rates`. `futures` holds the prices, `vols` a model for each option product,
    `fixings` futures' past settlements, and `settlements` those of today's options.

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
    settlements: Settlements | None = None

    def now(self) -> np.datetime64:
        """The valuation time, in UTC."""
        return one_instant("valuation_time", self.valuation_time)

    def to_dict(self) -> dict[str, Any]:
        """The market as the service gives and takes it, and as `load_market` reads it."""
        market: dict[str, Any] = {"valuation_time": written_instant(self.now())}
        if self.rates is None or self.rate != 0:
            market["rate"] = float(self.rate)
        if self.rates is not None:
            market["rates"] = self.rates.to_dict()
        market["futures"] = self.futures.to_dict()
        market["vols"] = [entry.to_dict() for entry in self.vols]
        market["fixings"] = [entry.to_dict() for entry in self.fixings]
        if self.settlements is not None:
            market["settlements"] = self.settlements.to_dict()
        return market

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` to a JSON file, which every later release opens."""
        save_json(self.to_dict(), path)


def _numbers(name: str, values: ArrayLike) -> Any:
    return plain(columns.as_numbers(name, values))


def written_instant(time: np.datetime64) -> str:
    """A time in UTC as RFC 3339 text, with a fraction of a second only if it has one."""
    return f"{np.datetime_as_string(time, 'us').removesuffix('.000000')}Z"


def one_instant(name: str, value: Moments | Instants) -> np.datetime64:
    return _instant_in_text(name, value) if type(value) is str else _instant(name, value)


def _instant(name: str, value: Moments | Instants) -> np.datetime64:
    moments = read_moments(name, value).ravel()
    if len(moments) != 1 or is_date(moments) or not EARLIEST < moments[0] < LATEST:
        raise InvalidInputError(f"{name} must be {TIME_RULE}", field=name)
    return np.datetime64(moments[0], "us")


# Each entry of a market's vols repeats one time, and a screen sends them all with every tick.
_instant_in_text = functools.lru_cache(maxsize=64)(_instant)
