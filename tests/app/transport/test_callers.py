"""What Java, .NET, PowerShell and curl really send, on a real socket."""

import gzip
import socket

import pytest

from tests.support.sockets import GOOD, SLOW, connect, head, post, reply

UPGRADE = "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk"


@pytest.fixture
def priced(client):
    return client.post("/v1/price", content=GOOD).json()


def test_an_offer_to_upgrade_is_ignored_on_every_request_of_a_connection(server, priced):
    with post(server, GOOD, "/v1/price", *UPGRADE) as connection:
        assert reply(connection) == (200, priced)
        connection.sendall(head(len(GOOD), "/v1/price", *UPGRADE, "Expect: 100-continue"))
        assert connection.recv(99).startswith(b"HTTP/1.1 100")
        connection.sendall(GOOD)
        assert reply(connection) == (200, priced)
        chunked = head(0, "/v1/price", *UPGRADE).replace(
            b"Content-Length: 0", b"Transfer-Encoding: chunked"
        )
        connection.sendall(chunked + b"%x\r\n%b\r\n0\r\n\r\n" % (len(GOOD), GOOD))
        assert reply(connection) == (200, priced)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_is_read_in_any_unicode_encoding(client, priced, encoding):
    assert client.post("/v1/price", content=GOOD.decode().encode(encoding)).json() == priced


@pytest.mark.parametrize("padding", [0, 1_000_000])
def test_a_gzip_body_is_read(client, priced, padding):
    body = gzip.compress(GOOD[:9]) + gzip.compress(GOOD[9:] + b" " * padding)
    assert (
        client.post("/v1/price", content=body, headers={"Content-Encoding": "gzip"}).json()
        == priced
    )


@pytest.mark.parametrize(
    ("body", "coding", "status", "words"),
    [
        (gzip.compress(b" " * (64 * 2**20 + 1), 1), "gzip", 413, "once decompressed"),
        (gzip.compress(GOOD)[:-9], "gzip", 422, "not whole gzip"),
        (GOOD, "gzip", 422, "not whole gzip"),
        (gzip.compress(GOOD), "identity", 422, "Content-Encoding: gzip"),
        (GOOD, "br", 415, "gzip"),
        (b'{"vol": "\xe9"}', "identity", 422, "UTF-8"),
        (b'{"vol": NaN}', "identity", 422, "must be finite"),
    ],
    ids=range(7),
)
def test_a_body_that_cannot_be_read_is_told_why(client, body, coding, status, words):
    refused = client.post("/v1/price", content=body, headers={"Content-Encoding": coding})
    assert refused.status_code == status
    assert words in refused.json()["detail"]


def test_other_bad_json_is_not_told_about_numbers(client):
    assert "finite" not in client.post("/v1/price", content=b"{vol: 1}").text


@pytest.mark.parametrize(
    "path", ["/health", "/v1/models", "/v1/chains/sample", "/", "/openapi.json"]
)
def test_head_is_get_without_the_body(client, path):
    whole, bare = client.get(path), client.head(path)
    assert (bare.status_code, bare.content) == (200, b"")
    assert bare.headers["content-length"] == whole.headers["content-length"]


@pytest.mark.parametrize(
    ("path", "body"),
    [("/v1/price", GOOD), ("/v1/monte-carlo", SLOW.replace(b"900000", b"100"))],
    ids=["small", "heavy"],
)
def test_a_caller_that_shuts_its_sending_side_gets_its_reply(server, path, body):
    with post(server, body, path) as connection:
        connection.shutdown(socket.SHUT_WR)
        status, document = reply(connection)
        assert (status, len(document["price"])) == (200, 3)
        assert connection.recv(1) == b""


def test_scripts_are_compressed_for_those_who_ask(client):
    path = "/assets/workbench/plotly.min.js"
    packed, plain = client.get(path), client.get(path, headers={"Accept-Encoding": "gzip;q=0"})
    assert packed.content == plain.content
    assert 3 * packed.num_bytes_downloaded < plain.num_bytes_downloaded
    assert client.get(path, headers={"If-None-Match": packed.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("sent", [b"hello\r\n\r\n", b"CONNECT a:1 HTTP/1.1\r\nHost: a\r\n\r\n"])
def test_what_is_not_a_request_gets_a_problem_document(server, sent):
    with connect(server, sent) as connection:
        assert reply(connection)[1]["status"] == 400
