"""A chain in one call: each quote's vols and greeks, the term structure and a spline surface."""

from typing import ClassVar, Self

import pricing
from pricing.core.status import RowResult
from pricing.files.documents.models import SplineModel, schema_of
from schemas.calibration import SurfaceSlices
from schemas.common.columns import Results
from schemas.common.limits import Limits
from schemas.common.options import Dynamics, Units
from schemas.common.quotes import SURFACE_COST, FitRequest, PricedFitReply, example_quotes
from schemas.common.row_errors import RowError, row_errors


class AnalysisRequest(FitRequest):
    """Quotes of any expiries."""

    examples: ClassVar = {"Made-up quotes of two expiries": example_quotes((0.25, 0.5), 58)}

    floor: float | None = None
    """A price with no mass below it, in price units; 0 for a share."""
    one_underlying: bool = False
    """Whether to forbid calendar arbitrage."""
    dynamics: Dynamics = "model"
    """Whose greeks to give. `model` is the smile's. `normal` is Bachelier's and `black` is Black's,
    at the vol that gives each strike its fitted price. A strike that has no Black vol, such as a
    negative one, takes Bachelier's."""
    units: Units = "desk"
    """`desk`: per 0.01 of vol, per 0.01 of rate, per calendar day. `raw`: per 1.0 and per year."""

    def admit(self, limits: Limits) -> float:
        return self.admit_at(SURFACE_COST, limits)


class TermStructure(SurfaceSlices):
    """Columns, by rising expiry. The Black figures are null where Black has no vol."""

    risk_reversal: Results
    """The 25-delta call's normal vol less the put's, at normal deltas; price units per √year."""
    butterfly: Results
    """Their mean, less `atm_vol`."""
    black_atm_vol: Results
    """The Black vol at the forward, a decimal per √year."""
    black_risk_reversal: Results
    """In Black vols, at Black deltas."""
    black_butterfly: Results
    """In Black vols, at Black deltas."""


class AnalysisReply(PricedFitReply):
    """Columns are by quote. Greeks are at the fitted prices.

    They are described in desk units. In raw units, read 1.0 for 0.01, and a year for a day.
    """

    model: SplineModel
    """Ready for `/v1/price`, which then needs no `vol`."""
    slices: TermStructure
    """Each expiry's forward, vols and error."""
    converged: bool
    """False if a search stopped at its limit; the best fit so far is given."""
    tick: float
    """The quotes' rounding, as given or found; 0 if they have none."""
    normal_vol: Results
    """The price's normal vol, in price units per √year."""
    normal_vol_bid: Results | None = None
    """The bid's; null if there is no bid, or it has no vol. Absent with no `bid`."""
    normal_vol_ask: Results | None = None
    """The ask's, likewise."""
    fitted_normal_vol: Results
    """The fitted smile's, at the quote's strike."""
    black_vol: Results
    """The price's Black vol, a decimal per √year."""
    black_vol_bid: Results | None = None
    """The bid's; null if there is no bid, or it has no vol. Absent with no `bid`."""
    black_vol_ask: Results | None = None
    """The ask's, likewise."""
    fitted_black_vol: Results
    """The fitted smile's, at the quote's strike."""
    delta: Results
    """Change in price per price unit of the forward, with the smile moving along; or, under
    other `dynamics`, with the strike's own vol held."""
    gamma: Results
    """Change in delta per price unit."""
    vega: Results
    """Change in price per 0.01 of the at-the-money normal vol; or, under other `dynamics`, of the
    strike's own vol."""
    theta: Results
    """Change in price per calendar day."""
    rho: Results
    """Change in price per 0.01 of rate."""
    vanna: Results
    """Change in delta per 0.01 of that vol."""
    volga: Results
    """Change in vega per 0.01 of that vol."""
    errors: list[RowError]
    """Why a quote has no `normal_vol`, or else no `black_vol`."""

    @classmethod
    def of_analysis(cls, analysis: pricing.ChainAnalysis) -> Self:
        errors = row_errors(RowResult(status_number=analysis.status_number))
        return cls.of(analysis, model=schema_of(analysis.model), errors=errors)
