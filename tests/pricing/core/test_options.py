import numpy as np
import pandas
import polars
import pytest

import pricing

TERMS = {"forward": 20.0, "strike": 15.0, "expiry": 0.5, "is_call": True}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"spot": 20}, "forward and spot"),
        ({"rate": 0.1, "discount_factor": 0.9}, "not both"),
        ({"dividend_yield": 0.1}, "goes with spot"),
        ({"discount_factor": [1, 0]}, r"discount_factor\[1\] must be above 0"),
        ({"is_call": "straddle"}, "True or False"),
        ({"is_call": [1, -1]}, "True or False"),
        ({"strike": "15"}, "must hold numbers, not text"),
        ({"strike": [1, None, "n/a"]}, "must hold numbers, not text"),
        ({"expiry": np.datetime64("2030-03-15")}, "not dates; .* goes in expiry_date"),
        ({"expiry": pandas.Timedelta(days=30)}, "not Timedelta; it is in years"),
        ({"option_type": "put"}, "exactly one of is_call and option_type"),
        ({"is_call": ["1", None]}, "True or False"),
        ({"strike": [1, 2, 3], "expiry": [1, 2]}, "strike has 3, expiry has 2"),
        ({"annuity": 5, "rate": 0.1}, "rate or annuity"),
        ({"annuity": 5, "exercise": "american"}, "european"),
        ({"valuation_date": "2030-03-15"}, "already in years"),
    ],
)
def test_wrong_terms_are_refused_by_name(change, words):
    with pytest.raises(pricing.InvalidInputError, match=words):
        pricing.Options(**TERMS | change)


@pytest.mark.parametrize("function", [pricing.price, pricing.greeks])
def test_a_negative_vol_is_refused_with_its_row(function):
    with pytest.raises(pricing.InvalidInputError, match=r"vol\[1\] must be 0 or more, not -1"):
        function(pricing.Bachelier(), pricing.Options(**TERMS), vol=[1, -1])


def test_strided_and_read_only_arrays_are_welcome():
    strike = np.arange(20.0)[::2]
    vol = np.full(10, 3.0)
    vol.flags.writeable = False
    found = pricing.price(
        pricing.Bachelier(), pricing.Options(**TERMS | {"strike": strike}), vol=vol
    )
    plain = pricing.Options(**TERMS | {"strike": strike.tolist()})
    assert found.price.tolist() == pricing.price(pricing.Bachelier(), plain, vol=3).price.tolist()


def test_each_bad_quote_fails_alone():
    options = pricing.Options(
        forward=[20, 20, 20, 20, 20, -3, np.nan, 20],
        strike=15,
        expiry=[1, 1, 1, 1, 0, 1, 1, 1],
        is_call=True,
    )
    found = pricing.implied_vol(pricing.Black(), options, price=[4, 5, 21, None, 5, 5, 6, 6])
    assert found.status.tolist() == [
        *("below_intrinsic", "ok", "above_maximum", "missing_value", "expired"),
        *("outside_model_domain", "missing_value", "ok"),
    ]
    assert found.vol[1] == 0


def test_black_prices_a_strike_below_zero_as_a_forward_but_finds_no_vol():
    options = pricing.Options(forward=20, strike=-5, expiry=1, is_call=[True, False])
    assert pricing.price(pricing.Black(), options, vol=0.5).price.tolist() == [25, 0]
    found = pricing.implied_vol(pricing.Black(), options, price=[25, 0])
    assert set(found.status) == {"outside_model_domain"}


def test_masked_and_null_values_fail_only_their_rows():
    options = pricing.Options(
        forward=np.ma.array([20, 20, 20, 20, 20], mask=[0, 1, 0, 0, 0]),
        strike=pandas.Series([15, 15, pandas.NA, 15, 15], dtype=object),
        is_call=pandas.Series([True, True, True, None, False], dtype="boolean"),
        expiry=0,
    )
    found = pricing.price(pricing.Bachelier(), options, vol=1)
    np.testing.assert_array_equal(found.price, [5, np.nan, np.nan, np.nan, 0])
    assert set(found.status[1:4]) == {"missing_value"}


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_a_grid_of_strikes_by_expiries_broadcasts(exercise):
    strike, expiry = np.array([[10.0], [20.0], [30.0]]), np.array([0.5, -1.0])
    vol, model = np.array([8.0, 9.0]).reshape(2, 1, 1), pricing.Bachelier()
    terms = {"forward": [20], "is_call": strike > 15, "rate": 0.05, "exercise": exercise}
    grid = pricing.Options(strike=strike, expiry=expiry, **terms)
    found = pricing.greeks(model, grid, vol=vol)
    one = pricing.Options(**terms | {"strike": 30, "expiry": 0.5, "is_call": True})
    assert found.vega.shape == found.status.shape == (2, 3, 2)
    assert found.vega[1, 2, 0] == pricing.greeks(model, one, vol=9).vega[0]
    assert set(found.status[..., 1].ravel()) == {"expired"}
    vols = pricing.implied_vol(model, grid, price=pricing.price(model, grid, vol=vol).price).vol
    np.testing.assert_allclose(vols[..., 0], [[8] * 3, [9] * 3], rtol=1e-9)
    with pytest.raises(pricing.InvalidInputError, match="flat array"):
        pricing.risk_arrays(model, grid, vol=8, scan=pricing.Scan(price_range=1, vol_range=1))


@pytest.mark.parametrize("frame", [pandas.DataFrame, polars.DataFrame])
def test_results_become_data_frames(frame):
    options = pricing.Options(**TERMS | {"expiry": [1, -1]})
    scan = pricing.Scan(price_range=1, vol_range=1)
    table = frame(pricing.risk_arrays(pricing.Bachelier(), options, vol=8, scan=scan).columns())
    assert list(table["status"]) == ["ok", "expired"]
    assert table["loss_16"][0] > 0 > table["loss_15"][0]


def test_a_spot_with_no_time_left_is_its_own_forward():
    options = pricing.Options(spot=100, strike=90, expiry=0, is_call=True, discount_factor=0.9)
    assert pricing.price(pricing.Black(), options, vol=0.3).price[0] == pytest.approx(9)


def test_an_annuity_scales_the_value_and_stays_fixed_as_time_passes():
    def swaption(expiry, **annuity):
        return pricing.Options(forward=0.03, strike=0.031, expiry=expiry, is_call=True, **annuity)

    model = pricing.Bachelier()
    found, plain = (pricing.greeks(model, swaption(2, **a), vol=0.01) for a in ({"annuity": 6}, {}))
    assert (*found.price, *found.theta) == pytest.approx((*6 * plain.price, *6 * plain.theta))
    assert (found.rho[0], found.warnings) == (0, [])
    scan = pricing.Scan(price_range=0, vol_range=0, lookahead=0.5)
    loss = pricing.risk_arrays(model, swaption(2, annuity=6), vol=0.01, scan=scan).loss[0, 0]
    assert loss == pytest.approx(
        found.price - 6 * pricing.price(model, swaption(1.5), vol=0.01).price
    )


@pytest.mark.parametrize(
    ("change", "vol", "words"),
    [
        ({"rate": 5}, 0.3, "rate is 5; it is a decimal"),
        ({"rate": [0.05, -0.5, 2]}, 0.3, "rate[1] is -0.5 (one of 2 unusual values)"),
        ({}, [0.3, 35], "vol[1] is 35"),
        ({"discount_factor": 6}, 0.3, "annuity"),
        ({"expiry": 180}, 0.3, "not days"),
    ],
)
def test_likely_mistakes_of_units_are_warned_of(change, vol, words):
    for function in (pricing.price, pricing.greeks):
        (warning,) = function(pricing.Black(), pricing.Options(**TERMS | change), vol=vol).warnings
        assert words in warning


def test_april_2020_is_no_cause_for_a_warning():
    options = pricing.Options(**TERMS, rate=-0.005)
    assert pricing.price(pricing.Black(), options, vol=11).warnings == []
    assert pricing.price(pricing.Bachelier(), options, vol=66).warnings == []


@pytest.mark.parametrize("model", [pricing.Bachelier(), pricing.Black()], ids=str)
def test_every_column_may_be_read_only(model):
    def frozen(*values):
        return np.frombuffer(np.array(values, dtype=float).tobytes())

    terms = {name: frozen(20, 21) for name in ("forward", "strike", "expiry")}
    options = pricing.Options(**terms, is_call=True, rate=frozen(0, 0.1))
    prices = frozen(*pricing.greeks(model, options, vol=frozen(0.3, 0.4)).price)
    assert pricing.implied_vol(model, options, price=prices).vol == pytest.approx([0.3, 0.4])


def test_option_type_is_another_name_for_is_call():
    terms = {"strike": [15.0, 25.0], "expiry": 0.5, "option_type": ["put", "call"]}
    assert pricing.Options(forward=20, **terms).is_call.tolist() == [False, True]
    assert pricing.Quotes(price=[1, 1], **terms).is_call.tolist() == [False, True]
    with pytest.raises(pricing.InvalidInputError, match="exactly one of is_call and option_type"):
        pricing.Options(forward=20, strike=15, expiry=0.5)
