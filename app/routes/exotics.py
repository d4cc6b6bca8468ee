"""Digital, barrier, basket, Asian and Monte Carlo prices."""

from fastapi import APIRouter

import pricing
from schemas.exotics import (
    AsianReply,
    AsianRequest,
    BarrierRequest,
    BasketReply,
    BasketRequest,
    DigitalRequest,
    MonteCarloReply,
    MonteCarloRequest,
    StructureReply,
)

router = APIRouter(prefix="/v1", tags=["exotics"])


@router.post("/digital")
def digital(request: DigitalRequest) -> StructureReply:
    """Price cash and asset digitals from the model's slope in strike, with their greeks."""
    result = pricing.digital_price(
        request.model.to_model(),
        request.to_options(),
        vol=request.vols(),
        **request.given("pays", "units"),
    )
    return StructureReply.of(result)


@router.post("/barrier")
def barrier(request: BarrierRequest) -> StructureReply:
    """Price the eight kinds of barrier option, for any order of strike and barrier."""
    result = pricing.barrier_price(
        request.model.to_model(),
        request.to_options(),
        **request.given("vol", "barrier", "barrier_type", "rebate", "greeks", "units"),
    )
    return StructureReply.of(result)


@router.post("/basket")
def basket(request: BasketRequest) -> BasketReply:
    """Price basket and spread options on correlated normal or lognormal forwards."""
    assets = request.given("forwards", "weights", "vols", "correlation") | request.settings()
    result = pricing.basket_price(**assets, **request.timing(), **request.terms())
    return BasketReply.of(result.in_desk_units() if request.units == "desk" else result)


@router.post("/asian")
def asian(request: AsianRequest) -> AsianReply:
    """Price options on a discrete, part-fixed or continuous average."""
    result = pricing.asian_price(
        **request.settings(),
        vol=request.vol,
        **request.timing(),
        **request.terms(),
        **request.averaging(),
    )
    return AsianReply.of(result.in_desk_units() if request.units == "desk" else result)


@router.post("/monte-carlo")
def monte_carlo(request: MonteCarloRequest) -> MonteCarloReply:
    """Price European, Asian and discrete barrier payoffs on additive Bachelier paths."""
    result = pricing.monte_carlo(
        request.model.to_model(),
        payoff=pricing.Payoff(**vars(request.payoff)),
        **request.given("forward", "times", "vols", "paths", "seed"),
        **request.terms(),
    )
    return MonteCarloReply.of(result)
