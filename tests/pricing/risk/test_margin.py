import dataclasses

import numpy as np
import pytest

import pricing
from tests import reference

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
