"""A book's margin. All the products on one future are scanned together, and so offset."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.book.positions import Positions
from pricing.book.scans import BookScan, book_scans, scanned_product
from pricing.book.valuation.revaluation import profits
from pricing.book.valuation.valuation import Valuation, record_failures
from pricing.contracts.products import Products
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, within
from pricing.market.daily_moves import stale_futures_vols
from pricing.market.groups.base import Group
from pricing.market.groups.linear import LinearGroup
from pricing.market.market import Market
from pricing.market.scenarios import Scenario
from pricing.numerics.arrays import Floats
from pricing.span.calendar import DEFAULT_SHARE, calendar_charge, gap_ranges
from pricing.span.credits import Credit
from pricing.span.margin import Charges, Margin, ScannedCommodity, combined_margin
from pricing.span.positions import net_shorts
from pricing.span.scenarios import DELTA_WEIGHTS, PRICE_MOVES, Scan
from pricing.vanilla.cost import PRICES_PER_ROW
from pricing.vanilla.dynamics import Dynamics

# Each gap's spread rises and falls, by the months before it and by those after it.
MOVES_PER_GAP = 4


def _revalued(
    valuation: Valuation,
    groups: Sequence[Group],
    moves: Sequence[Scenario],
    may_restate: bool,
) -> tuple[Sequence[Group], Floats]:
    """The groups' loss under each move, in money; and the groups, as they had to be restated."""
    pnl, _ = profits(groups, valuation.positions.units, moves)
    failed = np.flatnonzero(np.isnan(pnl)).tolist()
    if failed and may_restate:
        failed_moves = [moves[number] for number in failed]
        restated = [part for group in groups for part in group.reaching(failed_moves)]
        return _revalued(valuation, restated, moves, may_restate=False)
    faults = valuation.new_faults()
    for number in failed:
        for group in groups:
            price = group.price(moves[number])
            record_failures(faults, group, moves[number], price, f"in scenario {number + 1}")
        faults.raise_if_any()
    return groups, np.asarray(0.0 - pnl)


def _composite_deltas(valuation: Valuation, groups: Sequence[Group], scan: BookScan) -> Floats:
    """The weighted mean of delta over the scan's price moves, in contracts, by month."""
    delta = np.zeros(len(valuation.market.futures))
    for group in groups:
        if not group.weights:
            continue
        by_leg = np.zeros(group.legs.shape)
        for weight, price_move in zip(DELTA_WEIGHTS, PRICE_MOVES, strict=True):
            by_leg += weight * group.deltas(scan.scenario(price_move))
        if scan.product.is_future:
            delta += valuation.by_future(group, by_leg)
        else:
            spreads = valuation.positions.quantity[group.rows] * by_leg[0] / group.weights[0]
            delta += np.bincount(group.legs[0], spreads, len(delta))
    return delta[scan.places] + scan.hedges


def _gap_count(scan: BookScan) -> int:
    """How many gaps between months are revalued for its calendar charge."""
    return max(len(scan.months) - 1, 0) if scan.charges.calendar_spread_rate is None else 0


def _calendar_charge(valuation: Valuation, scan: BookScan, share: float) -> float:
    """Revaluing nets spread options with their hedges, and catches their gamma."""
    gaps = _gap_count(scan)
    if not gaps:
        return 0.0
    month_number = np.array([month.month_number for month in scan.months], np.float64)
    ranges = gap_ranges(month_number, scan.price_range, share)[:, None]
    is_before = np.tri(gaps, gaps + 1, dtype=np.bool_)
    rise_before, fall_after = ranges * is_before, -ranges * ~is_before
    changes = np.vstack([rise_before, -rise_before, fall_after, -fall_after])
    _, loss = _revalued(valuation, scan.groups, [*map(scan.shifted, changes)], may_restate=True)
    loss -= [*map(scan.hedge_profit, changes)]
    loss_before, loss_after = loss.reshape(2, 2, gaps)
    return calendar_charge(loss_before, loss_after)


def _most_to_lose(valuation: Valuation, scan: BookScan) -> float:
    """Long options alone can lose only their value. For any other book this gives no bound."""
    positions = valuation.positions
    value = 0.0
    for group in scan.groups:
        rows = valuation.open_rows(group)
        is_long_options = not isinstance(group, LinearGroup) and (positions.units[rows] > 0).all()
        if len(rows) and not is_long_options:
            return math.inf
        value += float(valuation.price[rows] @ positions.units[rows])
    return math.inf if scan.hedges.any() else value


def _option_totals(valuation: Valuation, scan: BookScan) -> tuple[float, float, float]:
    """The net option value, the short calls and the short puts, which no scenario changes."""
    positions = valuation.positions
    is_option, is_paid_for = np.zeros((2, len(positions)), np.bool_)
    for group in scan.groups:
        product = group.product
        # An exercised crack spread is in two scans, and is paid for in the first.
        if not product.is_future and scan.product.code in (product.code, product.future):
            is_option[group.rows] = positions.expiry_time[group.rows] > valuation.market.time
            is_paid_for[group.rows] = product.premium == "up_front"
    # As with their deltas, ten micro options count as one.
    contracts = positions.units / scan.product.contract_size
    short_calls, short_puts = net_shorts(
        contracts[is_option],
        positions.is_call[is_option],
        positions.strike[is_option],
        positions.contract_number[is_option].astype(np.float64),
        positions.expiry_time[is_option].astype(np.float64),
    )
    value = float(valuation.price[is_paid_for] @ positions.units[is_paid_for])
    return value, short_calls, short_puts


def _scanned(valuation: Valuation, scan: BookScan) -> ScannedCommodity:
    scenarios = scan.ranges.scenarios()
    moves = [scan.scenario(scenario.price_move, scenario.vol_move) for scenario in scenarios]
    # Whoever chose no range did not choose one that their model cannot reach.
    may_restate = "price_range" in scan.default_ranges
    groups, loss = _revalued(valuation, scan.groups, moves, may_restate)
    loss -= [scan.hedge_profit(each.price_move * scan.price_range) for each in scenarios]
    loss *= [scenario.weight for scenario in scenarios]
    share = scan.product.calendar_spread_share or DEFAULT_SHARE
    most_charge = max(_most_to_lose(valuation, scan) - max(loss.max(), 0.0), 0.0)
    warnings = scan.ranges.warnings()
    if may_restate and scan.product.is_future:
        warnings += stale_futures_vols(valuation.market, scan.product)
    option_value, short_calls, short_puts = _option_totals(valuation, scan)
    return ScannedCommodity(
        charges=scan.charges,
        contract_size=scan.product.contract_size,
        loss=loss,
        month=[month.symbol for month in scan.months],
        delta=_composite_deltas(valuation, groups, scan),
        price_range=scan.price_range,
        calendar_share=share,
        calendar_charge=min(_calendar_charge(valuation, scan, share), most_charge),
        option_value=option_value,
        short_calls=short_calls,
        short_puts=short_puts,
        default_ranges=scan.default_ranges,
        warnings=warnings,
    )


def _credits_between(
    scans: Sequence[BookScan], credits: Sequence[Credit], products: Products
) -> list[Credit]:
    """Under the scans' own names. A desk's table of credits may name more than it holds today."""
    names = {scan.product.code: scan.charges.name for scan in scans}
    held_products = {group.product.code for scan in scans for group in scan.groups}
    held = []
    for number, credit in enumerate(credits):
        with within(f"credits[{number}]"):
            codes = [scanned_product(name, products).code for name in credit.commodities]
            for code in (held_products - names.keys()).intersection(codes):
                message = f"{code} is scanned with its commodity; give it an entry of its own"
                raise InvalidInputError(message, field="commodities")
            if all(code in names for code in codes):
                held.append(replace(credit, commodities=[names[code] for code in codes]))
    return held


def margin_of(
    valuation: Valuation,
    commodities: Sequence[Charges],
    credits: Sequence[Credit],
    scan: Scan | None,
    dynamics: Dynamics,
    max_work_seconds: float | None,
) -> Margin:
    valuation.require_prices()
    scans = book_scans(valuation, valuation.groups_under(dynamics), commodities, scan or Scan())
    calendar_moves = MOVES_PER_GAP * max(map(_gap_count, scans), default=0)
    valuation.require_affordable(max_work_seconds, calendar_moves)
    held_credits = _credits_between(scans, credits, valuation.market.products)
    margin = combined_margin([_scanned(valuation, each) for each in scans], held_credits)
    margin.warnings += valuation.warnings
    return margin


@checked
@np.errstate(all="ignore")
def book_margin(
    positions: Positions,
    market: Market,
    commodities: Sequence[Charges] = (),
    *,
    credits: Sequence[Credit] = (),
    scan: Scan | None = None,
    dynamics: Dynamics = "model",
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> Margin:
    """A SPAN-style requirement for `positions` on a `market`, in money; not an exchange's figure.

    Each of the `commodities` is named by its future, such as CL, or by a spread option product,
    such as WA, which is then scanned apart on its spread. Any entry, and any part of one, may be
    left out. A month's price range is then a move of two days at 99%, by the market's vols, and
    each commodity's `used` gives the ranges and rates that were applied. A `scan` takes the place
    of those defaults, but a spread does not take its price range.
    `credits` are as in `margin`, and `dynamics` as in `book_scenarios`.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> pricing.book_margin(long, market).commodities[0].used.price_range.round(2)
    array([4.36])
    >>> scan = pricing.Scan(price_range=6)
    >>> pricing.book_margin(long, market, [pricing.Charges(name="CL", scan=scan)]).requirement
    12000.0
    """
    valuation = Valuation.of(positions, market, products)
    valuation.require_affordable(max_work_seconds, PRICES_PER_ROW["risk_arrays"])
    return margin_of(valuation, commodities, credits, scan, dynamics, max_work_seconds)
