"""A million greeks over HTTP, from a client's arrays back to arrays: Arrow against JSON."""

import http.client

import numpy as np
import orjson
import pyarrow

from benchmarks.sample_options import RATE, Book
from benchmarks.timing import best_seconds, print_table
from tests.support.arrow import HEADERS, stream
from tests.support.servers import throughzero

FIELDS = {"model": {"name": "bachelier"}, "rate": RATE}
NAMES = "price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"


def main() -> None:
    book = Book(1_000_000)
    numbers = {
        "forward": book.forward,
        "strike": book.strike,
        "expiry": book.expiry,
        "vol": book.normal_vol,
    }
    # Short decimals keep the JSON body under the limit.
    numbers = {name: column.round(4) for name, column in numbers.items()}
    with throughzero(threads=2) as server:

        def post(body: bytes, headers: dict[str, str]) -> http.client.HTTPResponse:
            connection = http.client.HTTPConnection("127.0.0.1", server.port)
            connection.request("POST", "/v1/greeks", body, headers | {"Connection": "close"})
            return connection.getresponse()

        def by_json() -> list[np.ndarray]:
            kinds = {"option_type": np.where(book.is_call, "call", "put").tolist()}
            body = orjson.dumps(FIELDS | numbers | kinds, option=orjson.OPT_SERIALIZE_NUMPY)
            reply = orjson.loads(post(body, {}).read())
            return [np.array(reply[name]) for name in NAMES]

        def by_arrow() -> list[np.ndarray]:
            body = stream(numbers | {"is_call": book.is_call}, FIELDS)
            table = pyarrow.ipc.open_stream(post(body, HEADERS)).read_all()
            return [table[name].to_numpy() for name in NAMES]

        np.testing.assert_array_equal(by_json(), by_arrow())
        times = best_seconds({"JSON": by_json, "Arrow": by_arrow}, 10)
    rows = [
        (name, f"{seconds:.2f}", f"{times['JSON'] / seconds:.1f}x")
        for name, seconds in times.items()
    ]
    print_table("A million greeks, client included", ("Format", "Seconds", "Speed"), rows)
