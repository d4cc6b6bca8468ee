"""A market, checked against the products once and indexed by contract."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.products import Products
from pricing.market.market import Fixings, Futures, Market, Vol
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, shorten, within
from pricing.terms.times import YEAR, is_date, read_moments
from pricing.terms.unusual import USUAL, unusual
from pricing.terms.warnings import SUBJECTS, ResultWarning

FixedPrices = dict[tuple[str, datetime.date], float]


class QuotedFuture(NamedTuple):
    """One row of a market's futures."""

    contract: Contract
    price: float

    @property
    def price_of(self) -> str:
        """The future whose price this is: CLG27, for both CLG27 and MCLG27."""
        return self.contract.legs[0].future


@dataclass(frozen=True, kw_only=True)
class ResolvedMarket:
    """A value: `dataclasses.replace` makes another market, such as today's at yesterday's vols."""

    name: str
    """What errors call it, such as "later_market"."""
    time: np.datetime64
    """In UTC."""
    rate: float
    futures: tuple[Contract, ...]
    prices: Floats
    """Of each of the futures; NaN where there is none."""
    vols: dict[str, Vol]
    """By product code or contract symbol."""
    fixings: FixedPrices
    """By product code and date."""
    warnings: list[ResultWarning]

    @property
    def date(self) -> datetime.date:
        return date_of(self.time)

    @cached_property
    def places(self) -> dict[str, int]:
        """Each future's place in `futures` and `prices`, by symbol."""
        return {future.symbol: place for place, future in enumerate(self.futures)}

    @cached_property
    def contract_sizes(self) -> Floats:
        return np.array([future.product.contract_size for future in self.futures], np.float64)

    def years_until(self, times: np.ndarray) -> Floats:
        return np.asarray((times - self.time) / YEAR)

    def has_price(self, future: str) -> bool:
        return future in self.places and bool(np.isfinite(self.prices[self.places[future]]))

    def vol_of(self, contract: Contract) -> Vol | None:
        return self.vols.get(contract.symbol) or self.vols.get(contract.product.code)

    def fixing(self, product: str, date: datetime.date) -> float:
        """The settlement of a product's front month on a day; NaN if the market has none."""
        return self.fixings.get((product, date), np.nan)


def date_of(time: np.datetime64) -> datetime.date:
    date: datetime.date = time.astype("datetime64[D]").item()
    return date


def resolve_market(
    market: Market, products: Products, name: str = "market", today: datetime.date | None = None
) -> ResolvedMarket:
    """`today` places one-digit years, and is by default the market's own date."""
    with within(name):
        time = market.now()
        today = today or date_of(time)
        columns.require_parameter("rate", market.rate)
        quoted = _quoted_futures(market.futures, products, today)
        futures, prices = _by_commodity(quoted, products)
        rate_warnings = unusual("rate", np.array([float(market.rate)]), USUAL["rate"])
        return ResolvedMarket(
            name=name,
            time=time,
            rate=market.rate,
            futures=futures,
            prices=prices,
            vols=_resolve_vols(market.vols, products, today),
            fixings=_resolve_fixings(market.fixings, products),
            warnings=rate_warnings + _disagreements(quoted, futures, prices, name),
        )


def _given_twice(field: str, what: str, row: int) -> InvalidInputError:
    return InvalidInputError(f"{field} gives {what} twice", field=field, row=row)


def _quoted_futures(
    futures: Futures, products: Products, today: datetime.date
) -> list[QuotedFuture]:
    contracts, places = distinct_contracts(futures.symbol, products, today)
    prices = columns.as_numbers("futures.price", futures.price)
    columns.series_length({"futures.symbol": places, "futures.price": prices})
    by_symbol: dict[str, QuotedFuture] = {}
    for row, place in enumerate(places):
        contract = contracts[place]
        if contract is None or not contract.product.is_future:
            given = shorten(str(np.atleast_1d(futures.symbol)[row]))
            raise InvalidInputError(
                f"{given!r} is not a listed future, such as CLG27", field="futures.symbol", row=row
            )
        if contract.symbol in by_symbol:
            raise _given_twice("futures.symbol", contract.symbol, row)
        by_symbol[contract.symbol] = QuotedFuture(contract, float(prices[row]))
    return list(by_symbol.values())


def _by_commodity(
    quoted: Sequence[QuotedFuture], products: Products
) -> tuple[tuple[Contract, ...], Floats]:
    """The futures that have prices of their own. MCL's price serves where CL has none."""
    price_of: dict[str, float] = {}
    for quote in quoted:
        is_own_price = quote.contract.symbol == quote.price_of and not math.isnan(quote.price)
        if is_own_price or math.isnan(price_of.get(quote.price_of, math.nan)):
            price_of[quote.price_of] = quote.price
    futures = tuple(filter(None, map(products.contract, price_of)))
    return futures, np.array(list(price_of.values()), np.float64)


def _disagreements(
    quoted: Sequence[QuotedFuture], futures: Sequence[Contract], prices: Floats, name: str
) -> list[ResultWarning]:
    used = {future.symbol: price for future, price in zip(futures, prices.tolist(), strict=True)}
    subjects = [
        f"{quote.contract.symbol} at {quote.price} ({quote.price_of} is {used[quote.price_of]})"
        for quote in quoted
        if not math.isnan(quote.price) and quote.price != used[quote.price_of]
    ]
    if not subjects:
        return []
    text = f"These futures take another's price, so {name}.futures is not followed for: {SUBJECTS}."
    return [ResultWarning("prices_disagree", text, f"{name}.futures.price", subjects)]


def _option_name(symbol: str, products: Products, today: datetime.date) -> str:
    """Our own spelling of an option product's code, or of an option contract's symbol."""
    contract = products.contract(symbol, today)
    product = contract.product if contract else products.product(symbol)
    if product is None or product.is_future:
        raise InvalidInputError(
            f"{shorten(symbol)!r} is no option product or contract, such as LO or LOG27",
            field="symbol",
        )
    return contract.symbol if contract else product.code


def _resolve_vols(vols: Sequence[Vol], products: Products, today: datetime.date) -> dict[str, Vol]:
    by_name: dict[str, Vol] = {}
    for row, entry in enumerate(vols):
        with within(f"vols[{row}]"):
            name = _option_name(entry.symbol, products, today)
            if entry.vol is not None:
                columns.require_parameter("vol", entry.vol, entry.vol >= 0, "0 or more")
        if name in by_name:
            raise _given_twice("vols", name, row)
        by_name[name] = entry
    return by_name


def _resolve_fixings(entries: Sequence[Fixings], products: Products) -> FixedPrices:
    fixed: FixedPrices = {}
    for row, entry in enumerate(entries):
        with within(f"fixings[{row}]"):
            _add_fixings(fixed, entry, products)
    return fixed


def _add_fixings(fixed: FixedPrices, entry: Fixings, products: Products) -> None:
    product = products.product(entry.product)
    if product is None or not product.is_future:
        raise InvalidInputError(
            "product must be the future that is averaged, such as CL", field="product"
        )
    dates = np.atleast_1d(read_moments("date", entry.date))
    prices = columns.as_numbers("price", entry.price)
    if len(dates) and not is_date(dates):
        raise InvalidInputError("date must hold dates, not times", field="date")
    columns.series_length({"date": dates, "price": prices})
    for row, (date, price) in enumerate(zip(dates.tolist(), prices.tolist(), strict=True)):
        if (product.future, date) in fixed:
            raise _given_twice("date", f"{product.future} on {date}", row)
        fixed[product.future, date] = price
