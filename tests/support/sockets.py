"""Raw requests, for what an HTTP library would not send."""

import http.client
import json
import socket

from prometheus_client.parser import text_string_to_metric_families

from schemas.core import APRIL_2020
from schemas.exotics import MonteCarloRequest
from tests.support.servers import PATIENCE_SECONDS, wait_until

GOOD = json.dumps(APRIL_2020 | {"vol": 66}).encode()
(_PATHS,) = MonteCarloRequest.examples.values()
_STEPS = {"times": [step / 900 for step in range(1, 901)], "vols": [20] * 900}
# Over ten seconds of work on one thread, so more cores do not shorten it.
SLOW = json.dumps(_PATHS | _STEPS | {"paths": 900_000}).encode()


def head(length, path="/v1/price", *headers):
    lines = [f"POST {path} HTTP/1.1", "Host: a", f"Content-Length: {length}", *headers, "", ""]
    return "\r\n".join(lines).encode()


def connect(server, sent=b""):
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=PATIENCE_SECONDS)
    connection.sendall(sent)
    return connection


def post(server, body, path="/v1/price", *headers):
    return connect(server, head(len(body), path, *headers) + body)


def reply(connection):
    """The status and the document."""
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read())


def wait_for_gauge(server, name, value):
    def reading():
        families = text_string_to_metric_families(client.get("/metrics").text)
        gauge = next(each for each in families if each.name == f"throughzero_{name}")
        return gauge.samples[0].value

    with server.client() as client:
        wait_until(lambda: reading() == value, lambda: f"{name} is {reading()}, not {value}")
