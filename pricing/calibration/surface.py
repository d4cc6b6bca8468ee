"""One model fitted to every expiry: the spline, or Baviera and Massaria's cascade (section 3).

In the cascade, forwards come from parity and each expiry's level from its at-the-money vol, which
leaves eta and k to fit the whole surface.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pricing.calibration.comparisons import Comparisons, compare_fits
from pricing.calibration.panel import Panel
from pricing.calibration.shapes import ADDITIVE, bound_warnings, split_shape
from pricing.calibration.spline.surface import fit_spline
from pricing.models.additive import Additive
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.quotes import PricedFit, Quotes
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import minimise
from pricing.terms.errors import InvalidInputError
from pricing.vanilla.prices import price

# A first expiry is distressed if its vol is this many times the next one's, and its standard
# deviation this share of its forward. Section 4.2 tests the parity rate, which is mostly noise.
DISTRESS_RATIO = 1.5
DISTRESS_SHARE = 0.25


@dataclass(kw_only=True)
class SurfaceSlices:
    """By rising expiry."""

    expiry: Floats
    forward: Floats
    discount_factor: Floats
    atm_vol: Floats
    vol: Floats
    rmse: Floats


@dataclass(kw_only=True)
class SurfaceFit(PricedFit):
    model: Additive | Spline
    slices: SurfaceSlices
    converged: bool
    comparisons: Comparisons | None


def _distress(slices: list[Slice]) -> list[str]:
    found = []
    first, second = slices[0], slices[min(1, len(slices) - 1)]
    wild = first.deviation > DISTRESS_SHARE * abs(first.forward)
    if wild and first.atm_vol > DISTRESS_RATIO * second.atm_vol:
        found.append(
            f"The first expiry looks distressed: its at-the-money vol is {first.atm_vol:.4g}, "
            f"against {second.atm_vol:.4g} for the next, on a forward of {first.forward:.4g}. One "
            "shape is unlikely to suit it and the others; consider fitting it alone."
        )
    return found


def _falling_variance(slices: list[Slice], in_order: bool) -> list[str]:
    pairs = itertools.pairwise(slices)
    falls = [
        f"from the expiry at {near.expiry:.4g} years to the one at {far.expiry:.4g}"
        for near, far in pairs
        if far.deviation < near.deviation
    ]
    outcome = "so the fit leaves those quotes" if in_order else "if both are on one underlying"
    return [f"Total variance falls {each}: calendar arbitrage, {outcome}." for each in falls]


def _cascade(
    market: PreparedQuotes, held: dict[str, float], alpha: float
) -> tuple[Additive, Floats, bool, list[str]]:
    free, _ = split_shape(ADDITIVE, held)
    market.require_quotes(len(free) + 1, list(free))
    panel = Panel(market.slices)
    atm_vol = np.array([part.atm_vol for part in market.slices])

    def candidate(values: list[float]) -> tuple[Additive, Floats]:
        shape = held | dict(zip(free, values, strict=True))
        model = Additive(eta=shape["eta"], k=shape["k"], alpha=alpha)
        return model, atm_vol / model.at_the_money().level

    def errors(values: list[float]) -> Floats:
        model, vol = candidate(values)
        return panel.scaled_errors(model.time_value(*panel.terms, panel.by_row(vol)))

    starts = zip(*(each.starts for each in free.values()), strict=True)
    solution = minimise(errors, [each.range for each in free.values()], starts)
    model, vol = candidate(solution.values)
    return model, vol, solution.converged, _distress(market.slices) + bound_warnings(free, model)


def surface_of(
    market: PreparedQuotes,
    model: Additive | Spline,
    vol: Floats,
    converged: bool,
    warnings: list[str],
) -> SurfaceFit:
    judgement = market.judged(price(model, market.options(), vol=vol[market.terms[1]]).price)

    def column(name: str) -> Floats:
        return np.array([getattr(part, name) for part in market.slices])

    slices = SurfaceSlices(
        **{name: column(name) for name in ("expiry", "forward", "discount_factor")},
        atm_vol=vol if isinstance(model, Spline) else column("atm_vol"),
        vol=vol,
        rmse=judgement.slice_rmse,
    )
    fields = judgement.fields(market, warnings)
    return SurfaceFit(model=model, slices=slices, converged=converged, comparisons=None, **fields)


def spline_surface(market: PreparedQuotes, floor: float | None, one_underlying: bool) -> SurfaceFit:
    market.require_quotes(1)
    model, converged, warnings = fit_spline(market, floor, one_underlying)
    warnings += _falling_variance(market.slices, one_underlying)
    return surface_of(market, model, np.array(model.atm_vol), converged, warnings)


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

    `pricing.Spline` fits the quotes to their tick, with no mass below `floor`; `one_underlying`
    forbids calendar arbitrage. `pricing.Additive` fits eta and k, unless they are given, and is
    exact at the money. `compare` adds the three comparison fits of its paper.
    """
    held = {name: value for name, value in {"eta": eta, "k": k}.items() if value is not None}
    if kind not in (Additive, Spline):
        raise InvalidInputError("a surface is additive or spline", field="model")
    if (kind is Spline and held) or (kind is Additive and (floor is not None or one_underlying)):
        raise InvalidInputError(
            "eta and k go with additive, and floor and one_underlying with spline", field="model"
        )
    market = PreparedQuotes(quotes, moneyness_limit, kind)
    market.require_quotes(3 if compare else 0)
    if kind is Spline:
        fit = spline_surface(market, floor, one_underlying)
    else:
        model, vol, converged, warnings = _cascade(market, held, alpha)
        fit = surface_of(
            market, model, vol, converged, warnings + _falling_variance(market.slices, False)
        )
    fit.comparisons = compare_fits(Panel(market.slices), alpha) if compare else None
    return fit
