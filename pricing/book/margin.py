"""A book's margin. All the products on one future are scanned together, and so offset."""

from collections.abc import Sequence

import numpy as np

from pricing.book.cost import require_affordable
from pricing.book.groups.base import MarketMove, PositionGroup
from pricing.book.positions import Positions
from pricing.book.revaluation import profits
from pricing.book.valuation import Dynamics, Valuation, record_failures, with_dynamics
from pricing.contracts.loading import standard_products
from pricing.contracts.products import Products
from pricing.market.market import Market
from pricing.numerics.arrays import Floats
from pricing.risk.margin import Charges, Margin, combined_margin
from pricing.risk.positions import Exposure, net_shorts
from pricing.risk.scenarios import DELTA_WEIGHTS, PRICE_MOVES, Scan
from pricing.terms.errors import InvalidInputError, shorten, within
from pricing.vanilla.cost import PRICES_PER_ROW


def _checked_scan(charges: Charges, products: Products) -> Scan:
    product = products.terms.get(charges.name)
    if product is None or not product.is_future:
        raise InvalidInputError(
            f"{shorten(charges.name)!r} is not a future, such as CL", field="name"
        )
    scan = charges.scan
    if scan is None or scan.vol_range_relative is None:
        raise InvalidInputError(
            "scan needs vol_range_relative, since a book's vols have many units", field="scan"
        )
    if any(np.size(scan_range) != 1 for scan_range in scan.ranges().values()):
        raise InvalidInputError("each range of a book's scan is one value", field="scan")
    return scan


def _losses(
    valuation: Valuation, groups: Sequence[PositionGroup], scan: Scan, price_ranges: Floats
) -> Floats:
    """The groups' weighted loss in each of the scan's scenarios, in money."""
    scenarios = scan.scenarios()
    vol_range = scan.vol_moves(np.ones(1)).item()
    moves = [
        MarketMove(
            prices=scenario.price_move * price_ranges,
            vol_factor=1 + scenario.vol_move * vol_range,
            years=scan.lookahead,
        )
        for scenario in scenarios
    ]
    pnl, _ = profits(groups, valuation.positions.units, moves)
    faults = valuation.new_faults()
    for number in np.flatnonzero(np.isnan(pnl)).tolist():
        for group in groups:
            price = group.price(moves[number])
            record_failures(faults, group, moves[number], price, f"in scenario {number + 1}")
        faults.raise_if_any()
    return np.asarray(0.0 - pnl * [scenario.weight for scenario in scenarios])


def _composite_deltas(
    valuation: Valuation, groups: Sequence[PositionGroup], scan: Scan, price_ranges: Floats
) -> Floats:
    """The weighted mean of delta over the scan's price moves, in contracts of each future."""
    delta = np.zeros(len(price_ranges))
    for group in groups:
        for weight, price_move in zip(DELTA_WEIGHTS, PRICE_MOVES, strict=True):
            move = MarketMove(price_move * price_ranges, years=scan.lookahead)
            delta += weight * valuation.by_future(group, group.deltas(move))
    return delta


def _exposure(valuation: Valuation, groups: Sequence[PositionGroup], scan: Scan) -> Exposure:
    positions = valuation.positions
    prices = valuation.market.prices
    price_ranges = np.broadcast_to(scan.price_moves(np.nan_to_num(prices)), len(prices))
    is_option, is_paid_for = np.zeros((2, len(positions)), np.bool_)
    is_scanned = np.zeros(len(prices), np.bool_)
    for group in groups:
        is_scanned[group.legs] = True
        if not group.product.is_future:
            is_option[group.rows] = True
            is_paid_for[group.rows] = group.product.premium == "up_front"
    short_calls, short_puts = net_shorts(
        positions.quantity[is_option],
        positions.is_call[is_option],
        positions.strike[is_option],
        positions.contract_number[is_option].astype(np.float64),
        positions.expiry_time[is_option].astype(np.float64),
    )
    return Exposure(
        loss=_losses(valuation, groups, scan, price_ranges),
        delta=_composite_deltas(valuation, groups, scan, price_ranges),
        # Each future is a month of its own.
        month=np.arange(len(prices), dtype=np.float64),
        value=float(valuation.price[is_paid_for] @ positions.units[is_paid_for]),
        short_calls=short_calls,
        short_puts=short_puts,
        warnings=scan.warnings(prices[is_scanned]),
    )


def _require_charges_for_all(valuation: Valuation, commodities: Sequence[Charges]) -> None:
    names = {charges.name for charges in commodities}
    faults = valuation.new_faults()
    for group in valuation.groups:
        if group.product.future not in names:
            faults.record(group.rows, f"commodities has no entry named {group.product.future}")
    faults.raise_if_any()


@np.errstate(all="ignore")
def book_margin(
    positions: Positions,
    market: Market,
    commodities: Sequence[Charges],
    *,
    dynamics: Dynamics = "model",
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> Margin:
    """A SPAN-style requirement for `positions` on a `market`, in money; not an exchange's figure.

    Each of the `commodities` is named by its future, such as CL, and its scan has a relative vol
    range. `dynamics` are as in `book_scenarios`.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> scan = pricing.Scan(price_range=6, vol_range_relative=0.2)
    >>> pricing.book_margin(long, market, [pricing.Charges(name="CL", scan=scan)]).requirement
    12000.0
    """
    listed_products = products or standard_products()
    valuation = Valuation.of(positions, market, listed_products)
    require_affordable(max_work_seconds, valuation, PRICES_PER_ROW["risk_arrays"])
    valuation.require_prices()
    _require_charges_for_all(valuation, commodities)

    scans = {}
    for number, charges in enumerate(commodities):
        with within(f"commodities[{number}]"):
            scans[charges.name] = _checked_scan(charges, listed_products)
    groups = with_dynamics(valuation.groups, dynamics)
    exposures = {}
    for name, scan in scans.items():
        own_groups = [group for group in groups if group.product.future == name]
        exposures[name] = _exposure(valuation, own_groups, scan)
    margin = combined_margin(commodities, lambda charges: [exposures[charges.name]])
    margin.warnings += valuation.warnings()
    return margin
