"""The arbitrage-free density of one expiry, and the smile that it gives."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.calibration.density import fit as density
from pricing.calibration.density.fit import DensitySmile as Smile
from pricing.core.limits import require_within
from pricing.core.status import RowResult
from pricing.files.documents.columns import WHOLE, Column
from schemas.calibration import ExpiryFitReply
from schemas.common.base import Reply
from schemas.common.columns import Counts, Numbers, Results, RowNumbers
from schemas.common.limits import Limits
from schemas.common.quotes import FitCost, FitRequest, example_quotes
from schemas.common.row_errors import RowsReply, row_errors

ArbitrageCode = TypeAliasType("ArbitrageCode", Literal["vertical_spread", "butterfly"])
ARBITRAGE = {
    "vertical_spread": "The spread to a neighbouring strike costs under 0, or over its most.",
    "butterfly": "The butterfly centred on this strike costs less than nothing.",
}
# The cost of a quote here is its memory: a row of the design matrix, several times over.
DENSITY_COST = FitCost(microseconds_per_quote=400, seconds_per_expiry=1.0)


class DensityRequest(FitRequest):
    """Quotes of one expiry. The grid and the regularisation are chosen from them unless given."""

    examples: ClassVar = {
        "Made-up quotes": example_quotes((0.5,)) | {"output_strike": [-7.5, 1.25]}
    }

    grid_min: float | None = None
    """The lowest price at expiry, in price units; it may be below zero."""
    grid_max: float | None = None
    """The highest price at expiry, in price units."""
    grid_points: Annotated[int, Field(ge=density.LEAST_GRID_POINTS), WHOLE] = density.GRID_POINTS
    """How many points the density has."""
    singular_values: Annotated[int, Field(ge=density.LEAST_SINGULAR_VALUES), WHOLE] = (
        density.SINGULAR_VALUES
    )
    """The most singular vectors that the density is built from."""
    regularization: float | None = Field(default=None, ge=0, le=1)
    """The paper's λ, free of units; larger is smoother. Left out, the elbow of a scan."""
    match_forward: bool = True
    """Whether the mean must be the forward, so that calls and puts agree on implied vol."""
    output_strike: Column | None = None
    """The strikes of `smile`, in price units, of any length; by default, the quoted ones."""

    def arrays(self) -> dict[str, np.ndarray]:
        """The columns of the quotes. `output_strike` need not have their length."""
        arrays = super().arrays()
        arrays.pop("output_strike", None)
        return arrays

    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `pricing.calibrate_density`."""
        grid = self.given("grid_min", "grid_max", "grid_points")
        fit = self.given("singular_values", "regularization", "match_forward", "moneyness_limit")
        return grid | fit

    def admit(self, limits: Limits) -> float:
        require_within(self.grid_points, limits.max_grid_points, "grid points", "grid_points")
        if "singular_values" in self.model_fields_set:
            require_within(
                self.singular_values,
                limits.max_singular_values,
                "singular values",
                "singular_values",
            )
        return self.admit_at(DENSITY_COST, limits)


class RegularizationScan(Reply):
    """The values of λ that were tried, largest first."""

    model_config = ConfigDict(from_attributes=True)

    regularization: Numbers
    """λ; no units."""
    rmse: Numbers
    """Weighted, in price units."""
    active: Counts
    """How many singular vectors that density uses."""


class Arbitrage(Reply):
    """The quotes that held one kind of arbitrage."""

    code: ArbitrageCode
    """The kind, for programs."""
    message: str
    """The kind, for people."""
    rows: RowNumbers
    """Row numbers in the request, counted from 0."""


class DensitySmile(RowsReply):
    """Prices from the density: monotone and convex at any strikes."""

    strike: Numbers
    """In price units."""
    call: Numbers
    """Discounted, in price units."""
    put: Numbers
    """Discounted, in price units."""
    normal_vol: Results
    """In price units per √year."""
    black_vol: Results
    """A decimal per √year; null where Black has none, as `errors` explains."""

    @classmethod
    def of_smile(cls, smile: Smile) -> Self:
        normal = smile.normal_vol
        black = smile.black_vol
        # A row has one status, so the normal vol's fault comes before the Black vol's.
        status = np.where(normal.ok, black.status_number, normal.status_number)
        vols: dict[str, Any] = {"normal_vol": normal.vol, "black_vol": black.vol}
        errors = row_errors(RowResult(status_number=status))
        return cls(**vars(smile) | vols, errors=errors, warnings=[])


class DensityReply(ExpiryFitReply):
    """The density of the price at expiry."""

    grid: Numbers
    """Rising prices at expiry, in price units; not always evenly spaced."""
    density: Numbers
    """Per price unit. By the trapezoid rule it sums to 1."""
    mean: float
    """The density's mean, in price units."""
    mass_below_zero: float
    """The probability of a price below zero."""
    singular_values: int
    """How many singular vectors were kept."""
    regularization: float
    """The λ of this density; no units."""
    scan: RegularizationScan
    """What λ was chosen from."""
    arbitrage: list[Arbitrage]
    """The arbitrage found among the quotes used. The density has none."""
    smile: DensitySmile
    """Prices and vols at `output_strike`."""

    @classmethod
    def of_density(cls, fit: pricing.DensityFit, smile: Smile) -> Self:
        arbitrage = [
            {"code": code, "message": ARBITRAGE[code], "rows": rows}
            for code, rows in fit.arbitrage.items()
        ]
        return cls.of(fit, arbitrage=arbitrage, smile=DensitySmile.of_smile(smile))
