"""A book's scans by month and by spread, and its credits."""

import dataclasses

import numpy as np
import pytest

import pricing

MARKET = pricing.Market(
    valuation_time="2027-01-07T15:00:00Z",
    futures=pricing.Futures(
        symbol=["CLG27", "CLH27", "CLJ27", "HOH27"], price=[60.6, 60.3, 60.1, 2.2]
    ),
    vols=[
        pricing.Vol(symbol="WA", model=pricing.Bachelier(), vol=1.7),
        pricing.Vol(symbol="CH", model=pricing.Bachelier(), vol=12),
    ],
)


def charges(name, price_range, **more):
    scan = pricing.Scan(price_range=price_range, vol_range_relative=0.2)
    return pricing.Charges(name=name, scan=scan, **more)


def test_a_month_with_its_own_range_leaves_a_calendar_spread_the_difference():
    spread = pricing.Positions(symbol=["CLG27", "CLJ27"], quantity=[1, -1])
    months = pricing.MonthRanges(symbol=["CLG7", "CLZ30"], price_range=[7.5, 3])
    entry = charges("CL", 6, month_ranges=months, calendar_spread_rate=50)
    assert pricing.book_margin(spread, MARKET, [entry]).requirement == pytest.approx(1550)


@pytest.mark.parametrize(
    ("symbols", "words"), [(["NGG27"], "not a future of CL"), (["CLG27", "CLG7"], "given twice")]
)
def test_month_ranges_are_the_commoditys_own_futures_each_once(symbols, words):
    months = pricing.MonthRanges(symbol=symbols, price_range=[1] * len(symbols))
    long = pricing.Positions(symbol="CLG27", quantity=1)
    with pytest.raises(pricing.InvalidInputError, match=words):
        pricing.book_margin(long, MARKET, [charges("CL", 6, month_ranges=months)])


def test_spread_options_that_are_scanned_apart_are_plain_options_on_their_spreads():
    terms = {"is_call": False, "strike": 0.25, "quantity": [-40, 15]}
    symbols, rates = ["WAG27", "WAH27"], {"calendar_spread_rate": 30, "short_option_rate": 10}
    entry = charges("WA", 0.5, **rates)
    found = pricing.book_margin(pricing.Positions(symbol=symbols, **terms), MARKET, [entry])
    options = pricing.Options(
        forward=[0.3, 0.2],
        strike=0.25,
        is_call=False,
        valuation_time=MARKET.valuation_time,
        expiry_time=pricing.contract_terms(symbols).expiry_time,
    )
    held = pricing.OptionPositions(
        model=pricing.Bachelier(), options=options, vol=1.7, quantity=[-40, 15], month=symbols
    )
    plain = pricing.Commodity(name="WA", contract_size=1000, scan=entry.scan, options=held, **rates)
    for name, expected in list(pricing.margin([plain]).columns().items())[1:]:
        np.testing.assert_allclose(found.columns()[name], expected, rtol=1e-9)
    assert found.warnings == []


def futures_of(name, quantity, price_range):
    futures = pricing.FuturePositions(forward=100, quantity=quantity, month="a")
    scan = pricing.Scan(price_range=price_range, vol_range=0)
    return pricing.Commodity(name=name, contract_size=1, scan=scan, futures=futures)


def test_credits_use_up_delta_in_their_order():
    commodities = [futures_of("a", 10, 100), futures_of("b", -3, 200), futures_of("c", -9, 50)]
    credits = [
        pricing.Credit(commodities=["b", "c"], ratio=[1, 1], rate=0.9),
        pricing.Credit(commodities=["a", "b"], ratio=[2, 1], rate=0.5),
        pricing.Credit(commodities=["c", "a"], ratio=[1, 1], rate=0.25),
    ]
    found = pricing.margin(commodities, credits=credits)
    # The first finds both short. The second spreads 6 against 3, and leaves the third 4.
    assert found.columns()["credit"] == pytest.approx([300 + 100, 300, 50])
    assert found.requirement == pytest.approx(1000 + 600 + 450 - 750)
    with pytest.raises(pricing.InvalidInputError, match="'b' is not the name"):
        pricing.margin(commodities[:1], credits=credits)


def test_ten_short_micro_options_are_one_short_option():
    market = dataclasses.replace(
        MARKET, vols=[pricing.Vol(symbol="MCO", model=pricing.Black(), vol=0.35)]
    )
    calls = pricing.Positions(symbol="MCOH27", quantity=-10, is_call=True, strike=150)
    found = pricing.book_margin(calls, market, [charges("CL", 6, short_option_rate=100)])
    assert found.commodities[0].short_option_minimum == pytest.approx(100)
