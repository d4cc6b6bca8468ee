"""A made-up chain file, for trying things out. It is priced by the additive model."""

import functools

import numpy as np

from pricing.core.options import Options
from pricing.core.times import year_fraction
from pricing.models.additive import Additive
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
HALF_SPREAD = 0.03
# Strikes are quoted this many standard deviations either side of the forward.
WIDTH = 3
MISSING_QUOTE = ("2030-05-16", "call", 15)
CROSSED_QUOTE = ("2030-05-16", "put", -5)


def _line(expiry_date: str, option_type: str, strike: float, value: float) -> str:
    bid = max(value - HALF_SPREAD, 0)
    ask = value + HALF_SPREAD
    option = (expiry_date, option_type, strike)
    if option == CROSSED_QUOTE:
        bid, ask = ask, bid
    prices = ",," if option == MISSING_QUOTE else f"{value:.2f},{bid:.2f},{ask:.2f}"
    return f"{VALUATION_DATE},{expiry_date},{option_type},{strike:g},{prices}"


@functools.cache
def sample_chain() -> str:
    """The text of a made-up CSV file of quotes, in dollars, with strikes on both sides of zero.

    One quote is missing and one is crossed, to show how fits report them.

    >>> import pricing
    >>> pricing.sample_chain().splitlines()[1]
    'valuation_date,expiry,type,strike,price,bid,ask'
    """
    lines = [
        "Made-up sample data: these are not market quotes",
        "valuation_date,expiry,type,strike,price,bid,ask",
    ]
    for date, forward, vol in EXPIRIES:
        years = year_fraction(VALUATION_DATE, date)
        strikes = STRIKES[np.abs(STRIKES - forward) < WIDTH * vol * np.sqrt(years)]
        for kind in ("call", "put"):
            options = Options(
                forward=forward, strike=strikes, expiry=years, is_call=kind == "call", rate=RATE
            )
            values = price(MODEL, options, vol=vol).price
            for strike, value in zip(strikes, values, strict=True):
                lines.append(_line(date, kind, strike, value))
    return "\n".join(lines) + "\n"
