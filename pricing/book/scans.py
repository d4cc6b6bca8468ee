"""What each entry of a book's margin scans: one commodity's futures, or one product's spread.

A commodity's scan moves its own futures, and holds every position that has a leg on them. So a
crack spread is in the scans of both its commodities, against the hedges in each. A spread option
product that has an entry of its own is taken out of those, and scanned on its spread.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.book.groups.base import MarketMove, PositionGroup
from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.product import Product
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Floats
from pricing.risk.margin import Charges, MonthRanges
from pricing.risk.scenarios import Scan
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, shorten, within


@dataclass(frozen=True)
class BookScan:
    product: Product
    """A future, or a spread option."""
    scan: Scan
    price_ranges: Floats
    """Of each of the market's futures; 0 for those that it does not move."""
    spread_range: float

    def move(self, price_move: float, vol_move: float = 0.0) -> MarketMove:
        """The move of so many price ranges and vol ranges."""
        vol_range = self.scan.vol_moves(np.ones(1)).item()
        return MarketMove(
            prices=price_move * self.price_ranges,
            vol_factor=1 + vol_move * vol_range,
            years=self.scan.lookahead,
            spread=price_move * self.spread_range,
        )


def scans_of(group: PositionGroup, scans: Sequence[BookScan]) -> list[BookScan]:
    """Those that hold a group. The first also counts its value and its short options."""
    by_code = {scan.product.code: scan for scan in scans}
    if not group.product.is_future and group.product.code in by_code:
        return [by_code[group.product.code]]
    codes = dict.fromkeys([group.product.future, *group.commodities])
    return [by_code[code] for code in codes if code in by_code]


def resolve_scan(charges: Charges, market: ResolvedMarket) -> BookScan:
    product = market.products.product(charges.name)
    is_commodity = product is not None and product.code == product.future
    if product is None or not (is_commodity or product.is_spread):
        raise InvalidInputError(
            f"{shorten(charges.name)!r} is neither a commodity's own future, such as CL, nor a "
            "spread option product, such as WA",
            field="name",
        )
    scan = _checked(charges.scan)
    price_ranges = np.zeros(len(market.futures))
    if product.is_spread:
        return BookScan(product, scan, price_ranges, _spread_range(charges, scan))
    places = market.places_by_commodity.get(product.code, [])
    price_ranges[places] = scan.price_moves(np.nan_to_num(market.prices[places]))
    if charges.month_ranges is not None:
        with within("month_ranges"):
            _set_month_ranges(price_ranges, charges.month_ranges, product, market)
    return BookScan(product, scan, price_ranges, spread_range=0.0)


def _checked(scan: Scan | None) -> Scan:
    if scan is None or scan.vol_range_relative is None:
        raise InvalidInputError(
            "scan needs vol_range_relative, since a book's vols have many units", field="scan"
        )
    if any(np.size(scan_range) != 1 for scan_range in scan.ranges().values()):
        raise InvalidInputError("each range of a book's scan is one value", field="scan")
    return scan


def _spread_range(charges: Charges, scan: Scan) -> float:
    if charges.month_ranges is not None:
        raise InvalidInputError("month_ranges is for futures, not a spread", field="month_ranges")
    if scan.price_range is None:
        message = "a spread lies near zero, so its scan needs price_range and not a relative one"
        raise InvalidInputError(message, field="scan")
    return scan.price_moves(np.zeros(1)).item()


def _set_month_ranges(
    price_ranges: Floats, months: MonthRanges, commodity: Product, market: ResolvedMarket
) -> None:
    contracts, places = distinct_contracts(months.symbol, market.products, market.date)
    ranges = columns.as_series("price_range", months.price_range)
    columns.series_length({"symbol": places, "price_range": ranges})
    columns.require_not_negative("price_range", ranges)
    seen = set()
    for row, place in enumerate(places.tolist()):
        contract = contracts[place]
        if (
            contract is None
            or not contract.product.is_future
            or contract.product.future != commodity.code
        ):
            given = shorten(str(np.atleast_1d(months.symbol)[row]))
            message = f"{given!r} is not a future of {commodity.code}"
            raise InvalidInputError(message, field="symbol", row=row)
        future = contract.legs[0].future
        if future in seen:
            raise InvalidInputError(f"{future} is given twice", field="symbol", row=row)
        seen.add(future)
        # An exchange lists ranges for more months than a market holds.
        if future in market.places:
            price_ranges[market.places[future]] = ranges[row]
