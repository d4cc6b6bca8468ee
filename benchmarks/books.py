"""A book in scenarios over HTTP, against plain prices and a QuantLib loop."""

import httpx
import numpy as np
import orjson
import QuantLib

import pricing
from benchmarks.timing import best_seconds, print_table
from tests.support.servers import throughzero

POSITIONS, SCENARIOS, PEER_SCENARIOS = 10_000, 1_000, 5
MONTHS = [f"{letter}27" for letter in "GHJKMNQUVXZ"]


def main() -> None:
    random = np.random.default_rng(1)
    month, strike = random.integers(len(MONTHS), size=POSITIONS), random.uniform(40, 80, POSITIONS)
    vol, is_call = random.uniform(0.3, 0.5, POSITIONS), random.random(POSITIONS) > 0.5
    moves, expiry = random.normal(0, 2, (SCENARIOS, len(MONTHS))), (month + 0.8) / 12
    forward = np.full(POSITIONS, 60.0)

    def body(product: str) -> bytes:
        market = {
            "valuation_time": "2026-12-21T15:00:00Z",
            "rate": 0.04,
            "futures": {"symbol": ["CL" + each for each in MONTHS], "price": [60] * len(MONTHS)},
            "vols": [{"symbol": product, "model": {"name": "black"}}],
        }
        positions = {
            "symbol": [product + MONTHS[each] for each in month],
            "quantity": 1,
            "strike": strike,
            "vol": vol,
        }
        positions["option_type"] = np.where(is_call, "call", "put").tolist()
        request = {"market": market, "positions": positions, "scenarios": {"futures_moves": moves}}
        return orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)

    def plain(exercise: str) -> object:
        options = pricing.Options(
            forward=forward,
            strike=strike,
            expiry=expiry,
            is_call=is_call,
            rate=0.04,
            exercise=exercise,
        )
        return pricing.price(pricing.Black(), options, vol=vol)

    rows = list(
        zip(
            np.where(is_call, 1, -1).tolist(),
            strike.tolist(),
            month.tolist(),
            (vol * np.sqrt(expiry)).tolist(),
            np.exp(-0.04 * expiry).tolist(),
            strict=True,
        )
    )

    def peer() -> list[float]:
        return [
            sum(
                QuantLib.blackFormula(side, level, 60 + move[place], deviation, factor)
                for side, level, place, deviation, factor in rows
            )
            for move in moves[:PEER_SCENARIOS].tolist()
        ]

    table = []
    with throughzero() as server, httpx.Client(base_url=server.url, timeout=60) as client:
        for product, exercise in (("LC", "european"), ("LO", "american")):
            content = body(product)
            jobs = {
                "book": lambda content=content: client.post(
                    "/v1/book/scenarios", content=content
                ).raise_for_status(),
                "plain": lambda exercise=exercise: plain(exercise),
                "peer": peer,
            }
            times = best_seconds(jobs, 1.0)
            each, loop = times["book"] / SCENARIOS, times["peer"] / PEER_SCENARIOS
            table.append(
                (
                    exercise,
                    f"{times['book']:.2f}",
                    f"{each / times['plain']:.2f}",
                    f"{loop / each:.0f}x" if exercise == "european" else "",
                )
            )
    header = (
        "Exercise",
        "Seconds",
        "Plain prices each",
        "Against a loop of QuantLib's Black formula",
    )
    print_table("10,000 positions in 1,000 scenarios, over HTTP", header, table)
