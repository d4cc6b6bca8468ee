"""Callers that leave, stall or trickle, and a server that stops, on real sockets.

No test races a server's timer. What must happen before a timer ends is tested where it is too long
to end, and what must happen afterwards is tested where it is short.
"""

import contextlib
import json
import select
import signal

import httpx
import pytest

from tests.support.servers import PATIENCE_SECONDS, free_port, throughzero, wait_until
from tests.support.sockets import GOOD, SLOW, connect, head, post, reply, wait_for_gauge

PADDED = GOOD + b" " * 200_000
# A small body with a reply of 30 MB, whose arrays take 12.8 MB.
MANY = json.dumps(json.loads(GOOD) | {"strike": [-40] * 200_000}).encode()
# Longer than a test will wait for anything.
NEVER_SECONDS = 10 * PATIENCE_SECONDS


@pytest.fixture(scope="module")
def metrics_port():
    return free_port()


@pytest.fixture(scope="module")
def tight_server(metrics_port):
    room = {"heavy_threads": 1, "heavy_queue": 1, "heavy_bytes": 30_000_000}
    timers = {"stall_seconds": NEVER_SECONDS, "transfer_seconds": NEVER_SECONDS}
    with throughzero(**room, **timers, metrics_port=metrics_port) as server:
        yield server


@pytest.fixture
def tight(tight_server):
    """A server with little room and no hurry, once it has let go of the last test's callers."""
    wait_for_gauge(tight_server, "heavy_requests", 0)
    return tight_server


@pytest.fixture(scope="module")
def impatient():
    with throughzero(stall_seconds=1, transfer_seconds=NEVER_SECONDS) as server:
        yield server


def slow(server):
    return post(server, SLOW, "/v1/monte-carlo")


def wait_for_work(server, running, queued):
    wait_for_gauge(server, "heavy_requests", running + queued)
    wait_for_gauge(server, "queue_depth", queued)


def test_work_is_dropped_when_its_caller_leaves_and_a_full_queue_turns_away_only_heavy_work(tight):
    left_before = tight.log.read_text().count('"status":499')
    with slow(tight), slow(tight):
        wait_for_work(tight, running=1, queued=1)
        with tight.client() as client:
            refused = client.post("/v1/price", content=PADDED)
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
            assert client.post("/v1/price", content=GOOD).status_code == 200
    tight.wait_for_log('"status":499', count=left_before + 2)
    wait_for_gauge(tight, "queue_depth", 0)
    lines = tight.log.read_text().splitlines()
    dropped = [json.loads(line) for line in lines if "/v1/monte-carlo" in line]
    assert [(line["status"], line["rows"]) for line in dropped] == [(499, 0), (499, 0)]


def test_unfinished_uploads_hold_no_place(tight):
    with contextlib.ExitStack() as stack:
        for _ in range(5):
            stack.enter_context(connect(tight, head(9_000_000) + PADDED))
        wait_for_gauge(tight, "held_bytes", 5 * len(PADDED))
        with post(tight, PADDED) as heavy:
            assert reply(heavy)[0] == 200


def test_an_upload_that_stops_is_turned_away(impatient):
    with connect(impatient, head(9_000_000) + PADDED) as upload:
        assert reply(upload)[0] == 408


def test_an_upload_that_trickles_is_turned_away(impatient):
    def is_answered_or_send_a_byte():
        readable, _, _ = select.select([trickle], [], [], 0)
        if not readable:
            # The server may answer and close between the look and the byte.
            with contextlib.suppress(ConnectionError):
                trickle.send(b" ")
        return bool(readable)

    with connect(impatient, head(9_000_000)) as trickle:
        wait_until(is_answered_or_send_a_byte, lambda: "a trickle was never turned away")
        assert reply(trickle)[0] == 408


def test_unread_replies_are_rationed_by_bytes(tight):
    with contextlib.ExitStack() as stack:
        readers = [stack.enter_context(post(tight, MANY, "/v1/greeks")) for _ in range(2)]
        for each in readers:
            assert each.recv(12) == b"HTTP/1.1 200"
        with post(tight, PADDED) as third:
            assert "large requests" in reply(third)[1]["detail"]
    wait_for_gauge(tight, "held_bytes", 0)
    with post(tight, MANY, "/v1/greeks") as reader:
        assert len(reply(reader)[1]["volga"]) == 200_000


def test_an_unread_reply_is_let_go_and_its_socket_reset(impatient):
    with post(impatient, MANY, "/v1/greeks") as reader:
        assert reader.recv(12) == b"HTTP/1.1 200"
        wait_for_gauge(impatient, "held_bytes", 0)
        with pytest.raises(ConnectionResetError):
            reader.makefile("rb").read()


@pytest.mark.usefixtures("tight")
def test_metrics_have_a_port_of_their_own(metrics_port):
    address = f"http://127.0.0.1:{metrics_port}/metrics"
    scraped = httpx.get(address, trust_env=False, timeout=PATIENCE_SECONDS)
    assert "throughzero_queue_depth" in scraped.text


def test_a_stopping_server_turns_away_its_queue_while_its_work_goes_on():
    with throughzero(heavy_threads=1, shutdown_seconds=NEVER_SECONDS) as server:
        with slow(server) as running:
            wait_for_work(server, running=1, queued=0)
            with slow(server) as queued:
                wait_for_work(server, running=1, queued=1)
                server.process.send_signal(signal.SIGTERM)
                assert reply(queued)[1]["status"] == 503
            answered, _, _ = select.select([running], [], [], 0)
            assert answered == []
        server.process.wait(PATIENCE_SECONDS)
        assert "Traceback" not in server.log.read_text()


def test_a_stopping_server_ends_its_work_with_503_when_its_time_runs_out():
    with throughzero(shutdown_seconds=1) as server, slow(server) as running:
        wait_for_work(server, running=1, queued=0)
        server.process.send_signal(signal.SIGTERM)
        status, problem = reply(running)
        assert (status, "stopping" in problem["detail"]) == (503, True)
        server.process.wait(PATIENCE_SECONDS)
        assert "Traceback" not in server.log.read_text()
