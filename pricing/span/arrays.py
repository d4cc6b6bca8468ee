"""SPAN-style risk arrays: what one long contract loses in each scenario.

Rows are cut into blocks. Each block is priced today and in every scenario, one scenario at a time.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.blocks import Arrays, in_blocks
from pricing.core.moves import Move
from pricing.core.options import Options
from pricing.core.status import RowResult, Status, first_that_applies
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats, Output
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_least, at_most
from pricing.numerics.leftovers import count_not_finite
from pricing.span.scenarios import DELTA_WEIGHTS, Scan, Scenario
from pricing.vanilla.exercise import Pricer, pricer_of
from pricing.vanilla.holdings import Vanillas
from pricing.vanilla.prices import Vols, check_input, price_block, with_vols

# A block has this many times fewer rows than one of prices, since it holds all the scenarios.
BLOCK_DIVISOR = 2
# It is smaller again where the scenarios are stacked and priced together.
STACKED_BLOCK_DIVISOR = 8

Side = Literal["long", "short"]


@dataclass(kw_only=True)
class RiskArrays(RowResult):
    """The `loss` of one contract in each of the `scenarios`, in money.

    `scan_risk_long` and `scan_risk_short` are the worst loss of a long and of a short contract, or
    0 if it gains in every scenario. `composite_delta` is a weighted mean over the price moves.

    >>> import pricing
    >>> call = pricing.Options(forward=0, strike=0, expiry=1, is_call=True)
    >>> scan = pricing.Scan(price_range=6, vol_range=2)
    >>> arrays = pricing.risk_arrays(pricing.Bachelier(), call, vol=20, scan=scan)
    >>> arrays.loss.shape, arrays.composite_delta.round(4)
    ((1, 16), array([0.5]))
    """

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
        # This is NaN if the amount is not finite, and otherwise 0; it needs no branch.
        unknown = 0.0 * amount
        loss[row] = amount + unknown
        long_risk[row] = at_least(long_risk[row], amount) + unknown
        short_risk[row] = unknown - at_most(-short_risk[row], amount)


@kernel
def _add_weighted(weight: float, values: Floats, total: Output) -> None:
    for row in range(len(total)):
        total[row] += weight * values[row]


def _failure_status(vanillas: Vanillas, moves: list[Move]) -> Bytes:
    """Why each row failed: the status of its first failed scenario, or else an overflow."""
    failures = [(status > 0, status) for status in vanillas.statuses(moves)]
    every_row = np.ones(len(vanillas.options), np.bool_)
    return first_that_applies(*failures, (every_row, Status.NOT_FINITE))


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
    vanillas = Vanillas(pricer, options, vol)
    today, status = price_block(pricer, options, vol)
    moves, delta_moves = scan.moves(price_range, vol_range)
    rows = len(options)
    loss = np.empty((len(moves), rows))
    long_risk, short_risk, delta = np.zeros((3, rows))
    size = columns.spread(size, rows)
    for scenario, value, scenario_loss in zip(
        scan.scenarios(), vanillas.values(moves), loss, strict=True
    ):
        _record_losses.run(
            today, value, size, scenario.weight, scenario_loss, long_risk, short_risk
        )
    for weight, moved_delta in zip(DELTA_WEIGHTS, vanillas.deltas(delta_moves), strict=True):
        _add_weighted.run(weight, moved_delta, delta)
    if count_not_finite(long_risk) or count_not_finite(delta):
        delta[(status > 0) | ~np.isfinite(delta)] = np.nan
        failed = np.flatnonzero((np.isnan(long_risk) | np.isnan(delta)) & (status == 0))
        moves, _ = scan.moves(columns.take(price_range, failed), columns.take(vol_range, failed))
        status[failed] = _failure_status(vanillas.take(failed), moves)
    return loss, long_risk, short_risk, delta, today, status


@checked
@np.errstate(all="ignore")
def risk_arrays(
    model: Model,
    options: Options,
    *,
    vol: Vols = ...,
    scan: Scan,
    contract_size: ArrayLike = 1.0,
    side: Side = "long",
) -> RiskArrays:
    """What one contract of each of the `options` loses in the `scan`'s 16 scenarios.

    loss = weight * contract_size * (value today - value in the scenario) for a long contract, and
    the reverse if `side` is "short". `vol` is in the units of `model`, and `contract_size` is in
    units of the underlying. A scenario outside the model's domain is NaN, as is its row's scan
    risk; the others stand.

    >>> import pricing
    >>> call = pricing.Options(forward=0, strike=0, expiry=1, is_call=True)
    >>> scan = pricing.Scan(price_range=6, vol_range=2)
    >>> arrays = pricing.risk_arrays(
    ...     pricing.Bachelier(), call, vol=20, scan=scan, contract_size=1000
    ... )
    >>> arrays.loss[0, :2].round()
    array([-798.,  798.])
    """
    scan.require_ranges()
    other_columns = {"contract_size": contract_size} | scan.ranges()
    options, (vols, size, *_) = with_vols(model, options, vol, False, **other_columns)
    columns.require("contract_size", size, ~(size > 0), "above 0")
    underlying = options.given[options.underlying_name]
    pricer = pricer_of(model, options)
    warnings = check_input(model, options, vols) + scan.warnings()
    price_range = scan.price_moves(underlying)
    vol_range = scan.vol_moves(vols)
    divisor = STACKED_BLOCK_DIVISOR if pricer.exercise.shares_work else BLOCK_DIVISOR
    block_rows = pricer.block_rows // divisor
    loss, long_risk, short_risk, delta, today, status = in_blocks(
        _risk_block, block_rows, (pricer, scan), options, vols, size, price_range, vol_range
    )
    if side == "short":
        # Subtracting from 0 never gives -0, as negating would.
        loss = 0.0 - loss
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
