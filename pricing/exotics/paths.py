"""Monte Carlo prices under the additive Bachelier model, in constant memory.

Paths are drawn in batches, as moves from today's forward. Each batch is reduced at once to a few
sums between neighbouring strikes, from which every row's price and standard error follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import Status, first_that_applies
from pricing.core.warnings import ResultWarning
from pricing.exotics.barrier import BarrierType, barrier_numbers
from pricing.exotics.increments import add_increments, quantile_table
from pricing.models.additive import Additive
from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.prices import PriceResult

BATCH = 16_384
# A standard error means little if fewer paths than this pay.
FEW_PATHS = 30
# Total variances this close count as equal: it is what squaring a rounded vol can do.
ROUNDING = 1e-12
LARGEST_DEVIATION = 1e100


@checked
@dataclass(frozen=True, kw_only=True)
class Payoff:
    """What the options of `monte_carlo` pay on.

    A `type` of "european" pays on the last price, and "asian" on the mean of the prices at all the
    times. "barrier" pays on the last price, behind a `barrier` in price units that is watched today
    and at those times. Its `barrier_type` is as in `barrier_price`.

    >>> import pricing
    >>> pricing.Payoff(type="barrier", barrier=0, barrier_type="down_and_out")
    Payoff(type='barrier', barrier=0, barrier_type='down_and_out')
    """

    type: Literal["european", "asian", "barrier"] = "european"
    barrier: float | None = None
    barrier_type: BarrierType | None = None

    def __post_init__(self) -> None:
        if self.type not in ("european", "asian", "barrier"):
            raise InvalidInputError("type must be european, asian or barrier", field="type")
        is_barrier = self.type == "barrier"
        has_level = self.barrier is not None
        has_barrier_type = self.barrier_type is not None
        if has_level != is_barrier or has_barrier_type != is_barrier:
            raise InvalidInputError("barrier and barrier_type go with type 'barrier', and only it")
        if self.barrier is not None and self.barrier_type is not None:
            columns.require_parameter("barrier", self.barrier)
            barrier_numbers(self.barrier_type)


@dataclass(kw_only=True)
class MonteCarloResult(PriceResult):
    """The discounted `price` of each row and its `standard_error`, both in price units.

    >>> import pricing
    >>> result = pricing.monte_carlo(
    ...     pricing.Additive(eta=0, k=0.5), forward=0, times=[1], vols=[20], strike=0, is_call=True
    ... )
    >>> result.standard_error.round(2)
    array([0.04])
    """

    standard_error: Floats


def _deviations(times: Floats, vols: Floats) -> Floats:
    """The total deviation, vol·√time, at each time."""
    if not columns.series_length({"times": times, "vols": vols}):
        raise InvalidInputError("times must hold at least one time", field="times")
    columns.require("times", times, np.diff(times, prepend=0.0) <= 0, "above 0 and rising")
    columns.require_not_negative("vols", vols)
    deviation = vols * np.sqrt(times)
    columns.require("vols", vols, deviation > LARGEST_DEVIATION, "small enough to square")
    falling = deviation < np.maximum.accumulate(deviation) * (1 - ROUNDING)
    rule = "high enough that total variance, vol² × time, does not fall (that is arbitrage)"
    columns.require("vols", vols, falling, rule)
    return deviation


def _quantile_tables(model: Additive, deviations: Floats) -> list[Floats | None]:
    """The table of each step's increment, or None for a step that adds no variance."""
    tables: list[Floats | None] = []
    reached = 0.0
    for deviation in deviations:
        checkpoint()
        if deviation > reached * (1 + ROUNDING):
            tables.append(quantile_table(model, reached / deviation))
            reached = deviation
        else:
            tables.append(None)
    return tables


def _outcomes(
    model: Additive, deviations: Floats, payoff: Payoff, forward: float, paths: int, seed: int
) -> Iterator[Floats]:
    """Batches of what the paths settle on, less the forward, without those that are knocked out."""
    tables = _quantile_tables(model, deviations)
    is_down = payoff.barrier_type in ("down_and_out", "down_and_in")
    knocks_in = payoff.barrier_type in ("down_and_in", "up_and_in")
    nearer_barrier = np.minimum if is_down else np.maximum
    generator = np.random.default_rng(seed)
    for paths_done in range(0, paths, BATCH):
        size = min(BATCH, paths - paths_done)
        level, total, uniform = np.zeros((3, size))
        # Today's price is watched too.
        extreme = np.zeros(size)
        for table, deviation in zip(tables, deviations, strict=True):
            checkpoint()
            if table is not None:
                add_increments(table, deviation, generator.random(out=uniform), level)
            if payoff.type == "asian":
                total += level
            elif payoff.type == "barrier":
                nearer_barrier(extreme, level, out=extreme)

        if payoff.barrier is not None:
            barrier_level = payoff.barrier - forward
            is_breached = extreme <= barrier_level if is_down else extreme >= barrier_level
            yield level[is_breached == knocks_in]
        elif payoff.type == "asian":
            yield total / len(deviations)
        else:
            yield level


class _PayoffSums(NamedTuple):
    """Sums over all paths, with one value a row."""

    paying_paths: Floats
    payoff: Floats
    squared_payoff: Floats


def _payoff_sums(outcomes: Iterator[Floats], strike: Floats, is_call: Flags) -> _PayoffSums:
    """Outcomes are binned between the strikes, so more strikes cost almost nothing.

    Like the outcomes, `strike` is measured from the forward.
    """
    edges, edge_of_row = np.unique(strike, return_inverse=True)
    # Each bin has a count of its outcomes, their sum, and the sum of their squares.
    moments = np.zeros((3, len(edges) + 1))
    for batch in outcomes:
        batch.sort()
        bins = np.searchsorted(edges, batch)
        bin_starts = np.flatnonzero(np.diff(bins, prepend=-1))
        if len(bin_starts):
            powers = np.array([np.ones(len(batch)), batch, batch * batch])
            moments[:, bins[bin_starts]] += np.add.reduceat(powers, bin_starts, axis=1)
    up_to_bin = np.cumsum(moments, axis=1)
    from_bin_on = np.cumsum(moments[:, ::-1], axis=1)[:, ::-1]
    count, total, total_of_squares = np.where(
        is_call, from_bin_on[:, edge_of_row + 1], up_to_bin[:, edge_of_row]
    )
    return _PayoffSums(
        paying_paths=count,
        payoff=np.abs(total - count * strike),
        squared_payoff=total_of_squares + strike * (count * strike - 2 * total),
    )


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


@checked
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

    `model` must be `Additive`. `times` are in years and rising, and the last is the expiry. `vols`
    holds the model's sigma_t at each, in price units per √year. `forward` is one number in price
    units; `strike`, `is_call`, `rate`, `discount_factor` and `annuity` are as in `Options`.
    `payoff` is European unless given. `paths` says how many to draw, and the same `seed` gives the
    same prices.

    >>> import pricing
    >>> result = pricing.monte_carlo(
    ...     pricing.Additive(eta=0, k=0.5), forward=0, times=[0.5, 1], vols=[20, 20], strike=0,
    ...     is_call=True, payoff=pricing.Payoff(type="asian"),
    ... )
    >>> result.price.round()
    array([6.])
    """
    if not isinstance(model, Additive):
        raise InvalidInputError("model must be additive here", field="model")
    columns.require_parameter("forward", forward)
    columns.require_parameter("paths", paths, paths >= 2, "2 or more")
    columns.require_parameter("seed", seed, seed >= 0, "0 or more")
    times = columns.as_series("times", times)
    deviations = _deviations(times, columns.as_series("vols", vols))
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
    outcomes = _outcomes(model, deviations, payoff, forward, paths, seed)
    sums = _payoff_sums(outcomes, options.strike - forward, options.is_call)
    mean = sums.payoff / paths
    variance = np.maximum(sums.squared_payoff / paths - mean * mean, 0.0)
    price = options.discount_factor * mean
    error = options.discount_factor * np.sqrt(variance / (paths - 1))
    status = first_that_applies(
        (options.missing(), Status.MISSING_VALUE), (~np.isfinite(price + error), Status.NOT_FINITE)
    )
    has_failed = status > 0
    price[has_failed] = np.nan
    error[has_failed] = np.nan
    # More paths would not help a row that has failed, nor one with no vol, whose price is exact.
    needs_no_paths = has_failed | (deviations[-1] == 0)
    paying_paths = np.where(needs_no_paths, np.inf, sums.paying_paths)
    warnings = options.warnings + _warnings(payoff, forward, paying_paths, paths)
    return MonteCarloResult(
        price=price, standard_error=error, status_number=status, warnings=warnings
    )
