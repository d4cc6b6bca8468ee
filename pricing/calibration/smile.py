"""One model fitted to one expiry.

A model with parameters is fitted by least squares, within the ranges that `shapes.py` gives. The
spline has a fit of its own, in `spline/`. Either way, the result is then priced at every quote.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.calibration.arbitrage import smile_arbitrage_warnings
from pricing.calibration.shapes import (
    SHAPES,
    FreeParameter,
    HeldParameters,
    bound_warnings,
    search_parameters,
    split_shape,
)
from pricing.calibration.spline.surface import fit_spline
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.warnings import ResultWarning
from pricing.models.base import Model
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.quotes.fit_results import PricedFit
from pricing.quotes.prepared import PreparedQuotes, one_expiry
from pricing.quotes.quotes import Quotes
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import Range
from pricing.vanilla.prices import price

# The vol is searched for as a multiple of the model's rough at-the-money vol, which has no units.
VOL_MULTIPLE = FreeParameter(Range(1e-3, 1e3, logarithmic=True), starts=(1.0, 1.0, 0.7))
# Prices that differ by less than this share are equal but for rounding.
RELATIVE_ROUNDING = 1e-14


@dataclass(kw_only=True)
class SmileFit(PricedFit):
    """What `calibrate_smile` returns. Give its `model` and `vol` to `price` or `greeks`.

    Attributes:
        model: The model, with its fitted parameters.
        vol: The model's level, in its own units.
        expiry: The time to expiry, in years.
        forward: The forward, as given or from put-call parity, in price units.
        discount_factor: The discount factor, as given or from put-call parity.
        converged: Whether the search settled. `rmse` says how good the fit is.
        fitted_price: The model's discounted price for each quote.
        rmse: The root mean square error over the quotes used, in price units.
        warnings: What a desk should know before it uses the fit.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-5, 0, 5], vol=20, vol_model=pricing.Bachelier(), forward=-1, expiry=0.25
    ... )
    >>> fit = pricing.calibrate_smile(pricing.Bachelier, quotes)
    >>> fit.forward, round(fit.vol, 4), fit.converged
    (-1.0, 20.0, True)
    """

    model: Model
    vol: float
    expiry: float
    forward: float
    discount_factor: float
    converged: bool


class SliceFit(NamedTuple):
    """The best model and vol for one expiry, and whether the search converged."""

    model: Model
    vol: float
    converged: bool


class _AtTheMoney:
    """The market's at-the-money option, which gives the vol of a model of any shape."""

    def __init__(self, quoted: Slice) -> None:
        self._forward = np.array([quoted.forward])
        self._expiry = np.array([quoted.expiry])
        self._normal_vol = np.array([quoted.atm_vol])
        self._time_value = np.array([quoted.atm_value])

    def rough_vol(self, model: Model) -> float:
        """The model's quick equivalent of the market's normal vol."""
        return float(model.vol_guess(self._forward, self._forward, self._normal_vol)[0])

    def matching_vol(self, model: Model) -> float:
        """The vol at which the model gives the market's price.

        Where the price is proportional to the vol, one rescaling finds it (Choi et al., eq. 26
        and 27). Other models need their implied vol.
        """
        terms = self._forward, self._forward, self._expiry
        vol = np.array([self.rough_vol(model)])
        vol *= self._time_value / model.time_value(*terms, vol)
        relative_error = model.time_value(*terms, vol)[0] / self._time_value[0] - 1
        if abs(relative_error) < RELATIVE_ROUNDING:
            return float(vol[0])
        return float(model.implied_vol(*terms, self._time_value)[0])


def fit_slice(
    kind: type[Model],
    quoted: Slice,
    free: Mapping[str, FreeParameter],
    fixed: Mapping[str, float],
    *,
    match_atm: bool,
) -> SliceFit:
    """Fit the free parameters, and the vol too unless it is to match the at-the-money price."""
    at_the_money = _AtTheMoney(quoted)
    error_scale: Floats = np.sqrt(quoted.weight / quoted.weight.mean()) / quoted.quoted_size
    vols = np.empty(len(quoted.rows))
    unknowns = list(free.values())
    if not match_atm:
        unknowns.append(VOL_MULTIPLE)

    def model_and_vol(values: list[float]) -> tuple[Model, float]:
        shape = dict(zip(free, values[: len(free)], strict=True))
        model = kind(**fixed, **shape)
        if match_atm:
            return model, at_the_money.matching_vol(model)
        return model, at_the_money.rough_vol(model) * values[-1]

    def scaled_errors(values: list[float]) -> Floats:
        model, vol = model_and_vol(values)
        vols.fill(vol if vol > 0 else math.nan)
        errors, _ = quoted.misses(model.time_value(*quoted.terms, vols))
        return errors * error_scale

    solution = search_parameters(scaled_errors, unknowns)
    model, vol = model_and_vol(solution.values)
    return SliceFit(model, vol, solution.converged)


def _require_known_parameters(kind: type[Model], held: HeldParameters) -> None:
    known = {field.name for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    unknown = set(held) - known
    if unknown:
        raise InvalidInputError(f"{kind.name} has no parameter {min(unknown)}", field="model")


def _fixed_floor(
    kind: type[Model], free: Mapping[str, FreeParameter], fixed: Mapping[str, float]
) -> float:
    """The model's lowest price if no free parameter moves it, and otherwise minus infinity."""
    first = kind(**fixed, **{name: parameter.starts[0] for name, parameter in free.items()})
    second = kind(**fixed, **{name: parameter.starts[1] for name, parameter in free.items()})
    return first.floor if first.floor == second.floor else -math.inf


def _not_fitted_warnings(fixed: Mapping[str, float], held: HeldParameters) -> list[ResultWarning]:
    """A warning of the parameters that were neither given by the caller nor fitted."""
    settings = [f"{name} is set to {value:g}" for name, value in fixed.items() if name not in held]
    if not settings:
        return []
    text = "{subjects}, not fitted: these quotes do not determine it."
    return [ResultWarning("parameter_not_fitted", text, "model", settings)]


def _fit_parametric_smile(
    kind: type[Model], prepared: PreparedQuotes, held: HeldParameters, match_atm: bool
) -> tuple[SliceFit, list[ResultWarning]]:
    _require_known_parameters(kind, held)
    (quoted,) = prepared.slices
    shape = SHAPES[kind](quoted, held) if kind in SHAPES else {}
    free, fixed = split_shape(shape, held)

    floor = _fixed_floor(kind, free, fixed)
    if floor >= min(quoted.forward, quoted.strike[0]):
        prepared.leave_out_strikes_below(floor)
        (quoted,) = prepared.slices
    prepared.require_quotes(len(free) + 1, list(free))

    fit = fit_slice(kind, quoted, free, fixed, match_atm=match_atm)
    warnings = [
        *_not_fitted_warnings(fixed, held),
        *bound_warnings(free, fit.model),
        *smile_arbitrage_warnings(fit.model, fit.vol, quoted),
    ]
    return fit, warnings


def _fit_spline_smile(
    prepared: PreparedQuotes, held: HeldParameters, match_atm: bool
) -> tuple[SliceFit, list[ResultWarning]]:
    parameters = held.keys() - {"floor", "one_underlying"}
    if match_atm or parameters:
        raise InvalidInputError(
            "a spline fits every quote; it takes floor, but no match_atm and no parameters",
            field="model",
        )
    fit = fit_spline(prepared, held.get("floor"), one_underlying=False)
    return SliceFit(fit.model, fit.model.atm_vol[0], fit.converged), fit.warnings


@checked
@np.errstate(all="ignore")
def calibrate_smile(
    kind: type[Model],
    quotes: Quotes,
    *,
    held: HeldParameters | None = None,
    match_atm: bool = False,
    moneyness_limit: float | None = None,
) -> SmileFit:
    """Fit a model to one expiry by weighted least squares. A poor fit is returned, not refused.

    Args:
        kind: The model's class, such as `pricing.Sabr`.
        quotes: The quotes of one expiry.
        held: Parameters that stay as given, by name; the rest are fitted. `shift`, `formula` and
            `alpha` are conventions, and keep their defaults. `pricing.Spline` has no parameters
            to hold, but takes `floor` here, in price units.
        match_atm: Whether to fix the vol so that the at-the-money price is the market's.
        moneyness_limit: Only strikes within this many price units of the forward are fitted.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-10, -5, 0, 5, 10], vol=[23.0, 21.2, 20.0, 19.6, 20.0],
    ...     vol_model=pricing.Bachelier(), forward=0, expiry=0.25,
    ... )
    >>> fit = pricing.calibrate_smile(pricing.Sabr, quotes, held={"beta": 0})
    >>> round(fit.vol, 1), round(fit.model.rho, 2), round(fit.model.nu, 1)
    (19.3, -0.24, 1.4)
    """
    held = held or {}
    prepared = one_expiry(quotes, moneyness_limit, 1, kind)
    if kind is Spline:
        fit, warnings = _fit_spline_smile(prepared, held, match_atm)
    else:
        fit, warnings = _fit_parametric_smile(kind, prepared, held, match_atm)

    usable_vol = fit.vol if 0 < fit.vol < math.inf else math.nan
    fitted_price = price(fit.model, prepared.options(), vol=usable_vol).price
    quality = prepared.judged(fitted_price)
    if not math.isfinite(quality.rmse):
        message = f"{kind.name} cannot price these quotes with the parameters that are held"
        if match_atm:
            message += ", at the market's at-the-money price"
        raise InvalidInputError(message, field="model")
    if kind is Spline:
        warnings += quality.missed_quote_warnings(prepared)

    (quoted,) = prepared.slices
    return SmileFit(
        model=fit.model,
        vol=fit.vol,
        expiry=quoted.expiry,
        forward=quoted.forward,
        discount_factor=quoted.discount_factor,
        converged=fit.converged,
        **quality.fields(prepared, warnings),
    )
