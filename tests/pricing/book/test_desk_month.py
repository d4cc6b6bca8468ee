"""A made-up desk through a month of days, against a ledger of its cash that is kept by hand."""

import collections
import datetime
import itertools

import numpy as np
import pytest

import pricing

DAYS = [
    day
    for day in np.arange("2027-01-04", "2027-02-06", dtype="datetime64[D]").tolist()
    # The 18th is a holiday.
    if day.weekday() < 5 and day != datetime.date(2027, 1, 18)
]
LAST_DAYS = {"CLG27": "2027-01-20", "CLH27": "2027-02-22", "CLJ27": "2027-03-22"}
EXPIRIES = {"LOG27": "2027-01-14", "LCG27": "2027-01-14", "WAG27": "2027-01-19"}
EXPIRIES |= {"AOF27": "2027-01-29"}
DELIVERS = {"LOG27": {"CLG27": 1}, "WAG27": {"CLG27": 1, "CLH27": -1}}
BARRELS = 1000
# Symbol, type and strike; and the quantity.
OPENING = {
    ("LOG27", True, 52.0): 10,
    ("LOG27", False, 70.0): 4,
    ("LOG27", False, 50.0): -15,
    ("LCG27", True, 53.0): -6,
    ("WAG27", False, 2.0): -20,
    ("AOF27", True, 54.0): 12,
    ("LOH27", False, 58.0): -25,
    ("CLG27", None, None): -7,
}
# By day of January: the instrument, the quantity, and the price.
TRADES = {
    6: [(("LOH27", True, 63.0), 8, 1.9), (("CLG27", None, None), -3, 60.2)],
    13: [(("LCG27", False, 66.0), 5, 5.1)],
    14: [(("LOG27", True, 55.0), -2, 4.4)],
    26: [(("LOH27", False, 58.0), 25, 1.2)],
}


def settlements(seed):
    """By day: the price of each future that still trades."""
    random = np.random.default_rng(seed)
    front = 60 + np.cumsum(random.normal(0, 0.6, len(DAYS)))
    spread = 0.3 + np.cumsum(random.normal(0, 0.05, len(DAYS)))
    return {
        day: {
            future: round(front[number] - months * spread[number], 2)
            for months, future in enumerate(LAST_DAYS)
            if str(day) <= LAST_DAYS[future]
        }
        for number, day in enumerate(DAYS)
    }


def market_on(day, prices):
    past = [each for each in DAYS if each <= day]
    wobble = 1 + 0.1 * np.sin(day.day)
    vols = [
        pricing.Vol(symbol=product, model=pricing.Black(), vol=0.35 * wobble)
        for product in ("LO", "LC", "AO")
    ]
    return pricing.Market(
        valuation_time=f"{day}T19:30:00Z",
        rate=0.04 / wobble,
        futures=pricing.Futures(symbol=[*prices[day]], price=[*prices[day].values()]),
        vols=[*vols, pricing.Vol(symbol="WA", model=pricing.Bachelier(), vol=1.5 * wobble)],
        fixings=[
            pricing.Fixings(
                product=future,
                date=past,
                price=[prices[each].get(future, np.nan) for each in past],
            )
            for future in LAST_DAYS
        ],
    )


def as_positions(instruments, quantities, trade_price=None):
    symbol, is_call, strike = ([each[place] for each in instruments] for place in range(3))
    return pricing.Positions(
        symbol=symbol, is_call=is_call, strike=strike, quantity=quantities, trade_price=trade_price
    )


class Ledger:
    """Futures are settled daily, premiums are paid at once, and exercise gives futures or cash."""

    def __init__(self, prices):
        self.prices = prices
        self.cash = 0.0
        self.held = collections.Counter(OPENING)

    def positions(self):
        held = {instrument: count for instrument, count in self.held.items() if count}
        return as_positions([*held], [*held.values()])

    def trade(self, day, instrument, quantity, price):
        self.held[instrument] += quantity
        settlement = self.prices[day].get(instrument[0], 0.0)
        self.cash += BARRELS * quantity * (settlement - price)

    def pay_variation(self, yesterday, day):
        for future, price in self.prices[day].items():
            change = price - self.prices[yesterday][future]
            self.cash += BARRELS * self.held[future, None, None] * change

    def underlying(self, symbol, day):
        if symbol == "AOF27":
            january = [each for each in DAYS if each.month == 1]
            return np.mean([next(iter(self.prices[each].values())) for each in january])
        legs = DELIVERS.get(symbol, {"CLG27": 1})
        return sum(weight * self.prices[day][future] for future, weight in legs.items())

    def expire(self, day):
        for (symbol, is_call, strike), quantity in list(self.held.items()):
            if EXPIRIES.get(symbol) != str(day):
                continue
            del self.held[symbol, is_call, strike]
            side = 1 if is_call else -1
            payoff = side * (self.underlying(symbol, day) - strike)
            if payoff > 0:
                # Futures that are delivered at the strike are marked to the settlement at once.
                self.cash += BARRELS * quantity * payoff
                for future, weight in DELIVERS.get(symbol, {}).items():
                    self.held[future, None, None] += side * weight * quantity

    def roll(self, day):
        """The trades that move the front month to the next, a little off the settlements."""
        quantity, today = self.held["CLG27", None, None], self.prices[day]
        return [
            (("CLG27", None, None), -quantity, today["CLG27"] - 0.03),
            (("CLH27", None, None), quantity, today["CLH27"] + 0.02),
        ]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("unreported", [(), (14, 19, 29)], ids=["every day", "not on expiry days"])
def test_daily_explained_profits_sum_to_the_change_in_cash_and_value(seed, unreported):
    prices = settlements(seed)
    ledger = Ledger(prices)
    positions, market, trades = ledger.positions(), market_on(DAYS[0], prices), []
    opening_value = pricing.book_value(positions, market).value
    explained = 0.0
    for yesterday, day in itertools.pairwise(DAYS):
        ledger.pay_variation(yesterday, day)
        done = TRADES.get(day.day, []) if day.month == 1 else []
        if str(day) == LAST_DAYS["CLG27"]:
            done = ledger.roll(day)
        for trade in done:
            ledger.trade(day, *trade)
        ledger.expire(day)
        trades += done
        if day.day in unreported:
            continue
        later_market = market_on(day, prices)
        listed = as_positions(*map(list, zip(*trades, strict=True))) if trades else None
        found = pricing.book_explain(positions, market, later_market, trades=listed)
        assert {warning.cause for warning in found.warnings} <= {"expired_today"}
        assert found.positions.pnl.sum() + found.trades == pytest.approx(found.pnl, abs=1e-6)
        explained += found.pnl
        positions, market, trades = ledger.positions(), later_market, []
    closing_value = pricing.book_value(positions, market).value
    assert set(positions.symbol) == {"LOH27", "CLH27"}
    assert explained == pytest.approx(ledger.cash + closing_value - opening_value, abs=1e-5)
