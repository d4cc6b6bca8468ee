"""Value at risk from history: its cost, and its backtests on real futures and options."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np

import pricing
from benchmarks.calibration import DATA
from benchmarks.timing import at_most, best_seconds, print_table
from pricing.book.tail import tail_share, zone
from pricing.contracts.symbols import symbol_of
from pricing.files.history_days import HistoryFiles
from pricing.files.reader.layouts import Layout
from pricing.market.skew import POINTS

PRODUCTS = pricing.load_products()
TIME = "2026-12-21T19:30:00Z"
OPTIONS = DATA / "history/wti_options_2020.csv"
# Lots by rank, where 1 is the front month.
FUTURES_BOOKS = [
    *({1: 1}, {1: -1}, {6: 1}, {1: 1, 2: -1}, {1: -1, 2: 1}, {2: 1, 3: -1}, {1: -1, 12: 1}),
    *({2: 1, 3: -2, 4: 1}, dict.fromkeys(range(1, 13), 1)),
]
# Lots by a put's delta at the strike. Each book is held long and short.
OPTION_BOOKS = {
    "Straddles": {0.5: 2},
    "25-delta risk reversals": {0.25: -1, 0.75: 1},
    "10-delta strangles": {0.1: 1, 0.9: 1},
    "Butterflies": {0.25: 1, 0.5: -2, 0.75: 1},
    "4-delta puts": {0.04: 1},
}
METHODS = {
    "Futures alone": {"vols": "fixed", "scaling": "none"},
    "With the five vols": {"scaling": "none"},
    "And scaled": {},
}
CONFIDENCE, FIRST_MOVES = 0.95, 20


def made_up_history(days: int, months: int) -> pricing.History:
    """CL's first months, and as many of LO's if there are few days."""
    random, rows = np.random.default_rng(0), []
    calendar = PRODUCTS.calendars[PRODUCTS.terms["CL"].calendar]
    day = np.datetime64(TIME[:10]).item()
    for _ in range(days):
        first, level = PRODUCTS.front_month(PRODUCTS.terms["CL"], day), 60 + random.normal()
        for month in range(first, first + months):
            price = round(level + 0.05 * random.normal(), 2)
            rows.append((day, symbol_of("CL", month), price, *[None] * 5))
            if days < 1000:
                vols = 20 + 0.3 * random.normal(size=5)
                rows.append((day, symbol_of("LO", month), None, *vols))
        day = calendar.business_days_before(day, 1)
    columns = map(np.array, zip(*rows, strict=True))
    return pricing.History(**dict(zip(("date", "symbol", "price", *POINTS), columns, strict=True)))


def smile_rows() -> list[tuple[str, str, str]]:
    random, history = np.random.default_rng(0), made_up_history(501, 14).columns()
    months = [symbol_of("", 2027 * 12 + month) for month in range(1, 13)]
    positions = pricing.Positions(
        symbol=np.char.add("LO", random.choice(months, 10_000)),
        quantity=random.integers(1, 20, 10_000) * random.choice([-1, 1], 10_000),
        is_call=random.random(10_000) < 0.5,
        strike=random.uniform(40, 80, 10_000),
    )
    futures = pricing.Futures(symbol=["CL" + month for month in months], price=np.full(12, 60.0))
    spline = pricing.Spline(knots=[-1, 0, 2], expiry=[0.5], atm_vol=[20], log_slope=[[0.3, 0, 0.2]])
    rows = []
    for model, vol in ((spline, None), (pricing.Bachelier(), 20), (pricing.Black(), 0.35)):
        vols = pricing.Vol(symbol="LO", model=model, vol=vol)
        market = pricing.Market(valuation_time=TIME, rate=0.04, futures=futures, vols=vols)

        def job(moved: str, market: pricing.Market = market) -> object:
            return pricing.book_value_at_risk(
                positions, market, history, vols=moved, scaling="none"
            )

        times = best_seconds(
            {moved: lambda moved=moved: job(moved) for moved in ("history", "fixed")}
        )
        name = f"10,000 American positions under {model.name} in 500 scenarios, over prices alone"
        rows.append(
            (name, f"{times['history']:.2f}", at_most(times["history"] / times["fixed"], 2.5))
        )
    return rows


def reading_rows() -> list[tuple[str, str, str]]:
    futures = pricing.Futures(symbol=["CLG27", "CLH27"], price=[60.0, 60.0])
    vols = pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35)
    market = pricing.Market(valuation_time=TIME, rate=0.04, futures=futures, vols=vols)
    book = pricing.Positions(
        symbol=["LOG27", "CLH27"], quantity=[10, -5], is_call=[True, None], strike=[60, None]
    )
    jobs = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, days, months in (("short", 1001, 3), ("long", 4536, 13), ("wide", 4536, 130)):
            history, path = made_up_history(days, months), Path(folder) / f"{name}.csv"
            pricing.save_history(history, path)
            for source, given in (("columns", history.columns()), ("a file", path)):
                jobs[name, source] = lambda given=given: pricing.book_value_at_risk(
                    book, market, given, vols="fixed"
                )
        times = best_seconds(jobs)
    rows = []
    for source in ("columns", "a file"):
        short, long, wide = (times[name, source] for name in ("short", "long", "wide"))
        extra = f"{long - short:.2f} s more than 4 years of 3 months"
        rows.append((f"18 years of 13 months from {source}, all told", f"{long:.2f}", extra))
        rows.append((f"Ten times the rows from {source}", f"{wide:.2f}", at_most(wide / long, 10)))
    return rows


def futures_rows(path: Path) -> list[tuple[str, ...]]:
    history = pricing.read_history(path)
    table = history.columns()
    last_day = table["date"].max()
    symbols, prices = (table[name][table["date"] == last_day] for name in ("symbol", "price"))
    market = pricing.Market(
        valuation_time=f"{last_day}T19:30:00Z", futures={"symbol": symbols, "price": prices}
    )
    days, rows = len(np.unique(table["date"])) - 501, []
    for scaling in ("none", "ewma"):
        rates, worst = [], []
        for book in FUTURES_BOOKS:
            held = {"symbol": [symbols[rank - 1] for rank in book], "quantity": list(book.values())}
            test = pricing.book_value_at_risk(
                held, market, history, scaling=scaling, backtest_days=days
            ).backtest
            rates.append(test.exceptions / days)
            worst.append(int(np.convolve(test.is_exception, np.ones(250), "valid").max()))
        reds = sum(zone(count, 250, tail_share(0.99)) == "red" for count in worst)
        rows.append(
            (path.stem, days, scaling, f"{min(rates):.1%} to {max(rates):.1%}", max(worst), reds)
        )
    return rows


def hedged_book(market: pricing.Market, symbol: str, lots: dict[float, int]) -> pricing.Positions:
    """At the settled strikes nearest to those deltas, out of the money, with a delta of 0."""
    settled = market.settlements.columns()
    strikes = np.unique(settled["strike"][settled["symbol"] == symbol])
    puts = pricing.market_price(market, {"symbol": symbol, "is_call": False, "strike": strikes})
    strike = [strikes[np.abs(puts.delta + delta).argmin()] for delta in lots]
    options = pricing.Positions(
        symbol=symbol,
        quantity=[100 * each for each in lots.values()],
        is_call=[delta > 0.5 for delta in lots],
        strike=strike,
    )
    hedge = -pricing.book_value(options, market).positions.delta.sum()
    return pricing.Positions(
        symbol=[symbol] * len(lots) + [symbol.replace("LO", "CL")],
        quantity=[*options.quantity, hedge],
        is_call=[*options.is_call, None],
        strike=[*strike, None],
    )


def option_rows() -> list[tuple[object, ...]]:
    """Each day's books are made afresh. Their true profit is from the next day's settlements."""
    files = HistoryFiles(pricing.History(date=[], symbol=[]), Layout(), PRODUCTS)
    files.add(OPTIONS.read_bytes(), OPTIONS.name)
    markets = [files.fit(day, only=None, rate=None) for day in files.days_to_fit()]
    history, days = files.history(), range(FIRST_MOVES, len(markets) - 1)
    rows = []
    for name, lots in OPTION_BOOKS.items():
        exceptions = {(method, side): 0 for method in METHODS for side in (1, -1)}
        for day in days:
            long = hedged_book(markets[day], "LOZ20", lots)
            profit = pricing.book_explain(long, markets[day], markets[day + 1]).pnl
            for method, side in exceptions:
                book = dataclasses.replace(long, quantity=side * np.array(long.quantity))
                risk = pricing.book_value_at_risk(
                    book, markets[day], history, confidence=CONFIDENCE, **METHODS[method]
                )
                exceptions[method, side] += -side * profit > risk.value_at_risk
        rows.append(
            (name, *(f"{exceptions[method, 1]}, {exceptions[method, -1]}" for method in METHODS))
        )
    return [
        *rows,
        (f"Expected in {len(days)} days", *[f"{len(days) * (1 - CONFIDENCE):.1f}"] * len(METHODS)),
    ]


def main() -> None:
    print_table(
        "The cost of value at risk, on one core",
        ("Job", "Seconds", "Against"),
        smile_rows() + reading_rows(),
    )
    if not OPTIONS.is_file():
        print(f"Backtests: no history at {OPTIONS}")
        return
    curves = sorted(OPTIONS.parent.glob("curves_*.csv"))
    header = "Curve", "Days", "Scaling", "Exceptions", "Worst 250 days", "Books that reached red"
    print_table(
        "Nine books of futures, at 99%",
        header,
        [row for path in curves for row in futures_rows(path)],
    )
    print_table(
        "Delta-hedged options at 95%: exceptions, long and short", ("Book", *METHODS), option_rows()
    )
