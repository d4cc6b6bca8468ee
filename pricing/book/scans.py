"""What each part of a book's margin scans, and how far.

A commodity's scan moves its own futures, and holds the positions on them. An option on two
commodities is scanned apart, on its own spread, with the futures that hedge it. Any other spread
product is scanned apart if it has an entry.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.contracts.contract import Contract
from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.errors import InvalidInputError, listed, shorten, within
from pricing.market.daily_moves import TRADING_DAYS, atm_normal_vol, futures_vols
from pricing.market.groups.base import Group
from pricing.market.groups.linear import LinearGroup
from pricing.market.resolved import ResolvedMarket
from pricing.market.scenarios import FuturesShift, Scenario, SpreadShift, TimeShift, VolShift
from pricing.numerics.arrays import Floats, Indices
from pricing.span.margin import Charges, MonthRanges, name_used_twice
from pricing.span.scenarios import RANGE_NAMES, Scan

# The default price range is a move of two days at 99%: so many yearly deviations.
RANGE_PER_VOL = 2.33 * math.sqrt(2 / TRADING_DAYS)
DEFAULT_VOL_RANGE = 0.25
# A share of the price that comes to less than this share of the default range is refused.
LEAST_SHARE_OF_DEFAULT = 0.1


@dataclass(frozen=True, kw_only=True)
class BookScan:
    charges: Charges
    ranges: Scan
    """The charges' scan, which has a vol range."""
    product: Product
    """A future, or a spread option."""
    groups: Sequence[Group]
    """Those that it moves."""
    months: Sequence[Contract]
    """The futures, or the spread options, in which the book has risk; by rising month."""
    places: Indices
    """In the market: of each month's future, or of its first leg."""
    price_range: Floats
    """Of each month, in price units."""
    default_ranges: Sequence[str]
    future_count: int
    """Of the whole market."""
    hedges: Floats
    """Of each month, in contracts: futures that are moved into this scan, or if negative out."""

    def hedge_profit(self, changes: Floats) -> float:
        return self.product.contract_size * float(self.hedges @ changes)

    def shifted(self, changes: Floats) -> Scenario:
        """The scenario that adds these to its months, and does no more."""
        by_future = np.zeros(self.future_count)
        by_future[self.places] = changes
        return (FuturesShift(by_future) if self.product.is_future else SpreadShift(by_future),)

    def scenario(self, price_move: float, vol_move: float = 0.0) -> Scenario:
        """That of so many price ranges and vol ranges."""
        vol_factor = 1 + vol_move * self.ranges.vol_moves(np.ones(1)).item()
        prices = self.shifted(price_move * self.price_range)
        return *prices, VolShift(vol_factor), TimeShift(self.ranges.lookahead)


def scanned_product(name: str, products: Products) -> Product:
    product = products.product(name)
    if product is None or not (product.code == product.future or product.is_spread or product.legs):
        raise InvalidInputError(
            f"{shorten(name)!r} is neither a commodity's own future, such as CL, nor a spread "
            "option product, such as WA",
            field="name",
        )
    return product


def book_scans(
    valuation: Valuation, groups: Sequence[Group], commodities: Sequence[Charges], shared: Scan
) -> list[BookScan]:
    """One for each entry, and then one for whatever else is held."""
    products = valuation.market.products
    _require_one_of_each(shared)
    no_ranges: dict[str, Any] = dict.fromkeys(RANGE_NAMES)
    if replace(shared, **no_ranges) != Scan():
        message = "the scan beside commodities holds only ranges; put the rest in an entry's scan"
        raise InvalidInputError(message, field="scan")
    entries: dict[str, Charges] = {}
    for number, charges in enumerate(commodities):
        with within(f"commodities[{number}]"):
            code = scanned_product(charges.name, products).code
            if code in entries:
                raise name_used_twice()
        entries[code] = charges
    groups_by_code: dict[str, list[Group]] = {code: [] for code in entries}
    for group in groups:
        for code in _scanned_as(group, entries, products):
            groups_by_code.setdefault(code, []).append(group)
    charges_of = {code: entries.get(code) or Charges(name=code) for code in groups_by_code}
    if shared.price_range is not None:
        held = [code for code, own_groups in groups_by_code.items() if own_groups]
        _require_one_taker([code for code in held if _lacks_range(charges_of[code], products)])
    scans = []
    for number, (code, own_groups) in enumerate(groups_by_code.items()):
        with within(f"commodities[{number}]" if code in entries else "commodities"):
            charges = _filled_from(shared, charges_of[code], products)
            scans.append(_book_scan(valuation, charges, products.terms[code], own_groups))
    _move_hedges(valuation, scans)
    return scans


def _lacks_range(charges: Charges, products: Products) -> bool:
    """Whether it would take a price range that is shared. A spread never does."""
    has_own = charges.scan is not None and charges.scan.price_ranges()
    return scanned_product(charges.name, products).is_future and not has_own


def _require_one_taker(names: list[str]) -> None:
    if not names:
        message = "no commodity is left to take the price_range with no name; name what it is for"
        raise InvalidInputError(message, field="scan.price_range")
    if len(names) > 1:
        raise InvalidInputError(
            f"one price_range cannot suit several commodities ({listed(names)}); give each its "
            "own, or a share of the price",
            field="scan.price_range",
        )


def _filled_from(shared: Scan, charges: Charges, products: Products) -> Charges:
    price_ranges: dict[str, Any] = shared.price_ranges()
    scan = charges.scan or Scan()
    if _lacks_range(charges, products):
        scan = replace(scan, **price_ranges)
    if scan.vol_range is None and scan.vol_range_relative is None:
        scan = replace(scan, vol_range_relative=shared.vol_range_relative)
    return replace(charges, scan=scan)


def _move_hedges(valuation: Valuation, scans: Sequence[BookScan]) -> None:
    """Futures that hedge an option on two commodities, in all its legs, join it in its scan."""
    market, units = valuation.market, valuation.positions.units
    free_units = np.zeros(len(market.futures))
    for group in valuation.groups:
        if group.product.is_future and group.weights:
            free_units += np.bincount(group.legs[0], units[group.rows], len(free_units))
    held_units = free_units.copy()
    for scan in scans:
        if len(market.products.commodities_of(scan.product)) == 1:
            continue
        for number, option_units in enumerate(_spread_deltas(scan, units).tolist()):
            legs = scan.months[number].legs
            places = [market.places[leg.future] for leg in legs]
            # The futures in one unit of the spread that offsets the options.
            hedge = -np.sign(option_units) * np.array([leg.weight for leg in legs])
            available = np.nan_to_num(free_units[places] / hedge).min()
            used = np.clip(available, 0.0, abs(option_units))
            free_units[places] -= used * hedge
            scan.hedges[number] = -np.sign(option_units) * used / scan.product.contract_size
    for scan in scans:
        if scan.product.is_future:
            scan.hedges[:] = (free_units - held_units)[scan.places] / scan.product.contract_size


def _spread_deltas(scan: BookScan, units: Floats) -> Floats:
    """Today's delta of a spread's scan in each month, in units of the spread."""
    delta = np.zeros(scan.future_count)
    for group in scan.groups:
        own_delta = group.deltas()[0] / group.weights[0]
        delta += np.bincount(group.legs[0], units[group.rows] * own_delta, len(delta))
    return delta[scan.places]


def _scanned_as(group: Group, entries: dict[str, Charges], products: Products) -> list[str]:
    product = group.product
    if isinstance(group, LinearGroup):
        # A spread option that has been exercised is so many futures.
        return products.commodities_of(product)
    return [product.code if product.code in entries else products.margined_as(product)]


def _book_scan(
    valuation: Valuation, charges: Charges, product: Product, groups: Sequence[Group]
) -> BookScan:
    market = valuation.market
    scan = _checked(charges.scan or Scan(), product)
    months = _months_at_risk(valuation, product, groups)
    places = np.array([market.places[month.legs[0].future] for month in months], np.intp)
    price_range = _month_ranges(charges.month_ranges, product, months, market)
    lacking = np.flatnonzero(np.isnan(price_range))
    default_ranges = []
    if len(lacking):
        price_range[lacking] = _price_ranges(valuation, scan, [months[each] for each in lacking])
        if not scan.price_ranges():
            default_ranges.append("price_range")
    if scan.vol_range_relative is None:
        scan = replace(scan, vol_range_relative=DEFAULT_VOL_RANGE)
        default_ranges.append("vol_range_relative")
    return BookScan(
        charges=replace(charges, scan=scan),
        ranges=scan,
        product=product,
        groups=groups,
        months=months,
        places=places,
        price_range=price_range,
        default_ranges=default_ranges,
        future_count=len(market.futures),
        hedges=np.zeros(len(months)),
    )


def _require_one_of_each(scan: Scan) -> None:
    if scan.vol_range is not None:
        message = "a book's vols have many units, so give vol_range_relative in place of vol_range"
        raise InvalidInputError(message, field="scan")
    if any(np.size(scan_range) != 1 for scan_range in scan.ranges().values()):
        raise InvalidInputError("each range of a book's scan is one value", field="scan")


def _checked(scan: Scan, product: Product) -> Scan:
    _require_one_of_each(scan)
    if not product.is_future and scan.price_range_relative is not None:
        message = "a spread lies near zero, so its scan needs price_range and not a relative one"
        raise InvalidInputError(message, field="scan")
    return scan


def _months_at_risk(
    valuation: Valuation, product: Product, groups: Sequence[Group]
) -> list[Contract]:
    if product.is_future:
        return valuation.futures_at_risk(groups, product.code)
    return sorted(valuation.open_contracts(groups), key=lambda month: month.month_number)


def _price_ranges(valuation: Valuation, scan: Scan, months: Sequence[Contract]) -> Floats:
    prices = np.array([valuation.market.price(month.legs[0].future) for month in months])
    if scan.price_range is not None or scan.price_range_minimum is not None:
        return scan.price_moves(prices)
    default = RANGE_PER_VOL * _normal_vols(valuation, months)
    if scan.price_range_relative is None:
        if np.isnan(default).any():
            code = months[0].product.code
            raise InvalidInputError(
                f"the market has no vol from which to size the range of {code}; give {code} a "
                "scan with price_range"
            )
        return default
    given = scan.price_moves(prices)
    for month, price, own, usual in zip(months, prices, given, default, strict=True):
        if 0 < own < LEAST_SHARE_OF_DEFAULT * usual:
            raise InvalidInputError(
                f"price_range_relative moves {month.symbol}, at {price:g}, by only {own:.3g}, "
                f"where two days' move is {usual:.3g}; give price_range or price_range_minimum, "
                "or leave the range out",
                field="scan.price_range_relative",
            )
    return given


def _normal_vols(valuation: Valuation, months: Sequence[Contract]) -> Floats:
    product = months[0].product
    if not product.is_future:
        return np.array([_spread_vol(valuation, month) for month in months])
    vols = futures_vols(valuation.market, months)
    if np.isnan(vols).any():
        vols[:] = np.fmax(product.usual_normal_vol or math.nan, _own_vol(valuation, product))
    return vols


def _own_vol(valuation: Valuation, commodity: Product) -> float:
    """The median normal vol of the options that are held on a commodity; NaN if there are none."""
    vols = [
        valuation.normal_vol[rows]
        for contract, rows, smiles, *_ in valuation.members
        if smiles and contract.product.future == commodity.code and not contract.product.is_spread
    ]
    return float(np.median(np.concatenate(vols))) if vols else math.nan


def _spread_vol(valuation: Valuation, contract: Contract) -> float:
    market = valuation.market
    vol = atm_normal_vol(market, contract, market.forward(contract))
    if math.isfinite(vol):
        return vol
    # The market has no vol for it, so its positions have their own.
    rows = next(rows for held, rows in valuation.positions.by_contract if held is contract)
    return float(valuation.normal_vol[rows].max()) or math.nan


def _month_ranges(
    given: MonthRanges | None, product: Product, months: Sequence[Contract], market: ResolvedMarket
) -> Floats:
    """NaN for a month that has none of its own. An exchange lists more months than are held."""
    by_symbol: dict[str, float] = {}
    if given is not None:
        with within("month_ranges"):
            by_symbol = _ranges_by_symbol(given, product, market)
    return np.array([by_symbol.get(month.symbol, math.nan) for month in months], np.float64)


def _ranges_by_symbol(
    given: MonthRanges, product: Product, market: ResolvedMarket
) -> dict[str, float]:
    contracts, places = distinct_contracts(given.symbol, market.products, market.date)
    ranges = columns.as_series("price_range", given.price_range)
    columns.series_length({"symbol": places, "price_range": ranges})
    columns.require_not_negative("price_range", ranges)
    by_symbol = {}
    for row, place in enumerate(places.tolist()):
        contract = contracts[place]
        if contract is not None and contract.product.is_future:
            # A micro is scanned with the future whose prices it takes.
            contract = market.future(contract.legs[0].future)
        if contract is None or contract.product.code != product.code:
            symbol = shorten(str(np.atleast_1d(given.symbol)[row]))
            noun = "a future" if product.is_future else "a contract"
            message = f"{symbol!r} is not {noun} of {product.code}"
            raise InvalidInputError(message, field="symbol", row=row)
        if contract.symbol in by_symbol:
            raise InvalidInputError(f"{contract.symbol} is given twice", field="symbol", row=row)
        by_symbol[contract.symbol] = float(ranges[row])
    return by_symbol
