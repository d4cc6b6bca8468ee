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


def test_a_relative_range_at_a_price_of_zero_takes_its_floor_or_is_refused():
    def margin(**floor):
        scan = pricing.Scan(price_range_relative=0.3, vol_range=0, **floor)
        futures = pricing.FuturePositions(forward=[0, 40], quantity=[100, 1], month="a")
        return pricing.margin([dataclasses.replace(BOOK, scan=scan, options=None, futures=futures)])

    assert margin(price_range_minimum=5).requirement == pytest.approx(512_000)
    assert margin(price_range_minimum=5).warnings == []
    with pytest.raises(pricing.InvalidInputError, match="price_range_minimum"):
        margin()


def futures_spread(month, quantity=(10, -10)):
    futures = pricing.FuturePositions(forward=60, quantity=quantity, month=month)
    return one(options=None, futures=futures, calendar_spread_rate=None)


def test_with_no_rate_a_spread_is_charged_a_share_of_the_range_that_grows_with_its_width():
    assert futures_spread(["2027-03", "2027-02"]).calendar_charge == pytest.approx(21_000)
    assert futures_spread(["2026-11", "2027-03"]).calendar_charge == pytest.approx(42_000)
    butterfly = futures_spread(["2027-02", "2027-03", "2027-04"], [10, -20, 10])
    assert butterfly.calendar_charge == pytest.approx(21_000 * 2**0.5)


def test_months_that_are_only_labels_need_a_rate_once_one_offsets_another():
    assert futures_spread(["May", "June"], [10, 10]).calendar_charge == 0
    with pytest.raises(pricing.InvalidInputError, match="calendar_spread_rate"):
        futures_spread(["May", "June"])


def test_with_no_rate_a_short_option_is_a_hundredth_of_a_contracts_range():
    found = one(short_option_rate=None)
    assert (found.used.short_option_rate, found.short_option_minimum) == (60, 600)
    assert found.used.defaults == ["short_option_rate"]
    assert (found.used.month, found.used.price_range.tolist()) == (["2020-06", "2020-09"], [6, 6])


def test_published_arrays_show_which_are_options_and_a_future_shows_the_range():
    options = pricing.Options(forward=60, strike=[80, 40], expiry=0.1, is_call=[True, False])
    arrays = pricing.risk_arrays("bachelier", options, vol=20, scan=SCAN, contract_size=1000)
    future = [-6000 * each.price_move * each.weight for each in SCAN.scenarios()]

    def margin(rows, **rates):
        published = pricing.PublishedPositions(
            loss=np.vstack([*arrays.loss, future])[rows],
            composite_delta=np.append(arrays.composite_delta, 1)[rows],
            quantity=np.array([-7, -3, -1])[rows],
            month="2027-02",
        )
        commodity = pricing.Commodity(name="CL", contract_size=1000, published=published, **rates)
        return pricing.margin([commodity]).commodities[0].short_option_minimum

    assert margin([0, 1, 2]) == pytest.approx(600)
    assert margin([0, 1], short_option_rate=50, short_option_rule="larger_side") == 350
    with pytest.raises(pricing.InvalidInputError, match="give short_option_rate"):
        margin([0, 1])


def test_a_futures_style_premium_takes_no_rate():
    discounted = pricing.Options(forward=0, strike=0, expiry=0.25, is_call=False, rate=0.04)
    with pytest.raises(pricing.InvalidInputError, match="give its options no rate"):
        one(options=dataclasses.replace(PUTS, options=discounted), premium="futures_style")
