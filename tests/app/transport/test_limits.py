"""Limits, overload and shutdown, on a server with small settings."""

import contextlib
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from schemas.core import APRIL_2020
from tests.app.test_openapi import EXAMPLES
from tests.support.servers import PATIENCE_SECONDS, throughzero

GOOD = APRIL_2020 | {"vol": 66}
SMALL = {
    "max_body_bytes": 400_000,
    "max_rows": 1_000,
    "max_risk_rows": 100,
    "max_work_seconds": 0.1,
    "max_nesting": 6,
    "max_paths": 500,
    "max_grid_points": 100,
    "max_chain_lines": 3,
    "max_expiries": 1,
    "max_assets": 1,
    "workbench": False,
}


@pytest.fixture(scope="module")
def small():
    with throughzero(**SMALL) as server:
        yield server


@pytest.fixture(scope="module")
def impatient():
    with throughzero(idle_seconds=1) as server:
        yield server


def post(server, path, **body):
    with server.client() as client:
        return client.post(path, **body)


def example(path):
    return next(each.values[2] for each in EXAMPLES if each.values[0] == path)


@contextlib.contextmanager
def uploading(server, length):
    """A connection on which the server has asked for the body."""
    with socket.create_connection(
        ("127.0.0.1", server.port), timeout=PATIENCE_SECONDS
    ) as connection:
        head = "POST /v1/price HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\n"
        connection.sendall(f"{head}Content-Length: {length}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        yield connection


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("/v1/price", {"strike": [1] * 1001}, "1,001 rows are over the limit of 1,000"),
        ("/v1/risk-arrays", {"strike": [1] * 101}, "limit of 100"),
        (
            "/v1/greeks",
            {"strike": [1] * 301, "model": {"name": "additive", "eta": 0, "k": 1}},
            "limit of 300",
        ),
        ("/v1/price", {"strike": [[[[[[1]]]]]]}, "nested deeper"),
        ("/v1/monte-carlo", {}, "limit of 500"),
        ("/v1/basket", {}, "2 assets"),
        ("/v1/calibrate/density", {}, "grid points"),
        ("/v1/calibrate/forwards", {}, "2 expiries"),
    ],
)
def test_each_limit_is_a_422_that_states_it(small, path, change, words):
    reply = post(small, path, json=example(path) | change)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_margin_counts_positions_across_commodities(small):
    futures = {"forward": 1, "quantity": [1] * 60, "month": "a"}
    one = {"contract_size": 1, "scan": {"price_range": 1, "vol_range": 0}, "futures": futures}
    reply = post(small, "/v1/margin", json={"commodities": [one | {"name": name} for name in "ab"]})
    assert "120 positions" in reply.json()["detail"]


def test_a_long_chain_file_is_refused(small):
    assert "limit of 3" in post(small, "/v1/chains/read", content=example("/v1/chains/read")).text


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_the_limit_is_a_413(small, chunked):
    pieces = [b" " * 100_000] * 30
    reply = post(small, "/v1/price", content=iter(pieces) if chunked else b"".join(pieces))
    assert (reply.status_code, reply.json()["status"]) == (413, 413)


@pytest.mark.parametrize("sent", [b"", b"POST /v1/price HTTP/1.1\r\nHo"])
def test_a_connection_that_never_finishes_its_headers_is_closed(impatient, sent):
    with socket.create_connection(
        ("127.0.0.1", impatient.port), timeout=PATIENCE_SECONDS
    ) as connection:
        connection.sendall(sent)
        assert connection.recv(1) == b""


def test_sigterm_finishes_a_request_in_flight():
    body = json.dumps(GOOD).encode()
    with throughzero() as server, uploading(server, len(body)) as connection:
        server.process.send_signal(signal.SIGTERM)
        server.wait_for_log("Waiting for connections to close")
        connection.sendall(body)
        assert b'"errors":[]' in connection.makefile("rb").read()
        assert server.process.wait(PATIENCE_SECONDS) in (0, -signal.SIGTERM)


def test_concurrent_requests_give_the_bits_of_serial_ones(client):
    def send(each):
        path, _, body = each.values
        return client.post(
            path, content=body if isinstance(body, str) else json.dumps(body)
        ).content

    serial = list(map(send, EXAMPLES))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(send, EXAMPLES * 6)) == serial * 6


def test_a_setting_turns_the_workbench_off_and_leaves_the_docs(small):
    with small.client() as client:
        paths = "/", "/assets/workbench/main.js", "/docs"
        assert [client.get(path).status_code for path in paths] == [404, 404, 200]


def spline_of(expiries):
    return {
        "name": "spline",
        "version": 1,
        "knots": [-1, 1],
        "expiry": [(1 + each) / 365 for each in range(expiries)],
        "atm_vol": [20] * expiries,
        "log_slope": [[0, 0]] * expiries,
    }


def test_a_spline_may_have_2000_expiries_and_no_more(client):
    assert client.post("/v1/price", json=GOOD | {"model": spline_of(2000)}).status_code == 200
    refused = client.post("/v1/price", json=GOOD | {"model": spline_of(2001)})
    assert "2,001 expiries of a spline are over the limit of 2,000" in refused.json()["detail"]
