"""A chain in one call: each quote's vols and greeks, the term structure, and the surface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.calibration.surface import SurfaceFit, SurfaceSlices, spline_surface
from pricing.models.base import Model
from pricing.models.spline import Spline
from pricing.numerics.arrays import Bytes, Floats
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.quotes import Quotes
from pricing.terms.options import Options
from pricing.terms.status import RowResult, Status
from pricing.vanilla.conversion import convert_vol
from pricing.vanilla.greeks import NAMES, greeks
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.strikes import QUOTED_IN, Convention, strike

WING_DELTA = 0.25


@dataclass(kw_only=True)
class TermStructure(SurfaceSlices):
    """The 25-delta figures are in normal vol and normal delta; or in Black's, where so named."""

    risk_reversal: Floats
    butterfly: Floats
    black_atm_vol: Floats
    black_risk_reversal: Floats
    black_butterfly: Floats


@dataclass(kw_only=True)
class ChainAnalysis(SurfaceFit):
    """By quote. Greeks are in desk units, at the fitted smile; vega is to its at-the-money vol."""

    slices: TermStructure
    tick: float
    normal_vol: Floats
    normal_vol_bid: Floats | None
    normal_vol_ask: Floats | None
    fitted_normal_vol: Floats
    black_vol: Floats
    black_vol_bid: Floats | None
    black_vol_ask: Floats | None
    fitted_black_vol: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats
    vanna: Floats
    volga: Floats
    status_number: Bytes
    """Why a quote lacks its normal vol, or else its Black vol."""

    def columns(self) -> dict[str, NDArray[Any]]:
        """The results by quote. `status` says whether it was used, and `vol_status` is as above."""
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        results = {name: each for name, each in arrays.items() if not name.endswith("_number")}
        return (
            results
            | super().columns()
            | {"vol_status": RowResult(status_number=self.status_number).status}
        )


def _wings(model: Model, slices: SurfaceSlices, convention: Convention) -> tuple[Floats, ...]:
    """The at-the-money vol, the risk reversal and the butterfly."""
    terms: dict[str, Any] = {"forward": slices.forward, "expiry": slices.expiry}
    wings = strike(
        model, delta=[[WING_DELTA], [-WING_DELTA]], convention=convention, **terms
    ).strike
    options = Options(strike=np.vstack([slices.forward, wings]), is_call=True, **terms)
    middle, call, put = convert_vol(model, options, to=QUOTED_IN[convention]).vol
    return middle, call - put, 0.5 * (call + put) - middle


@np.errstate(all="ignore")
def analyze_chain(
    quotes: Quotes,
    *,
    floor: float | None = None,
    one_underlying: bool = False,
    moneyness_limit: float | None = None,
) -> ChainAnalysis:
    """Fit a spline to quotes of any expiries, and give what a desk's chain screen shows."""
    market = PreparedQuotes(quotes, moneyness_limit, Spline)
    fit = spline_surface(market, floor, one_underlying)
    rows, options = (
        market.terms[0],
        market.options("american" if quotes.is_american else "european"),
    )
    status = np.where(quotes.expiry <= 0, Status.EXPIRED, Status.MISSING_VALUE).astype(np.uint8)
    status[rows] = Status.OK
    results: dict[str, Any] = {}
    for name in ("black", "normal"):
        model = QUOTED_IN[name]
        found = implied_vol(model, options, price=quotes.price[rows])
        status[rows] = np.where(found.ok, status[rows], found.status_number)
        results[f"{name}_vol"] = market.by_quote(found.vol)
        results[f"fitted_{name}_vol"] = market.by_quote(
            convert_vol(fit.model, market.options(), to=model).vol
        )
        for side, prices in (("bid", quotes.bid), ("ask", quotes.ask)):
            # A price of 0 is how files say that there is no such side.
            results[f"{name}_vol_{side}"] = (
                None
                if prices is None
                else market.by_quote(
                    implied_vol(
                        model, options, price=np.where(prices[rows] > 0, prices[rows], np.nan)
                    ).vol
                )
            )
    risks = greeks(fit.model, options, units="desk")
    results |= {name: market.by_quote(getattr(risks, name)) for name in NAMES[1:]}
    (_, reversal, butterfly), black = (
        _wings(fit.model, fit.slices, each) for each in ("normal", "black")
    )
    slices = TermStructure(
        **vars(fit.slices),
        risk_reversal=reversal,
        butterfly=butterfly,
        black_atm_vol=black[0],
        black_risk_reversal=black[1],
        black_butterfly=black[2],
    )
    results["slices"] = slices
    return ChainAnalysis(**vars(fit) | results, tick=quotes.tick, status_number=status)
