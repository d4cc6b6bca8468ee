"""The smallest market on which some contracts have the same prices and greeks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pricing.board.rows import whole_option
from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.status import RowResult, Status
from pricing.market.market import Fixings, Futures, Market, Vol, written_instant
from pricing.market.marks import settlements_where
from pricing.market.resolved import ResolvedMarket, own_expiry
from pricing.market.resolving import resolve_vols_alone
from pricing.market.smile_points import live_contracts
from pricing.models.spline import Spline
from pricing.numerics.interruption import checkpoint


@dataclass(kw_only=True)
class SelectedMarket(RowResult):
    """What `select_market` gives. Any function that takes a market takes this too.

    Its `status` has a row for each symbol, and says why the market cannot price it.

    >>> import pricing
    >>> futures = pricing.Futures(symbol=["CLG27", "CLH27"], price=[60.1, 59.8])
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> pricing.select_market(market, ["CLG27", "LOG27", "NG"]).status.tolist()
    ['ok', 'no_vol', 'no_future']
    """

    market: Market


def _contracts_named(symbol: str, market: ResolvedMarket) -> tuple[list[Contract], Status]:
    """A contract, or a product's live contracts; and why none of them can be priced."""
    if option := whole_option(symbol, market.products):
        symbol = option.symbol
    product = market.products.product(symbol)
    contract = None if product else market.products.contract(symbol, market.date)
    if contract is not None:
        status = market.obstacle(contract)
        return [] if status == Status.EXPIRED else [contract], status
    if product is None:
        return [], Status.UNKNOWN_SYMBOL
    contracts = list(live_contracts(product, market))
    return contracts, min(map(market.obstacle, contracts), default=Status.NO_FUTURE)


def _futures(contracts: Iterable[Contract], market: ResolvedMarket) -> Futures:
    needed = {
        future for contract in contracts for future in contract.futures_needed_at(market.time)
    }
    symbols = [symbol for symbol in market.places if symbol in needed and market.has_price(symbol)]
    return Futures(symbol=symbols, price=[market.price(symbol) for symbol in symbols])


def _fixings(contracts: Iterable[Contract], market: ResolvedMarket) -> list[Fixings]:
    by_future: dict[str, dict[str, float]] = defaultdict(dict)
    for contract in contracts:
        for fixing, price in zip(contract.fixings, market.fixed_prices(contract), strict=False):
            if not math.isnan(price):
                by_future[fixing.future][fixing.date.isoformat()] = price
    return [
        Fixings(product=future, date=list(prices), price=list(prices.values()))
        for future, prices in by_future.items()
    ]


def _vols(contracts: Iterable[Contract], given: Sequence[Vol], market: ResolvedMarket) -> list[Vol]:
    """A spline keeps only the smiles that the contracts take. It is dated, so they keep them."""
    expiries_by_entry: dict[int, list[float]] = {}
    for contract in contracts:
        checkpoint()
        entry = market.vol_of(contract)
        if entry is None or (contract.fixings and not contract.fixings_after(market.time)):
            continue
        smiles = market.smiles(contract, own_expiry(contract))
        expiries = expiries_by_entry.setdefault(id(entry), [])
        if smiles is not None and smiles.fitted_expiry is not None:
            expiries.append(smiles.fitted_expiry.item())
    vols = []
    for vol, entry in zip(given, market.vols.values(), strict=True):
        if id(entry) in expiries_by_entry and isinstance(vol.model, Spline):
            spline = vol.model.around(expiries_by_entry[id(entry)])
            vols.append(replace(vol, model=spline, as_of=written_instant(entry.as_of)))
        elif id(entry) in expiries_by_entry:
            vols.append(vol)
    return vols


@checked
@np.errstate(all="ignore")
def select_market(
    market: Market,
    symbol: ArrayLike,
    *,
    keep_settlements: bool = False,
    products: Products | None = None,
) -> SelectedMarket:
    """The smallest part of a `market` on which some contracts have the same prices and greeks.

    `symbol` is a column of contracts, such as LOG27 or LOG7 C6500, or of products, such as LO.
    Their settlements are left out, unless `keep_settlements`. `products` is from `load_products`.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol=["CLG27", "CLH27"], price=[60.1, 59.8]),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35)],
    ... )
    >>> pricing.select_market(market, "LOH27").market.futures.symbol
    ['CLH27']
    """
    resolved = resolve_vols_alone(market, products)
    symbols = list(map(str, columns.as_labels("symbol", symbol).tolist()))
    contracts: dict[str, Contract] = {}
    statuses = {}
    for name in dict.fromkeys(symbols):
        checkpoint()
        named, statuses[name] = _contracts_named(name, resolved)
        contracts |= {contract.symbol: contract for contract in named}
    given = market.settlements if keep_settlements else None
    settlements = settlements_where(
        given, lambda each: each.symbol in contracts, resolved.products, resolved.date
    )
    selected = replace(
        market,
        futures=_futures(contracts.values(), resolved),
        vols=_vols(contracts.values(), market.vols, resolved),
        fixings=_fixings(contracts.values(), resolved),
        settlements=settlements,
    )
    status = np.array([statuses[name] for name in symbols], np.uint8)
    return SelectedMarket(market=selected, status_number=status, warnings=list(resolved.warnings))
