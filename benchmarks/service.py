"""Requests a second for 200 strikes on one worker, against a plain FastAPI route."""

import sys

import numpy as np

import pricing
from benchmarks.timing import at_least, print_table
from benchmarks.wrk import load
from tests.support.servers import free_port, running, throughzero

KEY = "benchmark"
TURNS = 21


def chain_requests() -> dict[str, tuple[str, dict[str, object]]]:
    strike = np.arange(200) * 0.25 + 30
    chain = {"forward": 50.0, "expiry": 0.5, "rate": 0.02}
    options = pricing.Options(**chain, strike=strike, is_call=strike > 50)
    prices = pricing.price(pricing.Black(), options, vol=0.4).price.round(4).tolist()
    chain |= {
        "strike": strike.tolist(),
        "option_type": np.where(strike > 50, "call", "put").tolist(),
    }
    vols = (20 + 0.003 * (strike - 50) ** 2).round(4).tolist()
    return {
        "Bachelier price": ("/v1/price", chain | {"model": {"name": "bachelier"}, "vol": vols}),
        "Black implied vol": (
            "/v1/implied-vol",
            chain | {"model": {"name": "black"}, "price": prices},
        ),
    }


def main() -> None:
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "benchmarks.plain_service:app", "--no-access-log"]
    table = []
    with (
        throughzero(api_keys=KEY, cors_origins="https://desk.example") as ours,
        running([*command, "--port", str(port)], port) as plain,
    ):
        for name, request in chain_requests().items():
            turns = [
                [
                    load(each.port, [request], 1, headers={"X-API-Key": KEY})
                    for each in (ours, plain)
                ]
                for _ in range(TURNS)
            ]
            assert not any(run.failures for turn in turns for run in turn)
            # The median turn: one lucky second for either side does not move it.
            turns.sort(key=lambda turn: turn[0].per_second / turn[1].per_second)
            pair = turns[TURNS // 2]
            cells = [f"{run.per_second:,.0f} ({run.p50_ms:.1f}, {run.p99_ms:.1f})" for run in pair]
            table.append((name, *cells, at_least(pair[0].per_second / pair[1].per_second, 2)))
    header = "Job", "Ours a second (p50, p99 ms)", "FastAPI with PyFENG", "Ratio"
    print_table("Over HTTP, 8 connections, with keys, CORS, logs and metrics on", header, table)
