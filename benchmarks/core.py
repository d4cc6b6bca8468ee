"""Prices, greeks and implied vols through the public Python functions, against the peers."""

import numpy as np
import pyfeng
import QuantLib
from pyvolr import black76

import pricing
from benchmarks.book import RATE, Book
from benchmarks.timing import Job, at_least, at_most, best_seconds, print_table

TARGET_ROWS = 10_000


def quantlib_loop(formula: Job, book: Book, last: np.ndarray, inverse: bool) -> Job:
    """QuantLib has no array functions, so it gets plain lists, made outside the timing."""
    kinds = [QuantLib.Option.Call if call else QuantLib.Option.Put for call in book.is_call]
    discount = np.exp(-RATE * book.expiry)
    if formula is QuantLib.bachelierBlackFormulaImpliedVol:
        ends = book.expiry, last, discount
    else:
        ends = (last if inverse else last * np.sqrt(book.expiry)), discount
    rows = list(zip(kinds, *(c.tolist() for c in (book.strike, book.forward, *ends)), strict=True))
    return lambda: [formula(*row) for row in rows]


def contests(book: Book) -> list[tuple[str, float, dict[str, Job]]]:
    bachelier, black, terms = pricing.Bachelier(), pricing.Black(), book.peer_terms
    normal = pyfeng.Norm(book.normal_vol, intr=RATE, is_fwd=True)
    lognormal = pyfeng.Bsm(book.black_vol, intr=RATE, is_fwd=True)
    normal_prices = pricing.price(bachelier, book.options(), vol=book.normal_vol).price
    black_prices = pricing.price(black, book.options(), vol=book.black_vol).price
    np.testing.assert_allclose(normal.price(*terms), normal_prices, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(lognormal.price(*terms), black_prices, rtol=1e-9)
    pyvolr_terms = book.flag, book.forward, book.strike, book.expiry, RATE
    five = normal.price, normal.delta, normal.gamma, normal.vega, normal.theta
    found = {
        ("Bachelier price", 4): {
            "ours": lambda: pricing.price(bachelier, book.options(), vol=book.normal_vol),
            "PyFENG": lambda: normal.price(*terms),
        },
        ("Bachelier greeks (our 8, their 5)", 4): {
            "ours": lambda: pricing.greeks(bachelier, book.options(), vol=book.normal_vol),
            "PyFENG": lambda: [greek(*terms) for greek in five],
        },
        ("Normal implied vol", 3): {
            "ours": lambda: pricing.implied_vol(bachelier, book.options(), price=normal_prices),
            "PyFENG": lambda: normal.impvol(normal_prices, *terms),
        },
        ("Black price", 3): {
            "ours": lambda: pricing.price(black, book.options(), vol=book.black_vol),
            "PyFENG": lambda: lognormal.price(*terms),
            "pyvolr": lambda: black76.price(*pyvolr_terms, book.black_vol),
        },
        ("Black implied vol", 4): {
            "ours": lambda: pricing.implied_vol(black, book.options(), price=black_prices),
            "PyFENG": lambda: lognormal.impvol(black_prices, *terms),
            "pyvolr": lambda: black76.implied_vol(black_prices, *pyvolr_terms),
        },
    }
    if len(book.strike) <= TARGET_ROWS:
        for key, formula, last, inverse in (
            (("Bachelier price", 4), QuantLib.bachelierBlackFormula, book.normal_vol, False),
            (
                ("Normal implied vol", 3),
                QuantLib.bachelierBlackFormulaImpliedVol,
                normal_prices,
                True,
            ),
            (("Black price", 3), QuantLib.blackFormula, book.black_vol, False),
            (("Black implied vol", 4), QuantLib.blackFormulaImpliedStdDev, black_prices, True),
        ):
            found[key]["QuantLib"] = quantlib_loop(formula, book, last, inverse)
    return [(name, target, jobs) for (name, target), jobs in found.items()]


def against_peers(rows: int) -> None:
    table = []
    for name, target, jobs in contests(Book(rows)):
        times = {who: seconds / rows * 1e9 for who, seconds in best_seconds(jobs).items()}
        ours = times.pop("ours")
        peer = min(times, key=times.__getitem__)
        ratio = times[peer] / ours
        verdict = at_least(ratio, target) if rows == TARGET_ROWS else f"{ratio:.1f}x"
        table.append((name, f"{ours:.1f}", f"{times[peer]:.1f} ({peer})", verdict))
    print_table(f"{rows:,} rows", ("Job", "Ours, ns a row", "Fastest peer", "Ratio"), table)


def model_jobs(book: Book, model: pricing.Model, vol: np.ndarray) -> dict[str, Job]:
    prices = pricing.price(model, book.options(), vol=vol).price
    scan = pricing.Scan(price_range=5.0, vol_range_relative=0.2)
    return {
        "price": lambda: pricing.price(model, book.options(), vol=vol),
        "greeks": lambda: pricing.greeks(model, book.options(), vol=vol),
        "implied vol": lambda: pricing.implied_vol(model, book.options(), price=prices),
        "risk array": lambda: pricing.risk_arrays(model, book.options(), vol=vol, scan=scan),
    }


def against_ourselves() -> None:
    book = Book(TARGET_ROWS)
    jobs = {
        "Bachelier": model_jobs(book, pricing.Bachelier(), book.normal_vol),
        "Black": model_jobs(book, pricing.Black(), book.black_vol),
        "Arcsinh": model_jobs(book, pricing.Arcsinh(), book.black_vol),
    }
    table = []
    for job in ("price", "greeks", "implied vol"):
        times = best_seconds({model: jobs[model][job] for model in ("Arcsinh", "Black")})
        table.append((f"Arcsinh {job}, in Black's", at_most(times["Arcsinh"] / times["Black"], 3)))
    for model, own in jobs.items():
        times = best_seconds({job: own[job] for job in ("price", "risk array")})
        ratio = times["risk array"] / times["price"]
        table.append((f"{model} risk array, in prices", at_most(ratio, 25)))
    methods = {
        method: model_jobs(book, pricing.Bachelier(method=method), book.normal_vol)["implied vol"]
        for method in ("lfk2026", "lfk2026c", "choi_kim_kwak")
    }
    for method, seconds in best_seconds(methods).items():
        table.append(
            (f"Normal implied vol by `{method}`, ns", f"{seconds / TARGET_ROWS * 1e9:.1f}")
        )
    print_table("Relative costs, 10,000 rows", ("Job", "Cost"), table)


def main() -> None:
    for rows in (TARGET_ROWS, 200, 1_000_000):
        against_peers(rows)
    against_ourselves()
