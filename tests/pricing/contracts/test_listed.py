"""The shipped weeklies, micros, spreads and SOFR products."""

import datetime

import pandas as pd
import pytest

import pricing
from schemas.contracts import ProductsReply

PRODUCTS = pricing.load_products()
LETTERS = "FGHJKMNQUVXZ"
# The NYSE's holidays of 2027, from its published calendar.
HOLIDAYS = pd.to_datetime(
    [f"2027-{day}" for day in "01-01 01-18 02-15 03-26 05-31 06-18 07-05 09-06 11-25 12-24".split()]  # noqa: SIM905
)
BUSINESS_DAY = pd.offsets.CustomBusinessDay(holidays=HOLIDAYS)
DAYS = ["MON", "TUE", "WED", "THU", "FRI"]
WEEKLIES = [
    *zip(["ML", "NL", "WL", "XL", "LO"], DAYS, strict=True),
    *zip(["HN", "IN", "JN", "KN", "LN"], DAYS, strict=True),
    ("ON", "FRI"),
]


@pytest.mark.parametrize(("family", "weekday"), WEEKLIES)
def test_each_such_weekday_has_one_weekly_which_moves_back_from_a_holiday(family, weekday):
    days = pd.date_range("2027-01-01", "2027-12-31", freq=f"W-{weekday}")
    expected = {
        f"{family}{(day.day + 6) // 7}{LETTERS[day.month - 1]}27": BUSINESS_DAY.rollback(day).date()
        for day in days
    }
    symbols = [f"{family}{week}{letter}27" for week in range(1, 6) for letter in LETTERS]
    contracts = filter(None, map(PRODUCTS.contract, symbols))
    assert {each.symbol: each.expiry_date for each in contracts} == expected


def test_sofr_options_expire_on_the_friday_before_the_third_wednesday():
    wednesdays = pd.date_range("2027-01-01", "2027-12-31", freq="WOM-3WED")
    fridays = [(day - pd.offsets.Week(weekday=4)).date() for day in wednesdays]
    assert [PRODUCTS.contract(f"S3O{letter}27").expiry_date for letter in LETTERS] == fridays


@pytest.mark.parametrize(
    ("symbol", "day", "legs"),
    [
        # LOG27 expires on Thursday 14 January, and LNG27 on Tuesday the 26th.
        ("WL2F27", "2027-01-13", {"CLG27": 1}),
        ("XL2F27", "2027-01-14", {"CLH27": 1}),
        ("LO3F27", "2027-01-15", {"CLH27": 1}),
        ("HN4F27", "2027-01-25", {"NGG27": 1}),
        ("IN4F27", "2027-01-26", {"NGH27": 1}),
        ("JN4F27", "2027-01-27", {"NGH27": 1}),
        ("MCLG27", "2027-01-19", {"CLG27": 1}),
        ("MCOG27", "2027-01-14", {"CLG27": 1}),
        ("HHG27", "2027-01-27", {"NGG27": 1}),
        ("E7G27", "2027-01-27", {"NGG27": 1}),
        ("WZG27", "2027-01-19", {"CLG27": 1, "CLG28": -1}),
        ("G5G27", "2027-01-26", {"NGG27": 1, "NGN27": -1}),
        ("BVH27", "2027-01-28", {"CLH27": 1, "BZH27": -1}),
        ("RXG27", "2027-01-19", {"RBG27": 42, "CLG27": -1}),
        ("SR3H27", "2027-06-15", {"SR3H27": 1}),
        # Its third Wednesday is Juneteenth, and the business day before is still the Tuesday.
        ("SR3H24", "2024-06-18", {"SR3H24": 1}),
        ("S3OJ27", "2027-04-16", {"SR3M27": 1}),
        ("S5Z27", "2027-12-10", {"SR3Z32": 1}),
        # Gas settled through the storm that closed the NYSE.
        ("NGX12", "2012-10-29", {"NGX12": 1}),
    ],
)
def test_last_trading_days_and_legs_counted_on_a_calendar(symbol, day, legs):
    contract = PRODUCTS.contract(symbol)
    assert contract.expiry_date == datetime.date.fromisoformat(day)
    assert list(contract.legs) == list(legs.items())


def test_every_spelling_gives_our_own():
    spellings = ["LNEG27", "/clg27", "CLG27.NYM", " b7ag7 ", "SR3H27.CME", "//CLG27", "CLG27.L"]
    found = pricing.contract_terms(spellings, valuation_date="2026-12-21")
    assert found.symbol.tolist() == ["LNG27", "CLG27", "CLG27", "7AG27", "SR3H27", None, None]


def test_no_shipped_spelling_names_two_products():
    names = [name for each in PRODUCTS.terms.values() for name in (each.code, *each.spellings)]
    assert len(names) == len(set(names))


def test_a_futures_code_with_a_strike_means_its_usual_option():
    futures = ["SR3", "/cl", "NG", "MCL", "HH"]
    assert [PRODUCTS.option_on(code).code for code in futures] == ["S3O", "LO", "ON", "MCO", "E7"]
    assert PRODUCTS.option_on("LO") is None


def test_the_listing_gives_each_rule_in_words():
    listed = {product.code: product for product in ProductsReply.of(PRODUCTS).products}
    assert listed["CH"].priced_on == "42 times HO of month M, less CL of month M"
    assert (listed["CH"].kind, listed["LO1"].kind) == ("spread", "weekly")
    assert listed["NL2"].last_trading_day.startswith("the second Tuesday of month M")
    assert (listed["E7"].strike_scale, listed["E7"].report_strike_scale) == (1000, 100)


def micros_on(symbols, prices):
    market = pricing.Market(
        valuation_time="2026-12-21T19:30:00Z",
        futures=pricing.Futures(symbol=symbols, price=prices),
    )
    return pricing.book_value(pricing.Positions(symbol="MCLG27", quantity=30), market)


@pytest.mark.parametrize(
    ("symbols", "prices"),
    [
        (["CLG27"], [60]),
        (["MCLG27"], [60]),
        (["MCLG27", "CLG27"], [60, 60]),
        (["MCLG27", "CLG27"], [60, float("nan")]),
        (["CLG27", "MCLG27"], [float("nan"), 60]),
    ],
)
def test_a_micro_shares_its_futures_price_and_is_a_tenth_of_it(symbols, prices):
    found = micros_on(symbols, prices)
    assert found.positions.price.tolist() == [60]
    assert (found.futures.symbol.tolist(), found.futures.delta.tolist()) == (["CLG27"], [3])
    assert not found.warnings


@pytest.mark.parametrize("order", [1, -1])
def test_a_micros_price_that_disagrees_gives_way_with_a_warning(order):
    found = micros_on(["MCLG27", "CLG27"][::order], [61, 60][::order])
    assert found.positions.price.tolist() == [60]
    assert [warning.cause for warning in found.warnings] == ["prices_disagree"]


def own_products(tmp_path, text):
    (tmp_path / "products.toml").write_text(text)
    return pricing.load_products(tmp_path / "products.toml")


def test_no_wednesday_weekly_is_listed_on_juneteenth_unless_a_desk_gives_its_date(tmp_path):
    assert PRODUCTS.contract("WL3M24") is None
    dated = own_products(tmp_path, "[dates]\nWL3M24 = 2024-06-18\n")
    assert dated.contract("WL3M24").expiry_date == datetime.date(2024, 6, 18)


def test_a_desks_own_weekly_stays_on_the_monthlys_future_and_moves_back_from_a_holiday(tmp_path):
    products = own_products(
        tmp_path,
        """[products."XL{week}"]
        kind = "weekly"
        underlying = "CL"
        follows = "LO"
        weekday = "thursday"
        calendar = "nymex"
        contract_size = 1000
        tick = 0.01""",
    )
    assert products.contract("XL2F27").underlying == ("CLG27",)
    assert products.contract("XL4X27").expiry_date == datetime.date(2027, 11, 24)


SOFR_FILE = """date,product,contract month,type,strike,settle
2027-01-15,SR3,2027-03,,,96.25
2027-01-15,S3O,2027-03,call,96.25,0.13
"""


def test_sofr_settles_two_hours_before_its_options_expire():
    assert pricing.read_market(SOFR_FILE, rate=0).market.valuation_time == "2027-01-15T20:00:00Z"
    assert pricing.contract_terms("S3OF27").expiry_time.tolist() == ["2027-01-15T22:00:00Z"]


def test_a_desks_own_time_for_a_calendar_is_that_of_settlement_too(tmp_path):
    products = own_products(tmp_path, "[calendars.cme_rates]\ntime = 15:00:00\n")
    read = pricing.read_market(SOFR_FILE, rate=0, products=products)
    assert read.market.valuation_time == "2027-01-15T21:00:00Z"
