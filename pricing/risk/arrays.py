"""SPAN-style risk arrays: what one long contract loses in each scenario."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing import columns
from pricing.models.base import Model
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least
from pricing.numerics.leftovers import count_not_finite
from pricing.options import Options
from pricing.prices import aligned_price
from pricing.risk.scenarios import DELTA_WEIGHTS, SCENARIO_COUNT, Scan, Scenario
from pricing.sensitivities import add_deltas
from pricing.status import RowResult, Status, first_that_applies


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


@kernel
def _moved(start: Floats, size: Floats, multiple: float, floor: float, out: Output) -> None:
    for row in range(len(out)):
        out[row] = at_least(start[row] + multiple * size[row], floor)


@inline
def _worse(worst: float, first: float, second: float) -> float:
    """The largest of three losses; NaN if any is."""
    larger = at_least(first, second) + 0.0 * second
    return at_least(larger, worst) + 0.0 * worst


@kernel
def _record_losses(
    today: Floats,
    first_value: Floats,
    second_value: Floats,
    contract_size: Floats,
    weight: float,
    first_loss: Output,
    second_loss: Output,
    long_risk: Output,
    short_risk: Output,
) -> None:
    """Write the losses of a pair of scenarios, and raise the scan risks to them."""
    for row in range(len(today)):
        first = weight * contract_size[row] * (today[row] - first_value[row])
        second = weight * contract_size[row] * (today[row] - second_value[row])
        # This turns an overflow into NaN.
        first, second = first + 0.0 * first, second + 0.0 * second
        first_loss[row], second_loss[row] = first, second
        long_risk[row] = _worse(long_risk[row], first, second)
        short_risk[row] = _worse(short_risk[row], 0.0 - first, 0.0 - second)


def _shifted(start: Floats, size: Floats, multiple: float, floor: float = -math.inf) -> Floats:
    return _moved.fill(start, size, multiple, floor)


@np.errstate(all="ignore")
def risk_arrays(
    model: Model, options: Options, *, vol: ArrayLike, scan: Scan, contract_size: ArrayLike = 1.0
) -> RiskArrays:
    """loss = weight * contract_size * (value today - value in the scenario).

    A scenario outside the model's domain is NaN, as is its row's scan risk; the others stand.
    """
    options, (level, size, price_range, vol_range) = options.align(
        vol=vol, contract_size=contract_size, **scan.ranges()
    )
    columns.require("contract_size", size, ~(size > 0), "above 0")
    today = aligned_price(model, options, level)
    if scan.price_range is None:
        price_range = price_range * np.abs(options.underlying)
    if scan.vol_range is None:
        vol_range = vol_range * level
    later = options.later(scan.lookahead) if scan.lookahead else options
    scenarios = scan.scenarios()
    vols = {move: _shifted(level, vol_range, move, 0.0) for move in {s.vol_move for s in scenarios}}

    def moved_by(price_move: float) -> Options:
        if not price_move:
            return later
        return later.with_underlying(_shifted(later.underlying, price_range, price_move))

    loss = np.empty((SCENARIO_COUNT, len(options)))
    long_risk, short_risk, delta = np.zeros((3, len(options)))
    statuses = [today.status_number]
    for pair, (one, other) in enumerate(zip(scenarios[::2], scenarios[1::2], strict=True)):
        moved = moved_by(one.price_move)
        first = aligned_price(model, moved, vols[one.vol_move])
        if pair < len(DELTA_WEIGHTS):
            add_deltas(model, moved, level, DELTA_WEIGHTS[pair], delta)
        else:
            moved = moved_by(other.price_move)
        second = aligned_price(model, moved, vols[other.vol_move])
        statuses += first.status_number, second.status_number
        outputs = loss[2 * pair], loss[2 * pair + 1], long_risk, short_risk
        _record_losses(today.price, first.price, second.price, size, one.weight, *outputs)

    status = today.status_number
    if count_not_finite(long_risk) or count_not_finite(delta):
        delta[(status > 0) | ~np.isfinite(delta)] = np.nan
        status = first_that_applies(
            *((each > 0, each) for each in statuses),
            (np.isnan(long_risk) | np.isnan(delta), Status.NOT_FINITE),
        )
    return RiskArrays(
        loss=loss.T,
        scan_risk_long=long_risk,
        scan_risk_short=short_risk,
        composite_delta=delta,
        price=today.price,
        scenarios=scenarios,
        status_number=status,
    )
