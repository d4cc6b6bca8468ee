"""The speeds that a screen depends on: a board, one valuation, and the bare formulas."""

import http.client
import json
import subprocess
import sys
import timeit
from collections.abc import Mapping

import numpy as np
import pyfeng
import QuantLib

import pricing
from benchmarks.markets import REPORT
from benchmarks.sample_options import Book
from benchmarks.timing import Job, at_least, at_most, best_seconds, print_table
from pricing import formulas
from tests.support.servers import throughzero

SYMBOL = "LOZ20"
FIELDS = ["price", "delta", "gamma", "theta", "normal_vol"]
AMERICAN_ROWS = 20_000
Row = tuple[str, str, str]


def board_rows(market: pricing.Market) -> list[Row]:
    selected = pricing.select_market(market, SYMBOL).market
    smile = pricing.market_smiles(selected, SYMBOL)
    strike = (np.arange(100) * 0.5 + 20).repeat(2).tolist()
    rows = {"strike": strike, "option_type": ["call", "put"] * 100}
    bodies = {
        "/v1/market/price": {
            "market": selected.to_dict(),
            "options": rows | {"symbol": SYMBOL},
            "fields": FIELDS,
        },
        "/v1/greeks": rows
        | {
            "model": selected.vols[0].model.to_dict(),
            "forward": smile.forward.item(),
            "expiry": smile.expiry.item(),
            "rate": market.rates.rate[0],
            "exercise": "american",
        },
    }
    with throughzero() as server:
        connection = http.client.HTTPConnection("127.0.0.1", server.port)

        def post(path: str) -> Job:
            body = json.dumps(bodies[path]).encode()

            def job() -> None:
                connection.request("POST", path, body, {"Content-Type": "application/json"})
                reply = connection.getresponse()
                assert json.loads(reply.read())["errors"] == []

            return job

        board, greeks = best_seconds({path: post(path) for path in bodies}, 5.0).values()
    job = "A board of 200 American options over HTTP, in the same rows on `greeks`"
    return [(job, f"{board * 1e3:.2f} ms", at_most(board / greeks, 2))]


def valuation_rows(market: pricing.Market) -> list[Row]:
    alone = pricing.select_market(market, SYMBOL, keep_settlements=True).market
    option = {"symbol": SYMBOL, "is_call": True, "strike": 45.0}
    position, row = pricing.Positions(**option, quantity=1), pricing.ListedOptions(**option)
    rows = []
    for name, value in (
        ("book_value", lambda own: pricing.book_value(position, own)),
        ("market_price", lambda own: pricing.market_price(own, row)),
    ):
        jobs = {
            "whole": lambda value=value: value(market),
            "alone": lambda value=value: value(alone),
        }
        whole, small = best_seconds(jobs).values()
        job = f"One option by `{name}` on all of NYMEX, in the same on its own market"
        rows.append((job, f"{whole * 1e3:.2f} ms", at_most(whole / small, 1.5)))
    return rows


def seconds_a_call(statements: Mapping[str, str], names: dict[str, object]) -> list[float]:
    """A call this short is timed in a loop, since reading the clock would take as long."""
    timers = {
        name: timeit.Timer(statement, globals=names) for name, statement in statements.items()
    }
    loops = {name: lambda timer=timer: timer.timeit(200) for name, timer in timers.items()}
    return [seconds / 200 for seconds in best_seconds(loops, 1.0).values()]


def formula_rows() -> list[Row]:
    names = vars(formulas) | vars(QuantLib) | {"CALL": QuantLib.Option.Call}
    rows = []
    for name, level, theirs in (
        ("bachelier_price", 20.0, "bachelierBlackFormula(CALL, 65.0, 60.0, 14.14)"),
        ("black_price", 0.3, "blackFormula(CALL, 65.0, 60.0, 0.2121)"),
        ("bachelier_vol", 2.0, "bachelierBlackFormulaImpliedVol(CALL, 65.0, 60.0, 0.5, 2.0)"),
        ("black_vol", 2.0, "blackFormulaImpliedStdDev(CALL, 65.0, 60.0, 2.0)"),
    ):
        statements = {"ours": f"{name}(60.0, 65.0, 0.5, {level}, True)", "theirs": theirs}
        ours, peer = seconds_a_call(statements, names)
        job = f"One option by `{name}`, in QuantLib's time"
        rows.append((job, f"{ours * 1e9:.0f} ns", at_most(ours / peer, 1.5)))
    for shape, book in (("chain", Book(200, chain=True)), ("book", Book(200))):
        names["terms"] = book.forward, book.strike, book.expiry, book.normal_vol, book.is_call
        names["normal"] = pyfeng.Norm(book.normal_vol, is_fwd=True)
        names["peer_terms"] = book.peer_terms
        statements = {"ours": "bachelier_price(*terms)", "theirs": "normal.price(*peer_terms)"}
        ours, peer = seconds_a_call(statements, names)
        job = f"A {shape} of 200 by `bachelier_price`, against PyFENG's speed"
        rows.append((job, f"{ours * 1e6:.1f} µs", at_least(peer / ours, 4)))
    return rows


def american_seconds(job: str) -> None:
    """Prints a job's least time with each exercise. Nothing has taught malloc to keep pages."""
    book, model = Book(AMERICAN_ROWS), pricing.Bachelier()
    terms = {name: getattr(book, name) for name in ("forward", "strike", "expiry", "is_call")}
    for exercise in ("european", "american"):
        options = pricing.Options(**terms, rate=0.04, exercise=exercise)
        level = {"vol": book.normal_vol}
        if job == "implied_vol":
            level = {"price": pricing.price(model, options, **level).price}
        names = {"job": getattr(pricing, job), "model": model, "options": options, "level": level}
        print(
            min(timeit.repeat("job(model, options, **level)", number=1, repeat=300, globals=names))
        )


def american_rows() -> list[Row]:
    rows = []
    for job, target in (("greeks", 12), ("implied_vol", 25)):
        program = f"from benchmarks.board import american_seconds; american_seconds({job!r})"
        european, american = map(
            float, subprocess.check_output([sys.executable, "-c", program]).split()
        )
        name = f"American `{job}` under Bachelier in a fresh process, in European rows"
        nanoseconds = f"{american / AMERICAN_ROWS * 1e9:.0f} ns a row"
        rows.append((name, nanoseconds, at_most(american / european, target)))
    return rows


def main() -> None:
    rows = formula_rows() + american_rows()
    if REPORT.is_file():
        market = pricing.read_market(REPORT).market
        rows = board_rows(market) + valuation_rows(market) + rows
    print_table("At screen speed, on one core", ("Job", "Time", "Ratio"), rows)
