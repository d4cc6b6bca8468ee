"""SPAN-style risk arrays: what one long contract loses in each scenario."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Flags, Floats, Output, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most
from pricing.numerics.leftovers import count_not_finite
from pricing.risk.scenarios import SCENARIO_COUNT, Scan, Scenario
from pricing.risk.shocks import Shocks
from pricing.terms import columns
from pricing.terms.options import Options
from pricing.terms.status import RowResult, Status, first_that_applies
from pricing.vanilla.prices import aligned_price, input_warnings, present_value


@dataclass(kw_only=True)
class RiskArrays(RowResult):
    loss: Floats
    """Rows by 16 scenarios; a gain is negative."""
    scan_risk_long: Floats
    scan_risk_short: Floats
    composite_delta: Floats
    """Per unit of the underlying, not per contract."""
    price: Floats
    """Today's value of one unit."""
    scenarios: list[Scenario]


@inline
def _loss(size: float, today: float, price: float) -> float:
    """An overflow gives NaN."""
    amount = size * (today - price)
    return amount + 0.0 * amount


@kernel
def _record_losses(
    strike: Floats,
    expiry: Floats,
    is_call: Flags,
    discount_factor: Floats,
    today: Floats,
    contract_size: Floats,
    floor: float,
    weight: float,
    forward: Floats,
    vol: Floats,
    value: Floats,
    next_forward: Floats,
    next_vol: Floats,
    next_value: Floats,
    loss: Output,
    next_loss: Output,
) -> None:
    """Two scenarios' losses at once, since reading the shared columns is most of the cost."""
    for row in range(len(loss)):
        terms = strike[row], expiry[row], is_call[row], discount_factor[row]
        size, before = weight * contract_size[row], today[row]
        first = present_value(forward[row], *terms, vol[row], floor, value[row])
        second = present_value(next_forward[row], *terms, next_vol[row], floor, next_value[row])
        loss[row] = _loss(size, before, first)
        next_loss[row] = _loss(size, before, second)


@kernel
def _scan_risks(loss: Table, long_risk: Output, short_risk: Output) -> None:
    """The worst loss of each side, and at least 0; NaN if any scenario is."""
    for row in range(len(long_risk)):
        highest = lowest = unknown = 0.0
        for scenario in range(SCENARIO_COUNT):
            amount = loss[scenario, row]
            highest, lowest = at_least(highest, amount), at_most(lowest, amount)
            unknown += 0.0 * amount
        long_risk[row], short_risk[row] = highest + unknown, unknown - lowest


def _european_losses(
    model: Model, shocks: Shocks, scenarios: list[Scenario], today: Floats, size: Floats
) -> Table:
    later, loss = shocks.options, np.empty((SCENARIO_COUNT, len(today)))
    shared = later.strike, later.expiry, later.is_call, later.discount_factor, today, size
    pair: list[Floats] = []
    for scenario, moved, vol in shocks.under(scenarios):
        pair += moved.forward, vol, model.time_value(moved.forward, moved.strike, moved.expiry, vol)
        if scenario.number % 2 == 0:
            pair += loss[scenario.number - 2], loss[scenario.number - 1]
            _record_losses(*shared, model.floor, scenario.weight, *pair)
            pair = []
    return loss


def _first_failure(statuses: Bytes) -> Bytes:
    """For rows that have a price today but lack some result: why, given each scenario's status."""
    return first_that_applies(
        *((each > 0, each) for each in statuses), (statuses[0] == 0, Status.NOT_FINITE)
    )


@np.errstate(all="ignore")
def risk_arrays(
    model: Model, options: Options, *, vol: ArrayLike, scan: Scan, contract_size: ArrayLike = 1.0
) -> RiskArrays:
    """loss = weight * contract_size * (value today - value in the scenario).

    A scenario outside the model's domain is NaN, as is its row's scan risk; the others stand.
    """
    options, (level, size, *_) = options.align(
        vol=vol, contract_size=contract_size, **scan.ranges()
    )
    columns.require("contract_size", size, ~(size > 0), "above 0")
    today, scenarios, rows = aligned_price(model, options, level), scan.scenarios(), len(options)
    shocks = Shocks(
        options.later(scan.lookahead) if scan.lookahead else options,
        level,
        scan.price_moves(options.underlying),
        scan.vol_moves(level),
    )
    if options.is_american:
        prices, statuses = shocks.prices(model, scenarios)
        sizes = np.outer([each.weight for each in scenarios], size)
        loss = sizes * (today.price - prices)
        loss[np.isinf(loss)] = np.nan
    else:
        loss, statuses = _european_losses(model, shocks, scenarios, today.price, size), None

    long_risk, short_risk = np.empty((2, rows))
    _scan_risks(loss, long_risk, short_risk)
    status, delta = today.status_number, shocks.composite_delta(model, scenarios)
    if count_not_finite(long_risk) or count_not_finite(delta):
        delta[(status > 0) | ~np.isfinite(delta)] = np.nan
        failed = np.flatnonzero((np.isnan(long_risk) | np.isnan(delta)) & (status == 0))
        status[failed] = _first_failure(
            shocks.take(failed).prices(model, scenarios)[1]
            if statuses is None
            else statuses[:, failed]
        )
    return RiskArrays(
        loss=loss.T,
        scan_risk_long=long_risk,
        scan_risk_short=short_risk,
        composite_delta=delta,
        price=today.price,
        scenarios=scenarios,
        status_number=status,
        warnings=input_warnings(model, options, level) + scan.warnings(options.underlying),
    )
