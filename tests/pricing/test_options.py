import numpy as np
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
        ({"is_call": "put"}, "True or False"),
        ({"is_call": [1, -1]}, "True or False"),
        ({"strike": "15"}, "must hold numbers"),
        ({"strike": [[1.0]]}, "flat array"),
        ({"strike": [1], "expiry": [1, 2]}, "strike has 1, expiry has 2"),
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
