import datetime
import math

import pytest

import pricing
from pricing.contracts import kinds
from pricing.contracts.contract import Underlying


@pytest.mark.parametrize(
    ("symbol", "day"),
    [
        ("CLK20", "2020-04-21"),
        ("LOK20", "2020-04-16"),
        ("7AU20", "2020-08-19"),
        ("NGQ20", "2020-07-29"),
        ("LNQ20", "2020-07-28"),
        ("CLZ20", "2020-11-20"),
        ("BZG21", "2020-12-30"),
        ("AOX25", "2025-11-28"),
    ],
)
def test_known_last_trading_days(symbol, day):
    assert pricing.contract_terms(symbol).expiry_date.tolist() == [day]


def test_times_follow_daylight_saving_and_an_average_rolls():
    found = pricing.contract_terms(["LOG27", "loq2027", "AOF27", "LOI27"])
    assert found.expiry_time[:2].tolist() == ["2027-01-14T19:30:00Z", "2027-07-15T18:30:00Z"]
    assert found.status.tolist() == ["ok", "ok", "ok", "unknown_symbol"]
    futures = [each.future for each in pricing.load_products().contract("AOF27").fixings]
    assert futures == ["CLG27"] * 12 + ["CLH27"] * 7


def test_a_one_digit_year_needs_a_date_and_a_recent_month_stays_in_the_past():
    assert "valuation_date" in pricing.contract_terms("CLZ6").warnings[0]
    found = pricing.contract_terms(["CLZ6", "CLZ5", "CLF0"], valuation_date="2027-01-07")
    assert found.month.tolist() == ["2026-12", "2035-12", "2030-01"]


def test_a_desk_adds_products_and_overrides_dates(tmp_path):
    (path := tmp_path / "desk.toml").write_text(
        """[products.MCO]
        kind = "option"
        underlying = "CL"
        calendar = "nymex"
        business_days_back = 3
        contract_size = 100
        tick = 0.01
        [products.LO]
        time = 13:00:00
        [dates]
        CLG27 = 2027-01-21"""
    )
    products = pricing.load_products(path)
    assert products.contract("MCOG27").expiry_date == datetime.date(2027, 1, 15)
    assert products.contract("LOH27").expiry_time.hour == 18
    assert pricing.load_products().contract("CLG27").expiry_date == datetime.date(2027, 1, 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n[products.LO]\ntick = 0", "line 3: products.LO.tick must be above 0"),
        (
            "[products.LO]\n\ntik = 1",
            "line 3: products.LO.tik is not a field here; did you mean tick",
        ),
        ("[products.XX]\ntick = 1", "line 1: products.XX.kind is required"),
        ("[products.LC]\nunderlying = 'LO'", "line 2: .* must name a future"),
        ("[dates]\nLOG27 = 2027-01-15\nLOH27 = '2027-02-15'", "line 3: dates.LOH27"),
        ("[calendars.nymex]\nzone = 'Mars'", "line 2: .* no time zone"),
        ("[calendars.nymex]\nmarket = 'Mars'", "line 1: .* holidays package"),
        ("[dates]\nLOG27 = ", "Invalid value"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    (path := tmp_path / "desk.toml").write_text(text)
    with pytest.raises(pricing.InvalidInputError, match=message):
        pricing.load_products(path)


def quarter_strip(listings, product, month):
    legs = [listings.leg(product.future, month + later, 1 / 3) for later in range(3)]
    return Underlying(legs=tuple(legs))


def test_a_new_kind_of_product_takes_one_function_and_its_data(tmp_path, monkeypatch):
    (tmp_path / "desk.toml").write_text(
        """[products.QS]
        kind = "quarter_strip"
        underlying = "CL"
        calendar = "nymex"
        contract_size = 3000
        tick = 0.01"""
    )
    monkeypatch.setitem(kinds.KINDS, "quarter_strip", kinds.Kind(quarter_strip, str))
    market = pricing.Market(
        valuation_time="2026-12-21T19:30:00Z",
        futures=pricing.Futures(symbol=["CLG27", "CLH27", "CLJ27"], price=[61, 60, 59]),
        vols=[pricing.Vol(symbol="QS", model=pricing.Bachelier(), vol=20)],
    )
    calls = pricing.Positions(symbol="QSG27", quantity=10, is_call=True, strike=60)
    found = pricing.book_value(
        calls, market, products=pricing.load_products(tmp_path / "desk.toml")
    )
    assert found.value == pytest.approx(30_000 * 20 * math.sqrt(30 / 365 / (2 * math.pi)))
    assert found.futures.delta == pytest.approx([5, 5, 5])
