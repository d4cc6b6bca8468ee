"""Basket and spread options on normal forwards (Choi et al. 2022, section 7.1) or lognormal."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.exotics.lognormal_sum import MOST_ASSETS, lognormal_sum
from pricing.exotics.normal_sum import normal_sum
from pricing.exotics.results import leg_model, settled
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.times import Dates
from pricing.vanilla.prices import PriceResult, check_input

# Room for the rounding in a matrix that was computed, not typed.
ROUNDING = 1e-12


@dataclass(kw_only=True)
class BasketResult(PriceResult):
    forward: float
    vol: float
    """The basket's normal vol; under Black, today's."""
    deltas: Floats
    """Rows by assets, as are gammas and vegas."""
    gammas: Floats | None = None
    vegas: Floats | None = None
    correlation_risk: Floats | None = None
    """Per 1.0 added to the correlation of every pair."""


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
    model: Model | None = None,
    greeks: bool = False,
    **dates: Unpack[Dates],
) -> BasketResult:
    """Options on sum(weights * forwards); a spread has weights 1 and -1.

    `model` is Bachelier, the default, or Black; `vols` are in its units.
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
    model, (forwards, weights, vols) = leg_model(model), assets.values()
    local = np.ones(count)
    if isinstance(model, Black):
        local = forwards + model.shift
        columns.require("forwards", forwards, local <= 0, f"above {model.floor + 0:g} under black")
        columns.require_parameter(
            "forwards", count, count <= MOST_ASSETS, f"at most {MOST_ASSETS} assets under black"
        )
    exposure = weights * vols * local
    forward = float(weights @ forwards)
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
    # Each greek is a sum over the matrix of gammas, by the pricing equation.
    own, moves = np.eye(count), vols * local
    left, right = [own, own * local, own * moves], [own, matrix * moves, (1 - own) * moves]
    pairs = np.array([np.vstack(left), np.vstack(right)])[:, : 3 * count * greeks]
    if isinstance(model, Black):
        if len(years := options.given["expiry"]) != 1:
            raise InvalidInputError("a basket under black has one expiry", field="expiry")
        covariance = matrix * np.outer(vols, vols) * np.fmax(years, 0.0)
        terms = options.strike + model.shift * weights.sum(), options.is_call, pairs
        price, deltas, curvatures = (
            options.discount_factor * each
            for each in lognormal_sum(weights, local, covariance, *terms)
        )
    else:
        price, delta, gamma = normal_sum(options, level, greeks)
        deltas, curvatures = (
            np.outer(weights, delta),
            np.outer((pairs @ weights).prod(axis=0), gamma),
        )
    found = {"price": price, "deltas": deltas}
    if greeks:
        gammas, vegas, crosses = curvatures.reshape(3, count, len(options))
        risk = 0.5 * options.expiry * crosses.sum(axis=0)
        found |= {"gammas": gammas, "vegas": options.expiry * vegas, "correlation_risk": risk}
    return BasketResult(
        status_number=settled(model, options, level, found),
        warnings=check_input(model, options, vols),
        forward=forward,
        vol=vol,
        **{name: np.ascontiguousarray(each.T) for name, each in found.items()},
    )
