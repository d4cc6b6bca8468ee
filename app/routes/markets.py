"""Markets: made from quotes or an exchange's file, and asked for prices and smiles."""

from typing import Annotated

from fastapi import APIRouter, Query

import pricing
from schemas.board import (
    MarketMarkReply,
    MarketMarkRequest,
    MarketPriceReply,
    MarketPriceRequest,
    MarketSelectReply,
    MarketSelectRequest,
    MarketSmilesReply,
    MarketSmilesRequest,
)
from schemas.files import FILE_BODY
from schemas.market_fit import MarketFileReply, MarketFileRequest, MarketFitReply, MarketFitRequest

router = APIRouter(prefix="/v1", tags=["books"])


@router.post("/market/fit")
def fit_market(request: MarketFitRequest) -> MarketFitReply:
    """Fit a market to futures and quotes by symbol, with a smile for each contract."""
    return MarketFitReply.of(pricing.fit_market(**request.arguments()))


@router.post("/market/read", openapi_extra=FILE_BODY)
def read_market(request: Annotated[MarketFileRequest, Query()]) -> MarketFileReply:
    """Read one day's settlement files into a market for the book routes."""
    return MarketFileReply.of_file(pricing.read_market(**request.arguments()))


@router.post("/market/price")
def market_price(request: MarketPriceRequest) -> MarketPriceReply:
    """Give prices, greeks, vols and risk arrays for a board of listed options."""
    return MarketPriceReply.of(pricing.market_price(**request.arguments()))


@router.post("/market/select")
def select_market(request: MarketSelectRequest) -> MarketSelectReply:
    """Cut a market down to what some contracts need, so that a screen sends little each tick."""
    given = request.given("symbol", "keep_settlements")
    result = pricing.select_market(**request.market_terms(), **given)
    return MarketSelectReply.of(result, market=result.market.to_dict())


@router.post("/market/smiles")
def market_smiles(request: MarketSmilesRequest) -> MarketSmilesReply:
    """Give each contract's vols at five deltas, with its risk reversal and butterfly."""
    given = request.given("symbol", "vol_model")
    return MarketSmilesReply.of(pricing.market_smiles(**request.market_terms(), **given))


@router.post("/market/mark")
def mark_market(request: MarketMarkRequest) -> MarketMarkReply:
    """Give contracts new vols, risk reversals or butterflies, free of arbitrage."""
    marks = request.to_marks()
    result = pricing.mark_market(marks=marks, vol_model=request.vol_model, **request.market_terms())
    return MarketMarkReply(market=result.market.to_dict(), warnings=result.warnings)
