"""A market: a time, a rate, futures prices, vols and past fixings."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.products import Contract, Products
from pricing.models.base import Model
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, shorten, within
from pricing.terms.times import TIME_RULE, Instants, Moments, is_date, read_moments
from pricing.terms.unusual import USUAL, unusual

EARLIEST, LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


@dataclass(frozen=True, kw_only=True)
class Futures:
    symbol: ArrayLike
    price: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Vol:
    """For a product or for one contract, which wins. Only a spline may leave `vol` out."""

    symbol: str
    model: Model
    vol: float | None = None


@dataclass(frozen=True, kw_only=True)
class Fixings:
    """The past settlements of a future's front month."""

    product: str
    date: Moments
    price: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Market:
    """`valuation_time` has a zone, and `rate` is continuous."""

    valuation_time: Moments | Instants
    futures: Futures
    rate: float = 0.0
    vols: Sequence[Vol] = ()
    fixings: Sequence[Fixings] = ()

    def now(self) -> np.datetime64:
        found = read_moments("valuation_time", self.valuation_time)
        if found.size != 1 or is_date(found) or not EARLIEST < found.ravel()[0] < LATEST:
            raise InvalidInputError(f"valuation_time must be {TIME_RULE}", field="valuation_time")
        return np.datetime64(found.ravel()[0], "us")


def _put_once(table: dict[Any, Any], key: Any, value: Any, field: str, row: int) -> None:
    if key in table:
        name = key if isinstance(key, str) else " on ".join(map(str, key))
        raise InvalidInputError(f"{field} gives {name} twice", field=field, row=row)
    table[key] = value


class Quoted:
    """A market, checked and indexed by contract. `today` places one-digit years."""

    def __init__(self, market: Market, products: Products, today: datetime.date) -> None:
        self._products, self._today = products, today
        self.now, self.rate = market.now(), market.rate
        columns.require_parameter("rate", self.rate)
        self.warnings = unusual("rate", np.array([float(self.rate)]), USUAL["rate"])
        self.places: dict[str, int] = {}
        self._read_futures(market.futures)
        self._vols: dict[str, Vol] = {}
        for row, entry in enumerate(market.vols):
            with within(f"vols[{row}]"):
                name = self._name_of(entry)
            _put_once(self._vols, name, entry, "vols", row)
        self.fixings: dict[tuple[str, datetime.date], float] = {}
        for row, fixings in enumerate(market.fixings):
            with within(f"fixings[{row}]"):
                self._read_fixings(fixings)

    def _read_futures(self, futures: Futures) -> None:
        contracts, places = distinct_contracts(futures.symbol, self._products, self._today)
        self.prices, sizes = columns.as_numbers("futures.price", futures.price), []
        columns.series_length({"futures.symbol": places, "futures.price": self.prices})
        for row, place in enumerate(places):
            if (contract := contracts[place]) is None or contract.product.kind != "future":
                given = shorten(str(np.atleast_1d(futures.symbol)[row]))
                raise InvalidInputError(
                    f"{given!r} is not a listed future, such as CLG27",
                    field="futures.symbol",
                    row=row,
                )
            _put_once(self.places, contract.symbol, row, "futures.symbol", row)
            sizes.append(contract.product.contract_size)
        self.sizes = np.array(sizes, np.float64)

    def _name_of(self, entry: Vol) -> str:
        name, contract = (
            entry.symbol.strip().upper(),
            self._products.contract(entry.symbol, self._today),
        )
        product = contract.product if contract else self._products.terms.get(name)
        if product is None or product.kind == "future":
            raise InvalidInputError(
                f"{shorten(entry.symbol)!r} is no option product or contract, such as LO or LOG27",
                field="symbol",
            )
        if entry.vol is not None:
            columns.require_parameter("vol", entry.vol, entry.vol >= 0, "0 or more")
        return contract.symbol if contract else name

    def _read_fixings(self, fixings: Fixings) -> None:
        product = self._products.terms.get(fixings.product.strip().upper())
        if product is None or product.kind != "future":
            raise InvalidInputError(
                "product must be the future that is averaged, such as CL", field="product"
            )
        dates = np.atleast_1d(read_moments("date", fixings.date))
        prices = columns.as_numbers("price", fixings.price)
        if len(dates) and not is_date(dates):
            raise InvalidInputError("date must hold dates, not times", field="date")
        columns.series_length({"date": dates, "price": prices})
        for row, (day, price) in enumerate(zip(dates.tolist(), prices.tolist(), strict=True)):
            _put_once(self.fixings, (product.code, day), price, "date", row)

    def vol_of(self, contract: Contract) -> Vol | None:
        return self._vols.get(contract.symbol) or self._vols.get(contract.product.code)

    def has_price(self, future: str) -> bool:
        return future in self.places and bool(np.isfinite(self.prices[self.places[future]]))
