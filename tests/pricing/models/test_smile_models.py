"""CEV, SABR and NSVh against the printed formulas, and at their limits."""

import mpmath as mp
import numpy as np
import pytest

import pricing
from tests.oracles import reference
from tests.oracles.reference import out_of_the_money

STRIKES = 40 * np.array([0.1, 0.6, 0.818, 0.82, 1 - 1e-9, 1, 1 + 1e-13, 1 + 1e-5, 1.22, 1.23, 3])


def price(model, options, vol):
    return pricing.price(model, options, vol=vol).price


@pytest.mark.parametrize("beta", [0, 1e-9, 0.5, 1 - 1e-9, 1])
@pytest.mark.parametrize(
    ("rho", "nu"), [(-0.3, 0.7), (0.999999, 0.4), (-0.999999, 0.4), (0.2, 1e-9), (0, 0)]
)
def test_sabr_is_smooth_through_the_money_and_at_its_limits(beta, rho, nu):
    options, vol = out_of_the_money(40, STRIKES, 0.8), 0.4 * 40 ** (1 - beta)
    model = pricing.Sabr(beta=beta, rho=rho, nu=nu)
    smile = pricing.convert_vol(model, options, vol=vol, to=pricing.Bachelier()).vol
    truth = [reference.exact(reference.sabr_vol, beta, rho, nu, 40, k, 0.8, vol) for k in STRIKES]
    assert reference.relative_errors(smile, truth).max() < 1e-13


def test_sabr_says_where_its_expansion_fails():
    options = out_of_the_money(40, [40, 40, -1], [1, 30, 1])
    found = pricing.price(pricing.Sabr(beta=0.5, rho=-0.95, nu=1.5), options, vol=3)
    assert found.status.tolist() == ["ok", "approximation_invalid", "outside_model_domain"]


def test_sabr_implied_vol_stops_at_the_bound_where_the_peak_is_above_it():
    model, options = pricing.Sabr(beta=1, rho=0.95, nu=2.5), out_of_the_money(40, 50, 10.0)
    found = pricing.implied_vol(model, options, price=[1e-3, 20, 39.9, 40.1])
    np.testing.assert_allclose(price(model, options, found.vol[:3]), [1e-3, 20, 39.9], rtol=1e-9)
    assert found.status[3] == "above_maximum"


@pytest.mark.parametrize("formula", ["normal", "lognormal"])
def test_sabr_implied_vol_is_the_lower_of_two_and_none_above_the_peak(formula):
    model, options = (
        pricing.Sabr(beta=1, rho=-0.5, nu=0.5, formula=formula),
        out_of_the_money(40, 50, 10.0),
    )
    levels = np.linspace(0.01, 10, 4000)
    prices = price(model, options, levels)
    peak = np.nanargmax(prices)
    found = pricing.implied_vol(model, options, price=prices).vol
    priced = prices > 1e-200
    assert np.all(found[priced] <= levels[peak + 1])
    assert priced[peak + 2 :].any()
    np.testing.assert_allclose(price(model, options, found)[priced], prices[priced], rtol=1e-9)
    above = pricing.implied_vol(model, options, price=1.001 * prices[peak])
    assert above.status.tolist() == ["above_maximum"]


@pytest.mark.parametrize("rho", [-0.999999, -0.4, 0, 0.7, 0.999999])
@pytest.mark.parametrize("nu", [1e-12, 1e-4, 0.6, 3])
def test_nsvh_matches_equation_25(rho, nu):
    options = out_of_the_money(-5, [-40, -6, -5, -4.99, 20], 1.5)
    truth = reference.prices(reference.nsvh(rho, nu), options, 20)
    np.testing.assert_allclose(
        price(pricing.Nsvh(rho=rho, nu=nu), options, 20), truth, rtol=1e-10, atol=1e-60
    )


@pytest.mark.parametrize(
    "model",
    [
        pricing.Nsvh(rho=0.5, nu=0),
        pricing.Sabr(beta=0, rho=0.5, nu=0),
        pricing.Additive(eta=0.5, k=0),
    ],
)
def test_with_no_smile_each_model_is_bachelier(model):
    options = out_of_the_money(-5, [-200, -6, -5, 20])
    np.testing.assert_allclose(
        price(model, options, 20), price(pricing.Bachelier(), options, 20), rtol=1e-11
    )


@pytest.mark.parametrize(
    ("beta", "expiry"),
    [(1e-6, 0.1), (0.05, 3), (0.3, 0.3), (0.5, 0.9), (0.5, 1.1), (0.8, 2), (0.9, 40), (0.985, 400)],
)
def test_cev_matches_equation_9(beta, expiry):
    options, vol = out_of_the_money(40, [4, 35, 40, 40.001, 130], expiry), 0.4 * 40 ** (1 - beta)
    truth = reference.prices(reference.cev(beta), options, vol)
    np.testing.assert_allclose(price(pricing.Cev(beta=beta), options, vol), truth, rtol=1e-11)


@pytest.mark.parametrize("expiry", [1e-6, 1, 100])
def test_cev_reaches_black_as_beta_nears_1(expiry):
    options = out_of_the_money(1, np.exp(0.4 * np.sqrt(expiry) * np.array([-5, 0, 0.1, 8])), expiry)
    found = price(pricing.Cev(beta=1 - 1e-13), options, 0.4)
    np.testing.assert_allclose(found, price(pricing.Black(), options, 0.4), rtol=1e-9)


@pytest.mark.parametrize("expiry", [1e-5, 1e-9, 1e-14])
def test_cev_at_short_expiries_has_the_smile_of_its_expansion(expiry):
    options = out_of_the_money(40, 40 + 16 * np.sqrt(expiry) * np.array([-6, -1, 0, 3]), expiry)
    expansion = price(pricing.Sabr(beta=0.5, rho=0, nu=0), options, 2.5)
    np.testing.assert_allclose(price(pricing.Cev(beta=0.5), options, 2.5), expansion, rtol=1e-11)


@pytest.mark.parametrize(
    ("model", "formula", "vol"),
    [
        (pricing.Sabr(beta=0, rho=-0.999, nu=0.9), reference.sabr(0, -0.999, 0.9), 16),
        (pricing.Sabr(beta=0.6, rho=0.3, nu=0.5), reference.sabr(0.6, 0.3, 0.5), 1.8),
        (pricing.Nsvh(rho=0.4, nu=0.8), reference.nsvh(0.4, 0.8), 16),
    ],
)
@pytest.mark.parametrize("strike", [12, 39.999, 40.002, 57])
def test_numerical_greeks_are_within_1e_6(model, formula, vol, strike):
    options = pricing.Options(spot=40, strike=strike, expiry=0.8, is_call=False, rate=0)
    found = pricing.greeks(model, options, vol=vol)
    for name, value in reference.greeks(formula, 40, strike, 0.8, vol, 0, -1, 0).items():
        assert getattr(found, name)[0] == pytest.approx(value, rel=1e-6, abs=1e-8), name


def test_cev_greeks_satisfy_its_pricing_equation():
    options = out_of_the_money(40, [5, 30, 40, 90], [2, 0.01, 1, 1])
    found = pricing.greeks(pricing.Cev(beta=0.5), options, vol=2.5)
    np.testing.assert_allclose(-found.theta, 0.5 * 2.5**2 * 40 * found.gamma, rtol=1e-6)


def test_a_sabr_put_worth_more_than_its_strike_is_refused_in_every_function():
    model, options = pricing.Sabr(beta=0.5, rho=-0.3, nu=1.2), out_of_the_money(20, [0.5, 20], 1.0)
    assert reference.exact(reference.sabr(0.5, -0.3, 1.2), 20, 0.5, 1, 5, -1) > 0.5
    for found in (
        pricing.price(model, options, vol=5),
        pricing.greeks(model, options, vol=5),
        pricing.convert_vol(model, options, vol=5, to=pricing.Bachelier()),
        pricing.risk_arrays(model, options, vol=5, scan=pricing.Scan(price_range=1, vol_range=0)),
    ):
        assert found.status.tolist() == ["approximation_invalid", "ok"]
    assert pricing.implied_vol(model, options, price=[0.6, 5]).status[0] == "above_maximum"


@pytest.mark.parametrize("beta", [0, 0.4, 1])
@pytest.mark.parametrize("strike", [0.015, 0.03 + 1e-12, 0.05])
def test_hagans_lognormal_vol_is_his_equation(beta, strike):
    forward, expiry, rho, nu, vol = map(mp.mpf, (0.03, 5, -0.3, 0.4, 0.3 * 0.03 ** (1 - beta)))
    log, power = mp.log(forward / strike), (forward * strike) ** ((1 - mp.mpf(beta)) / 2)
    z, rest = nu / vol * power * log, (1 - mp.mpf(beta)) ** 2
    chi = mp.log((mp.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
    drift = rest * vol**2 / 24 / power**2 + rho * beta * nu * vol / 4 / power
    truth = vol / power / (1 + rest * log**2 / 24 + rest**2 * log**4 / 1920) * z / chi
    truth *= 1 + (drift + (2 - 3 * rho**2) * nu**2 / 24) * expiry
    model = pricing.Sabr(beta=beta, rho=-0.3, nu=0.4, formula="lognormal")
    options = out_of_the_money(0.03, strike, 5.0)
    found = pricing.convert_vol(model, options, vol=float(vol), to=pricing.Black()).vol
    assert found[0] == pytest.approx(float(truth), rel=1e-13)
    assert price(model, options, float(vol)) == price(pricing.Black(), options, found)
