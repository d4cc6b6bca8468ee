"""How closely, and how quickly, real chains are fitted: the spline beside three usual methods."""

import contextlib
import time
from collections.abc import Callable

import numpy as np
import QuantLib
from scipy.optimize import least_squares

import pricing
from benchmarks.calibration import DATA
from benchmarks.timing import best_seconds, print_table
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.slices import Slice

CHAINS = {
    "WTI, 29 April 2020": "wti/wti_chain_2020-04-29.csv",
    "Henry Hub": "nymex/gas_LN_2020-07-22.csv",
    "SPY": "exports/cboe_spy_quotedata_2025-09-25.csv",
}
BLACK = pricing.Black()
Smile = Callable[[Slice, np.ndarray, np.ndarray], np.ndarray]


def sabr(part: Slice, vols: np.ndarray, _vegas: np.ndarray) -> np.ndarray:
    start = float(np.interp(part.forward, part.strike, vols)) * part.forward**0.5
    strikes, held = part.strike.tolist(), (False, True, False, False)
    fit = QuantLib.SABRInterpolation(
        *(keep := (QuantLib.Array(strikes), QuantLib.Array(vols.tolist()))),
        part.expiry,
        part.forward,
        start,
        0.5,
        0.5,
        0.0,
        *held,
    )
    return np.array([fit(strike) for strike in keep[0]])


def andreasen_huge(part: Slice, vols: np.ndarray, _vegas: np.ndarray) -> np.ndarray:
    today, basis = QuantLib.Date(4, 1, 2027), QuantLib.Actual365Fixed()
    QuantLib.Settings.instance().evaluationDate = today
    exercise, quotes = (
        QuantLib.EuropeanExercise(today + round(365 * part.expiry)),
        QuantLib.CalibrationSet(),
    )
    # Its cost grows as the cube of the quotes, so it is given at most about 40.
    for strike, vol in list(zip(part.strike, vols, strict=True))[:: len(vols) // 40 + 1]:
        kind = QuantLib.Option.Call if strike > part.forward else QuantLib.Option.Put
        option = QuantLib.VanillaOption(QuantLib.PlainVanillaPayoff(kind, strike), exercise)
        quotes.push_back((option, QuantLib.SimpleQuote(vol)))
    flat = QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, 0.0, basis))
    fit = QuantLib.AndreasenHugeVolatilityInterpl(
        quotes, QuantLib.QuoteHandle(QuantLib.SimpleQuote(part.forward)), flat, flat
    )
    surface = QuantLib.AndreasenHugeVolatilityAdapter(fit)
    return np.array([surface.blackVol(part.expiry, strike, True) for strike in part.strike])


def raw_svi(part: Slice, vols: np.ndarray, vegas: np.ndarray) -> np.ndarray:
    width = float(np.median(vols)) * part.expiry**0.5
    x = np.log(part.strike / part.forward) / width

    def smile(terms: np.ndarray) -> np.ndarray:
        a, b, rho, m, s = terms
        return width * np.sqrt(
            np.maximum(a + b * (rho * (x - m) + np.hypot(x - m, s)), 1e-9) / part.expiry
        )

    bounds = [-9, 0, -1, -9, 1e-3], [9, 9, 1, 9, 9]
    return smile(
        least_squares(
            lambda terms: (smile(terms) - vols) * vegas / part.noise,
            [0.5, 0.3, 0, 0, 1],
            bounds=bounds,
        ).x
    )


def peer(method: Smile, slices: list[Slice]) -> str:
    """It is given our forwards and our choice of quotes. A failed expiry counts as missed."""
    inside, started = 0, time.perf_counter()
    for whole in slices:
        vols = BLACK.implied_vol(*whole.terms, whole.time_value)
        part, vols = whole.keeping(vols > 0), vols[vols > 0]
        with contextlib.suppress(RuntimeError):
            fitted = method(part, vols, BLACK.partials(*part.terms, vols).vega)
            inside += np.sum(
                np.abs(BLACK.time_value(*part.terms, fitted) - part.time_value) <= part.noise
            )
    share = inside / sum(len(part.rows) for part in slices)
    return f"{share:.0%}, {time.perf_counter() - started:.2f} s"


def ours(quotes: pricing.Quotes, kind: type) -> str:
    seconds = best_seconds({"fit": lambda: pricing.calibrate_surface(quotes, kind=kind)}, 0.5)[
        "fit"
    ]
    return f"{pricing.calibrate_surface(quotes, kind=kind).inside:.0%}, {seconds:.2f} s"


def main() -> None:
    table = []
    for name, file in CHAINS.items():
        if (DATA / file).exists():
            quotes = pricing.read_chain(DATA / file).to_quotes()
            slices = PreparedQuotes(quotes, None).slices
            peers = [peer(method, slices) for method in (andreasen_huge, raw_svi, sabr)]
            table.append(
                (name, ours(quotes, pricing.Spline), *peers, ours(quotes, pricing.Additive))
            )
    header = "Chain", "Spline", "Andreasen-Huge", "Raw SVI", "SABR", "Additive"
    print_table("Quotes within half a tick, or bid and ask; and the time taken", header, table)
