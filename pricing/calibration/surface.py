"""The additive Bachelier cascade: Baviera and Massaria, section 3.

Forwards come from parity and each expiry's level from its at-the-money vol, which leaves eta and k
to fit the whole surface.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pricing.calibration.comparisons import Comparisons, compare_fits
from pricing.calibration.least_squares import minimise, root_mean_square
from pricing.calibration.market import Market, poor_fit
from pricing.calibration.panel import Panel
from pricing.calibration.quotes import Fit, Quotes
from pricing.calibration.shapes import ADDITIVE, bound_warnings, split_shape
from pricing.calibration.slices import Slice
from pricing.models.additive import Additive
from pricing.numerics.arrays import Floats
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
class SurfaceFit(Fit):
    model: Additive
    slices: SurfaceSlices
    fitted_price: Floats
    rmse: float
    converged: bool
    comparisons: Comparisons | None


def _warnings(slices: list[Slice]) -> list[str]:
    found = []
    first, second = slices[0], slices[min(1, len(slices) - 1)]
    wild = first.deviation > DISTRESS_SHARE * abs(first.forward)
    if wild and first.atm_vol > DISTRESS_RATIO * second.atm_vol:
        found.append(
            f"The first expiry looks distressed: its at-the-money vol is {first.atm_vol:.4g}, "
            f"against {second.atm_vol:.4g} for the next, on a forward of {first.forward:.4g}. One "
            "shape is unlikely to suit it and the others; consider fitting it alone."
        )
    found += [
        f"Total variance falls from the expiry at {near.expiry:.4g} years to the one at "
        f"{far.expiry:.4g}: calendar arbitrage, if both are on one underlying."
        for near, far in itertools.pairwise(slices)
        if far.deviation < near.deviation
    ]
    return found


@np.errstate(all="ignore")
def calibrate_surface(
    quotes: Quotes,
    *,
    eta: float | None = None,
    k: float | None = None,
    alpha: float = 0.5,
    moneyness_limit: float | None = None,
    compare: bool = False,
) -> SurfaceFit:
    """Fit eta and k, unless they are given, to every expiry at once, exactly at the money.

    `compare` adds the paper's three comparison fits.
    """
    held = {name: value for name, value in {"eta": eta, "k": k}.items() if value is not None}
    free, _ = split_shape(ADDITIVE, held)
    market = Market(quotes, moneyness_limit)
    market.require_quotes(3 if compare else len(free) + 1, [] if compare else list(free))
    panel = Panel(market.slices)
    atm_vol = np.array([part.atm_vol for part in market.slices])

    def candidate(values: list[float]) -> tuple[Additive, Floats]:
        shape = held | dict(zip(free, values, strict=True))
        model = Additive(eta=shape["eta"], k=shape["k"], alpha=alpha)
        return model, atm_vol / model.at_the_money().level

    def time_values(values: list[float]) -> Floats:
        model, vol = candidate(values)
        return model.time_value(*panel.terms, panel.by_row(vol))

    solution = minimise(
        lambda values: panel.scaled_errors(time_values(values)),
        [each.range for each in free.values()],
        zip(*(each.starts for each in free.values()), strict=True),
    )
    model, vol = candidate(solution.values)
    errors = panel.errors(time_values(solution.values))
    fitted = np.full(len(quotes), np.nan)
    for part, level in zip(market.slices, vol, strict=True):
        rows, options = market.priced_options(part)
        fitted[rows] = price(model, options, vol=level).price
    return SurfaceFit(
        model=model,
        slices=SurfaceSlices(
            expiry=np.array([part.expiry for part in market.slices]),
            forward=np.array([part.forward for part in market.slices]),
            discount_factor=np.array([part.discount_factor for part in market.slices]),
            atm_vol=atm_vol,
            vol=vol,
            rmse=panel.rmse_by_slice(errors),
        ),
        fitted_price=fitted,
        rmse=root_mean_square(errors),
        converged=solution.converged,
        comparisons=compare_fits(panel, alpha) if compare else None,
        exclusion_number=market.reasons,
        warnings=[
            *market.warnings,
            *_warnings(market.slices),
            *bound_warnings(free, model),
            *poor_fit(root_mean_square(errors), market.slices),
        ],
    )
