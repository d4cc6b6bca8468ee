"""The time and the peak memory of each book route at 100,000 positions, over HTTP."""

import time

import numpy as np
import orjson

import pricing
from benchmarks.books import MONTHS, made_up_spline
from benchmarks.timing import print_table
from tests.support.servers import throughzero

POSITIONS, SCENARIOS = 100_000, 1_000
NOW = "2026-12-21T15:00:00Z"


def market(time_now: str, price: float) -> dict:
    expiry_times = pricing.contract_terms(["LO" + month for month in MONTHS]).expiry_time
    spline = made_up_spline(pricing.year_fraction(NOW, expiry_times))
    return {
        "valuation_time": time_now,
        "rate": 0.04,
        "futures": {"symbol": ["CL" + month for month in MONTHS], "price": [price] * len(MONTHS)},
        "vols": [{"symbol": "LO", "model": spline.to_dict(), "as_of": NOW}],
    }


def main() -> None:
    random = np.random.default_rng(1)
    positions = {
        "symbol": ["LO" + month for month in random.choice(MONTHS, POSITIONS)],
        "quantity": random.integers(-50, 50, POSITIONS),
        "strike": random.uniform(40, 80, POSITIONS).round(2),
        "option_type": random.choice(["call", "put"], POSITIONS).tolist(),
    }
    book = {"market": market(NOW, 60.0), "positions": positions}
    scan = {"price_range": 6, "vol_range_relative": 0.2}
    requests = {
        "value": {},
        "explain": {"later_market": market("2026-12-22T15:00:00Z", 58.0)},
        "margin": {"commodities": [{"name": "CL", "scan": scan}]},
        "scenarios": {
            "scenarios": {"futures_moves": random.normal(0, 2, (SCENARIOS, len(MONTHS)))}
        },
    }
    rows = []
    for route, fields in requests.items():
        body = orjson.dumps(book | fields, option=orjson.OPT_SERIALIZE_NUMPY)
        # A server of its own, so that the peak is this route's.
        with throughzero() as server, server.client() as client:
            start = time.perf_counter()
            client.post(f"/v1/book/{route}", content=body).raise_for_status()
            seconds = time.perf_counter() - start
            rows.append((route, f"{seconds:.2f}", f"{server.megabytes('VmHWM'):.0f}"))
    title = f"{POSITIONS:,} American positions on a spline; {SCENARIOS:,} scenarios"
    print_table(title, ("Route", "Seconds", "Peak MB"), rows)
