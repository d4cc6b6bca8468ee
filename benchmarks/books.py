"""A book in scenarios over HTTP, against plain prices and a QuantLib loop."""

import functools

import httpx
import numpy as np
import orjson
import QuantLib

import pricing
from benchmarks.timing import at_most, best_seconds, print_table
from tests.support.servers import throughzero

POSITIONS, SCENARIOS, PEER_SCENARIOS = 10_000, 1_000, 5
MONTHS = [f"{letter}27" for letter in "GHJKMNQUVXZ"]


def made_up_spline(expiries: np.ndarray) -> pricing.Spline:
    knots = np.linspace(-4, 4, 25)
    log_slope = [0.03 * knots**2 + 0.1 * years * knots for years in expiries]
    return pricing.Spline(
        knots=knots, expiry=expiries, atm_vol=22 - 2 * expiries, log_slope=log_slope
    )


def spline_rows() -> list[tuple[str, ...]]:
    """The same book in LC and in LO, on a spline with a smile for each of its contracts."""
    random, now = np.random.default_rng(1), "2026-12-21T15:00:00Z"
    months = np.array(MONTHS, object)[random.integers(len(MONTHS), size=POSITIONS)]
    terms = {"strike": random.uniform(40, 80, POSITIONS), "is_call": random.random(POSITIONS) > 0.5}
    scenarios = pricing.Scenarios(futures_moves=random.normal(0, 2, (SCENARIOS, len(MONTHS))))
    expiry_times = pricing.contract_terms(["LO" + month for month in MONTHS]).expiry_time
    spline = made_up_spline(pricing.year_fraction(now, expiry_times))
    market = pricing.Market(
        valuation_time=now,
        rate=0.04,
        futures=pricing.Futures(
            symbol=["CL" + month for month in MONTHS], price=[60] * len(MONTHS)
        ),
        vols=[pricing.Vol(symbol=product, model=spline) for product in ("LC", "LO")],
    )
    jobs = {}
    for product in ("LC", "LO"):
        positions = pricing.Positions(symbol=product + months, quantity=1, **terms)
        jobs[product] = functools.partial(pricing.book_scenarios, positions, market, scenarios)
    times = best_seconds(jobs, 1.0)
    cost = at_most(times["LO"] / times["LC"], 4)
    return [("LC", f"{times['LC']:.2f}", ""), ("LO", f"{times['LO']:.2f}", cost)]


def collar_rows() -> list[tuple[str, ...]]:
    """A made-up collar on 24 monthly averages, with its futures, vols and days all moving."""
    random = np.random.default_rng(1)
    months = [letter + year for year in ("27", "28", "29") for letter in "FGHJKMNQUVXZ"]
    futures = ["CL" + month for month in months[1:27]]
    positions = pricing.Positions(
        symbol=["AO" + month for month in months[:24]] * 2,
        quantity=np.repeat([10, -10], 24),
        strike=np.repeat([50, 70], 24),
        is_call=np.repeat([False, True], 24),
    )
    scenarios = pricing.Scenarios(
        futures_moves=random.normal(0, 2, (SCENARIOS, len(futures))),
        vol_factor=random.uniform(0.7, 1.4, SCENARIOS),
        days=random.integers(0, 15, SCENARIOS),
    )
    jobs = {}
    for name, model, vol in (
        ("Black at 40%", pricing.Black(), 0.4),
        ("Black at 200%", pricing.Black(), 2.0),
        ("Bachelier", pricing.Bachelier(), 24),
        ("SABR", pricing.Sabr(beta=0, rho=-0.2, nu=0.5), 24),
    ):
        market = pricing.Market(
            valuation_time="2026-12-21T15:00:00Z",
            rate=0.04,
            futures=pricing.Futures(symbol=futures, price=60 - 0.2 * np.arange(len(futures))),
            vols=[pricing.Vol(symbol="AO", model=model, vol=vol, of="futures")],
        )
        jobs[name] = functools.partial(pricing.book_scenarios, positions, market, scenarios)
    return [(name, f"{seconds:.2f}") for name, seconds in best_seconds(jobs, 1.0).items()]


def main() -> None:
    print_table("A 24-month AO collar, in 1,000 scenarios", ("Model", "Seconds"), collar_rows())
    header = "Product", "Seconds", "Cost in LC books"
    print_table("10,000 positions on a spline, in 1,000 scenarios", header, spline_rows())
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
