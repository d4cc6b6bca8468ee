"""Checking a market against the products once, and indexing it by contract."""

import contextlib
import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core import columns
from pricing.core.errors import InvalidInputError, shorten, within
from pricing.core.times import is_date, read_moments
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.futures import given_twice, index_futures
from pricing.market.market import Fixings, Market, Vol, VolOf, one_instant
from pricing.market.marks import SettlementIndex, index_settlements
from pricing.market.rates import resolve_rates
from pricing.market.resolved import FixedPrices, ResolvedMarket, date_of
from pricing.market.smiles import ResolvedVol
from pricing.numerics.interruption import checkpoint


def resolve_market(
    market: Market, products: Products, name: str = "market", today: datetime.date | None = None
) -> ResolvedMarket:
    """`today` places one-digit years, and is by default the market's own date.

    `name` is empty where the market's fields stand at the top of a request.
    """
    with within(name) if name else contextlib.nullcontext():
        time = market.now()
        today = today or date_of(time)
        rates = resolve_rates(time, market.rate, market.rates)
        index = index_futures(market.futures, products, today)
        quoted_prices = columns.as_numbers("futures.price", market.futures.price)
        prices = index.prices(quoted_prices)
        vols = _resolve_vols(market.vols, products, today, time)
        warnings = rates.warnings + index.disagreements(quoted_prices, prices, name)
        return ResolvedMarket(
            name=name,
            time=time,
            products=products,
            rates=rates,
            index=index,
            prices=prices,
            vols=vols,
            fixings=_resolve_fixings(market.fixings, products, today),
            settlements=_current_settlements(market, products, today),
            warnings=warnings + _later_fits(vols, time, name),
        )


def resolve_vols_alone(market: Market, products: Products | None) -> ResolvedMarket:
    """For what takes its prices from the vols. The settlements are not read."""
    if market.settlements is not None:
        market = replace(market, settlements=None)
    return resolve_market(market, products or standard_products())


def _current_settlements(
    market: Market, products: Products, today: datetime.date
) -> SettlementIndex | None:
    if market.settlements is None:
        return None
    with within("settlements"):
        index = index_settlements(market.settlements, products, today)
        return index if one_instant("as_of", market.settlements.as_of) == market.now() else None


def option_named(symbol: str, products: Products, today: datetime.date) -> tuple[str, Product]:
    """Our own spelling of an option product's code or of a contract's symbol; and the product."""
    contract = products.contract(symbol, today)
    product = contract.product if contract else products.product(symbol)
    if product is None or product.is_future:
        raise InvalidInputError(
            f"{shorten(symbol)!r} is no option product or contract, such as LO or LOG27",
            field="symbol",
        )
    return contract.symbol if contract else product.code, product


def _resolve_vol(
    entry: Vol, products: Products, today: datetime.date, market_time: np.datetime64
) -> tuple[str, ResolvedVol]:
    name, product = option_named(entry.symbol, products, today)
    if entry.vol is not None:
        columns.require_parameter("vol", entry.vol, entry.vol >= 0, "0 or more")
    columns.require_choice("of", entry.of, get_args(VolOf))
    if entry.of == "average" and product.kind != "average":
        message = f"of is 'average' only for average price options, and {product.code} is not one"
        raise InvalidInputError(message, field="of")
    as_of = market_time if entry.as_of is None else one_instant("as_of", entry.as_of)
    resolved = ResolvedVol(
        model=entry.model,
        vol=entry.vol,
        as_of=as_of,
        of=entry.of,
        product=product.code,
        is_dated=entry.as_of is not None,
    )
    return name, resolved


def _resolve_vols(
    vols: Sequence[Vol], products: Products, today: datetime.date, market_time: np.datetime64
) -> dict[str, ResolvedVol]:
    by_name: dict[str, ResolvedVol] = {}
    for row, entry in enumerate(vols):
        with within(f"vols[{row}]"):
            name, resolved = _resolve_vol(entry, products, today, market_time)
        if name in by_name:
            raise given_twice("vols", name, row)
        by_name[name] = resolved
    return by_name


def _later_fits(
    vols: dict[str, ResolvedVol], time: np.datetime64, name: str
) -> list[ResultWarning]:
    symbols = [
        symbol for symbol, entry in vols.items() if entry.as_of > time + np.timedelta64(1, "D")
    ]
    if not symbols:
        return []
    text = f"as_of is over a day later than {name}.valuation_time, for the vols of: {SUBJECTS}."
    return [ResultWarning("as_of_after_market", text, f"{name}.vols", symbols)]


def _resolve_fixings(
    entries: Sequence[Fixings], products: Products, today: datetime.date
) -> FixedPrices:
    fixed: FixedPrices = {}
    for row, entry in enumerate(entries):
        checkpoint()
        with within(f"fixings[{row}]"):
            _add_fixings(fixed, _fixed_name(entry.product, products, today), entry)
    return fixed


def _fixed_name(given: str, products: Products, today: datetime.date) -> str:
    """The code or the symbol of the future whose settlements these are."""
    product = products.product(given)
    if product is not None and product.is_future:
        return product.future
    contract = products.contract(given, today)
    if contract is not None and contract.product.is_future:
        return contract.legs[0].future
    raise InvalidInputError(
        "product must be a future's code, such as CL, or one future, such as CLG27", field="product"
    )


def _add_fixings(fixed: FixedPrices, name: str, entry: Fixings) -> None:
    dates = np.atleast_1d(read_moments("date", entry.date))
    prices = columns.as_numbers("price", entry.price)
    if len(dates) and not is_date(dates):
        raise InvalidInputError("date must hold dates, not times", field="date")
    columns.series_length({"date": dates, "price": prices})
    for row, (date, price) in enumerate(zip(dates.tolist(), prices.tolist(), strict=True)):
        if (name, date) in fixed:
            raise given_twice("date", f"{name} on {date}", row)
        fixed[name, date] = price
