"""Risk arrays and margin."""

from fastapi import APIRouter

import pricing
from schemas.margin import MarginReply, MarginRequest
from schemas.risk import RiskArraysReply, RiskArraysRequest

router = APIRouter(prefix="/v1", tags=["risk"])


@router.post("/risk-arrays")
def risk_arrays(request: RiskArraysRequest) -> RiskArraysReply:
    """Give each option's loss in the 16 SPAN-style scenarios.

    SPAN is a trademark of CME. This is not an exchange's margin figure.
    """
    result = pricing.risk_arrays(
        request.model.to_model(),
        request.to_options(),
        vol=request.vols(),
        scan=request.scan.to_scan(),
        contract_size=request.contract_size_or_one(),
        side=request.side,
    )
    return RiskArraysReply.of(result)


@router.post("/margin")
def margin(request: MarginRequest) -> MarginReply:
    """Give a SPAN-style requirement for a book of options and futures.

    SPAN is a trademark of CME. This is not an exchange's margin figure.
    """
    result = pricing.margin(request.to_commodities(), credits=request.to_credits())
    return MarginReply.model_validate(result, from_attributes=True)
