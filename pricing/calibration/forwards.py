"""Forwards and discount factors by put-call parity: call - put = discount * (forward - strike).

This is stage 1 of Baviera and Massaria's cascade, made robust to stale quotes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.calibration.quotes import LARGEST_NUMBER, Exclusion, Fit, Quotes, tick_size
from pricing.calibration.robust_line import robust_line
from pricing.errors import InvalidInputError
from pricing.numerics.arrays import Floats, Indices

# A discount factor outside this range means that the pairs are noise.
PLAUSIBLE_DISCOUNT = 0.01, 2.0


class Parity(NamedTuple):
    forward: float
    """NaN where the quotes do not determine it; likewise the discount factor."""
    discount_factor: float
    pairs: Indices
    """Two rows of row numbers, the puts and the calls that were used."""
    stale: Indices
    rmse: float

    @property
    def found(self) -> bool:
        return math.isfinite(self.forward) and math.isfinite(self.discount_factor)


@dataclass(kw_only=True)
class ForwardCurve(Fit):
    """By rising expiry; NaN where there are too few pairs."""

    expiry: Floats
    forward: Floats
    discount_factor: Floats
    rate: Floats
    pairs: Indices
    rmse: Floats


def _shared(name: str, column: Floats | None, rows: Indices) -> float | None:
    """The one value that a column has across an expiry."""
    if column is None or not len(rows := rows[~np.isnan(column[rows])]):
        return None
    values = column[rows]
    differs = np.abs(values - values[0]) > 1e-9 * abs(values[0])
    if differs.any():
        raise InvalidInputError(
            f"{name} differs within one expiry, at rows {rows[0]} and {rows[differs][0]}, so the "
            f"quotes mix two products or two dates; fit one at a time, or leave {name} out",
            field=name,
            row=int(rows[differs][0]),
        )
    return float(values[0])


def _noise(quotes: Quotes, pairs: Indices) -> Floats:
    """Each pair's bid-ask spread, relative to the usual one."""
    if quotes.bid is not None and quotes.ask is not None:
        spread = np.hypot(*(quotes.ask[pairs] - quotes.bid[pairs]))
        if len(known := spread[spread > 0]):
            relative = np.where(spread > 0, spread, known.max()) / np.median(known)
            return np.asarray(np.clip(relative, 0.05, 100.0))
    return np.ones(pairs.shape[1])


def _rounding(prices: Floats, strike: Floats) -> float:
    """Two ticks of the price grid: parity cannot be expected to hold more closely."""
    reach = prices.max() + np.abs(strike).max()
    return float(max(min(2.01 * tick_size(prices), 1e-3 * reach), 1e-12 * reach))


@np.errstate(all="ignore")
def parity(quotes: Quotes, rows: Indices, assumed_discount: float | None = None) -> Parity:
    """The forward and discount factor of one expiry's rows, holding whichever the quotes give."""
    forward = _shared("forward", quotes.forward, rows)
    prepaid = _shared("spot", quotes.prepaid_forward, rows)
    discount = _shared("discounting", quotes.discount_factor, rows) or assumed_discount
    paired = np.flatnonzero(quotes.strike[rows[1:]] == quotes.strike[rows[:-1]])
    pairs = np.array([rows[paired], rows[paired + 1]])
    pinned = forward is not None or prepaid is not None
    if pinned:
        # A pair struck at the pin says nothing of the slope.
        pairs = pairs[:, quotes.strike[pairs[0]] != (forward or 0.0)]
    lever = (forward or 0.0) - quotes.strike[pairs[0]]
    gap = quotes.price[pairs[1]] - quotes.price[pairs[0]] - (prepaid or 0.0)
    kept, rmse = np.ones(len(gap), dtype=np.bool_), math.nan
    if len(gap) >= (2 if discount is None and not pinned else 1):
        tolerance = _rounding(quotes.price[rows], quotes.strike[rows])
        line = robust_line(lever, gap, _noise(quotes, pairs), tolerance, discount, pinned)
        if discount is not None or PLAUSIBLE_DISCOUNT[0] < line.slope < PLAUSIBLE_DISCOUNT[1]:
            discount, kept = line.slope, line.kept
            forward = forward if pinned else line.intercept / discount
            rmse = math.sqrt(np.mean((gap - line.intercept - discount * lever)[kept] ** 2))
    if prepaid is not None and discount is not None:
        forward = prepaid / discount
    if forward is None or not abs(forward) < LARGEST_NUMBER:
        forward = math.nan
    return Parity(forward, discount or math.nan, pairs[:, kept], pairs[:, ~kept].ravel(), rmse)


def typical_rate(expiry: Floats, discount_factor: Floats) -> float | None:
    """The median rate of the expiries that have one."""
    with np.errstate(all="ignore"):
        rates = -np.log(discount_factor) / expiry
    rates = rates[np.isfinite(rates)]
    return float(np.median(rates)) if len(rates) else None


@np.errstate(all="ignore")
def calibrate_forwards(quotes: Quotes) -> ForwardCurve:
    """Each expiry's forward and discount factor. One with too few pairs does not sink the rest."""
    reasons, groups = quotes.screened()
    results = [parity(quotes, rows) for rows in groups]
    if not any(result.found for result in results):
        raise InvalidInputError(
            "no expiry has enough call-put pairs: 2 strikes with both a call and a put are needed "
            "(1 if a rate or a forward is given), and call − put must fall as the strike rises"
        )
    for rows, result in zip(groups, results, strict=True):
        reasons[rows] = Exclusion.UNPAIRED if result.found else Exclusion.NO_FORWARD
        if result.found:
            reasons[result.pairs], reasons[result.stale] = Exclusion.USED, Exclusion.PARITY_OUTLIER
    expiry = quotes.live_expiries()
    discount = np.array([result.discount_factor for result in results])
    return ForwardCurve(
        expiry=expiry,
        forward=np.array([result.forward for result in results]),
        discount_factor=discount,
        rate=0.0 - np.log(discount) / expiry,
        pairs=np.array([result.pairs.shape[1] for result in results]),
        rmse=np.array(
            [result.rmse if result.pairs.size or not result.found else 0.0 for result in results]
        ),
        exclusion_number=reasons,
        warnings=[],
    )
