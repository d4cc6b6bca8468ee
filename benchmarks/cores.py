"""Large calls on two cores, against one."""

import os

import pricing
from benchmarks.sample_options import RATE, Book
from benchmarks.timing import Job, best_seconds, print_table
from pricing.numerics import threads


def on_cores(count: int, job: Job) -> Job:
    def run() -> None:
        os.environ[threads.SETTING] = str(count)
        threads.forget_threads()
        job()

    return run


def call(function: Job, model: pricing.Model, rows: int, exercise: str = "european") -> Job:
    book = Book(rows)
    terms = {name: getattr(book, name) for name in ("forward", "strike", "expiry", "is_call")}
    options = pricing.Options(**terms, rate=RATE, exercise=exercise)
    vol = book.black_vol * book.forward ** (
        0 if model.vol_is_decimal else 0.5 if model.floor == 0 else 1
    )
    if function is pricing.implied_vol:
        price = pricing.price(model, options, vol=vol).price
        return lambda: function(model, options, price=price)
    return lambda: function(model, options, vol=vol)


def main() -> None:
    black, table = pricing.Black(), []
    for name, job in {
        "100,000 American prices": call(pricing.price, black, 100_000, "american"),
        "20,000 American implied vols": call(pricing.implied_vol, black, 20_000, "american"),
        "50,000 additive prices": call(pricing.price, pricing.Additive(eta=0.2, k=0.8), 50_000),
        "200,000 CEV prices": call(pricing.price, pricing.Cev(beta=0.5), 200_000),
        "200,000 NSVh greeks": call(pricing.greeks, pricing.Nsvh(rho=0.2, nu=0.5), 200_000),
        "1,000,000 Black implied vols": call(pricing.implied_vol, black, 1_000_000),
        "1,000,000 Black prices": call(pricing.price, black, 1_000_000),
    }.items():
        times = best_seconds({"two": on_cores(2, job), "one": on_cores(1, job)})
        table.append((name, f"{times['two'] * 1e3:.0f}", f"{times['one'] / times['two']:.1f}x"))
    print_table("Two cores", ("Job", "ms", "Against one core"), table)
