"""Keys, CORS, request ids, logs and metrics, on two workers."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.cli import main
from app.settings import Settings
from schemas.core import APRIL_2020
from tests.support.servers import throughzero

KEY, ORIGIN = "second-secret", "https://desk.example"
GOOD = APRIL_2020 | {"vol": 66}


@pytest.fixture(scope="module")
def guarded():
    with throughzero(api_keys=f"first-secret, {KEY}", cors_origins=ORIGIN, workers=2) as server:
        yield server


@pytest.fixture
def visitor(guarded):
    with guarded.client() as client:
        yield client


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"X-API-Key": ""}, 401),
        ({"X-API-Key": KEY[:-1]}, 401),
        ({"X-API-Key": "é".encode()}, 401),
        ({"X-API-Key": KEY}, 200),
        ({"Authorization": "Bearer first-secret"}, 200),
    ],
)
def test_a_key_is_required(visitor, headers, status):
    assert visitor.post("/v1/price", json=GOOD, headers=headers).status_code == status
    assert visitor.get("/metrics", headers=headers).status_code == status


def test_health_and_the_openapi_document_stay_open(visitor):
    assert visitor.get("/health").status_code == 200
    assert visitor.get("/openapi.json").json()["security"] == [{"ApiKey": []}, {"Bearer": []}]


def test_only_listed_origins_may_call(visitor):
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "x-api-key",
    }
    assert visitor.options("/v1/price", headers=asking | {"Origin": ORIGIN}).status_code == 200
    assert (
        visitor.options("/v1/price", headers=asking | {"Origin": "https://other.example"}).json()[
            "status"
        ]
        == 403
    )
    refused = visitor.post("/v1/price", json=GOOD, headers={"Origin": ORIGIN})
    assert refused.headers["access-control-allow-origin"] == ORIGIN


@pytest.mark.parametrize(
    ("sent", "kept"), [("desk-42", True), ('a"<b> c', False), ("x" * 200, False)]
)
def test_a_plain_request_id_is_echoed_and_any_other_replaced(visitor, sent, kept):
    echoed = visitor.get("/nowhere", headers={"X-Request-ID": sent}).headers["x-request-id"]
    assert echoed == sent if kept else len(echoed) == 32


def test_logs_are_json_and_hold_no_key(guarded, visitor):
    visitor.get(f"/a%0A%22b?key={KEY}", headers={"X-API-Key": KEY, "X-Request-ID": "logged"})
    guarded.wait_for_log("logged")
    text = guarded.log.read_text()
    (entry,) = [e for e in map(json.loads, text.splitlines()) if e.get("request_id") == "logged"]
    assert (entry["path"], entry["status"]) == ('/a\n"b', 404)
    assert "secret" not in text


def test_metrics_add_up_over_the_workers(guarded):
    headers = {"X-API-Key": KEY}
    for _ in range(40):
        with guarded.client(headers=headers) as client:
            client.post("/v1/greeks", json=GOOD | {"expiry": [1, -1, -1]})
    guarded.wait_for_log("/v1/greeks", count=40)
    with guarded.client(headers=headers) as client:
        families = text_string_to_metric_families(client.get("/metrics").text)
    found = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert found["throughzero_request_duration_seconds_count", "/v1/greeks", "200"] == 40
    assert found["throughzero_rows_total", "/v1/greeks"] == 120
    assert found["throughzero_row_errors_total", "expired"] == 80
    assert found["throughzero_queue_depth",] == 0


def test_it_binds_to_loopback_by_default():
    assert Settings.model_fields["host"].default == "127.0.0.1"


@pytest.mark.parametrize(
    ("name", "value"), [("PORT", "http"), ("API_KEYS", ""), ("CORS_ORIGINS", "desk.example/")]
)
def test_a_bad_setting_stops_the_start_with_its_name(monkeypatch, capsys, name, value):
    monkeypatch.setenv(f"THROUGHZERO_{name}", value)
    assert main(["serve"]) == 2
    assert f"THROUGHZERO_{name}" in capsys.readouterr().err
