"""The additive Bachelier cascade: Baviera and Massaria, section 3.

Forwards come from parity and each expiry's level from its at-the-money vol, which leaves eta and k
to fit the whole surface.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pricing.calibration.comparisons import Comparisons, compare_fits
from pricing.calibration.forwards import typical_rate
from pricing.calibration.least_squares import minimise, root_mean_square
from pricing.calibration.market import Market, Slice
from pricing.calibration.panel import Panel
from pricing.calibration.quotes import Fit, Quotes
from pricing.calibration.shapes import ADDITIVE, split_shape
from pricing.models.additive import Additive
from pricing.numerics.arrays import Floats
from pricing.prices import price

# Section 4.2's test for a distressed first expiry: 20 basis points.
DISTRESS = 0.002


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
    first, *rest = slices
    usual = typical_rate(
        np.array([s.expiry for s in rest]), np.array([s.discount_factor for s in rest])
    )
    rate = -math.log(first.discount_factor) / first.expiry
    if usual is not None and abs(rate - usual) > DISTRESS:
        found.append(
            f"The first expiry looks distressed: its rate is {rate:.2%}, against {usual:.2%} for "
            "the others. Consider leaving it out."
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
    market.require_quotes(3 if compare else len(free) + 1)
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
        warnings=market.warnings + _warnings(market.slices),
    )
