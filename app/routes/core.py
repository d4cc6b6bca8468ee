"""Prices, greeks, implied vols and vol conversion."""

from fastapi import APIRouter

import pricing
from schemas.core import (
    ConvertVolRequest,
    GreeksReply,
    GreeksRequest,
    ImpliedVolRequest,
    PriceReply,
    PriceRequest,
    StrikeReply,
    StrikeRequest,
    VolReply,
)

router = APIRouter(prefix="/v1", tags=["pricing"])


@router.post("/price")
def price(request: PriceRequest) -> PriceReply:
    """Price options on a forward or a spot of any sign."""
    result = pricing.price(request.model.to_model(), request.to_options(), vol=request.vols())
    return PriceReply.of(result)


@router.post("/greeks")
def greeks(request: GreeksRequest) -> GreeksReply:
    """Give the price and its derivatives, against the underlying that was given."""
    model = request.model.to_model()
    options = request.to_options()
    return GreeksReply.of(pricing.greeks(model, options, vol=request.vols(), units=request.units))


@router.post("/implied-vol")
def implied_vol(request: ImpliedVolRequest) -> VolReply:
    """Find the volatility that reproduces each price."""
    model = request.model.to_model()
    options = request.to_options()
    return VolReply.of(pricing.implied_vol(model, options, price=request.price))


@router.post("/convert-vol")
def convert_vol(request: ConvertVolRequest) -> VolReply:
    """Restate vols in another model. From a smile model, this gives its smile."""
    result = pricing.convert_vol(
        request.model.to_model(),
        request.options(is_call=True),
        vol=request.vols(),
        to=request.to.to_model(),
        method=request.method,
    )
    return VolReply.of(result)


@router.post("/strike")
def strike(request: StrikeRequest) -> StrikeReply:
    """Find the strike that has each delta."""
    return StrikeReply.of(pricing.strike(request.model.to_model(), **request.terms()))
