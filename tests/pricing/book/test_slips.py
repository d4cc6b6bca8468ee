"""Slips of units are warned of by position, and real extremes are not."""

import pytest

import pricing

NORMAL, BLACK = pricing.Bachelier(), pricing.Black()
PRICES = {"CLH27": 60.3, "CLJ27": 60.0, "NGH27": 3.25, "SR3H27": 96.2, "HOH27": 2.2}


def causes(
    symbol, strike, model, vol, prices=PRICES, now="2027-01-07T15:00:00Z", fixings=(), **more
):
    market = pricing.Market(
        valuation_time=now,
        futures=pricing.Futures(symbol=[*prices], price=[*prices.values()]),
        vols=[pricing.Vol(symbol=symbol, model=model, vol=vol)],
        fixings=fixings,
    )
    put = pricing.Positions(
        symbol=symbol, quantity=1, is_call=False, strike=strike, id="mine", **more
    )
    warnings = pricing.book_value(put, market).warnings
    assert all("'mine'" in warning for warning in warnings)
    return [warning.cause for warning in warnings]


@pytest.mark.parametrize(
    ("symbol", "vol", "sound", "slipped"),
    [
        ("LOH27", 21, [0.5, 1, 20, 150], [6500, 650, 0.65]),
        ("LNH27", 1.8, [1, 15], [3250, 325, 0.0325]),
        ("OHH27", 0.8, [1.2, 4], [220, 22000]),
        ("WAH27", 1.6, [-3, 0, 5], [25, -150]),
        ("CHH27", 12, [0, 60], [3200]),
        ("S3OH27", 0.9, [94, 99], [9625, 3.75]),
    ],
)
def test_a_strike_out_of_scale(symbol, vol, sound, slipped):
    assert causes(symbol, sound, NORMAL, vol) == []
    for strike in slipped:
        assert causes(symbol, strike, NORMAL, vol) == ["strike_out_of_scale"], strike


@pytest.mark.parametrize(
    ("symbol", "strike", "model", "sound", "slipped"),
    [
        ("LOH27", 60, NORMAL, [0, 8, 100], [0.35, 0.9, 2100]),
        ("LOH27", 60, BLACK, [0.12, 2], [35, 21, 0.0035]),
        ("LNH27", 3, NORMAL, [0.6, 7], [20, 55]),
        ("S3OH27", 96, NORMAL, [0.2, 0.9, 2], [90, 0.009]),
        ("S3OH27", 96, BLACK, [0.01], [0.25]),
        ("WAH27", 0, NORMAL, [0.3, 15], [160]),
        ("CHH27", 32, NORMAL, [5, 40], [0.35]),
    ],
)
def test_a_vol_that_is_implausible_for_its_model_and_product(symbol, strike, model, sound, slipped):
    for vol in sound:
        assert causes(symbol, strike, model, vol) == [], vol
    for vol in slipped:
        assert causes(symbol, strike, model, vol) == ["implausible_vol"], vol


def test_a_future_a_fixing_or_a_trade_price_in_cents():
    assert "future_out_of_scale" in causes("LOH27", 60, BLACK, 0.35, {"CLH27": 6030})
    assert causes("LOH27", 60, BLACK, 0.35, trade_price=255) == ["trade_price_out_of_scale"]
    days = ["2027-01-04", "2027-01-05", "2027-01-06"]
    for slipped in (5900, 0.59, 0):
        fixings = [pricing.Fixings(product="CL", date=days, price=[59, slipped, 60])]
        found = causes("AOF27", 60, NORMAL, 21, PRICES | {"CLG27": 60.6}, fixings=fixings)
        assert "fixing_out_of_scale" in found


def test_an_expiry_after_the_futures_own():
    assert causes("LOH27", 60, BLACK, 0.35, expiry_time="2027-02-22T19:30:00Z") == []
    late = causes("LOH27", 60, BLACK, 0.35, expiry_time="2027-02-23T19:30:00Z")
    assert late == ["expiry_after_future"]


@pytest.mark.parametrize(
    ("prices", "model", "vol"),
    [
        ({"CLK20": -37.63, "CLM20": 20.43}, NORMAL, 60),
        ({"CLM20": 11.57}, NORMAL, 300),
        ({"CLM20": 11.57}, BLACK, 10),
        ({"CLK20": 0.01, "CLM20": 0.01}, NORMAL, 90),
    ],
)
def test_april_2020_is_no_slip(prices, model, vol):
    strikes = [-50, 0.1, 0.5, 2.5, 20, 150]
    assert causes("LOM20", strikes, model, vol, prices, "2020-04-20T18:00:00Z") == []


def test_one_month_that_is_zero_or_a_hundredth_of_the_others_is_no_distress():
    for price in (0, 0.603):
        prices = {"CLG27": 60.6, "CLH27": price, "CLJ27": 60.0}
        assert causes("LOH27", 60, NORMAL, 21, prices) == ["future_out_of_scale"]


def test_a_premium_in_cents_and_the_strike_of_an_expired_option():
    assert causes("LOH27", 55, BLACK, 0.35, trade_price=90) == ["trade_price_out_of_scale"]
    assert causes("LOH27", 150, BLACK, 0.35, trade_price=90) == []
    market = pricing.Market(
        valuation_time="2027-01-14T19:30:00Z", futures=pricing.Futures(symbol="CLG27", price=60)
    )
    put = pricing.Positions(symbol="LCG27", quantity=1, is_call=False, strike=6500)
    assert "strike_out_of_scale" in [
        each.cause for each in pricing.book_value(put, market).warnings
    ]
