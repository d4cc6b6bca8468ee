"""From a chain file to forwards, smiles, surfaces and densities."""

from typing import Annotated, cast

from fastapi import APIRouter, Query
from fastapi.responses import Response

import pricing
from schemas.analysis import AnalysisReply, AnalysisRequest
from schemas.calibration import (
    ForwardsReply,
    ForwardsRequest,
    HistoricalVolReply,
    HistoricalVolRequest,
    SmileReply,
    SmileRequest,
    SurfaceReply,
    SurfaceRequest,
)
from schemas.chains import ChainReply, ChainRequest
from schemas.density import DensityReply, DensityRequest
from schemas.files import FILE_BODY

router = APIRouter(prefix="/v1", tags=["calibration"])


class CsvResponse(Response):
    """Tells OpenAPI that a route answers with CSV."""

    media_type = "text/csv"


@router.post("/calibrate/forwards")
def calibrate_forwards(request: ForwardsRequest) -> ForwardsReply:
    """Find each expiry's forward and discount factor by put-call parity."""
    return ForwardsReply.of_curve(pricing.calibrate_forwards(request.to_quotes()))


@router.post("/calibrate/smile")
def calibrate_smile(request: SmileRequest) -> SmileReply:
    """Fit a model to one expiry. A poor fit is returned with its `rmse`, not refused."""
    fit = pricing.calibrate_smile(
        request.model.priced_as.builds,
        request.to_quotes(),
        held=request.model.fixed_parameters(),
        match_atm=request.match_atm,
        moneyness_limit=request.moneyness_limit,
    )
    return SmileReply.of_smile(fit)


@router.post("/calibrate/surface")
def calibrate_surface(request: SurfaceRequest) -> SurfaceReply:
    """Fit every expiry: by a spline, to the quotes' tick; or by the additive Bachelier model."""
    fit = pricing.calibrate_surface(
        request.to_quotes(),
        moneyness_limit=request.moneyness_limit,
        compare=request.compare,
        kind=cast("type[pricing.Spline]", request.model.priced_as.builds),
        **request.model.fixed_parameters(),
    )
    return SurfaceReply.of_surface(fit)


@router.post("/calibrate/density")
def calibrate_density(request: DensityRequest) -> DensityReply:
    """Fit an arbitrage-free density to one expiry, and price any strikes from it."""
    fit = pricing.calibrate_density(request.to_quotes(), **request.settings())
    return DensityReply.of_density(fit, fit.smile(request.output_strike))


@router.post("/historical-vol")
def historical_vol(request: HistoricalVolRequest) -> HistoricalVolReply:
    """Estimate a vol from a price history, which may cross zero."""
    return HistoricalVolReply.of(pricing.historical_vol(**vars(request)))


@router.post("/chains/read", openapi_extra=FILE_BODY)
def read_chain(request: Annotated[ChainRequest, Query()]) -> ChainReply:
    """Read a vendor's option chain into quotes for the calibration routes."""
    return ChainReply.of(pricing.read_chain(**request.arguments()))


@router.post("/chains/analyze")
def analyze_chain(request: AnalysisRequest) -> AnalysisReply:
    """Give each quote's vols and greeks, the term structure, and a spline surface."""
    settings = request.given("floor", "one_underlying", "moneyness_limit", "dynamics", "units")
    return AnalysisReply.of_analysis(pricing.analyze_chain(request.to_quotes(), **settings))


@router.get("/chains/sample", response_class=CsvResponse)
async def sample_chain() -> str:
    """Give a chain file of made-up quotes, for trying the calibration routes."""
    return pricing.sample_chain()
