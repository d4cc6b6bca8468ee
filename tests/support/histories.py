"""Made-up histories that end on the day of the made-up markets."""

import datetime

import numpy as np

import pricing
from pricing.contracts.symbols import symbol_of
from tests.support.books import NOW

PRODUCTS = pricing.load_products()
LEVELS = {"CL": (60.0, 1.0), "BZ": (64.0, 1.0), "NG": (3.0, 0.08)}
VOLS = {"LO": 21.0, "LN": 1.8, "WA": 1.5, "BZO": 22.0}


def business_days(count, last=None):
    calendar, days = PRODUCTS.calendars[PRODUCTS.terms["CL"].calendar], [last or NOW.date()]
    while len(days) < count:
        days.append(calendar.business_days_before(days[-1], 1))
    return days[::-1]


def live(code, day, count):
    first = PRODUCTS.front_month(PRODUCTS.terms[code], day + datetime.timedelta(code in VOLS))
    return [symbol_of(code, month) for month in range(first, first + count)]


def curve(code, days, levels, months=5):
    """Rows of a flat curve."""
    return [
        {"date": day, "symbol": symbol, "price": level}
        for day, level in zip(days, levels, strict=True)
        for symbol in live(code, day, months)
    ]


def smiles(code, days, atm, **wings):
    return [
        {"date": day, "symbol": symbol, "atm": atm[place]}
        | {name: wing[place] for name, wing in wings.items()}
        for place, day in enumerate(days)
        for symbol in live(code, day, 3)
    ]


def random_rows(count=121, seed=0):
    random, days, rows = np.random.default_rng(seed), business_days(count), []
    for code, (level, deviation) in LEVELS.items():
        rows += curve(code, days, level + deviation * random.normal(size=count))
    for code, vol in VOLS.items():
        atm, wing = np.exp(0.03 * random.normal(size=(2, count)))
        rows += smiles(code, days, vol * atm, put_10=1.1 * vol * atm * wing)
    return rows


def history(rows):
    names = dict.fromkeys(name for row in rows for name in row)
    return pricing.History(**{name: [row.get(name) for row in rows] for name in names})
