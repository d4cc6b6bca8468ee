"""SPAN-style risk arrays: what one long contract loses in each scenario."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Column, Floats, Output
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_least, at_most
from pricing.numerics.leftovers import count_not_finite
from pricing.risk.scenarios import DELTA_WEIGHTS, Scan, Scenario
from pricing.terms import columns
from pricing.terms.blocks import Arrays, in_blocks
from pricing.terms.options import Options
from pricing.terms.status import RowResult, Status, first_that_applies
from pricing.vanilla.exercise import Pricer, pricer_of
from pricing.vanilla.holdings import Vanillas
from pricing.vanilla.prices import Vols, check_input, price_block, with_vols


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
def _record_losses(
    today: Floats,
    value: Floats,
    contract_size: Floats,
    weight: float,
    loss: Output,
    long_risk: Output,
    short_risk: Output,
) -> None:
    """One scenario's losses; and each side's worst so far, NaN once any scenario is."""
    for row in range(len(loss)):
        amount = weight * contract_size[row] * (today[row] - value[row])
        unknown = 0.0 * amount
        loss[row] = amount + unknown
        long_risk[row] = at_least(long_risk[row], amount) + unknown
        short_risk[row] = unknown - at_most(-short_risk[row], amount)


@kernel
def _add(weight: float, values: Floats, total: Output) -> None:
    for row in range(len(total)):
        total[row] += weight * values[row]


@np.errstate(all="ignore")
def _risk_block(
    job: tuple[Pricer, Scan],
    options: Options,
    vol: Column,
    size: Column,
    price_range: Column,
    vol_range: Column,
) -> Arrays:
    pricer, scan = job
    held, (today, status) = Vanillas(pricer, options, vol), price_block(pricer, options, vol)
    moves, delta_moves = scan.moves(price_range, vol_range)
    rows, scenarios = len(options), scan.scenarios()
    loss, (long_risk, short_risk, delta) = np.empty((len(moves), rows)), np.zeros((3, rows))
    size = columns.spread(size, rows)
    for scenario, value, line in zip(scenarios, held.values(moves), loss, strict=True):
        _record_losses.run(today, value, size, scenario.weight, line, long_risk, short_risk)
    for weight, line in zip(DELTA_WEIGHTS, held.deltas(delta_moves), strict=True):
        _add.run(weight, line, delta)
    if count_not_finite(long_risk) or count_not_finite(delta):
        delta[(status > 0) | ~np.isfinite(delta)] = np.nan
        failed = np.flatnonzero((np.isnan(long_risk) | np.isnan(delta)) & (status == 0))
        moves, _ = scan.moves(columns.take(price_range, failed), columns.take(vol_range, failed))
        statuses = list(held.take(failed).statuses(moves))
        status[failed] = first_that_applies(
            *((each > 0, each) for each in statuses), (statuses[0] == 0, Status.NOT_FINITE)
        )
    return loss, long_risk, short_risk, delta, today, status


@np.errstate(all="ignore")
def risk_arrays(
    model: Model, options: Options, *, vol: Vols = ..., scan: Scan, contract_size: ArrayLike = 1.0
) -> RiskArrays:
    """loss = weight * contract_size * (value today - value in the scenario).

    A scenario outside the model's domain is NaN, as is its row's scan risk; the others stand.
    """
    more = {"contract_size": contract_size} | scan.ranges()
    options, (level, size, *_) = with_vols(model, options, vol, False, **more)
    columns.require("contract_size", size, ~(size > 0), "above 0")
    underlying, pricer = options.given[options.underlying_name], pricer_of(model, options)
    warnings = check_input(model, options, level) + scan.warnings(underlying)
    ranges = scan.price_moves(underlying), scan.vol_moves(level)
    block_rows = pricer.block_rows // (8 if pricer.exercise.shares_work else 2)
    loss, long_risk, short_risk, delta, today, status = in_blocks(
        _risk_block, block_rows, (pricer, scan), options, level, size, *ranges
    )
    return RiskArrays(
        loss=loss.T,
        scan_risk_long=long_risk,
        scan_risk_short=short_risk,
        composite_delta=delta,
        price=today,
        scenarios=scan.scenarios(),
        status_number=status,
        warnings=warnings,
    )
