"""Monte Carlo prices under the additive Bachelier model, in constant memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.exotics.barrier import BarrierType, barrier_numbers
from pricing.exotics.increments import add_increments, quantile_table
from pricing.models.additive import Additive
from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats
from pricing.numerics.interruption import checkpoint
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status, first_that_applies
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.prices import PriceResult

BATCH = 16_384
FEW_PATHS = 30
# Total variances this close count as equal: it is what squaring a rounded vol can do.
ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class Payoff:
    """On the last price, on the mean of all of them, or on the last behind a discrete barrier."""

    type: Literal["european", "asian", "barrier"] = "european"
    barrier: float | None = None
    barrier_type: BarrierType | None = None

    def __post_init__(self) -> None:
        if self.type not in ("european", "asian", "barrier"):
            raise InvalidInputError("type must be european, asian or barrier", field="type")
        if {self.barrier is None, self.barrier_type is None} != {self.type != "barrier"}:
            raise InvalidInputError("barrier and barrier_type go with type 'barrier', and only it")
        if self.barrier is not None and self.barrier_type is not None:
            columns.require_parameter("barrier", self.barrier)
            barrier_numbers(self.barrier_type)


@dataclass(kw_only=True)
class MonteCarloResult(PriceResult):
    standard_error: Floats


def _deviations(times: Floats, vols: Floats) -> Floats:
    if not columns.series_length({"times": times, "vols": vols}):
        raise InvalidInputError("times must hold at least one time", field="times")
    columns.require("times", times, np.diff(times, prepend=0.0) <= 0, "above 0 and rising")
    columns.require_not_negative("vols", vols)
    deviation = vols * np.sqrt(times)
    columns.require("vols", vols, deviation > 1e100, "small enough to square")
    falling = deviation < np.maximum.accumulate(deviation) * (1 - ROUNDING)
    rule = "high enough that total variance, vol² × time, does not fall (that is arbitrage)"
    columns.require("vols", vols, falling, rule)
    return deviation


def _outcomes(
    model: Additive, deviation: Floats, payoff: Payoff, forward: float, paths: int, seed: int
) -> Iterator[Floats]:
    """Batches of what the paying paths settle on, less the forward."""
    tables: list[Floats | None] = []
    reached = 0.0
    for each in deviation:
        checkpoint()
        moves = each > reached * (1 + ROUNDING)
        tables.append(quantile_table(model, reached / each) if moves else None)
        reached = each if moves else reached
    kind = payoff.barrier_type or ""
    random = np.random.default_rng(seed)
    for done in range(0, paths, BATCH):
        size = min(BATCH, paths - done)
        level, total, uniform = np.zeros((3, size))
        # Today's price is watched too.
        extreme = np.zeros(size)
        for table, each in zip(tables, deviation, strict=True):
            checkpoint()
            if table is not None:
                add_increments(table, each, random.random(out=uniform), level)
            if payoff.type == "asian":
                total += level
            elif kind:
                (np.minimum if kind.startswith("down") else np.maximum)(extreme, level, out=extreme)
        if payoff.barrier is not None:
            gap = payoff.barrier - forward
            breached = extreme <= gap if kind.startswith("down") else extreme >= gap
            yield level[breached == kind.endswith("in")]
        else:
            yield total / len(deviation) if payoff.type == "asian" else level


def _payoff_sums(outcomes: Iterator[Floats], distance: Floats, is_call: Flags) -> Floats:
    """For each row, how many paths pay, and the sums of the payoff and of its square.

    Outcomes are binned between the strikes, so more strikes cost almost nothing.
    """
    edges, place = np.unique(distance, return_inverse=True)
    moments = np.zeros((3, len(edges) + 1))
    for batch in outcomes:
        batch.sort()
        bins = np.searchsorted(edges, batch)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        if len(starts):
            powers = np.array([np.ones(len(batch)), batch, batch * batch])
            moments[:, bins[starts]] += np.add.reduceat(powers, starts, axis=1)
    below = np.cumsum(moments, axis=1)[:, place]
    above = np.cumsum(moments[:, ::-1], axis=1)[:, ::-1][:, place + 1]
    count, first, second = np.where(is_call, above, below)
    squares = second + distance * (count * distance - 2 * first)
    return np.array([count, np.abs(first - count * distance), squares])


def _warnings(
    payoff: Payoff, forward: float, paying_paths: Floats, paths: int
) -> list[ResultWarning]:
    warnings = []
    if payoff.barrier is not None and payoff.barrier_type is not None:
        live_side = 1 if payoff.barrier_type.startswith("down") else -1
        if live_side * (forward - payoff.barrier) <= 0:
            text = "The forward is on or past the barrier, so every path has breached it."
            warnings.append(ResultWarning("barrier_breached", text, "payoff.barrier"))
            if payoff.barrier_type.endswith("out"):
                # No path pays, and the price of 0 is exact.
                return warnings
    thin_rows = np.flatnonzero(paying_paths < FEW_PATHS)
    if len(thin_rows):
        first = thin_rows[0]
        text = (
            f"On {len(thin_rows):,} of the rows fewer than {FEW_PATHS} paths pay (on row {first}, "
            f"{paying_paths[first]:.0f} of {paths:,}), so neither the price nor its standard error "
            "can be relied on. Draw more paths."
        )
        warnings.append(ResultWarning("few_paying_paths", text, "paths"))
    return warnings


@np.errstate(all="ignore")
def monte_carlo(
    model: Model,
    *,
    forward: float,
    times: ArrayLike,
    vols: ArrayLike,
    strike: ArrayLike,
    is_call: ArrayLike,
    rate: ArrayLike | None = None,
    discount_factor: ArrayLike | None = None,
    annuity: ArrayLike | None = None,
    payoff: Payoff | None = None,
    paths: int = 100_000,
    seed: int = 0,
) -> MonteCarloResult:
    """Discounted prices and their standard errors; every row uses the same paths.

    `model` must be `Additive`. `vols` holds its sigma_t at each of `times`, in years. The last time
    is the expiry.
    """
    if not isinstance(model, Additive):
        raise InvalidInputError("model must be additive here", field="model")
    columns.require_parameter("forward", forward)
    columns.require_parameter("paths", paths, paths >= 2, "2 or more")
    columns.require_parameter("seed", seed, seed >= 0, "0 or more")
    times = columns.as_series("times", times)
    deviation = _deviations(times, columns.as_series("vols", vols))
    options, _ = Options(
        forward=forward,
        strike=strike,
        expiry=times[-1],
        is_call=is_call,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
    ).align()
    payoff = payoff or Payoff()
    outcomes = _outcomes(model, deviation, payoff, forward, paths, seed)
    paying, *sums = _payoff_sums(outcomes, options.strike - forward, options.is_call)
    mean, square = (each / paths for each in sums)
    price = options.discount_factor * mean
    error = options.discount_factor * np.sqrt(np.maximum(square - mean * mean, 0.0) / (paths - 1))
    status = first_that_applies(
        (options.missing(), Status.MISSING_VALUE), (~np.isfinite(price + error), Status.NOT_FINITE)
    )
    price[status > 0] = error[status > 0] = np.nan
    # With no vol at all, a price of 0 is exact.
    paying[(status > 0) | (deviation[-1] == 0)] = np.inf
    warnings = options.warnings + _warnings(payoff, forward, paying, paths)
    return MonteCarloResult(
        price=price, standard_error=error, status_number=status, warnings=warnings
    )
