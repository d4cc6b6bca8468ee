"""Work is estimated before it starts, and stopped if the estimate was far too low."""

import asyncio
import types

import httpx
import numpy as np
import pytest

import pricing
from app.factory import create_app
from app.settings import Settings
from app.transport.operations import INLINE_SECONDS
from pricing.numerics import interruption
from schemas.common.limits import Limits
from schemas.core import GreeksRequest, ImpliedVolRequest
from schemas.margin import MarginRequest
from schemas.risk import RiskArraysRequest

SCAN = {"price_range": 5, "vol_range_relative": 0.2}


def puts_on_a_spot(rows, vol=0.04):
    """At a vol of 4% the spot drifts by more than its vol, which needs the slowest scheme."""
    return {
        "model": {"name": "black"},
        "exercise": "american",
        "option_type": "put",
        "spot": 100,
        "strike": 100,
        "rate": 0.05,
        "expiry": np.linspace(1, 2, rows).tolist(),
        "vol": vol,
    }


def as_quotes(body):
    return {name: value for name, value in body.items() if name != "vol"} | {"price": 0.5}


def as_margin(body):
    options = body | {"quantity": 1, "month": "a"}
    return {"commodities": [{"name": "a", "contract_size": 1, "scan": SCAN, "options": options}]}


SLOW_REQUESTS = pytest.mark.parametrize(
    ("kind", "adapt"),
    [
        (GreeksRequest, dict),
        (ImpliedVolRequest, as_quotes),
        (RiskArraysRequest, lambda body: body | {"scan": SCAN}),
        (MarginRequest, as_margin),
    ],
)


@SLOW_REQUESTS
def test_many_american_rows_that_drift_past_their_vol_are_refused(kind, adapt):
    request = kind.model_validate(adapt(puts_on_a_spot(100_000)))
    with pytest.raises(pricing.InvalidInputError, match="American rows with these vols and rates"):
        request.admit(Limits())


@SLOW_REQUESTS
def test_a_few_such_rows_are_kept_off_the_event_loop(kind, adapt):
    request = kind.model_validate(adapt(puts_on_a_spot(20)))
    assert request.admit(Limits()) > INLINE_SECONDS


def test_as_many_rows_of_one_chain_are_admitted_since_they_share_a_boundary():
    chain = puts_on_a_spot(1) | {"strike": np.linspace(90, 110, 100_000).tolist()}
    assert GreeksRequest.model_validate(chain).admit(Limits()) < Limits().max_work_seconds


async def post_in_this_process(path, body):
    transport = httpx.ASGITransport(create_app(Settings(log_requests=False)))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        return await client.post(path, json=body)


@pytest.mark.parametrize("rows", [1, 100], ids=["on the event loop", "in the pool"])
@pytest.mark.parametrize(("seconds_used", "status"), [(59, 200), (61, 422)])
def test_work_stops_at_three_times_the_limit(monkeypatch, rows, seconds_used, status):
    readings = iter([0.0])
    clock = types.SimpleNamespace(monotonic=lambda: next(readings, seconds_used))
    monkeypatch.setattr(interruption, "time", clock)
    reply = asyncio.run(post_in_this_process("/v1/price", puts_on_a_spot(rows)))
    assert reply.status_code == status
    assert ("stopped after 60 seconds" in reply.text) == (status == 422)
