"""Bad requests, and what the service says of them."""

import json

import pytest

from schemas.core import APRIL_2020
from schemas.exotics import MonteCarloRequest

GOOD = APRIL_2020 | {"vol": 66}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vol": [1, -2, 3]}, "vol[1] must be 0 or more, not -2"),
        ({"strike": True}, "strike must be a number, not true"),
        ({"strike": [1, "5", 3]}, 'strike[1] must be a number, not "5"'),
        ({"rate": [0, None, 0]}, "rate[1] must be a number, not null"),
        ({"rates": 0.1}, "rates is not a field here; did you mean rate?"),
        ({"option_type": "cap"}, "option_type must be 'call' or 'put'"),
        ({"option_type": ["put", "call,put", ""]}, "option_type[1] must be 'call' or 'put'"),
        ({"model": {"name": "heston"}}, "model must have a name from 'bachelier'"),
        ({"model": "black"}, "model must be an object"),
        ({"model": {"name": "displaced", "beta": 2, "anchor": 1}}, "model.beta must be 1 or less"),
        ({"model": {"name": "displaced", "beta": 0, "anchor": 0}}, "anchor must be"),
        ({"expiry": "2020-05-14"}, "dates go in expiry_date"),
        ({"expiry": None, "expiry_date": "2020-05-14"}, "valuation_date is required"),
        ({"expiry_date": "2020-02-30"}, "expiry_date must be a real date"),
        ({"option_type": ["put", "put"]}, "strike has 3, option_type has 2"),
        ({"strike": 1, "option_type": ["put"] * 3, "vol": [1, 2]}, "option_type has 3, vol has 2"),
        ({"rebate": 1}, "rebate is not a field here; leave it out"),
        ({"delta": 1}, "delta is not a field here; leave it out"),
        ({"shifts": 1}, "shifts is not a field here; leave it out"),
        ({"model": {"name": "black", "shifts": 1}}, "did you mean shift?"),
        ({"model": {"name": "black", "scales": 1}}, "leave it out"),
        ({"expiry": None, "expiry_time": "2030-03-15T10:00:00"}, "offset"),
        ({"expiry": None, "expiry_date": "2030-03-15T10:00:00Z"}, "times go in expiry_time"),
        (
            {"expiry": None, "expiry_time": "2030-03-15T10:00:00Z", "valuation_date": "2030-03-15"},
            "expiry_time needs valuation_time",
        ),
        ({"spot": 1}, "exactly one of forward and spot"),
    ],
)
def test_a_fault_is_named_once_with_its_mend(client, change, message):
    reply = client.post("/v1/price", json=GOOD | change)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    (fault,) = reply.json()["faults"]
    assert message in fault["message"]


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"[]", b"null", b'{"vol": NaN}', b'{"vol": 1e999}', b"\xff\xfe{}", b'"\\ud800"'],
)
def test_what_is_not_a_json_object_is_a_422(client, body):
    assert client.post("/v1/price", content=body).status_code == 422


def test_a_field_given_twice_is_not_dropped_in_silence(client):
    body = json.dumps(GOOD)[:-1] + ', "vol": 1}'
    assert client.post("/v1/price", content=body).json()["detail"] == "vol is given twice"


@pytest.mark.parametrize(
    "change",
    [
        {"strike": ["x"] * 200_000},
        {f"field{number}" * 30: 1 for number in range(2_000)},
        {"model": {"name": "x" * 1_000_000}},
        {"model": {"name": list(range(100_000))}},
    ],
    ids=["values", "fields", "name", "array as a name"],
)
def test_bulk_input_is_never_echoed(client, change):
    reply = client.post("/v1/price", json=GOOD | change)
    assert reply.status_code == 422
    assert len(reply.json()["faults"]) <= 20
    assert len(reply.content) < 5_000


@pytest.mark.parametrize(("paths", "status"), [(1e3, 200), (1000.5, 422), (1e300, 422)])
def test_a_count_may_be_written_as_a_whole_float(client, paths, status):
    (body,) = MonteCarloRequest.examples.values()
    assert client.post("/v1/monte-carlo", json=body | {"paths": paths}).status_code == status
