"""Forwards, smiles, surfaces and historical vol."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.calibration import comparisons, history
from pricing.files.documents.columns import PriceSeries
from pricing.files.documents.models import Model, SurfaceModel, schema_of
from schemas.common.base import Reply, Request
from schemas.common.columns import Counts, Numbers, Results, RowNumbers
from schemas.common.fit_models import ModelToFit, SurfaceModelToFit
from schemas.common.limits import Limits
from schemas.common.quotes import (
    SURFACE_COST,
    FitCost,
    FitReply,
    FitRequest,
    PricedFitReply,
    QuotesRequest,
    example_quotes,
)
from schemas.common.row_errors import RowsReply

Transform = TypeAliasType("Transform", history.Transform)
ExpiryErrorCode = TypeAliasType("ExpiryErrorCode", Literal["too_few_pairs", "parity_broken"])
EXPIRY_ERRORS: dict[ExpiryErrorCode, str] = {
    "too_few_pairs": (
        "This expiry needs call-put pairs at 2 strikes (1 if a rate or a forward is given), with "
        "call − put falling as the strike rises."
    ),
    "parity_broken": (
        "Call − put does not fall with the strike as any discount factor would have it."
    ),
}
PARITY_COST = FitCost(microseconds_per_quote=2, seconds_per_expiry=5e-4)
COMPARED_SURFACE_COST = FitCost(microseconds_per_quote=2500, seconds_per_expiry=0.05)
# The most times that a smile fit prices its quotes.
PRICES_PER_FIT = 300
# Within a smile fit, one price is counted at no more than this, whatever the model states.
MOST_MICROSECONDS_PER_FITTED_PRICE = 3.0
SMILE_SECONDS = 0.002
SMILE_SECONDS_MATCHING_ATM = 0.05
HISTORY_SECONDS_PER_PRICE = 1e-7


class ForwardsRequest(QuotesRequest):
    """Calls and puts of any expiries."""

    examples: ClassVar = {"Made-up quotes of two expiries": example_quotes((0.25, 0.5))}

    def admit(self, limits: Limits) -> float:
        return self.admit_at(PARITY_COST, limits)


class ExpiryError(Reply):
    """The expiries that have no forward."""

    code: ExpiryErrorCode
    """The reason, for programs."""
    message: str
    """The reason, for people."""
    rows: RowNumbers
    """Positions in this reply's arrays, counted from 0."""


class ForwardsReply(FitReply):
    """Columns, with one value an expiry."""

    expiry: Numbers
    """Rising, in years."""
    forward: Results
    """In price units."""
    discount_factor: Results
    """Today's value of 1 paid at expiry."""
    rate: Results
    """Continuous, as a decimal per year."""
    pairs: Counts
    """How many call-put pairs the fit rests on."""
    rmse: Results
    """Of call less put over those pairs, in price units."""
    errors: list[ExpiryError]
    """Explains every null."""

    @classmethod
    def of_curve(cls, curve: pricing.ForwardCurve) -> Self:
        errors = []
        for code, message in EXPIRY_ERRORS.items():
            rows = np.flatnonzero(curve.status == code)
            if len(rows):
                errors.append(ExpiryError(code=code, message=message, rows=rows))
        return cls.of(curve, errors=errors)


class SmileRequest(FitRequest):
    """Quotes of one expiry, and the model to fit to them."""

    examples: ClassVar = {
        "SABR at beta 0, on made-up quotes": {"model": {"name": "sabr", "beta": 0}}
        | example_quotes((0.5,))
    }

    model: ModelToFit
    """Parameters that are given are held, and those left out are fitted."""
    match_atm: bool = False
    """Whether to fix the vol so that the at-the-money price is the market's."""

    def admit(self, limits: Limits) -> float:
        model_class = self.model.priced_as.builds
        if model_class is pricing.Spline:
            return self.admit_at(SURFACE_COST, limits)
        per_price = min(model_class.microseconds, MOST_MICROSECONDS_PER_FITTED_PRICE)
        cost = FitCost(
            microseconds_per_quote=PARITY_COST.microseconds_per_quote + PRICES_PER_FIT * per_price,
            seconds_per_expiry=SMILE_SECONDS_MATCHING_ATM if self.match_atm else SMILE_SECONDS,
        )
        return self.admit_at(cost, limits)


class ExpiryFitReply(PricedFitReply):
    """The base of the replies that fit one expiry."""

    expiry: float
    """In years."""
    forward: float
    """In price units."""
    discount_factor: float
    """Today's value of 1 paid at expiry."""


class SmileReply(ExpiryFitReply):
    """A model fitted to one expiry."""

    model: Model
    """Ready for `/v1/price`."""
    vol: float
    """The model's level, in its own units."""
    converged: bool
    """False if the search stopped at its limit; the best fit so far is given."""

    @classmethod
    def of_smile(cls, fit: pricing.SmileFit) -> Self:
        return cls.of(fit, model=schema_of(fit.model))


class SurfaceRequest(FitRequest):
    """Quotes of any expiries, for a spline or for the additive Bachelier cascade."""

    examples: ClassVar = {
        "Made-up quotes of two expiries": {"model": {"name": "additive"}}
        | example_quotes((0.25, 0.5)),
        "A spline through them": {"model": {"name": "spline"}} | example_quotes((0.25, 0.5)),
    }

    model: SurfaceModelToFit
    """Under `additive`, `eta` and `k` are held if given, and fitted if left out."""
    compare: bool = False
    """Whether to add the paper's three comparison fits."""

    def admit(self, limits: Limits) -> float:
        return self.admit_at(COMPARED_SURFACE_COST if self.compare else SURFACE_COST, limits)


class SurfaceSlices(Reply):
    """Columns, by rising expiry."""

    model_config = ConfigDict(from_attributes=True)

    expiry: Numbers
    """In years."""
    forward: Numbers
    """In price units."""
    discount_factor: Numbers
    """Today's value of 1 paid at expiry."""
    atm_vol: Numbers
    """The normal vol at the forward, in price units per √year."""
    vol: Numbers
    """The model's level, ready for `/v1/price`, in price units per √year."""
    rmse: Numbers
    """In price units."""


class Comparison(Reply):
    """Another fit to the same quotes. A parameter has one value, or one for each expiry."""

    vol: Numbers
    """The level σ, in price units per √year (logistic: per year^hurst)."""
    eta: Numbers | None = None
    """The skew; absent from the logistic fit."""
    k: Numbers | None = None
    """The curvature; absent from the logistic fit."""
    hurst: Numbers | None = None
    """The power of time in the logistic fit's width; no units."""
    rmse: float
    """Over all the quotes used, in price units."""
    slice_rmse: Numbers
    """By rising expiry, in price units."""
    converged: bool
    """False if a search stopped at its limit."""


class Comparisons(Reply):
    """The comparison fits of Baviera and Massaria, section 4.3."""

    levy: Comparison
    """Lévy Bachelier, eq. 23."""
    slice_by_slice: Comparison
    """The same, fitted to each expiry alone, in the additive model's parameters."""
    logistic: Comparison
    """Carr and Torricelli's additive logistic."""

    @classmethod
    def of(cls, fits: comparisons.Comparisons) -> Self:
        replies = {
            name: Comparison(**vars(fit), **fit.parameters) for name, fit in vars(fits).items()
        }
        return cls(**replies)


class SurfaceReply(PricedFitReply):
    """A model fitted to every expiry."""

    model: SurfaceModel
    """Ready for `/v1/price`, with each expiry's `slices.vol`."""
    slices: SurfaceSlices
    """Each expiry's forward, level and error."""
    converged: bool
    """False if the search stopped at its limit; the best fit so far is given."""
    comparisons: Comparisons | None = None
    """Present if `compare` was set."""

    @classmethod
    def of_surface(cls, fit: pricing.SurfaceFit) -> Self:
        compared = None if fit.comparisons is None else Comparisons.of(fit.comparisons)
        return cls.of(fit, model=schema_of(fit.model), comparisons=compared)


class HistoricalVolRequest(Request):
    """A price history."""

    examples: ClassVar = {
        "WTI through 20 April 2020": {
            "price": [18.27, -37.63, 10.01, 13.78],
            "transform": "arcsinh",
        }
    }

    price: PriceSeries
    """Oldest first, in price units. The two returns beside a null are not counted."""
    transform: Transform
    """Returns are differences of asinh(price / scale), of ln(price), or of the price itself."""
    scale: float = Field(default=1.0, gt=0)
    """The arcsinh model's scale, in price units."""
    periods_per_year: float = Field(default=252.0, gt=0)
    """How many returns make a year."""

    def admit(self, limits: Limits) -> float:
        return self.rows() * HISTORY_SECONDS_PER_PRICE


class HistoricalVolReply(RowsReply):
    """A price history's vol, and the returns that it comes from."""

    vol: float
    """Per √year, from the sample standard deviation: the vol of arcsinh, black or bachelier."""
    returns: Results
    """One fewer than the prices, in the units of the transform."""
