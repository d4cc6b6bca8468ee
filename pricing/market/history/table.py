"""A history as users give it, and as markets make it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.contracts.products import Products
from pricing.contracts.symbols import FIRST_YEAR, LAST_YEAR
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, within
from pricing.core.result_table import InputTable
from pricing.core.times import Moments, is_date, read_moments
from pricing.market.market import Market
from pricing.market.resolving import resolve_vols_alone
from pricing.market.skew import ATM, POINTS
from pricing.market.smile_points import contracts_with_smiles, five_vols
from pricing.numerics.interruption import checkpoint

Dates = NDArray[np.datetime64]
VALUES = "price", *POINTS
EARLIEST, LATEST = np.datetime64(f"{FIRST_YEAR}-01-01"), np.datetime64(f"{LAST_YEAR}-01-01")


@checked
@dataclass(frozen=True, kw_only=True)
class History(InputTable):
    """Past days of futures and options, as columns, with a row for each contract on each `date`.

    A future's row has its settlement as `price`. An option contract's row has its five normal vols,
    in price units, as `market_smiles` gives them; `atm` alone will do. Rows may be in any order.

    >>> import pricing
    >>> history = pricing.History(
    ...     date=["2020-04-17", "2020-04-20"], symbol="CLK20", price=[18.27, -37.63]
    ... )
    >>> history.columns()["symbol"].tolist()
    ['CLK20', 'CLK20']
    """

    date: Moments
    symbol: ArrayLike
    price: ArrayLike | None = None
    put_10: ArrayLike | None = None
    put_25: ArrayLike | None = None
    atm: ArrayLike | None = None
    call_25: ArrayLike | None = None
    call_10: ArrayLike | None = None

    def columns(self) -> dict[str, NDArray[Any]]:
        """All eight, at one length, as pandas and polars take them."""
        given: dict[str, NDArray[Any]] = {"date": _dates(self.date)}
        given["symbol"] = columns.as_labels("symbol", self.symbol)
        given |= {name: columns.as_numbers(name, getattr(self, name)) for name in VALUES}
        return columns.at_one_length(given)


def _dates(given: Moments) -> Dates:
    dates = np.atleast_1d(read_moments("date", given))
    if dates.ndim > 1 or (len(dates) and not is_date(dates)):
        raise InvalidInputError("date must be a column of dates, and not of times", field="date")
    is_wrong = ~((dates >= EARLIEST) & (dates < LATEST))
    if is_wrong.any():
        row = int(is_wrong.argmax())
        message = f"date[{row}] must be from {FIRST_YEAR} to {LAST_YEAR - 1}, not {dates[row]}"
        raise InvalidInputError(message, field="date", row=row)
    return dates


def joined(histories: Sequence[History]) -> History:
    """The rows of one after those of another."""
    tables = [history.columns() for history in histories] or [History(date=[], symbol=[]).columns()]
    return History(**{name: np.concatenate([own[name] for own in tables]) for name in tables[0]})


def _of_day(market: Market, products: Products | None) -> History:
    resolved = resolve_vols_alone(market, products)
    futures = [
        each.symbol for name in resolved.places_by_commodity for each in resolved.curve(name)
    ]
    options = contracts_with_smiles(resolved)
    vols = five_vols(options, resolved)
    has_vol = vols[:, ATM] > 0
    symbols = [contract.symbol for contract, kept in zip(options, has_vol, strict=True) if kept]
    by_point = dict(zip(POINTS, vols[has_vol].T, strict=True))
    prices = History(date=resolved.date, symbol=futures, price=list(map(resolved.price, futures)))
    return joined([prices, History(date=resolved.date, symbol=symbols, **by_point)])


@checked
@np.errstate(all="ignore")
def history_of(markets: Sequence[Market], *, products: Products | None = None) -> History:
    """The futures' prices and the options' five normal vols in some `markets`, one for each day.

    `products` comes from `load_products`.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T19:30:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Bachelier(), vol=20)],
    ... )
    >>> history = pricing.history_of([market])
    >>> history.symbol.tolist(), history.atm.tolist()
    (['CLG27', 'LOG27'], [nan, 20.0])
    """
    days = []
    for number, market in enumerate(markets):
        checkpoint()
        with within(f"markets[{number}]"):
            days.append(_of_day(market, products))
    return joined(days)
