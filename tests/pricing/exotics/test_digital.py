import dataclasses

import mpmath
import numpy as np
import pytest

import pricing

STRIKES = np.array([12.0, 19.0, 20.0, 23.0, 31.0])
MODELS = [
    (pricing.Bachelier(), 8),
    (pricing.Black(shift=3), 0.4),
    (pricing.Displaced(beta=0.3, anchor=20), 0.4),
    (pricing.Arcsinh(scale=5), 0.4),
    (pricing.Cev(beta=0.5), 1.8),
    (pricing.Sabr(beta=0.5, rho=-0.3, nu=0.6), 1.8),
    (pricing.Nsvh(rho=-0.3, nu=0.6), 8),
    (pricing.Additive(eta=0.2, k=0.7), 8),
    (pricing.Spline(knots=[-1, 2], expiry=[1], atm_vol=[9], log_slope=[[0, 1]]), 8),
]


def options(**changes):
    return pricing.Options(
        **{
            "spot": 20,
            "strike": STRIKES,
            "expiry": 0.7,
            "is_call": STRIKES != 19,
            "rate": 0.04,
            "dividend_yield": 0.04,
        }
        | changes
    )


@pytest.mark.parametrize(("model", "vol"), MODELS, ids=lambda each: getattr(each, "name", ""))
@pytest.mark.parametrize("income", [0.04, 0.01])
def test_a_digital_and_its_greeks_are_those_of_a_tight_spread(model, vol, income):
    low, middle, high = (
        pricing.greeks(model, options(strike=STRIKES + each, dividend_yield=income), vol=vol)
        for each in (-0.01, 0, 0.01)
    )
    cash, asset = (
        pricing.digital_price(model, options(dividend_yield=income), vol=vol, pays=pays)
        for pays in ("cash", "asset")
    )
    side = np.where(STRIKES != 19, 1, -1)
    for name in ("price", "delta", "gamma", "vega", "theta"):
        spread = side * (getattr(low, name) - getattr(high, name)) / 0.02
        np.testing.assert_allclose(getattr(cash, name), spread, rtol=1e-3, atol=1e-5)
        np.testing.assert_allclose(
            getattr(asset, name),
            STRIKES * spread + side * getattr(middle, name),
            rtol=1e-3,
            atol=3e-4,
        )


def test_far_tails_keep_their_digits():
    depths = np.array([5.0, 15, 30])
    tails = [float(mpmath.ncdf(-each)) for each in depths]
    for model, strike in (
        (pricing.Bachelier(), 1 + depths),
        (pricing.Black(), np.exp(depths - 0.5)),
    ):
        found = pricing.digital_price(
            model, pricing.Options(forward=1, strike=strike, expiry=1, is_call=True), vol=1
        )
        np.testing.assert_allclose(found.price, tails, rtol=1e-12)


def test_at_expiry_it_is_a_step_and_a_bad_row_is_named():
    found = pricing.digital_price(pricing.Black(), options(expiry=[0, 0, 0, 0, -1]), vol=0.3)
    np.testing.assert_array_equal(found.price, [1, 0, 0.5, 0, np.nan])
    assert found.status.tolist() == ["ok", "ok", "not_finite", "ok", "expired"]


LONG_SABR = pricing.Sabr(formula="lognormal", beta=0.5, rho=-0.3, nu=0.6447)


def long_dated(strike, is_call=True):
    return pricing.Options(forward=0.03, strike=strike, expiry=15, is_call=is_call)


@pytest.mark.parametrize("pays", ["cash", "asset"])
@pytest.mark.parametrize("is_call", [True, False])
def test_one_strike_is_warned_of_just_where_a_butterfly_costs_less_than_nothing(is_call, pays):
    strikes = np.geomspace(5e-4, 0.1, 25)
    low, middle, high = (
        pricing.price(LONG_SABR, long_dated(strikes * each), vol=0.05).price
        for each in (0.999, 1, 1.001)
    )
    is_arbitrage = (low - 2 * middle + high < 0) | (high > low) | (low - high > 0.002 * strikes)
    assert 0 < is_arbitrage.sum() < len(strikes)
    for strike, expected in zip(strikes, is_arbitrage, strict=True):
        found = pricing.digital_price(LONG_SABR, long_dated(strike, is_call), vol=0.05, pays=pays)
        assert ("arbitrage" in " ".join(found.warnings)) == expected, strike


def test_the_arbitrage_warning_names_the_rows_and_a_remedy():
    found = pricing.digital_price(LONG_SABR, long_dated([0.05] + [0.005] * 7), vol=0.05)
    (warning,) = found.warnings
    assert "at strike 0.005 (row 1), " in warning
    assert "(row 5) and 2 more" in warning
    assert "nsvh" in warning


def test_a_chance_outside_0_to_1_has_no_price_and_is_warned_of():
    model = dataclasses.replace(LONG_SABR, nu=1)
    calls = pricing.price(model, long_dated([0.079, 0.081]), vol=0.05).price
    assert calls[1] > calls[0]
    found = pricing.digital_price(model, long_dated(0.08), vol=0.05)
    assert found.status.tolist() == ["approximation_invalid"]
    assert "arbitrage" in found.warnings[0]


@pytest.mark.parametrize(
    ("model", "vol"),
    [
        *(each for each in MODELS if each[0].name != "sabr"),
        # With no vol of vol these are Black's model and Bachelier's.
        (pricing.Sabr(formula="lognormal", beta=1, rho=0, nu=0), 0.4),
        (pricing.Sabr(beta=0, rho=0, nu=0), 8),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_rounding_is_never_taken_for_arbitrage(model, vol):
    strike = np.concatenate([20 * np.geomspace(1e-9, 1e6, 301), 20 + np.linspace(-1e-3, 1e-3, 41)])
    for expiry in (0, 1e-8, 1e-3, 1, 30, 100):
        found = pricing.digital_price(
            model, pricing.Options(forward=20, strike=strike, expiry=expiry, is_call=True), vol=vol
        )
        assert not found.warnings, expiry


@pytest.mark.parametrize(("eta", "k"), [(0, 1.2), (0, 3), (0.2, 3)])
def test_beside_a_spike_in_the_density_a_delta_is_right_or_warned_of(eta, k):
    model = pricing.Additive(eta=eta, k=k, alpha=0)
    spike = 40 + eta * 8 * 0.5**0.5
    for distance in -3, -0.1, -0.03, -0.001, 0.001, 0.01, 0.05, 0.3, 3:
        option = pricing.Options(forward=40, strike=spike + distance, expiry=0.5, is_call=True)
        digital = pricing.digital_price(model, option, vol=8)
        # A cash digital's delta is the density, which is also a vanilla's gamma.
        density = pricing.greeks(model, option, vol=8).gamma
        if digital.warnings:
            assert [warning.cause for warning in digital.warnings] == ["density_spike"]
            assert abs(distance) < 0.3
        else:
            assert digital.delta == pytest.approx(density, rel=2e-3)
