"""One model fitted to every expiry: the spline, or Baviera and Massaria's cascade (section 3).

In the cascade, forwards come from parity and each expiry's level from its at-the-money vol, which
leaves eta and k to fit the whole surface. The spline's own fit is in `spline/`.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pricing.calibration.comparisons import Comparisons, compare_fits
from pricing.calibration.panel import Panel
from pricing.calibration.shapes import ADDITIVE, bound_warnings, search_parameters, split_shape
from pricing.calibration.spline.surface import fit_spline
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.result_table import ResultTable
from pricing.core.warnings import ResultWarning
from pricing.models.additive import Additive
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.quotes.fit_results import PricedFit
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.quotes import Quotes
from pricing.quotes.slices import Slice
from pricing.vanilla.prices import price

# A first expiry is distressed if its vol is this many times the next one's, and its standard
# deviation this share of its forward. Section 4.2 tests the parity rate, which is mostly noise.
DISTRESS_RATIO = 1.5
DISTRESS_SHARE = 0.25
# The comparison fits have up to three unknowns.
LEAST_QUOTES_TO_COMPARE = 3


@dataclass(kw_only=True)
class SurfaceSlices(ResultTable):
    """One value for each fitted expiry, by rising expiry."""

    expiry: Floats
    """In years."""
    forward: Floats
    discount_factor: Floats
    atm_vol: Floats
    """The normal vol at the forward, in price units per root year."""
    vol: Floats
    """The level at which the model prices that expiry."""
    rmse: Floats
    """In price units."""


@dataclass(kw_only=True)
class SurfaceFit(PricedFit):
    """What `calibrate_surface` returns.

    Attributes:
        model: The fitted model.
        slices: Arrays by rising expiry: `expiry` in years, `forward`, `discount_factor`, the normal
            `atm_vol`, the model's `vol`, and `rmse` in price units.
        converged: Whether the search settled. `rmse` says how good the fit is.
        comparisons: The three comparison fits, if `compare` asked for them.
        fitted_price: The model's discounted price for each quote.
        rmse: The root mean square error over the quotes used, in price units.
        warnings: What a desk should know before it uses the fit.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-5, 0, 5] * 2, expiry=[0.25] * 3 + [1] * 3, forward=0,
    ...     vol=[21, 20, 21, 16.2, 16, 16.2], vol_model=pricing.Bachelier(),
    ... )
    >>> slices = pricing.calibrate_surface(quotes).slices
    >>> slices.expiry.tolist(), slices.atm_vol.round(2).tolist()
    ([0.25, 1.0], [20.0, 16.0])
    """

    model: Additive | Spline
    slices: SurfaceSlices
    converged: bool
    comparisons: Comparisons | None


def _distress_warnings(slices: list[Slice]) -> list[ResultWarning]:
    if len(slices) < 2:
        return []
    first, second = slices[:2]
    is_wide = first.deviation > DISTRESS_SHARE * abs(first.forward)
    is_above_next = first.atm_vol > DISTRESS_RATIO * second.atm_vol
    if not (is_wide and is_above_next):
        return []
    text = (
        f"The first expiry, at {first.name}, looks distressed: its at-the-money vol is "
        f"{first.atm_vol:.4g}, against {second.atm_vol:.4g} for the next, on a forward of "
        f"{first.forward:.4g}. One shape is unlikely to suit it and the others; consider fitting "
        "it alone."
    )
    return [ResultWarning("distressed_expiry", text)]


def _calendar_warnings(slices: list[Slice], *, one_underlying: bool) -> list[ResultWarning]:
    falls = [
        f"from {near.name} to {far.name}"
        for near, far in itertools.pairwise(slices)
        if far.deviation < near.deviation
    ]
    if not falls:
        return []
    text = "Total variance falls {subjects}: that is calendar arbitrage, "
    if one_underlying:
        text += "so the fit departs from those quotes."
    else:
        text += "if the expiries are on one underlying."
    return [ResultWarning("falling_variance", text, subjects=falls)]


def _surface_fit(
    prepared: PreparedQuotes,
    model: Additive | Spline,
    vol: Floats,
    converged: bool,
    warnings: list[ResultWarning],
) -> SurfaceFit:
    """Price every quote with a fitted model, which has one `vol` for each slice."""
    slice_of_quote = prepared.terms.slice_number
    fitted_price = price(model, prepared.options(), vol=vol[slice_of_quote]).price
    quality = prepared.judged(fitted_price)
    if isinstance(model, Spline):
        warnings = warnings + quality.missed_quote_warnings(prepared)
    quoted_atm_vol = np.array([quoted.atm_vol for quoted in prepared.slices])
    slices = SurfaceSlices(
        expiry=np.array([quoted.expiry for quoted in prepared.slices]),
        forward=np.array([quoted.forward for quoted in prepared.slices]),
        discount_factor=np.array([quoted.discount_factor for quoted in prepared.slices]),
        # A spline's level is its own at-the-money vol. The additive model matches the market's.
        atm_vol=vol if isinstance(model, Spline) else quoted_atm_vol,
        vol=vol,
        rmse=quality.slice_rmse,
    )
    return SurfaceFit(
        model=model,
        slices=slices,
        converged=converged,
        comparisons=None,
        **quality.fields(prepared, warnings),
    )


def _additive_surface(prepared: PreparedQuotes, held: dict[str, float], alpha: float) -> SurfaceFit:
    """The cascade: fit eta and k, with each expiry's vol set to match its at-the-money price."""
    free, _ = split_shape(ADDITIVE, held)
    prepared.require_quotes(len(free) + 1, list(free))
    panel = Panel(prepared.slices)
    atm_vol = np.array([quoted.atm_vol for quoted in prepared.slices])

    def model_and_vols(values: list[float]) -> tuple[Additive, Floats]:
        shape = held | dict(zip(free, values, strict=True))
        model = Additive(eta=shape["eta"], k=shape["k"], alpha=alpha)
        return model, atm_vol / model.at_the_money().level

    def scaled_errors(values: list[float]) -> Floats:
        model, vol = model_and_vols(values)
        time_value = model.time_value(panel.forward, panel.strike, panel.expiry, panel.by_row(vol))
        return panel.scaled_errors(time_value)

    solution = search_parameters(scaled_errors, free.values())
    model, vol = model_and_vols(solution.values)
    warnings = [
        *_distress_warnings(prepared.slices),
        *bound_warnings(free, model),
        *_calendar_warnings(prepared.slices, one_underlying=False),
    ]
    return _surface_fit(prepared, model, vol, solution.converged, warnings)


def spline_surface(
    prepared: PreparedQuotes, floor: float | None, one_underlying: bool
) -> SurfaceFit:
    """Fit a spline to every expiry. The arguments are as for `calibrate_surface`."""
    prepared.require_quotes(1)
    fit = fit_spline(prepared, floor, one_underlying=one_underlying)
    warnings = fit.warnings
    # On different futures, such as winter's and spring's, variance may well fall.
    if one_underlying:
        warnings += _calendar_warnings(prepared.slices, one_underlying=True)
    return _surface_fit(prepared, fit.model, np.array(fit.model.atm_vol), fit.converged, warnings)


@checked
@np.errstate(all="ignore")
def calibrate_surface(
    quotes: Quotes,
    *,
    kind: type[Additive | Spline] = Additive,
    eta: float | None = None,
    k: float | None = None,
    alpha: float = 0.5,
    floor: float | None = None,
    one_underlying: bool = False,
    moneyness_limit: float | None = None,
    compare: bool = False,
) -> SurfaceFit:
    """Fit one model to every expiry.

    Args:
        quotes: The quotes of any number of expiries.
        kind: `pricing.Additive`, which has one shape and is exact at the money, or
            `pricing.Spline`, which fits the quotes to their tick.
        eta: The additive model's skew, which has no units. It is fitted unless it is given.
        k: The additive model's variance of vol, which has no units. It too is fitted unless given.
        alpha: The additive model's family, which is never fitted.
        floor: The price below which a spline puts no mass.
        one_underlying: Whether all expiries are on one underlying, so that a spline must hold no
            calendar arbitrage.
        moneyness_limit: Only strikes within this many price units of the forward are fitted.
        compare: Whether to add the three comparison fits of Baviera and Massaria's paper.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-5, 0, 5] * 2, expiry=[0.25] * 3 + [1] * 3, forward=0,
    ...     vol=[21, 20, 21, 16.2, 16, 16.2], vol_model=pricing.Bachelier(),
    ... )
    >>> fit = pricing.calibrate_surface(quotes, eta=0)
    >>> round(fit.model.k, 1), round(fit.rmse, 2)
    (3.0, 0.03)
    """
    held = {name: value for name, value in {"eta": eta, "k": k}.items() if value is not None}
    has_spline_settings = floor is not None or one_underlying
    if kind not in (Additive, Spline):
        raise InvalidInputError("a surface is additive or spline", field="model")
    if (kind is Spline and held) or (kind is Additive and has_spline_settings):
        raise InvalidInputError(
            "eta and k go with additive, and floor and one_underlying with spline", field="model"
        )

    prepared = PreparedQuotes(quotes, moneyness_limit, kind)
    if compare:
        prepared.require_quotes(LEAST_QUOTES_TO_COMPARE)
    if kind is Spline:
        fit = spline_surface(prepared, floor, one_underlying)
    else:
        fit = _additive_surface(prepared, held, alpha)
    if compare:
        fit.comparisons = compare_fits(Panel(prepared.slices), alpha)
    return fit
