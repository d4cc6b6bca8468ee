"""Write the two made-up settlement files of `throughzero sample-book`.

Each option is priced on a made-up market, and rounded to its tick as an exchange would round it.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pricing

FOLDER = Path(__file__).parents[1] / "app" / "commands" / "sample_book"
FUTURES = "CLG27", "CLH27", "CLJ27", "NGG27", "NGH27", "NGJ27"
RATE = 0.04


class Product(NamedTuple):
    months: list[str]
    strikes: np.ndarray
    model: pricing.Model
    vols: tuple[float, float, float]
    """At the first strike, the middle one and the last. The smile is the parabola through them."""


class Day(NamedTuple):
    file: str
    date: str
    prices: list[float]
    vol_factor: float


MONTHS = ["G27", "H27", "J27"]
PRODUCTS = {
    "LO": Product(MONTHS, np.arange(42.5, 80, 2.5), pricing.Black(), (0.48, 0.35, 0.37)),
    "WA": Product(MONTHS[:2], np.arange(-0.75, 1.3, 0.25), pricing.Bachelier(), (1.7, 1.4, 1.8)),
    "AO": Product(["F27", "G27"], np.arange(50, 71, 2.5), pricing.Bachelier(), (21.5, 20.5, 22)),
    "LN": Product(MONTHS, np.arange(2.5, 5.3, 0.25), pricing.Black(), (0.54, 0.62, 0.74)),
}
DAYS = (
    Day("settlements.csv", "2026-12-21", [60.1, 59.8, 59.6, 3.65, 3.42, 3.25], 1.0),
    Day("settlements-next-day.csv", "2026-12-22", [58.7, 58.52, 58.39, 3.78, 3.51, 3.3], 1.03),
)


def option_lines(day: Day, code: str, product: Product) -> list[str]:
    market = pricing.Market(
        valuation_time=f"{day.date}T19:30:00Z",
        rate=RATE,
        futures=pricing.Futures(symbol=FUTURES, price=day.prices),
        vols=[pricing.Vol(symbol=code, model=product.model)],
    )
    parabola = np.polynomial.Polynomial.fit([-1, 0, 1], product.vols, deg=2)
    vols = day.vol_factor * parabola(np.linspace(-1, 1, len(product.strikes)))
    lines = []
    for month, side in itertools.product(product.months, ("call", "put")):
        terms = pricing.contract_terms(code + month)
        tick = terms.tick[0]
        options = pricing.Positions(
            symbol=code + month,
            quantity=1,
            is_call=side == "call",
            strike=product.strikes,
            vol=vols,
        )
        prices = pricing.book_value(options, market).positions.price
        for strike, price in zip(product.strikes, prices, strict=True):
            settlement = max(round(price / tick), 1) * tick
            lines.append(f"{day.date},{code},{terms.month[0]},{side},{strike:g},{settlement:g}")
    return lines


def write(day: Day) -> None:
    lines = [
        "Made-up sample data: these are not an exchange's settlements",
        "Date,Product,Contract month,Type,Strike,Settle",
    ]
    futures = pricing.contract_terms(FUTURES)
    for code, month, price in zip(futures.product, futures.month, day.prices, strict=True):
        lines.append(f"{day.date},{code},{month},,,{price:g}")
    for code, product in PRODUCTS.items():
        lines += option_lines(day, code, product)
    (FOLDER / day.file).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    for each in DAYS:
        write(each)
