"""Prices, greeks and implied vols through the public Python functions, against the peers."""

import fast_vollib
import numpy as np
import pyfeng
import QuantLib
from pyvolr import black76

import pricing
from benchmarks.sample_options import RATE, Book
from benchmarks.timing import Job, at_least, at_most, best_seconds, print_table

USUAL_ROWS = 10_000
FAST = {"return_as": "numpy", "backend": "numba"}


def quantlib_loop(formula: Job, book: Book, last: np.ndarray, inverse: bool) -> Job:
    """QuantLib has no array functions, so it gets plain lists, made outside the timing."""
    kinds = [QuantLib.Option.Call if call else QuantLib.Option.Put for call in book.is_call]
    discount = np.exp(-RATE * book.expiry)
    if formula is QuantLib.bachelierBlackFormulaImpliedVol:
        ends = book.expiry, last, discount
    else:
        ends = (last if inverse else last * np.sqrt(book.expiry)), discount
    columns = np.broadcast_arrays(book.strike, book.forward, *ends)
    rows = list(zip(kinds, *(column.tolist() for column in columns), strict=True))
    return lambda: [formula(*row) for row in rows]


def contests(book: Book) -> dict[str, dict[str, Job]]:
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
        "Bachelier price": {
            "ours": lambda: pricing.price(bachelier, book.options(), vol=book.normal_vol),
            "PyFENG": lambda: normal.price(*terms),
        },
        "Bachelier greeks (our 8, their 5)": {
            "ours": lambda: pricing.greeks(bachelier, book.options(), vol=book.normal_vol),
            "PyFENG": lambda: [greek(*terms) for greek in five],
        },
        "Normal implied vol": {
            "ours": lambda: pricing.implied_vol(bachelier, book.options(), price=normal_prices),
            "PyFENG": lambda: normal.impvol(normal_prices, *terms),
        },
        "Black price": {
            "ours": lambda: pricing.price(black, book.options(), vol=book.black_vol),
            "PyFENG": lambda: lognormal.price(*terms),
            "pyvolr": lambda: black76.price(*pyvolr_terms, book.black_vol),
            "fast-vollib": lambda: fast_vollib.fast_black(*pyvolr_terms, book.black_vol, **FAST),
        },
        "Black implied vol": {
            "ours": lambda: pricing.implied_vol(black, book.options(), price=black_prices),
            "PyFENG": lambda: lognormal.impvol(black_prices, *terms),
            "pyvolr": lambda: black76.implied_vol(black_prices, *pyvolr_terms),
            "fast-vollib": lambda: fast_vollib.fast_implied_volatility_black(
                black_prices, book.forward, book.strike, RATE, book.expiry, book.flag, **FAST
            ),
        },
    }
    if len(book.strike) <= USUAL_ROWS:
        for key, formula, last, inverse in (
            ("Bachelier price", QuantLib.bachelierBlackFormula, book.normal_vol, False),
            (
                "Normal implied vol",
                QuantLib.bachelierBlackFormulaImpliedVol,
                normal_prices,
                True,
            ),
            ("Black price", QuantLib.blackFormula, book.black_vol, False),
            ("Black implied vol", QuantLib.blackFormulaImpliedStdDev, black_prices, True),
        ):
            found[key]["QuantLib"] = quantlib_loop(formula, book, last, inverse)
    return found


def against_peers(rows: int) -> None:
    table: dict[str, list[str]] = {}
    for book in (Book(rows, chain=True), Book(rows)):
        for name, jobs in contests(book).items():
            times = {who: seconds / rows * 1e9 for who, seconds in best_seconds(jobs, 1.0).items()}
            ours = times.pop("ours")
            peer = min(times, key=times.__getitem__)
            table.setdefault(name, [name]).extend(
                [f"{ours:.1f}", f"{times[peer] / ours:.1f}x {peer}"]
            )
    header = "Job", "Chain, ns a row", "Against the fastest peer", "Book, ns a row", "Against it"
    print_table(f"{rows:,} rows", header, list(table.values()))


def against_pyfeng() -> None:
    """The two shapes that suit us least: a chain that reaches far out, and a short one."""
    bachelier = pricing.Bachelier()
    wide = Book(USUAL_ROWS, chain=True)
    deviation = wide.normal_vol * np.sqrt(wide.expiry)
    wide.strike = wide.forward + deviation * np.linspace(-4, 4, USUAL_ROWS)
    normal = pyfeng.Norm(wide.normal_vol, intr=RATE, is_fwd=True)
    prices = pricing.price(bachelier, wide.options(), vol=wide.normal_vol).price
    terms = wide.peer_terms
    wide_vols: dict[str, Job] = {
        "ours": lambda: pricing.implied_vol(bachelier, wide.options(), price=prices),
        "PyFENG": lambda: normal.impvol(prices, *terms),
    }
    short_prices = contests(Book(200, chain=True))["Bachelier price"]
    del short_prices["QuantLib"]
    table = []
    for name, jobs, target in (
        ("Normal implied vol, 10,000 rows out to four deviations", wide_vols, 4),
        ("Bachelier price, 200 rows", short_prices, 2.5),
    ):
        times = best_seconds(jobs)
        speed = at_least(times["PyFENG"] / times["ours"], target)
        table.append((name, f"{times['ours'] * 1e6:.1f}", speed))
    print_table("Chains against PyFENG", ("Job", "Microseconds", "Our speed"), table)


def at_scale() -> None:
    small, large = (contests(Book(rows, chain=True)) for rows in (USUAL_ROWS, 1_000_000))
    table = []
    for name in small:
        times = best_seconds({"small": small[name]["ours"], "large": large[name]["ours"]}, 1.0)
        table.append((name, f"{times['large'] / times['small'] / 100:.2f}"))
    print_table("A row's cost at a million rows, over that at 10,000", ("Job", "Ratio"), table)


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
    book = Book(USUAL_ROWS)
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
        table.append((f"{model} risk array, in prices", f"{ratio:.1f}"))
    methods = {
        method: model_jobs(book, pricing.Bachelier(method=method), book.normal_vol)["implied vol"]
        for method in ("lfk2026", "lfk2026c", "choi_kim_kwak")
    }
    for method, seconds in best_seconds(methods).items():
        table.append((f"Normal implied vol by `{method}`, ns", f"{seconds / USUAL_ROWS * 1e9:.1f}"))
    print_table("Relative costs, 10,000 rows", ("Job", "Cost"), table)


def main() -> None:
    for rows in (USUAL_ROWS, 200, 1_000_000):
        against_peers(rows)
    against_pyfeng()
    at_scale()
    against_ourselves()
