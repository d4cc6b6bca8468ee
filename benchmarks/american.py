"""American chains against QuantLib, and margin against its risk arrays."""

import numpy as np
import QuantLib

import pricing
from benchmarks.sample_options import Book
from benchmarks.timing import Job, at_least, best_seconds, print_table

FORWARD, RATE, DAYS = 50.0, 0.08, 730
STRIKES = np.linspace(25, 90, 200)
VOLS = 0.35 + 0.3 * np.log(STRIKES / FORWARD) ** 2
ENGINE = QuantLib.QdFpAmericanEngine


def quantlib_chain(scheme: object) -> Job:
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
        options[-1].setPricingEngine(ENGINE(process, scheme))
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
    truth = quantlib_chain(ENGINE.highPrecisionScheme())()
    jobs = {
        "Black": our_chain(pricing.Black(), VOLS),
        "QuantLib's fast scheme": quantlib_chain(ENGINE.fastScheme()),
        "QuantLib's accurate scheme": quantlib_chain(ENGINE.accurateScheme()),
        "Bachelier": our_chain(pricing.Bachelier(), VOLS * FORWARD),
    }
    times, rows = best_seconds(jobs), []
    for name, job in jobs.items():
        error = np.max(np.abs(job() - truth) / (FORWARD * VOLS * np.sqrt(DAYS / 365)))
        ratio = at_least(times[name] / times["Black"], 3) if "QuantLib" in name else ""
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
    header = "Job", "ms", "Worst error, in vol·√T", "Our speed"
    print_table(
        "200 American puts, each with its own vol; and margin",
        header,
        [*american_rows(), margin_row()],
    )
