"""A book's margin. All the products on one future are scanned together, and so offset."""

from collections.abc import Sequence

import numpy as np

from pricing.book.cost import require_affordable
from pricing.book.groups.base import PositionGroup
from pricing.book.positions import Positions
from pricing.book.revaluation import profits
from pricing.book.scans import BookScan, resolve_scan, scans_of
from pricing.book.valuation import Valuation, record_failures, with_dynamics
from pricing.contracts.loading import standard_products
from pricing.contracts.products import Products
from pricing.market.market import Market
from pricing.numerics.arrays import Floats
from pricing.risk.credits import Credit
from pricing.risk.margin import Charges, Margin, combined_margin
from pricing.risk.positions import Exposure, net_shorts
from pricing.risk.scenarios import DELTA_WEIGHTS, PRICE_MOVES, SCENARIO_COUNT
from pricing.terms.arguments import checked
from pricing.terms.errors import InvalidInputError, within
from pricing.terms.warnings import SUBJECTS, ResultWarning, merged
from pricing.vanilla.cost import PRICES_PER_ROW
from pricing.vanilla.dynamics import Dynamics

LEG_NOT_SCANNED = f"commodities has no entry for these legs, so their risk is left out: {SUBJECTS}."
SPREAD_NOT_SCANNED = (
    "These options are on a spread, which a commodity's scan does not move as such, so their price "
    f"risk may be missed: {SUBJECTS}. Give each an entry of its own in commodities."
)


def _losses(valuation: Valuation, groups: Sequence[PositionGroup], scan: BookScan) -> Floats:
    """The groups' weighted loss in each of the scan's scenarios, in money."""
    scenarios = scan.scan.scenarios()
    moves = [scan.move(scenario.price_move, scenario.vol_move) for scenario in scenarios]
    pnl, _ = profits(groups, valuation.positions.units, moves)
    faults = valuation.new_faults()
    for number in np.flatnonzero(np.isnan(pnl)).tolist():
        for group in groups:
            price = group.price(moves[number])
            record_failures(faults, group, moves[number], price, f"in scenario {number + 1}")
        faults.raise_if_any()
    return np.asarray(0.0 - pnl * [scenario.weight for scenario in scenarios])


def _composite_deltas(
    valuation: Valuation, groups: Sequence[PositionGroup], scan: BookScan
) -> Floats:
    """The weighted mean of delta over the scan's price moves, in contracts, by month.

    A month is one of the commodity's futures; or for a spread, the future of its first leg.
    """
    market = valuation.market
    delta = np.zeros(len(market.futures))
    for group in groups:
        if not group.weights:
            continue
        by_leg = np.zeros(group.legs.shape)
        for weight, price_move in zip(DELTA_WEIGHTS, PRICE_MOVES, strict=True):
            by_leg += weight * group.deltas(scan.move(price_move))
        if scan.product.is_spread:
            spreads = valuation.positions.quantity[group.rows] * by_leg[0] / group.weights[0]
            delta += np.bincount(group.legs[0], spreads, len(delta))
        else:
            is_scanned = np.array(group.commodities) == scan.product.code
            delta += valuation.by_future(group, by_leg * is_scanned[:, None])
    return delta


def _options_exposure(valuation: Valuation, groups: Sequence[PositionGroup]) -> Exposure:
    """The groups' net option value and their short options, which no scenario changes."""
    positions = valuation.positions
    is_option, is_paid_for = np.zeros((2, len(positions)), np.bool_)
    contracts = positions.quantity.copy()
    for group in groups:
        product = group.product
        if not product.is_spread:
            # As with their deltas, ten micro options count as one.
            future = valuation.market.products.terms[product.future]
            contracts[group.rows] *= product.contract_size / future.contract_size
        if not product.is_future:
            is_option[group.rows] = positions.expiry_time[group.rows] > valuation.market.time
            is_paid_for[group.rows] = product.premium == "up_front"
    short_calls, short_puts = net_shorts(
        contracts[is_option],
        positions.is_call[is_option],
        positions.strike[is_option],
        positions.contract_number[is_option].astype(np.float64),
        positions.expiry_time[is_option].astype(np.float64),
    )
    return Exposure(
        loss=np.zeros(SCENARIO_COUNT),
        delta=np.zeros(0),
        month=np.zeros(0),
        value=float(valuation.price[is_paid_for] @ positions.units[is_paid_for]),
        short_calls=short_calls,
        short_puts=short_puts,
        warnings=[],
    )


def _exposure(
    valuation: Valuation, groups: Sequence[PositionGroup], scan: BookScan, scans: Sequence[BookScan]
) -> Exposure:
    scanned, counted = [], []
    is_moved = np.zeros(len(valuation.market.futures), np.bool_)
    for group in groups:
        holders = [holder.product.code for holder in scans_of(group, scans)]
        if scan.product.code in holders:
            scanned.append(group)
            is_moved[group.legs] = True
        if scan.product.code == holders[0]:
            counted.append(group)
    return _options_exposure(valuation, counted)._replace(
        loss=_losses(valuation, scanned, scan),
        delta=_composite_deltas(valuation, scanned, scan),
        month=np.arange(len(is_moved), dtype=np.float64),
        warnings=scan.scan.warnings(valuation.market.prices[is_moved]),
    )


def _resolve_scans(valuation: Valuation, commodities: Sequence[Charges]) -> dict[str, BookScan]:
    """By the name that each entry has. Every position must be in one."""
    scans: dict[str, BookScan] = {}
    for number, charges in enumerate(commodities):
        with within(f"commodities[{number}]"):
            scan = resolve_scan(charges, valuation.market)
            if any(other.product.code == scan.product.code for other in scans.values()):
                message = "its name is used twice; positions offset only within one entry"
                raise InvalidInputError(message, field="name")
            scans[charges.name] = scan
    faults = valuation.new_faults()
    for group in valuation.groups:
        if not scans_of(group, [*scans.values()]):
            faults.record(group.rows, f"commodities has no entry named {group.product.future}")
    faults.raise_if_any()
    return scans


def _spread_warnings(valuation: Valuation, scans: Sequence[BookScan]) -> list[ResultWarning]:
    scanned = {scan.product.code for scan in scans}
    warnings = []
    for group in valuation.groups:
        code = group.product.code
        if not (group.is_spread and group.weights) or code in scanned:
            continue
        warnings.append(
            ResultWarning("spread_not_scanned", SPREAD_NOT_SCANNED, "commodities", [code])
        )
        legs = [f"{name} in {code}" for name in group.commodities if name not in scanned]
        if legs:
            warnings.append(ResultWarning("leg_not_scanned", LEG_NOT_SCANNED, "commodities", legs))
    return merged(warnings)


@checked
@np.errstate(all="ignore")
def book_margin(
    positions: Positions,
    market: Market,
    commodities: Sequence[Charges],
    *,
    credits: Sequence[Credit] = (),
    dynamics: Dynamics = "model",
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> Margin:
    """A SPAN-style requirement for `positions` on a `market`, in money; not an exchange's figure.

    Each of the `commodities` is named by its future, such as CL, or by a spread option product,
    such as WA, which is then scanned apart on its spread. Each scan has a relative vol range.
    `credits` are as in `margin`, and `dynamics` as in `book_scenarios`.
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
    valuation = Valuation.of(positions, market, products or standard_products())
    require_affordable(max_work_seconds, valuation, PRICES_PER_ROW["risk_arrays"])
    valuation.require_prices()
    scans = _resolve_scans(valuation, commodities)
    every_scan = [*scans.values()]
    groups = with_dynamics(valuation.groups, dynamics)
    exposures = {
        name: _exposure(valuation, groups, scan, every_scan) for name, scan in scans.items()
    }
    margin = combined_margin(commodities, lambda charges: [exposures[charges.name]], credits)
    margin.warnings += valuation.warnings() + _spread_warnings(valuation, every_scan)
    return margin
