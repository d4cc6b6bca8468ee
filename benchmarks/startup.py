"""Time to a healthy start, and memory. Linux only."""

import tempfile

import numpy as np
import orjson

from benchmarks.sample_options import Book
from benchmarks.timing import at_most, print_table
from tests.support.servers import throughzero


def greeks_body(rows: int) -> bytes:
    """Six full columns, rounded as a desk would send them."""
    book = Book(rows)
    columns = {
        "forward": book.forward,
        "strike": book.strike,
        "expiry": book.expiry,
        "vol": book.normal_vol,
        "rate": book.black_vol / 10,
    }
    body = {name: column.round(5) for name, column in columns.items()}
    kinds = np.where(book.is_call, "call", "put").tolist()
    body |= {"model": {"name": "bachelier"}, "option_type": kinds}
    return orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        with throughzero(cache_dir=cache) as first:
            assert "compiling" in first.log.read_text()
            after_compiling = first.megabytes()
        with throughzero(cache_dir=cache) as server, server.client() as client:
            at_rest = server.megabytes()
            client.post("/v1/greeks", content=greeks_body(1_000_000)).raise_for_status()
            peak = server.megabytes("VmHWM")
    rows = [
        ("First start, s", at_most(first.start_seconds, 30)),
        ("Normal start, s", at_most(server.start_seconds, 4)),
        ("Resident at rest, MB", at_most(at_rest, 300)),
        ("Resident after the first start, MB", at_most(after_compiling, 300)),
        ("Peak for a million rows of greeks, MB", at_most(peak, 1000)),
    ]
    print_table("Start-up and memory", ("Measure", "Value"), rows)
