"""American options against European ones and QuantLib's; and margin against its risk arrays."""

from collections.abc import Callable
from functools import partial

import numpy as np
import QuantLib

import pricing
from benchmarks.sample_options import Book
from benchmarks.timing import Job, at_least, at_most, best_seconds, print_table

FORWARD, RATE, DAYS = 50.0, 0.08, 730
STRIKES = np.linspace(25, 90, 200)
VOLS = 0.35 + 0.3 * np.log(STRIKES / FORWARD) ** 2
ENGINE = QuantLib.QdFpAmericanEngine
BOOK_ROWS = 20_000
# The most that an American row should cost, in European ones.
TARGETS = {
    "bachelier": {"price": 12, "greeks": 15, "implied vol": 30},
    "black": {"price": 25, "greeks": 40, "implied vol": 30},
}


def cost_rows() -> list[tuple[str, ...]]:
    random = np.random.default_rng(0)
    forward = random.uniform(40, 80, BOOK_ROWS)
    expiry = random.uniform(0.02, 2, BOOK_ROWS)
    black_vol = random.uniform(0.2, 0.6, BOOK_ROWS)
    deviations_out = random.uniform(-2.5, 2.5, BOOK_ROWS)
    strike = forward * np.exp(black_vol * np.sqrt(expiry) * deviations_out)
    is_call = random.random(BOOK_ROWS) < 0.5

    def run(job: Callable[..., object], model: pricing.Model, exercise: str, **level) -> object:
        terms = {"forward": forward, "strike": strike, "expiry": expiry, "is_call": is_call}
        return job(model, pricing.Options(**terms, rate=0.04, exercise=exercise), **level)

    rows = []
    for model, vol in ((pricing.Bachelier(), black_vol * forward), (pricing.Black(), black_vol)):
        jobs = {}
        for exercise in ("european", "american"):
            price = run(pricing.price, model, exercise, vol=vol).price
            jobs["price", exercise] = partial(run, pricing.price, model, exercise, vol=vol)
            jobs["greeks", exercise] = partial(run, pricing.greeks, model, exercise, vol=vol)
            jobs["implied vol", exercise] = partial(
                run, pricing.implied_vol, model, exercise, price=price
            )
        times = best_seconds(jobs)
        for job, target in TARGETS[model.name].items():
            american, european = times[job, "american"], times[job, "european"]
            nanoseconds = f"{american / BOOK_ROWS * 1e9:.0f}"
            rows.append((model.name, job, nanoseconds, at_most(american / european, target)))
    return rows


def with_scheme(scheme: object) -> Callable[[object], object]:
    return lambda process: ENGINE(process, scheme)


def quantlib_chain(engine_of: Callable[[object], object]) -> Job:
    """Everything is built beforehand; only the calculations are timed."""
    today, basis = QuantLib.Date(4, 1, 2027), QuantLib.Actual365Fixed()
    QuantLib.Settings.instance().evaluationDate = today
    curve = QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, RATE, basis))
    options = []
    for strike, vol in zip(STRIKES, VOLS, strict=True):
        surface = QuantLib.BlackConstantVol(today, QuantLib.NullCalendar(), vol, basis)
        level = QuantLib.QuoteHandle(QuantLib.SimpleQuote(FORWARD))
        process = QuantLib.BlackProcess(level, curve, QuantLib.BlackVolTermStructureHandle(surface))
        payoff = QuantLib.PlainVanillaPayoff(QuantLib.Option.Put, strike)
        options.append(
            QuantLib.VanillaOption(payoff, QuantLib.AmericanExercise(today, today + DAYS))
        )
        options[-1].setPricingEngine(engine_of(process))
    return lambda: np.array([option.recalculate() or option.NPV() for option in options])


def our_chain(model: pricing.Model, vol: np.ndarray) -> Job:
    terms = {
        "forward": FORWARD,
        "strike": STRIKES,
        "expiry": DAYS / 365,
        "is_call": False,
        "rate": RATE,
    }
    return lambda: (
        pricing.price(model, pricing.Options(**terms, exercise="american"), vol=vol).price
    )


def american_rows() -> list[tuple[str, ...]]:
    truth = quantlib_chain(with_scheme(ENGINE.highPrecisionScheme()))()
    jobs = {
        "Black": our_chain(pricing.Black(), VOLS),
        "QuantLib's fast scheme": quantlib_chain(with_scheme(ENGINE.fastScheme())),
        "QuantLib's accurate scheme": quantlib_chain(with_scheme(ENGINE.accurateScheme())),
        "QuantLib's Bjerksund-Stensland": quantlib_chain(
            QuantLib.BjerksundStenslandApproximationEngine
        ),
        "Bachelier": our_chain(pricing.Bachelier(), VOLS * FORWARD),
    }
    times, rows = best_seconds(jobs), []
    for name, job in jobs.items():
        error = np.max(np.abs(job() - truth) / (FORWARD * VOLS * np.sqrt(DAYS / 365)))
        ratio = f"{times[name] / times['Black']:.1f}x" if "QuantLib" in name else ""
        if name == "Bachelier":
            ratio = at_least(times["Black"] / times[name], 1) + " our Black"
        rows.append(
            (name, f"{times[name] * 1e3:.2f}", "" if name == "Bachelier" else f"{error:.0e}", ratio)
        )
    return rows


def margin_row() -> tuple[str, ...]:
    book, scan = Book(100_000), pricing.Scan(price_range=5.0, vol_range=4.0)
    model, months = (
        pricing.Bachelier(),
        np.array([f"2027-{n % 12 + 1:02}" for n in range(100_000)], dtype=object),
    )

    def margin() -> object:
        held = pricing.OptionPositions(
            model=model,
            options=book.options(),
            vol=book.normal_vol,
            quantity=book.sign,
            month=months,
        )
        return pricing.margin(
            [pricing.Commodity(name="CL", contract_size=1000, scan=scan, options=held)]
        )

    times = best_seconds(
        {
            "margin": margin,
            "arrays": lambda: pricing.risk_arrays(
                model, book.options(), vol=book.normal_vol, scan=scan
            ),
        }
    )
    cost = f"{times['margin'] / times['arrays']:.1f} times their risk arrays"
    return "Margin of 100,000 positions", f"{times['margin'] * 1e3:.0f}", "", cost


def main() -> None:
    header = "Model", "Job", "ns a row", "Cost in European rows"
    print_table("20,000 American options with varied expiries, on one core", header, cost_rows())
    header = "Job", "ms", "Worst error, in vol·√T", "Our speed"
    print_table(
        "200 American puts, each with its own vol; and margin",
        header,
        [*american_rows(), margin_row()],
    )
