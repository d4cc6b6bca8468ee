"""What the shipped proxy says for itself, and what it sends again."""

import signal

import pytest

from tests.support.failover import nginx
from tests.support.servers import throughzero
from tests.support.sockets import GOOD, SLOW, connect, head, post, reply, wait_for_gauge

pytestmark = pytest.mark.system
BROWSER = {"Origin": "https://desk.example", "X-Request-ID": "desk-42", "X-API-Key": "secret"}


def assert_readable_problem(response, status):
    assert response.json()["status"] == response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"
    assert response.headers["access-control-allow-origin"] == BROWSER["Origin"]
    assert response.headers["x-request-id"] == "desk-42"


def test_its_own_refusals_are_problems_that_a_page_can_read():
    with throughzero(api_keys="secret") as replica, nginx(replica) as proxy:
        # Refused on its headers alone, so nothing of it is stored.
        with connect(proxy, head(60_000_000)) as keyless:
            assert reply(keyless)[1]["status"] == 401
        with proxy.client(headers=BROWSER) as client:
            assert client.post("/v1/price", content=GOOD + b" " * 999_999).status_code == 200
            assert client.post("/v1/price", content=iter([GOOD])).status_code == 200
            assert client.get("/v1/models", headers={"Cookie": "a" * 9_000}).status_code == 200
            assert client.get("/health", headers={"Cookie": "a" * 40_000}).json()["status"] == 400
            assert_readable_problem(client.post("/v1/price", content=b" " * (65 * 2**20)), 413)
            replica.process.terminate()
            replica.process.wait(20)
            for body in (GOOD, GOOD + b" " * 999_999):
                assert_readable_problem(gone := client.post("/v1/price", content=body), 503)
                assert gone.headers["retry-after"] == "2"


def test_a_failure_is_logged_without_its_query():
    path = "/v1/price?model=bachelier&forward=1&strike=1&expiry=1&vol=1&option_type=c"
    with throughzero() as replica, nginx(replica) as proxy, proxy.client() as client:
        assert client.get(path).status_code == 200
        assert client.post(path, content=b" " * (65 * 2**20)).status_code == 413
        assert client.post(path, content=b" " * 999_999).status_code == 422
        replica.process.terminate()
        replica.process.wait(20)
        assert client.get(path).status_code == 503
        proxy.wait_for_log('"path":"/v1/price","status":"503"')
        assert "bachelier" not in proxy.log.read_text() + replica.log.read_text()


def test_work_cut_off_by_a_stop_is_sent_to_another_replica():
    with throughzero(shutdown_seconds=1) as first, throughzero() as second:
        with (
            nginx(first, second) as proxy,
            post(proxy, SLOW, "/v1/monte-carlo"),
            post(proxy, SLOW, "/v1/monte-carlo"),
        ):
            wait_for_gauge(first, "heavy_requests", 1)
            first.process.send_signal(signal.SIGTERM)
            wait_for_gauge(second, "heavy_requests", 2)
        second.wait_for_log('"status":499', count=2)


def test_busy_replicas_still_get_small_requests():
    with (
        throughzero(heavy_threads=1, heavy_queue=0) as replica,
        nginx(replica, replica) as proxy,
        post(replica, SLOW, "/v1/monte-carlo"),
        proxy.client() as client,
    ):
        wait_for_gauge(replica, "heavy_requests", 1)
        assert "heavy requests" in client.post("/v1/monte-carlo", content=SLOW).text
        assert client.post("/v1/price", content=GOOD).status_code == 200
        replica.wait_for_log('"status":503', count=3)
        assert replica.log.read_text().count('"status":503') == 3
