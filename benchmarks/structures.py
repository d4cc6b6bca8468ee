"""American options on a spot, and lognormal sums, beside QuantLib; 200 strikes each."""

import numpy as np
import QuantLib

import pricing
from benchmarks.timing import Job, best_seconds, print_table
from tests.oracles.quantlib import days_on, spot_process

BLACK, STEPS = pricing.Black(), np.linspace(-30, 30, 200)


def priced(options: list, engines: list) -> Job:
    for option, engine in zip(options, engines, strict=True):
        option.setPricingEngine(engine)
    return lambda: np.array([option.recalculate() or option.NPV() for option in options])


def put(strike: float) -> object:
    return QuantLib.PlainVanillaPayoff(QuantLib.Option.Put, float(strike))


def american() -> tuple[Job, Job, Job]:
    strike, vols, engine = 100 + STEPS, 0.3 + (STEPS / 100) ** 2, QuantLib.QdFpAmericanEngine

    def peer(scheme: object) -> Job:
        exercise = QuantLib.AmericanExercise(days_on(0), days_on(1))
        options = [QuantLib.VanillaOption(put(each), exercise) for each in strike]
        return priced(options, [engine(spot_process(100, 0.06, 0.02, vol), scheme) for vol in vols])

    def ours() -> np.ndarray:
        options = pricing.Options(
            spot=100.0,
            strike=strike,
            expiry=1.0,
            is_call=False,
            rate=0.06,
            dividend_yield=0.02,
            exercise="american",
        )
        return pricing.price(BLACK, options, vol=vols).price

    return ours, peer(engine.fastScheme()), peer(engine.highPrecisionScheme())


def basket(weights: list[float], fineness: float) -> tuple[Job, Job, Job]:
    count, strike = len(weights), 100 * sum(weights) + STEPS
    vols, correlation = np.linspace(0.3, 0.45, count), 0.7 + 0.3 * np.eye(count)

    def peer(fineness: float) -> Job:
        processes = [spot_process(100, 0, 0, vol) for vol in vols]
        engine = QuantLib.ChoiBasketEngine(
            processes, QuantLib.Matrix(correlation.tolist()), fineness
        )
        exercise = QuantLib.EuropeanExercise(days_on(1))
        payoffs = [
            QuantLib.AverageBasketPayoff(put(each), QuantLib.Array(weights)) for each in strike
        ]
        return priced([QuantLib.BasketOption(each, exercise) for each in payoffs], [engine] * 200)

    def ours() -> np.ndarray:
        return pricing.basket_price(
            model=BLACK,
            forwards=[100] * count,
            weights=weights,
            vols=vols,
            correlation=correlation,
            expiry=1,
            strike=strike,
            is_call=False,
        ).price

    return ours, peer(fineness), peer(2.5 * fineness)


def average(fineness: float) -> tuple[Job, Job, Job]:
    times = np.arange(30, 361, 30) / 365

    def peer(fineness: float) -> Job:
        engine = QuantLib.ChoiAsianEngine(spot_process(100, 0, 0, 0.4), fineness)
        terms = QuantLib.Average.Arithmetic, 0.0, 0, [days_on(each) for each in times]
        exercise = QuantLib.EuropeanExercise(days_on(times[-1]))
        options = [
            QuantLib.DiscreteAveragingAsianOption(*terms, put(100 + each), exercise)
            for each in STEPS
        ]
        return priced(options, [engine] * 200)

    def ours() -> np.ndarray:
        return pricing.asian_price(
            model=BLACK,
            forward=100,
            vol=0.4,
            fixing_times=times,
            expiry=times[-1],
            strike=100 + STEPS,
            is_call=False,
        ).price

    return ours, peer(fineness), peer(1.25 * fineness)


def main() -> None:
    table = []
    for name, (ours, peer, finer) in {
        "American puts on a spot": american(),
        "A spread": basket([1.0, -1.0], 6),
        "A basket of four": basket([0.25] * 4, 9),
        "An average of twelve": average(8),
    }.items():
        times, truth = best_seconds({"ours": ours, "peer": peer}, 0.5), finer()
        errors = [f"{np.abs(job() - truth).max() / 100:.0e}" for job in (ours, peer)]
        table.append(
            (name, f"{times['ours'] * 1e3:.1f}", f"{times['peer'] / times['ours']:.1f}x", *errors)
        )
    header = "200 strikes", "ms", "Against QuantLib", "Our error", "Its error"
    print_table("Errors are shares of the forward, against a finer QuantLib", header, table)
