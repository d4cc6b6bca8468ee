import numpy as np
import pytest

import pricing
from tests.oracles import reference
from tests.support.catalog import CLOSED_FORM, EVERY_MODEL


@pytest.mark.parametrize(("model", "vol", "formula"), CLOSED_FORM)
@pytest.mark.parametrize(("strike", "sign"), [(25, 1), (25, -1), (40, 1), (70, -1), (160, 1)])
@pytest.mark.parametrize("dividend_yield", [None, 0.02])
def test_greeks_are_the_derivatives_of_the_price(model, vol, formula, strike, sign, dividend_yield):
    given = {"forward": 40} if dividend_yield is None else {"spot": 40, "dividend_yield": 0.02}
    options = pricing.Options(**given, strike=strike, expiry=0.8, is_call=sign > 0, rate=0.05)
    found = pricing.greeks(model, options, vol=vol)
    truth = reference.greeks(formula, 40, strike, 0.8, vol, 0.05, sign, dividend_yield)
    for name, value in truth.items():
        assert getattr(found, name)[0] == pytest.approx(value, rel=1e-11, abs=1e-25), name


@pytest.mark.parametrize("vol", [1e-7, 1e-5, 1e-3])
def test_arcsinh_greeks_keep_their_digits_at_tiny_vols(vol):
    strike = -0.7 + 2 * vol
    found = pricing.greeks(pricing.Arcsinh(), reference.out_of_the_money(-0.7, strike), vol=vol)
    for name, value in reference.greeks(reference.arcsinh(1), -0.7, strike, 1, vol, 0, 1).items():
        assert getattr(found, name)[0] == pytest.approx(value, rel=1e-11), name


@pytest.mark.parametrize(("model", "vol"), EVERY_MODEL)
def test_with_no_vol_or_no_time_delta_is_a_step(model, vol):
    for expiry, level in ((0.0, vol), (1.0, 0.0)):
        options = pricing.Options(forward=40, strike=[30, 40, 50], expiry=expiry, is_call=False)
        found = pricing.greeks(model, options, vol=level)
        assert found.price.tolist() == [0, 0, 10]
        assert found.delta.tolist() == [0, -0.5, -1]
        assert found.status.tolist() == ["ok", "not_finite", "ok"]


def test_at_the_money_vega_and_vanna_survive_a_vol_of_zero():
    found = pricing.greeks(pricing.Black(), reference.out_of_the_money(40, 40, 4.0), vol=0)
    assert found.vega[0] == pytest.approx(80 / np.sqrt(2 * np.pi))
    assert found.vanna[0] == pytest.approx(1 / np.sqrt(2 * np.pi))


def test_a_discount_factor_stands_for_its_rate():
    terms = {"spot": -4, "strike": -3, "expiry": 2, "is_call": True, "dividend_yield": 0.01}
    by_rate, by_factor = (
        pricing.greeks(pricing.Bachelier(), pricing.Options(**terms, **given), vol=3)
        for given in ({"rate": 0.05}, {"discount_factor": np.exp(-0.1)})
    )
    for name in ("price", "delta", "theta", "rho"):
        assert getattr(by_factor, name) == pytest.approx(getattr(by_rate, name), rel=1e-14)


def test_desk_units_are_per_point_and_per_day():
    options = reference.out_of_the_money(49, 50, 0.4, rate=0.05)
    raw, desk = (
        pricing.greeks(pricing.Black(), options, vol=0.2, units=u) for u in ("raw", "desk")
    )
    for name, factor in {"delta": 1, "vega": 100, "theta": 365, "rho": 100, "volga": 1e4}.items():
        assert getattr(desk, name) * factor == pytest.approx(getattr(raw, name))
