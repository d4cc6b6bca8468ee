import numpy as np
import pytest
import QuantLib

import pricing
from tests.oracles.quantlib import days_on, spot_process

BLACK = pricing.Black()


def market(seed, rows=40):
    random = np.random.default_rng(seed)
    rate = random.uniform(-0.02, 0.12, rows) * (random.random(rows) > 0.1)
    income = random.uniform(0, 0.12, rows) * (random.random(rows) > 0.3)
    terms = {
        "spot": random.uniform(70, 130, rows),
        "strike": np.full(rows, 100.0),
        "expiry": random.integers(5, 1500, rows) / 365,
        "is_call": random.random(rows) > 0.5,
        "rate": rate,
        "dividend_yield": income,
    }
    return terms, np.exp(random.uniform(np.log(0.03), np.log(1.0), rows))


def american(terms, **changes):
    return pricing.Options(**terms | changes, exercise="american")


def test_prices_agree_with_quantlibs_most_precise_scheme():
    terms, vols = market(0)
    found = pricing.price(BLACK, american(terms), vol=vols).price
    for price, vol, (spot, strike, expiry, is_call, rate, income) in zip(
        found, vols, zip(*terms.values(), strict=True), strict=True
    ):
        kind = QuantLib.Option.Call if is_call else QuantLib.Option.Put
        option = QuantLib.VanillaOption(
            QuantLib.PlainVanillaPayoff(kind, strike),
            QuantLib.AmericanExercise(days_on(0), days_on(expiry)),
        )
        engine = QuantLib.QdFpAmericanEngine
        option.setPricingEngine(
            engine(spot_process(spot, rate, income, vol), engine.highPrecisionScheme())
        )
        assert price == pytest.approx(
            option.NPV(), abs=5e-6 * max(spot, strike) * vol * expiry**0.5
        )


@pytest.mark.parametrize(
    ("greek", "name", "sign"), [("delta", "spot", 1), ("theta", "expiry", -1), ("rho", "rate", 1)]
)
@pytest.mark.parametrize("has_vol", [True, False])
def test_greeks_are_the_slopes_of_prices(greek, name, sign, has_vol):
    terms, vols = market(1)
    terms["rate"], terms["expiry"] = (
        np.abs(terms["rate"]) + 0.002,
        terms["expiry"] * (1 if has_vol else 9),
    )
    step = 1e-5 * terms[name].mean()
    up, down = (
        pricing.greeks(BLACK, american(terms, **{name: terms[name] + each}), vol=vols * has_vol)
        for each in (step, -step)
    )
    found = pricing.greeks(BLACK, american(terms), vol=vols * has_vol)
    slope = sign * (up.price - down.price) / (2 * step)
    np.testing.assert_allclose(
        getattr(found, greek), slope, rtol=2e-3, atol=2e-4 * np.abs(slope).max()
    )
    if greek == "delta":
        np.testing.assert_allclose(
            found.gamma, (up.delta - down.delta) / (2 * step), rtol=5e-3, atol=1e-5
        )


def test_vols_come_back():
    terms, vols = market(2, 300)
    prices = pricing.greeks(BLACK, american(terms), vol=vols)
    found = pricing.implied_vol(BLACK, american(terms), price=prices.price)
    np.testing.assert_allclose(found.vol[prices.vega > 0.1], vols[prices.vega > 0.1], rtol=1e-7)
    assert "exercise_region" in found.status


def test_with_no_vol_the_best_time_may_lie_before_expiry():
    terms = {
        "spot": 90,
        "strike": 100,
        "expiry": 30,
        "is_call": False,
        "rate": 0.05,
        "dividend_yield": 0.1,
    }
    times = np.linspace(0, 30, 300_001)
    best = np.max(100 * np.exp(-0.05 * times) - 90 * np.exp(-0.1 * times))
    assert pricing.price(BLACK, american(terms), vol=0).price == pytest.approx(best)


def test_two_boundaries_have_their_own_code():
    terms = {
        "spot": 90,
        "strike": 100,
        "expiry": 1,
        "is_call": [False, True],
        "rate": -0.01,
        "dividend_yield": -0.03,
    }
    for found in (
        pricing.price(BLACK, american(terms), vol=0.2),
        pricing.greeks(BLACK, american(terms), vol=0.2),
        pricing.implied_vol(BLACK, american(terms), price=12),
    ):
        assert found.status.tolist() == ["two_boundaries", "ok"]


def test_a_risk_array_moves_the_spot():
    terms, vols = market(3, 5)
    found = pricing.risk_arrays(
        BLACK, american(terms), vol=vols, scan=pricing.Scan(price_range=6, vol_range=0)
    )
    base, moved = (
        pricing.price(BLACK, american(terms, spot=terms["spot"] + each), vol=vols).price
        for each in (0, 6)
    )
    np.testing.assert_allclose(found.loss[:, 10], base - moved, atol=1e-12)


def test_a_fit_takes_out_the_premium_on_the_spot():
    strike, is_call = np.repeat(np.arange(70.0, 135, 2.5), 2), np.tile([True, False], 26)
    terms = {
        "spot": 100,
        "strike": strike,
        "expiry": 1,
        "is_call": is_call,
        "rate": 0.06,
        "dividend_yield": 0.01,
    }
    quotes = pricing.Quotes(
        **terms, price=pricing.price(BLACK, american(terms), vol=0.25).price, exercise="american"
    )
    found = pricing.calibrate_smile(pricing.Black, quotes)
    assert found.vol == pytest.approx(0.25, abs=1e-6)
    np.testing.assert_allclose(found.fitted_price, quotes.price, atol=1e-4)


@pytest.mark.parametrize("vol", [1e-3, 1e-4, 1e-9])
@pytest.mark.parametrize("is_call", [False, True])
@pytest.mark.parametrize("income", [0.01, 0.1])
def test_at_a_tiny_vol_options_away_from_the_boundary_have_their_values_at_no_vol(
    vol, is_call, income
):
    terms = {"spot": [50, 84.49, 130], "strike": 100, "rate": 0.06, "dividend_yield": income}
    if is_call:
        terms = {"spot": 100, "strike": [50, 84.49, 130], "rate": income, "dividend_yield": 0.06}
    options = american(terms, expiry=1, is_call=is_call)
    found, certain = (pricing.greeks(BLACK, options, vol=each) for each in (vol, 0))
    assert found.ok.all()
    assert found.price[0] == 50
    for name in ("price", "delta", "theta", "rho"):
        np.testing.assert_allclose(getattr(found, name), getattr(certain, name), atol=1e-10)


def test_at_a_tiny_vol_an_option_on_its_boundary_is_not_guessed():
    terms = {"spot": 100, "strike": 100, "rate": 0.06, "expiry": 1, "is_call": False}
    assert pricing.price(BLACK, american(terms), vol=1e-4).status.tolist() == ["not_converged"]
