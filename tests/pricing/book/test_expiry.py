"""What a position becomes when it expires. LOG27 and LCG27 expire on 14 January 2027."""

import numpy as np
import pytest

import pricing


def market(time, prices, fixings=()):
    vols = [pricing.Vol(symbol=code, model=pricing.Bachelier(), vol=20) for code in ("LO", "LC")]
    return pricing.Market(
        valuation_time=time,
        futures=pricing.Futures(symbol=[*prices], price=[*prices.values()]),
        vols=vols,
        fixings=[pricing.Fixings(product=name, date=day, price=at) for name, day, at in fixings],
    )


def calls(symbol, strike=58):
    return pricing.Positions(symbol=symbol, quantity=10, is_call=True, strike=strike)


BEFORE = market("2027-01-13T19:30:00Z", {"CLG27": 60, "CLH27": 59})


def final_worth(positions, later, earlier=BEFORE):
    explained = pricing.book_explain(positions, earlier, later)
    return pricing.book_value(positions, earlier).value + explained.pnl, explained.warnings


@pytest.mark.parametrize("name", ["CLG27", "CL", "/CLG7", "MCL"])
@pytest.mark.parametrize(
    ("symbol", "strike", "worth"), [("LCG27", 58, 40_000), ("LOG27", 58, -50_000), ("LOG27", 63, 0)]
)
def test_cash_is_paid_at_the_fixing_and_delivered_futures_go_on_moving(name, symbol, strike, worth):
    later = market("2027-01-19T19:30:00Z", {"CLG27": 53}, [(name, "2027-01-14", 62)])
    assert final_worth(calls(symbol, strike), later) == (pytest.approx(worth, abs=1e-8), [])


def test_delivered_futures_stop_at_their_own_final_settlement():
    fixings = [("CL", ["2027-01-14", "2027-01-20"], [62, 65])]
    later = market("2027-01-25T19:30:00Z", {"CLH27": 70}, fixings)
    assert final_worth(calls("LOG27"), later) == (pytest.approx(70_000), [])
    future = pricing.Positions(symbol="CLG27", quantity=2)
    assert pricing.book_explain(future, BEFORE, later).pnl == pytest.approx(10_000)


def test_a_lapsed_option_needs_no_later_price_but_an_exercised_one_does():
    later = market("2027-01-25T19:30:00Z", {"CLH27": 70}, [("CLG27", "2027-01-14", 62)])
    assert final_worth(calls("LOG27", 63), later)[0] == pytest.approx(0, abs=1e-8)
    with pytest.raises(pricing.InvalidInputError, match="CLG27 on 2027-01-20"):
        final_worth(calls("LOG27"), later)


def test_the_front_months_fixing_is_not_taken_for_a_later_month():
    weekly = calls("LO3F27")
    earlier = pricing.Market(
        valuation_time=BEFORE.valuation_time,
        futures=BEFORE.futures,
        vols=[pricing.Vol(symbol="LO3", model=pricing.Bachelier(), vol=20)],
    )
    later = market("2027-01-19T19:30:00Z", {"CLH27": 53}, [("CL", "2027-01-15", 62)])
    with pytest.raises(pricing.InvalidInputError, match="CLH27 on 2027-01-15"):
        final_worth(weekly, later, earlier)


@pytest.mark.parametrize(
    ("symbol", "day"), [("LCG27", "2027-01-14"), ("LOG27", "2027-01-14"), ("CLG27", "2027-01-20")]
)
@pytest.mark.parametrize("earlier_time", ["2027-01-13T19:30:00Z", "2027-01-14T15:00:00Z"])
def test_nothing_is_settled_at_another_days_price(symbol, day, earlier_time):
    held = calls(symbol) if symbol != "CLG27" else pricing.Positions(symbol=symbol, quantity=1)
    earlier = market(earlier_time, {"CLG27": 60})
    later = market("2027-01-21T19:30:00Z", {"CLG27": 53})
    with pytest.raises(pricing.InvalidInputError, match=f"later_market.fixings .* CLG27 on {day}"):
        pricing.book_explain(held, earlier, later)


def test_the_close_of_expiry_day_is_its_settlement_with_no_fixing():
    worth, warnings = final_worth(calls("LCG27"), market("2027-01-14T19:30:00Z", {"CLG27": 62}))
    assert worth == pytest.approx(40_000)
    assert [warning.cause for warning in warnings] == ["expired_today"]


def test_sofr_options_expire_at_the_settlement_of_two_hours_before():
    def sofr(time, price):
        vols = pricing.Vol(symbol="S3O", model="bachelier", vol=0.8)
        futures = {"symbol": "SR3H27", "price": price}
        return pricing.Market(valuation_time=time, futures=futures, vols=vols)

    earlier, later = sofr("2027-01-15T20:00:00Z", 96.2), sofr("2027-01-19T20:00:00Z", 96.5)
    assert final_worth(calls("S3OF27", 96.25), later, earlier)[0] == pytest.approx(0, abs=1e-8)


def test_a_fall_through_zero_is_all_price_though_the_earlier_vols_are_blacks():
    def on(time, price, model, vol):
        vols = pricing.Vol(symbol="LC", model=model, vol=vol)
        futures = {"symbol": "CLH27", "price": price}
        return pricing.Market(valuation_time=time, futures=futures, vols=vols)

    puts = pricing.Positions(symbol="LCH27", quantity=10, is_call=False, strike=5)
    earlier = on("2027-01-13T19:30:00Z", 10, "black", 3)
    normal_vol = pricing.book_value(puts, earlier).positions.normal_vol[0]
    same, higher = (
        pricing.book_explain(puts, earlier, on("2027-01-14T19:30:00Z", -3, "bachelier", vol))
        for vol in (normal_vol, 2 * normal_vol)
    )
    assert (same.vol, same.warnings) == (pytest.approx(0, abs=1e-6), [])
    assert (higher.price, higher.vol) == pytest.approx((same.price, higher.pnl - same.pnl))


@pytest.mark.parametrize("time", ["2027-01-14T19:30:00Z", "2027-01-14T23:59:00-05:00"])
def test_after_the_close_an_option_is_its_payoff_with_the_delta_of_what_it_delivers(time):
    positions = pricing.Positions(
        symbol=["LOG27", "LOG27", "LCG27"],
        quantity=[10, 4, 3],
        is_call=[1, 0, 1],
        strike=[58, 65, 58],
    )
    found = pricing.book_value(positions, market(time, {"CLG27": 62}))
    assert found.positions.price.tolist() == [4, 3, 4]
    assert found.positions.delta.tolist() == [10, -4, 0]
    assert ("LOG27", "LCG27") in [warning.subjects for warning in found.warnings]


def test_on_the_next_day_in_new_york_it_has_expired():
    with pytest.raises(pricing.InvalidInputError, match="it has expired"):
        pricing.book_value(calls("LOG27"), market("2027-01-15T00:01:00-05:00", {"CLG27": 62}))


@pytest.mark.parametrize(("symbol", "pnl"), [("LOG27", -90_000), ("LCG27", 0)])
def test_what_expired_at_the_earlier_close_keeps_that_days_settlement(symbol, pnl):
    earlier = market("2027-01-14T19:30:00Z", {"CLG27": 62})
    later = market("2027-01-15T19:30:00Z", {"CLG27": 53})
    assert pricing.book_explain(calls(symbol), earlier, later).pnl == pytest.approx(pnl)


def test_a_trade_needs_its_price():
    with pytest.raises(pricing.InvalidInputError, match="needs a trade_price") as caught:
        pricing.book_explain(calls("LOG27"), BEFORE, BEFORE, trades=calls("LCG27"))
    assert caught.value.field == "trades"


def test_a_cash_settled_options_delta_explains_only_the_move_to_its_fixing():
    later = market("2027-01-19T19:30:00Z", {"CLG27": 20}, [("CL", "2027-01-14", 62)])
    found = pricing.book_explain(calls("LCG27", 40), BEFORE, later)
    assert (found.delta, found.gamma) == pytest.approx((20_000, 0), abs=1e-6)


def test_an_average_that_is_wholly_fixed_is_its_payoff_whatever_its_vols():
    days = np.arange("2027-01-04", "2027-01-30", dtype="datetime64[D]")
    fixed = market("2027-02-01T15:00:00Z", {"CLH27": 70}, [("CL", days, np.full(len(days), 61.0))])
    positions = pricing.Positions(
        symbol="AOF27",
        quantity=1,
        is_call=True,
        strike=[60, 58],
        vol=[0.3, None],
        vol_model="black",
        expiry_time="2027-02-05T19:30:00Z",
    )
    assert pricing.book_value(positions, fixed).positions.price.tolist() == [1, 3]


def test_fixings_that_disagree_are_refused():
    fixings = [("CL", "2027-01-14", 60), ("CLG27", "2027-01-14", 65)]
    later = market("2027-01-19T19:30:00Z", {"CLG27": 53}, fixings)
    with pytest.raises(pricing.InvalidInputError, match="CLG27 two prices on 2027-01-14"):
        final_worth(calls("LCG27"), later)


def test_fixings_that_no_position_needs_cannot_refuse_a_book():
    fixings = [("NG", "2027-01-13", 3), ("NGG27", "2027-01-13", 4)]
    earlier = market(BEFORE.valuation_time, {"CLG27": 60, "NGG27": 3}, fixings)
    later = market("2027-01-14T15:00:00Z", {"CLG27": 61})
    long = pricing.Positions(symbol="CLG27", quantity=1)
    assert pricing.book_explain(long, earlier, later).pnl == pytest.approx(1000)
