"""The heaviest requests that the default limits admit, and the largest that they refuse.

The server runs under a cap on its address space, and /health is polled throughout. Linux only.
"""

import contextlib
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import orjson

import pricing
from benchmarks.sample_options import Book
from benchmarks.service import chain_requests
from benchmarks.startup import greeks_body
from benchmarks.timing import print_table
from tests.support.servers import Server, throughzero
from tests.support.sockets import post

CAP_GIGABYTES = 3
ADDITIVE = {"name": "additive", "eta": 0.0, "k": 1.9, "alpha": 0.0}
SCAN = {"scan": {"price_range": 3, "vol_range_relative": 0.2}}

SOLVED_AMERICAN_ROWS = {
    "price": 1_000_000,
    "greeks": 100_000,
    "implied-vol": 100_000,
    "risk-arrays": 40_000,
}


def dumps(body: object) -> bytes:
    return orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)


def rows_of(model: dict, rows: int, route: str, vol: float, **more: object) -> tuple[str, bytes]:
    book = Book(rows)
    body = {"model": model, "forward": 50, "strike": book.strike.round(3), "option_type": "put"}
    body |= {"expiry": book.expiry.round(5)} | more
    if route == "implied-vol":
        return route, dumps(body | {"price": (np.maximum(body["strike"] - 50, 0) + vol).round(4)})
    return route, dumps(body | {"vol": vol} | (SCAN if route == "risk-arrays" else {}))


def quotes_of(rows: int, expiries: int, **more: object) -> bytes:
    strike, expiry = (
        g.ravel()
        for g in np.meshgrid(np.linspace(-10, 60, rows // expiries), np.linspace(0.5, 2, expiries))
    )
    options = pricing.Options(forward=20, strike=strike, expiry=expiry, is_call=True)
    price = pricing.price(pricing.Nsvh(rho=0.6, nu=1.5), options, vol=18).price.round(2)
    return dumps(
        {
            "forward": 20,
            "rate": 0,
            "strike": strike,
            "expiry": expiry,
            "option_type": "call",
            "price": price,
        }
        | more
    )


def admitted(models: dict[str, dict]) -> Iterator[tuple[str, str, bytes]]:
    yield "1,000,000 greeks, six columns", "greeks", greeks_body(1_000_000)
    american = {"exercise": "american", "rate": 0.1}
    for label, model, limits, vol, more in (
        ("CEV", {"name": "cev", "beta": 0.5}, "row_limits", 3.0, {}),
        ("SABR", {"name": "sabr", "beta": 1, "rho": -0.5, "nu": 1}, "row_limits", 60.0, {}),
        ("additive, on its singular point", ADDITIVE, "row_limits", 20.0, {"forward": None}),
        ("American, at extreme vols", {"name": "black"}, "american_row_limits", 9.0, american),
    ):
        for route in ("price", "greeks", "implied-vol", "risk-arrays"):
            rows = models[model["name"]][limits][route.replace("-", "_")]
            if "exercise" in more:
                # These need the solver, and are admitted by their estimated work.
                rows = SOLVED_AMERICAN_ROWS[route]
            terms = {"forward": Book(rows).strike.round(3)} if "forward" in more else more
            level = 48.0 if "rate" in more and route == "implied-vol" else vol
            yield f"{rows:,} rows of {label}", *rows_of(model, rows, route, level, **terms)
    path = {
        "model": ADDITIVE,
        "forward": 20,
        "strike": 20,
        "option_type": "call",
        "payoff": {"type": "asian"},
    }
    path |= {"times": np.linspace(0.001, 1, 1000), "vols": np.full(1000, 20.0), "paths": 900_000}
    yield "900,000 paths of 1,000 steps", "monte-carlo", dumps(path)
    surface = {"model": {"name": "additive", "alpha": 0}}
    yield "20,000 quotes", "calibrate/surface", quotes_of(20_000, 200, **surface)
    yield (
        "8,000 quotes, compared",
        "calibrate/surface",
        quotes_of(8_000, 200, **surface, compare=True),
    )
    yield "300,000 quotes, SABR", "calibrate/smile", quotes_of(300_000, 1, model={"name": "sabr"})
    yield (
        "50,000 quotes, largest grid",
        "calibrate/density",
        quotes_of(50_000, 1, grid_points=5000, singular_values=200),
    )
    lines = (f"2020-05-14,{n}.5,1.{n},2.{n},3.{n},4.{n}" + f",{n}" * 15 for n in range(99_999))
    yield (
        "100,000 wide lines",
        "chains/read",
        "\n".join(["expiry,strike,call bid,call ask,put bid,put ask" + ",x" * 15, *lines]).encode(),
    )


def refused() -> Iterator[tuple[str, str, bytes]]:
    good = {
        "model": {"name": "bachelier"},
        "forward": 1,
        "expiry": 1,
        "option_type": "put",
        "vol": 1,
    }
    yield "1,000,000 bad values", "price", dumps(good | {"strike": ["x"] * 1_000_000})
    yield "30,000,000 rows", "price", dumps(good | {"strike": np.ones(30_000_000, dtype=np.int8)})
    yield "20,000,000 nested arrays", "price", b"[" * 20_000_000
    yield "1,000,000 unknown fields", "price", dumps(dict.fromkeys(map(str, range(1_000_000)), 1))
    yield "100 MB", "price", b" " * 100_000_000
    yield "16 MB of commas", "chains/read", b"," * 16_000_000


@contextlib.contextmanager
def polling(server: Server, path: str, body: object = None) -> Iterator[list[float]]:
    """The seconds that each of a stream of requests takes, while the block runs."""
    waits, done = [], threading.Event()

    def poll() -> None:
        with server.client() as client:
            while not waits or not done.wait(0.01):
                reply = client.request("POST" if body else "GET", path, json=body)
                waits.append(reply.elapsed.total_seconds() if reply.status_code == 200 else np.inf)

    thread = threading.Thread(target=poll)
    thread.start()
    try:
        yield waits
    finally:
        done.set()
        thread.join()


def send(server: Server, route: str, body: bytes) -> tuple[int, int]:
    """The reply's status and size. It is read in pieces, so that this process stays responsive."""
    with server.client() as client, client.stream("POST", f"/v1/{route}", content=body) as reply:
        return reply.status_code, sum(map(len, reply.iter_raw()))


def beside_heavy(server: Server, name: str, heavy: list[tuple[str, bytes]]) -> None:
    path, chain = chain_requests()["Bachelier price"]
    with (
        polling(server, "/health") as health,
        polling(server, path, chain) as small,
        ThreadPoolExecutor(4) as pool,
    ):
        assert {status for status, _ in pool.map(lambda each: send(server, *each), heavy)} == {200}
    rows = [
        (name, *(f"{1e3 * np.percentile(waits, share):.0f}" for share in (50, 99, 100)))
        for name, waits in (("`/health`", health), ("200 Bachelier prices", small))
    ]
    peak = server.megabytes("VmHWM")
    title = f"Beside {name}, four at a time (peak {peak:,.0f} MB)"
    print_table(title, ("Request", "p50 ms", "p99 ms", "Worst ms"), rows)


def unread_replies() -> None:
    body = greeks_body(1_000_000)
    with throughzero() as server, contextlib.ExitStack() as stack:

        def first_line(_: int) -> bytes:
            with contextlib.suppress(OSError):
                return stack.enter_context(post(server, body, "/v1/greeks")).recv(12)
            return b"reset"

        with ThreadPoolExecutor(18) as pool:
            answered = list(pool.map(first_line, range(18))).count(b"HTTP/1.1 200")
        row = answered, f"{server.megabytes('VmHWM'):,.0f}"
    print_table("Eighteen million-row greeks that nobody reads", ("Admitted", "Peak MB"), [row])


def main() -> None:
    unread_replies()
    with throughzero(prefix=["prlimit", f"--as={CAP_GIGABYTES * 2**30}"]) as server:
        with server.client() as client:
            models = {model["name"]: model for model in client.get("/v1/models").json()["models"]}
        table = []
        for label, route, body in [*admitted(models), *refused()]:
            with polling(server, "/health") as waits:
                started = time.perf_counter()
                status, size = send(server, route, body)
                seconds = time.perf_counter() - started
            table.append(
                (f"`{route}`", label, status, f"{seconds:.1f}", f"{size:,}", f"{max(waits):.2f}")
            )
        header = "Route", "Request", "Status", "Seconds", "Reply bytes", "Slowest `/health`, s"
        print_table(f"At the limits, within {CAP_GIGABYTES} GB of address space", header, table)
        beside_heavy(server, "densities", [("calibrate/density", quotes_of(200, 1))] * 60)
        beside_heavy(server, "million-row greeks", [("greeks", greeks_body(1_000_000))] * 6)
