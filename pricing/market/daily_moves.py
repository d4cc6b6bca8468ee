"""How far a market's prices are expected to move, by the normal vols of its options."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.product import Product
from pricing.contracts.symbols import symbol_of
from pricing.core.warnings import ResultWarning
from pricing.market.resolved import ResolvedMarket, own_expiry
from pricing.numerics.arrays import Floats
from pricing.numerics.interruption import checkpoint

TRADING_DAYS = 252
# A lognormal vol vanishes with the price. Under this share of the usual price, it counts as at
# least the second share of the usual vol.
LOW_PRICE = 0.4
LEAST_VOL_AT_LOW_PRICE = 0.5


def atm_normal_vol(market: ResolvedMarket, contract: Contract, forward: float) -> float:
    """In price units per √year; NaN if the market gives the contract none."""
    expiry_time = own_expiry(contract)
    years = market.years_until(expiry_time).item()
    smiles = market.smiles(contract, expiry_time) if years > 0 else None
    if smiles is None or not math.isfinite(forward):
        return math.nan
    normal_vol = smiles.at_the_money_vols(forward, years).item()
    future = market.products.terms[contract.product.future]
    is_lognormal = smiles.model.floor > -math.inf and not contract.product.is_spread
    if is_lognormal and forward < LOW_PRICE * (future.usual_price or 0.0):
        least_vol = LEAST_VOL_AT_LOW_PRICE * (future.usual_normal_vol or 0.0)
        normal_vol = np.maximum(normal_vol, least_vol)
    return float(normal_vol) if normal_vol > 0 else math.nan


def _guiding_products(market: ResolvedMarket, commodity: Product) -> list[Product]:
    """Those whose vols stand for the future's: any monthly options, the usual one first."""
    products = market.products
    with_vols = {entry.product for entry in market.vols.values()}
    outrights = [
        product
        for product in products.terms.values()
        if product.code in with_vols
        and products.commodities_of(product) == [commodity.code]
        and not (product.is_spread or product.legs)
    ]
    outrights.sort(key=lambda product: product.code != commodity.option)
    return [product for product in outrights if product.kind == "option"] or outrights


def _options_by_future(market: ResolvedMarket, commodity: Product) -> dict[str, list[Contract]]:
    places = market.places_by_commodity[commodity.code]
    last_month = market.futures[places[-1]].month_number
    options = defaultdict(list)
    for product in _guiding_products(market, commodity):
        first_month = market.products.front_month(product, market.date)
        # Of several serial options on one future, the last lives longest.
        for month in range(last_month, first_month - 1, -1):
            checkpoint()
            contract = market.products.contract(symbol_of(product.code, month))
            if contract is not None and market.vol_of(contract) is not None:
                for future in contract.futures_needed_at(market.time):
                    options[future].append(contract)
    return options


def _vol_by_month(market: ResolvedMarket, commodity: Product) -> dict[int, float]:
    vol_by_month = {}
    for symbol, contracts in _options_by_future(market, commodity).items():
        checkpoint()
        vols = (atm_normal_vol(market, contract, market.price(symbol)) for contract in contracts)
        vol = next(filter(math.isfinite, vols), None)
        if vol is not None:
            vol_by_month[market.future(symbol).month_number] = vol
    return vol_by_month


def futures_vols(market: ResolvedMarket, futures: Sequence[Contract]) -> Floats:
    """The at-the-money normal vol of each of one commodity's futures, in price units per √year.

    A month with no option takes the nearest month's. With no option at all, each is NaN.
    """
    commodity = futures[0].product
    if commodity.code not in market.month_vols:
        market.month_vols[commodity.code] = _vol_by_month(market, commodity)
    vol_by_month = market.month_vols[commodity.code]
    if not vol_by_month:
        return np.full(len(futures), np.nan)
    months = np.array(sorted(vol_by_month))
    nearest = [months[np.abs(months - future.month_number).argmin()] for future in futures]
    return np.array([vol_by_month[month] for month in nearest])


def stale_futures_vols(market: ResolvedMarket, commodity: Product) -> list[ResultWarning]:
    """Of the entries that `futures_vols` takes first."""
    codes = [product.code for product in _guiding_products(market, commodity)[:1]]
    entries = {name: entry for name, entry in market.vols.items() if entry.product in codes}
    return [warning for name in entries for warning in market.stale_vols(name, entries[name])]
