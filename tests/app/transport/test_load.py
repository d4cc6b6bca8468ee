"""Callers that leave, stall or trickle, and a server that stops, on real sockets."""

import contextlib
import json
import signal
import socket
import time

import httpx
import pytest

from tests.servers import free_port, throughzero
from tests.sockets import GOOD, SLOW, connect, head, post, reply, wait_for_gauge

PADDED = GOOD + b" " * 200_000
# A small body with a reply of 30 MB, whose arrays take 12.8 MB.
MANY = json.dumps(json.loads(GOOD) | {"strike": [-40] * 200_000}).encode()
METRICS_PORT = free_port()


@pytest.fixture(scope="module")
def tight():
    limits = {"heavy_threads": 1, "heavy_queue": 1, "heavy_bytes": 30_000_000, "stall_seconds": 2}
    with throughzero(**limits, metrics_port=METRICS_PORT) as server:
        yield server


def slow(server):
    return post(server, SLOW, "/v1/monte-carlo")


def test_work_is_dropped_when_its_caller_leaves_and_a_full_queue_turns_away_only_heavy_work(tight):
    with slow(tight), slow(tight):
        wait_for_gauge(tight, "heavy_requests", 2)
        with tight.client() as client:
            refused = client.post("/v1/price", content=PADDED)
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
            assert client.post("/v1/price", content=GOOD).status_code == 200
    tight.wait_for_log('"status":499', count=2)
    wait_for_gauge(tight, "queue_depth", 0)
    lines = [json.loads(line) for line in tight.log.read_text().splitlines() if "499" in line]
    assert [line["rows"] for line in lines if line.get("status") == 499] == [0, 0]


def test_uploads_hold_no_place_and_must_keep_coming(tight):
    with contextlib.ExitStack() as stack:
        uploads = [stack.enter_context(connect(tight, head(9_000_000) + PADDED)) for _ in range(5)]
        trickle = stack.enter_context(connect(tight, head(9_000_000)))
        wait_for_gauge(tight, "held_bytes", 5 * len(PADDED))
        with post(tight, PADDED) as heavy:
            assert reply(heavy)[0] == 200
        trickle.setblocking(False)
        for _ in range(100):
            trickle.send(b" ")
            time.sleep(0.1)
            with contextlib.suppress(BlockingIOError):
                trickle.recv(1, socket.MSG_PEEK)
                break
        else:
            pytest.fail("a trickle was never turned away")
        trickle.setblocking(True)
        assert {reply(each)[0] for each in [*uploads, trickle]} == {408}


def test_unread_replies_are_rationed_by_bytes_and_their_sockets_closed(tight):
    with contextlib.ExitStack() as stack:
        readers = [stack.enter_context(post(tight, MANY, "/v1/greeks")) for _ in range(2)]
        for each in readers:
            assert each.recv(12) == b"HTTP/1.1 200"
        with post(tight, PADDED) as third:
            assert "large requests" in reply(third)[1]["detail"]
        wait_for_gauge(tight, "held_bytes", 0)
        for each in readers:
            with pytest.raises(ConnectionResetError):
                each.makefile("rb").read()
    with post(tight, MANY, "/v1/greeks") as reader:
        assert len(reply(reader)[1]["volga"]) == 200_000


def test_metrics_have_a_port_of_their_own(tight):
    scraped = httpx.get(f"http://127.0.0.1:{METRICS_PORT}/metrics", trust_env=False)
    assert "throughzero_queue_depth" in scraped.text


def test_a_stopping_server_turns_away_its_queue_and_then_its_work_with_503():
    with throughzero(heavy_threads=1, shutdown_seconds=2) as server, slow(server) as running:
        wait_for_gauge(server, "heavy_requests", 1)
        with slow(server) as queued:
            wait_for_gauge(server, "queue_depth", 1)
            server.process.send_signal(signal.SIGTERM)
            assert reply(queued)[1]["status"] == 503
            assert "Cancel" not in server.log.read_text()
        status, problem = reply(running)
        assert (status, "stopping" in problem["detail"]) == (503, True)
        server.process.wait(20)
        assert "Traceback" not in server.log.read_text()
