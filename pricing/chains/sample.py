"""A made-up chain file, for trying things out. It is priced by the additive model."""

import functools

import numpy as np

from pricing.models.additive import Additive
from pricing.terms.options import Options
from pricing.terms.times import year_fraction
from pricing.vanilla.prices import price

MODEL = Additive(eta=0.25, k=0.8)
VALUATION_DATE = "2030-04-22"
RATE = 0.02
# Each expiry's date, forward and vol.
EXPIRIES = (
    ("2030-05-16", 6.4, 38.0),
    ("2030-07-17", 14.2, 25.0),
    ("2030-10-17", 21.5, 20.0),
    ("2031-04-16", 27.0, 16.0),
)
STRIKES = np.arange(-25.0, 61.0, 2.5)


@functools.cache
def sample_chain() -> str:
    """CSV text. One quote is missing and one is crossed, to show how fits report them."""
    lines = [
        "Made-up sample data: these are not market quotes",
        "valuation_date,expiry,type,strike,price,bid,ask",
    ]
    for date, forward, vol in EXPIRIES:
        years = year_fraction(VALUATION_DATE, date)
        strikes = STRIKES[np.abs(STRIKES - forward) < 3 * vol * np.sqrt(years)]
        for kind in ("call", "put"):
            options = Options(
                forward=forward, strike=strikes, expiry=years, is_call=kind == "call", rate=RATE
            )
            for strike, value in zip(strikes, price(MODEL, options, vol=vol).price, strict=True):
                cells = [f"{each:.2f}" for each in (value, max(value - 0.03, 0), value + 0.03)]
                if (date, kind, strike) == (EXPIRIES[0][0], "call", 15):
                    cells = ["", "", ""]
                if (date, kind, strike) == (EXPIRIES[0][0], "put", -5):
                    cells[1:] = cells[:0:-1]
                lines.append(",".join([VALUATION_DATE, date, kind, f"{strike:g}", *cells]))
    return "\n".join(lines) + "\n"
