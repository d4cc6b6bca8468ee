import datetime

import numpy as np
import pytest

import pricing
from schemas.core import APRIL_2020
from tests.app.test_openapi import EXAMPLES
from tests.oracles import reference


def test_one_reply_can_feed_the_next_request(client):
    terms = APRIL_2020 | {"expiry": [0.06, -1, 0.06]}
    priced = client.post("/v1/price", json=terms | {"vol": 66}).json()
    assert [(error["code"], error["rows"]) for error in priced["errors"]] == [("expired", [1])]
    truth = reference.exact(reference.bachelier, -37.63, -50, 0.06, 66, -1)
    assert priced["price"][0] == pytest.approx(float(truth), rel=1e-14)
    found = client.post("/v1/implied-vol", json=terms | {"price": priced["price"]}).json()
    assert found["vol"] == [pytest.approx(66), None, pytest.approx(66)]
    assert found["errors"][0]["code"] == "missing_value"


def test_black_below_zero_points_to_the_models_that_work(client):
    reply = client.post(
        "/v1/price", json=APRIL_2020 | {"model": {"name": "black"}, "vol": 1}
    ).json()
    assert reply["price"] == [None] * 3
    assert "bachelier or arcsinh" in reply["errors"][0]["message"]


def test_dates_are_counted_actual_365(client):
    dated = {"expiry": None, "valuation_date": "2020-02-01", "expiry_date": "2020-03-01", "vol": 66}
    by_date = client.post("/v1/price", json=APRIL_2020 | dated).json()
    by_years = client.post("/v1/price", json=APRIL_2020 | {"expiry": 29 / 365, "vol": 66}).json()
    assert by_date == by_years


@pytest.mark.parametrize(
    ("path", "more", "field"),
    [
        ("price", {"vol": 1}, "price"),
        ("greeks", {"vol": []}, "gamma"),
        ("implied-vol", {"price": 1}, "vol"),
        ("risk-arrays", {"vol": 1, "scan": {"price_range": 1, "vol_range": []}}, "loss"),
    ],
)
def test_no_rows_give_empty_arrays(client, path, more, field):
    empty = {"strike": [], "option_type": []}
    assert client.post(f"/v1/{path}", json=APRIL_2020 | more | empty).json()[field] == []


def test_a_large_request_gives_the_bits_of_the_library(client):
    strike = np.random.default_rng(5).uniform(-90, 20, 40_000)
    kinds = np.where(strike > -30, "call", "put")
    body = APRIL_2020 | {"strike": strike.tolist(), "option_type": kinds.tolist(), "vol": 66}
    ranges = np.abs(strike)
    body["scan"] = {"price_range": ranges.tolist(), "vol_range": 5}
    options = pricing.Options(forward=-37.63, strike=strike, expiry=0.06, is_call=strike > -30)
    scan = pricing.Scan(price_range=ranges, vol_range=5)
    direct = pricing.risk_arrays(pricing.Bachelier(), options, vol=66, scan=scan)
    reply = client.post("/v1/risk-arrays", json=body).json()
    assert reply["loss"] == direct.loss.tolist()
    assert reply["composite_delta"] == direct.composite_delta.tolist()


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/v1/barrier", 405), ("PUT", "/v1/price", 405), ("POST", "/x", 404)],
)
def test_routing_failures_are_problem_documents(client, method, path, status):
    reply = client.request(method, path)
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == reply.status_code == status


def test_models_are_described_with_their_ranges(client):
    models = {model["name"]: model for model in client.get("/v1/models").json()["models"]}
    assert models["bachelier"]["aliases"] == ["normal"]
    assert [each["range"] for each in models["displaced"]["parameters"]] == [
        "[0, 1]",
        "(-inf, inf)",
    ]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        each.values[::2]
        for each in EXAMPLES
        if "expiry" in each.values[2] and "chains" not in each.id
    ],
)
def test_every_route_with_an_expiry_takes_times_and_an_annuity(client, path, body):
    start = datetime.datetime(
        2030, 3, 15, 10, tzinfo=datetime.timezone(datetime.timedelta(hours=-4))
    )
    ends = [
        (start + datetime.timedelta(days=365 * t)).isoformat() for t in np.ravel(body["expiry"])
    ]
    timed = {"valuation_time": start.isoformat(), "expiry_time": ends if ends[1:] else ends[0]}
    # A time holds whole microseconds, 3e-14 of a year, and equal replies need equal years.
    years = pricing.year_fraction(timed["valuation_time"], ends).tolist()
    np.testing.assert_allclose(years, np.ravel(body["expiry"]), rtol=0, atol=3e-14)
    counted = {"expiry": years if years[1:] else years[0], "annuity": 1}
    by_years = client.post(path, json=body | counted).json()
    assert client.post(path, json=body | timed | {"expiry": None, "annuity": 1}).json() == by_years
    assert "warnings" in by_years
