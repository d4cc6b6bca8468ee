import itertools

import numpy as np
import pytest

import pricing
from tests.oracles.reference import out_of_the_money
from tests.support.catalog import EVERY_MODEL

FLAT = [
    (pricing.Bachelier(), 16),
    (pricing.Black(shift=2), 0.4),
    (pricing.Displaced(beta=0.4, anchor=50), 0.35),
]


def test_an_exact_conversion_keeps_the_price_between_any_two_models():
    options = out_of_the_money(40, [30, 40, 60], 0.1, rate=0.03)
    for (model, vol), (to, _) in itertools.product(EVERY_MODEL, repeat=2):
        converted = pricing.convert_vol(model, options, vol=vol, to=to).vol
        prices = pricing.price(model, options, vol=vol), pricing.price(to, options, vol=converted)
        np.testing.assert_allclose(prices[1].price, prices[0].price, rtol=1e-10, equal_nan=False)


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(FLAT, 2)))
def test_the_closed_approximations_are_close(source, target):
    (model, vol), options = source, out_of_the_money(40, [25, 40, 60])
    exact, approximate = (
        pricing.convert_vol(model, options, vol=vol, to=target[0], method=method).vol
        for method in ("exact", "approximate")
    )
    np.testing.assert_allclose(approximate, exact, rtol=5e-4)
    assert not np.array_equal(approximate, exact)


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_no_black_vol_exists_at_a_low_strike(method):
    options = out_of_the_money(1, [0.001, -1, 1, 1], [1, 1, 0, 1])
    found = pricing.convert_vol(
        pricing.Bachelier(), options, vol=0.5, to=pricing.Black(), method=method
    )
    assert found.status.tolist() == ["above_maximum", "outside_model_domain", "expired", "ok"]


def test_a_time_value_that_underflows_is_not_passed_off_as_a_vol_of_zero():
    options = out_of_the_money(40, 80, 0.001)
    terms = {"vol": 0.2, "to": pricing.Bachelier()}
    assert pricing.convert_vol(pricing.Black(), options, **terms).status.tolist() == [
        "not_converged"
    ]
    found = pricing.convert_vol(pricing.Black(), options, **terms, method="approximate")
    assert found.vol[0] == pytest.approx(0.2 * 40 / np.log(2), rel=2e-4)


def test_an_approximation_that_does_not_exist_is_refused():
    with pytest.raises(pricing.InvalidInputError, match="use method 'exact'"):
        pricing.convert_vol(
            pricing.Arcsinh(),
            out_of_the_money(1, 1),
            vol=1,
            to=pricing.Black(),
            method="approximate",
        )


@pytest.mark.parametrize(
    ("strike", "vol", "warned"), [(0.9, 0.3, 0), (0.01, 0.3, 1), (1e-4, 1e-3, 1)]
)
def test_an_approximation_that_is_over_one_percent_out_says_so(strike, vol, warned):
    options = pricing.Options(forward=1, strike=strike, expiry=1, is_call=True)
    terms = {"vol": vol, "to": pricing.Black(), "method": "approximate"}
    found = pricing.convert_vol(pricing.Bachelier(), options, **terms)
    assert found.ok.all()
    assert ["exact" in warning for warning in found.warnings] == [True] * warned
