"""Basket and spread options on normal forwards (Choi et al. 2022, section 7.1) or lognormal.

Normal legs have a normal sum, which Bachelier's formula prices, and lognormal ones go to a
quadrature. By the pricing equation, vegas and correlation risk are sums over the matrix of gammas.
"""

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.times import Dates
from pricing.exotics.lognormal_sum import MOST_ASSETS, SumValues, lognormal_sum
from pricing.exotics.normal_sum import normal_sum
from pricing.exotics.results import leg_model, settle_sum
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Floats, Table
from pricing.vanilla.greeks import DESK_FACTORS, Units
from pricing.vanilla.prices import PriceResult, check_input

# A matrix that was computed, and not typed, may break its rules by this much.
ROUNDING = 1e-12
DESK_CORRELATION_MOVE = 0.01


@dataclass(kw_only=True)
class BasketResult(PriceResult):
    """The discounted `price` of each option on a basket, and its risk to each asset.

    `forward` is the basket's, in price units. `deltas` and `gammas` are per price unit of an
    asset's own forward, and `vegas` are per 1.0 of its vol, or per 0.01 in desk units.
    Only `deltas` come without `greeks`.

    >>> import pricing
    >>> spread = pricing.basket_price(
    ...     forwards=[40, 42], weights=[1, -1], vols=[20, 20], correlation=[[1, 0.5], [0.5, 1]],
    ...     strike=-2, expiry=1, is_call=True,
    ... )
    >>> spread.forward, spread.deltas.round(4).tolist()
    (-2.0, [[0.5, -0.5]])
    """

    forward: float
    vol: float
    """The basket's normal vol; under Black, today's."""
    deltas: Floats
    """Rows by assets, as are gammas and vegas."""
    gammas: Floats | None = None
    vegas: Floats | None = None
    correlation_risk: Floats | None = None
    """Per 1.0 added to the correlation of every pair, or per 0.01 in desk units."""
    units: Units = "raw"

    def in_desk_units(self) -> "BasketResult":
        """The same, with vegas and correlation risk per 0.01."""
        if self.units == "desk" or self.vegas is None or self.correlation_risk is None:
            return self
        vegas = DESK_FACTORS["vega"] * self.vegas
        correlation_risk = DESK_CORRELATION_MOVE * self.correlation_risk
        return replace(self, vegas=vegas, correlation_risk=correlation_risk, units="desk")


def _checked_correlation(correlation: ArrayLike, assets: int) -> Floats:
    def refuse(reason: str) -> InvalidInputError:
        return InvalidInputError(f"correlation {reason}", field="correlation")

    try:
        matrix = np.array(correlation, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (assets, assets):
        raise refuse(f"must be a {assets} by {assets} matrix: a row and a column for each asset")
    for is_wrong, rule in (
        (~(np.abs(matrix) <= 1 + ROUNDING), "must lie from -1 to 1"),
        (np.diag(np.abs(np.diag(matrix) - 1) > ROUNDING), "must have 1 on its diagonal"),
        (np.abs(matrix - matrix.T) > ROUNDING, "must be symmetric"),
    ):
        if is_wrong.any():
            row, column = np.argwhere(is_wrong)[0]
            raise refuse(f"{rule}, but entry [{row}][{column}] is {matrix[row, column]}")
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -ROUNDING * assets:
        raise refuse(
            f"must be positive semi-definite, but it has an eigenvalue of {smallest:.3g}: no "
            "assets can have all these correlations at once"
        )
    return matrix


def _greek_pairs(correlation: Table, vols: Floats, vol_units: Floats) -> Table:
    """The pairs of directions whose second derivatives give gammas, vegas and correlation risk.

    Each of the three has one pair an asset. An asset's vol times its `vol_units` is a normal vol.
    """
    identity = np.eye(len(vols))
    normal_vols = vols * vol_units
    left = np.vstack([identity, identity * vol_units, identity * normal_vols])
    right = np.vstack([identity, correlation * normal_vols, (1 - identity) * normal_vols])
    return np.array([left, right])


def _normal_values(
    options: Options, vol: Floats, weights: Floats, pairs: Table, greeks: bool
) -> SumValues:
    """The discounted values of options on normal legs, whose sum has that `vol`."""
    price, delta, gamma = normal_sum(options, vol, greeks)
    left_moves, right_moves = pairs @ weights
    return SumValues(price, np.outer(weights, delta), np.outer(left_moves * right_moves, gamma))


def _lognormal_values(
    options: Options,
    shift: float,
    weights: Floats,
    shifted_forwards: Floats,
    yearly_covariance: Table,
    pairs: Table,
) -> SumValues:
    """The discounted values of options on lognormal legs."""
    years = options.given["expiry"]
    if len(years) != 1:
        raise InvalidInputError("a basket under black has one expiry", field="expiry")
    covariance = yearly_covariance * np.fmax(years, 0.0)
    strike = options.strike + shift * weights.sum()
    values = lognormal_sum(weights, shifted_forwards, covariance, strike, options.is_call, pairs)
    return SumValues(*(options.discount_factor * table for table in values))


@checked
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
    """Discounted prices of options on sum(weights * forwards). A spread has weights 1 and -1.

    `forwards`, in price units, `weights` and `vols` have one value an asset, and `correlation` is
    assets by assets. `model` is Bachelier, the default, or Black, and `vols` are in its units.
    `strike`, `is_call`, `expiry` or the `dates`, `rate`, `discount_factor` and `annuity` are as in
    `Options`. `greeks` adds gammas, vegas and correlation risk. The last two are per 1.0; the
    result's `in_desk_units` restates them per 0.01.

    >>> import pricing
    >>> spread = pricing.basket_price(
    ...     forwards=[40, 42], weights=[1, -1], vols=[20, 20], correlation=[[1, 0.5], [0.5, 1]],
    ...     strike=-2, expiry=1, is_call=True,
    ... )
    >>> spread.price.round(3)
    array([7.979])
    """
    forwards = columns.as_series("forwards", forwards)
    weights = columns.as_series("weights", weights)
    vols = columns.as_series("vols", vols)
    assets = columns.series_length({"forwards": forwards, "weights": weights, "vols": vols})
    if not assets:
        raise InvalidInputError("forwards must hold at least one asset", field="forwards")
    columns.require_not_negative("vols", vols)
    correlation = _checked_correlation(correlation, assets)
    model = leg_model(model)
    # What turns each asset's vol into a normal vol: 1, or under Black its shifted forward.
    vol_units = np.ones(assets)
    if isinstance(model, Black):
        vol_units = forwards + model.shift
        # Adding 0 prints a floor of -0.0 as 0.
        rule = f"above {model.floor + 0:g} under black"
        columns.require("forwards", forwards, vol_units <= 0, rule)
        columns.require_parameter(
            "forwards", assets, assets <= MOST_ASSETS, f"at most {MOST_ASSETS} assets under black"
        )

    forward = float(weights @ forwards)
    # For a spread this is s1² - 2 rho s1 s2 + s2². Choi et al. (2022) omit the 2 by mistake.
    leg_vols = weights * vols * vol_units
    variance = float(leg_vols @ correlation @ leg_vols)
    vol = math.sqrt(max(variance, 0.0))
    if not (math.isfinite(forward) and math.isfinite(vol)):
        raise InvalidInputError("weights times forwards or vols overflow; use smaller units")
    options, (row_vols,) = Options(
        forward=forward,
        strike=strike,
        expiry=expiry,
        is_call=is_call,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
        **dates,
    ).align(vol=vol)

    pairs = _greek_pairs(correlation, vols, vol_units) if greeks else np.empty((2, 0, assets))
    if isinstance(model, Black):
        covariance = correlation * np.outer(vols, vols)
        values = _lognormal_values(options, model.shift, weights, vol_units, covariance, pairs)
    else:
        values = _normal_values(options, row_vols, weights, pairs, greeks)
    results = {"price": values.value, "deltas": values.deltas}
    if greeks:
        gammas, yearly_vegas, cross_gammas = values.curvatures.reshape(3, assets, len(options))
        results["gammas"] = gammas
        results["vegas"] = options.expiry * yearly_vegas
        results["correlation_risk"] = 0.5 * options.expiry * cross_gammas.sum(axis=0)
    status = settle_sum(model, options, row_vols, results)
    return BasketResult(
        status_number=status,
        warnings=check_input(model, options, vols),
        forward=forward,
        vol=vol,
        units="raw",
        **{name: np.ascontiguousarray(table.T) for name, table in results.items()},
    )
