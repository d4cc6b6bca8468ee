"""From quotes, or an exchange's file, to the market that books are valued on."""

from typing import Annotated

from fastapi import APIRouter, Query

import pricing
from schemas.files import FILE_BODY
from schemas.market_fit import MarketFileReply, MarketFileRequest, MarketFitReply, MarketFitRequest

router = APIRouter(prefix="/v1", tags=["books"])


@router.post("/market/fit")
def fit_market(request: MarketFitRequest) -> MarketFitReply:
    """Fit a market to futures and quotes by symbol, with a smile for each contract."""
    return MarketFitReply.of(pricing.fit_market(**request.arguments()))


@router.post("/market/read", openapi_extra=FILE_BODY)
def read_market(request: Annotated[MarketFileRequest, Query()]) -> MarketFileReply:
    """Read an exchange's settlement file into a market for the book routes."""
    return MarketFileReply.of_file(pricing.read_market(**request.arguments()))
