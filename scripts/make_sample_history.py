"""Write the made-up history of `throughzero sample-book`: a year of seeded random moves.

It is drawn backwards from the sample settlements, so that its last day is theirs. It has a calm
spell, a rough one, and one crash.
"""

import datetime
from pathlib import Path

import numpy as np

import pricing
from pricing.contracts.symbols import symbol_of
from pricing.market.skew import POINTS

FOLDER = Path(__file__).parents[1] / "app" / "commands" / "sample_book"
LAST_DAY = datetime.date(2026, 12, 21)
DAYS, CRASH_DAYS_AGO = 261, 150
FUTURES_MONTHS, OPTION_MONTHS = 4, 2
# Each future's daily deviation, that of its one-month spreads, and the options on it.
COMMODITIES = {"CL": (1.2, 0.07, ("LO", "WA", "AO")), "NG": (0.11, 0.025, ("LN",))}
PRODUCTS = pricing.load_products()


def business_days() -> list[datetime.date]:
    """The latest first."""
    calendar = PRODUCTS.calendars[PRODUCTS.terms["CL"].calendar]
    return [calendar.business_days_before(LAST_DAY, count) for count in range(DAYS)]


def live_months(code: str, day: datetime.date, count: int) -> range:
    product = PRODUCTS.terms[code]
    # An option has no vol on its last day.
    first = PRODUCTS.front_month(product, day + datetime.timedelta(not product.is_future))
    return range(first, first + count)


def rows_of(code: str, market: pricing.Market, random: np.random.Generator) -> list[tuple]:
    deviation, spread_deviation, options = COMMODITIES[code]
    roughness = 1 + 0.8 * np.exp(-(((np.arange(DAYS) - CRASH_DAYS_AGO + 15) / 25) ** 2))
    shocks = roughness * random.standard_t(6, DAYS) / 1.22
    shocks[CRASH_DAYS_AGO] = -6.0
    prices = dict(zip(market.futures.symbol, market.futures.price, strict=True))
    smiles = pricing.market_smiles(market).columns()
    last_vols = dict(
        zip(smiles["symbol"], np.column_stack([smiles[point] for point in POINTS]), strict=True)
    )
    factors = dict.fromkeys(options, np.ones(len(POINTS)))
    level, slope = prices[f"{code}G27"], prices[f"{code}H27"] - prices[f"{code}G27"]
    anchor = PRODUCTS.contract(f"{code}G27").month_number
    usual_level, usual_slope, rows = level, slope, []
    for day, shock, rough in zip(business_days(), shocks, roughness, strict=True):
        months = live_months(code, day, FUTURES_MONTHS)
        level += slope * (months[0] - anchor)
        anchor = months[0]
        for month in months:
            symbol, price = symbol_of(code, month), level + slope * (month - anchor)
            price = prices.get(symbol, price) if day == LAST_DAY else price
            rows.append((day, symbol, round(price, 2 if code == "CL" else 3), *[None] * 5))
        for option, factor in factors.items():
            for month in live_months(option, day, OPTION_MONTHS):
                symbol = symbol_of(option, month)
                vols = factor * last_vols.get(symbol, last_vols[f"{option}G27"])
                rows.append((day, symbol, None, *vols.round(3)))
            # A fall raised the vols, and the puts' most.
            rise = 0.015 * rough * random.normal() - shock * np.linspace(0.022, 0.01, 5)
            factors[option] = factor**0.95 * np.exp(-rise)
        level += 0.03 * (usual_level - level) - deviation * shock
        slope += 0.1 * (usual_slope - slope) + spread_deviation * (
            0.4 * shock + rough * random.normal()
        )
    return rows


if __name__ == "__main__":
    sample = pricing.read_market(FOLDER / "settlements.csv", rate=0.04).market
    seeded = np.random.default_rng(1)
    every_row = [row for name in COMMODITIES for row in rows_of(name, sample, seeded)]
    names = "date", "symbol", "price", *POINTS
    path = FOLDER / "history.csv"
    path.unlink(missing_ok=True)
    pricing.save_history(dict(zip(names, zip(*every_row, strict=True), strict=True)), path)
    path.write_text(
        "Made-up sample data: these are not an exchange's settlements\n" + path.read_text()
    )
