"""Our deltas against those that CME published for 22 January 2021, by product."""

import csv
import datetime
from collections import defaultdict
from zoneinfo import ZoneInfo

import numpy as np

import pricing
from benchmarks.calibration import DATA
from benchmarks.timing import at_most, print_table

FILE = DATA / "nymex/cme_deltas_2021-01-22.csv"
AMERICAN = "LO", "ON", "BZO"
SPREADS = "WA", "7A", "BV"
# CME does not state its rate. This one is fitted to its deltas.
AMERICAN_RATE = 0.01
# The most that a median difference may be, in basis points of delta: plainly, and on CME's terms.
PLAIN_TARGET, MATCHED_TARGET = 30, 2
CHICAGO = ZoneInfo("America/Chicago")

Lines = list[dict[str, str]]


def numbers(lines: Lines, name: str) -> np.ndarray:
    return np.array([float(line[name]) for line in lines])


def days_left(lines: Lines, *, on_the_clock: bool = False) -> np.ndarray:
    """Calendar days; or whole periods of 24 hours between midnights, which summer time shortens."""
    zone = CHICAGO if on_the_clock else datetime.UTC

    def midnight(date: str) -> float:
        return datetime.datetime.fromisoformat(date).replace(tzinfo=zone).timestamp()

    seconds = [midnight(line["expiry_date"]) - midnight(line["trade_date"]) for line in lines]
    return np.array(seconds) // 86_400


def terms(lines: Lines, days: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "forward": numbers(lines, "forward"),
        "strike": numbers(lines, "strike"),
        "is_call": np.array([line["option_type"] == "call" for line in lines]),
        "expiry": days / 365,
    }


def chain_deltas(product: str, lines: Lines) -> np.ndarray:
    """As a desk gets them: at the fitted smile's vols, with no discounting."""
    quotes = pricing.Quotes(
        price=numbers(lines, "settle"), rate=0, **terms(lines, days_left(lines))
    )
    return pricing.analyze_chain(quotes, dynamics="normal" if product in SPREADS else "black").delta


def own_vol_deltas(product: str, lines: Lines, days: np.ndarray, rate: float) -> np.ndarray:
    """With so many days left, at the vol that each settlement has today with no discounting."""
    model = pricing.Bachelier() if product in SPREADS else pricing.Black()
    today = pricing.Options(**terms(lines, days_left(lines)))
    vol = pricing.implied_vol(model, today, price=numbers(lines, "settle")).vol
    exercise = "american" if product in AMERICAN else "european"
    options = pricing.Options(rate=rate, exercise=exercise, **terms(lines, days))
    return pricing.greeks(model, options, vol=vol).delta


def product_row(product: str, lines: Lines) -> tuple[str, ...]:
    def median_difference(deltas: np.ndarray) -> float:
        # CME prints a put's delta with no sign. A delta that we lack counts as wholly wrong.
        differences = np.abs(np.abs(deltas) - numbers(lines, "delta"))
        return 1e4 * float(np.median(np.nan_to_num(differences, nan=1.0)))

    a_day_on = days_left(lines, on_the_clock=True) - 1
    rate = AMERICAN_RATE if product in AMERICAN else 0.0
    return (
        product,
        f"{len(lines):,}",
        at_most(median_difference(chain_deltas(product, lines)), PLAIN_TARGET),
        f"{median_difference(own_vol_deltas(product, lines, days_left(lines), 0.0)):.1f}",
        f"{median_difference(own_vol_deltas(product, lines, a_day_on, 0.0)):.1f}",
        at_most(median_difference(own_vol_deltas(product, lines, a_day_on, rate)), MATCHED_TARGET),
    )


def main() -> None:
    if not FILE.exists():
        print(f"\nCME's deltas: none at {FILE}")
        return
    by_product = defaultdict(list)
    with FILE.open() as file:
        for line in csv.DictReader(file):
            by_product[line["product"]].append(line)
    header = "Product", "Options", "Chain", "Own vol", "A day on", "And 1% if American"
    rows = [product_row(product, lines) for product, lines in by_product.items()]
    print_table("The median difference from CME's deltas, in units of 0.0001", header, rows)
