"""Requests a second for 200 strikes on one worker, against a plain FastAPI route."""

import sys

import numpy as np

import pricing
from benchmarks.timing import at_least, print_table
from benchmarks.wrk import load
from tests.servers import free_port, running, throughzero

KEY = "benchmark"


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
                    load(each.port, [request], 2, headers={"X-API-Key": KEY})
                    for each in (ours, plain)
                ]
                for _ in range(4)
            ]
            assert not any(run.failures for turn in turns for run in turn)
            best = [max(runs, key=lambda run: run.per_second) for runs in zip(*turns, strict=True)]
            cells = [f"{run.per_second:,.0f} ({run.p50_ms:.1f}, {run.p99_ms:.1f})" for run in best]
            table.append((name, *cells, at_least(best[0].per_second / best[1].per_second, 2)))
    header = "Job", "Ours a second (p50, p99 ms)", "FastAPI with PyFENG", "Ratio"
    print_table("Over HTTP, 8 connections, with keys, CORS, logs and metrics on", header, table)
