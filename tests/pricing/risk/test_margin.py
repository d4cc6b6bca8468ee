import dataclasses

import numpy as np
import pytest

import pricing
from tests.oracles import reference

SCAN = pricing.Scan(price_range=6, vol_range=10)
PUTS = pricing.OptionPositions(
    model=pricing.Bachelier(),
    options=pricing.Options(forward=0, strike=0, expiry=0.25, is_call=False),
    vol=20,
    quantity=-10,
    month="2020-06",
)
BOOK = pricing.Commodity(
    name="CL",
    contract_size=1000,
    scan=SCAN,
    options=PUTS,
    futures=pricing.FuturePositions(forward=12, quantity=-3, month="2020-09"),
    calendar_spread_rate=400,
    short_option_rate=50,
)


def one(**changes):
    return pricing.margin([dataclasses.replace(BOOK, **changes)]).commodities[0]


def test_the_book_that_the_docs_work_through():
    today, worst = (
        float(reference.exact(reference.bachelier, f, 0, 0.25, v, -1))
        for f, v in ((0, 20), (-6, 30))
    )
    found = one()
    assert found.worst_scenario == 13
    assert found.scan_risk == pytest.approx(10_000 * (worst - today) - 18_000)
    assert (found.calendar_charge, found.short_option_minimum) == (1200, 500)
    assert found.requirement == pytest.approx(found.scan_risk + 1200 + 10_000 * today)


def test_deltas_net_within_a_month_before_they_form_spreads():
    futures = pricing.FuturePositions(
        forward=1, quantity=[-7, 1, 4], month=["2020-06", "2020-09", "2020-12"]
    )
    assert one(futures=futures).calendar_charge == pytest.approx(400 * 2)


def test_far_out_of_the_money_shorts_pay_the_minimum():
    far = dataclasses.replace(
        PUTS, options=pricing.Options(forward=0, strike=-200, expiry=0.25, is_call=False)
    )
    assert one(options=far, futures=None).risk == 500


def test_a_future_loses_its_price_move_and_commodities_add_up():
    futures = pricing.FuturePositions(forward=[-50, 20], quantity=[1, 2], month="a")
    other = pricing.Commodity(
        name="NG",
        contract_size=10,
        scan=pricing.Scan(price_range_relative=0.1, vol_range=0),
        futures=futures,
    )
    found = pricing.margin([BOOK, other])
    np.testing.assert_allclose(found.commodities[1].loss[[0, 2, 12, 15]], [0, -30, 90, 89.1])
    assert found.requirement == pytest.approx(one().requirement + 90)


def test_a_position_that_cannot_be_valued_refuses_the_book():
    options = pricing.Options(forward=[50, 10], strike=10, expiry=1, is_call=True)
    with pytest.raises(
        pricing.InvalidInputError, match=r"commodities\[0\]: row 1.*outside_model_domain"
    ):
        one(options=dataclasses.replace(PUTS, model=pricing.Black(), options=options, vol=0.5))


def strangle(quantity, strike=(-9, 9, -9), **more):
    options = pricing.Options(forward=0, strike=strike, expiry=0.25, is_call=np.greater(strike, 0))
    return dataclasses.replace(PUTS, options=options, quantity=quantity, **more)


@pytest.mark.parametrize(
    ("held", "rule", "shorts"),
    [
        (strangle([-6, -3, 2]), "sum", 7),
        (strangle([-6, -3, 2]), "larger_side", 4),
        (strangle([-6, 0, 6]), "sum", 0),
        (strangle([-6, 0, 6], month=["a", "a", "b"]), "sum", 6),
        (strangle([-6, 0, 6], strike=(-9, 9, -8)), "sum", 6),
    ],
)
def test_positions_in_one_option_net_before_the_short_option_minimum(held, rule, shorts):
    assert one(options=held, short_option_rule=rule).short_option_minimum == 50 * shorts


def test_net_option_value_follows_settlements_and_the_premium_style():
    held = strangle([-6, -3, 2], price=[0.5, 0.7, 0.5])
    assert one(options=held).net_option_value == pytest.approx(-4100)
    margined = one(options=held, premium="futures_style")
    assert (margined.net_option_value, margined.requirement) == (0, margined.risk)


def test_an_exchanges_arrays_give_the_margin_of_the_model_behind_them():
    held = strangle([-6, -3, 2])
    arrays = pricing.risk_arrays(held.model, held.options, vol=20, scan=SCAN, contract_size=1000)
    future = [-1000 * 6 * each.weight * each.price_move for each in arrays.scenarios]
    published = pricing.PublishedPositions(
        loss=[*arrays.loss, future],
        quantity=[-6, -3, 2, -3],
        month=["2020-06"] * 3 + ["2020-09"],
        composite_delta=[*arrays.composite_delta, 1],
        price=[*arrays.price, 12],
        is_call=[False, True, False, None],
    )
    found = one(scan=None, options=None, futures=None, published=published)
    assert found.requirement == pytest.approx(one(options=held).requirement)
    assert found.short_option_minimum == 350


def test_a_relative_range_at_a_price_of_zero_takes_its_floor_or_warns():
    def margin(**floor):
        scan = pricing.Scan(price_range_relative=0.3, vol_range=0, **floor)
        futures = pricing.FuturePositions(forward=[0, 40], quantity=[100, 1], month="a")
        return pricing.margin([dataclasses.replace(BOOK, scan=scan, options=None, futures=futures)])

    assert margin(price_range_minimum=5).requirement == pytest.approx(512_000)
    assert margin(price_range_minimum=5).warnings == []
    assert "price_range_minimum" in margin().warnings[0]
