"""Basket and spread options on normal forwards: Choi et al. (2022), section 7.1."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.exotics.normal_sum import price_and_delta
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.times import Dates
from pricing.vanilla.prices import PriceResult

# Room for the rounding in a matrix that was computed, not typed.
ROUNDING = 1e-12


@dataclass(kw_only=True)
class BasketResult(PriceResult):
    forward: float
    vol: float
    """The basket's normal vol."""
    deltas: Floats
    """Rows by assets."""


def _checked_correlation(correlation: ArrayLike, assets: int) -> Floats:
    def refuse(reason: str) -> InvalidInputError:
        return InvalidInputError(f"correlation {reason}", field="correlation")

    try:
        matrix = np.array(correlation, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (assets, assets):
        raise refuse(f"must be a {assets} by {assets} matrix: a row and a column for each asset")
    for wrong, rule in (
        (~(np.abs(matrix) <= 1 + ROUNDING), "must lie from -1 to 1"),
        (np.diag(np.abs(np.diag(matrix) - 1) > ROUNDING), "must have 1 on its diagonal"),
        (np.abs(matrix - matrix.T) > ROUNDING, "must be symmetric"),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise refuse(f"{rule}, but entry [{row}][{column}] is {matrix[row, column]}")
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -ROUNDING * assets:
        raise refuse(
            f"must be positive semi-definite, but it has an eigenvalue of {smallest:.3g}: no "
            "assets can have all these correlations at once"
        )
    return matrix


@np.errstate(all="ignore")
def basket_price(
    *,
    forwards: ArrayLike,
    weights: ArrayLike,
    vols: ArrayLike,
    correlation: ArrayLike,
    strike: ArrayLike,
    expiry: float | None = None,
    is_call: ArrayLike,
    rate: ArrayLike | None = None,
    discount_factor: ArrayLike | None = None,
    annuity: ArrayLike | None = None,
    **dates: Unpack[Dates],
) -> BasketResult:
    """Options on sum(weights * forwards); `vols` are normal. A spread has weights 1 and -1.

    The paper's spread variance lacks the 2 in s1^2 - 2 rho s1 s2 + s2^2.
    """
    assets = {
        name: columns.as_series(name, values)
        for name, values in {"forwards": forwards, "weights": weights, "vols": vols}.items()
    }
    if not (count := columns.series_length(assets)):
        raise InvalidInputError("forwards must hold at least one asset", field="forwards")
    columns.require_not_negative("vols", assets["vols"])
    matrix = _checked_correlation(correlation, count)
    exposure = assets["weights"] * assets["vols"]
    forward = float(assets["weights"] @ assets["forwards"])
    vol = math.sqrt(max(float(exposure @ matrix @ exposure), 0.0))
    if not (math.isfinite(forward) and math.isfinite(vol)):
        raise InvalidInputError("weights times forwards or vols overflow; use smaller units")
    options, (level,) = Options(
        forward=forward,
        strike=strike,
        expiry=expiry,
        is_call=is_call,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
        **dates,
    ).align(vol=vol)
    result, delta = price_and_delta(options, level)
    deltas = np.outer(delta, assets["weights"])
    result.status_number[np.isinf(deltas).any(axis=1)] = Status.NOT_FINITE
    deltas[np.isinf(deltas)] = np.nan
    return BasketResult(**vars(result), forward=forward, vol=vol, deltas=deltas)
