"""A chain's greeks under each of the dynamics."""

import numpy as np
import pytest

import pricing

GREEKS = "delta", "gamma", "vega", "theta", "rho"


def chain(model, vol, strike, forward, exercise):
    """Made-up quotes that are out of the money, and their options."""
    terms = {"strike": strike, "is_call": strike > forward, "forward": forward}
    terms |= {"expiry": 0.5, "rate": 0.05, "exercise": exercise}
    options = pricing.Options(**terms)
    return pricing.Quotes(price=pricing.price(model, options, vol=vol).price, **terms), options


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize(
    ("dynamics", "model"), [("black", pricing.Black()), ("normal", pricing.Bachelier())]
)
def test_restated_greeks_are_those_of_each_strikes_own_vol(dynamics, model, exercise):
    strike = np.linspace(40, 85, 31)
    skew = 0.4 - 0.15 * np.log(strike / 60)
    quotes, options = chain(pricing.Black(), skew, strike, 60, exercise)
    found = pricing.analyze_chain(quotes, dynamics=dynamics)
    own_vol = pricing.implied_vol(model, options, price=quotes.price).vol
    expected = pricing.greeks(model, options, vol=own_vol, units="desk")
    for name in GREEKS:
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=2e-3)
    assert np.array_equal(found.fitted_price, pricing.analyze_chain(quotes).fitted_price)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("forward", [10, -5])
def test_a_strike_with_no_black_vol_has_bacheliers_greeks(forward, exercise):
    strike = np.linspace(-20, 30, 26)
    quotes, options = chain(pricing.Bachelier(), 20, strike, forward, exercise)
    found = pricing.analyze_chain(quotes, dynamics="black")
    normal = pricing.greeks(pricing.Bachelier(), options, vol=20, units="desk")
    has_no_vol = np.isnan(found.fitted_black_vol)
    assert has_no_vol[strike <= 0].all()
    assert has_no_vol.all() == (forward < 0)
    for name in GREEKS:
        greek = getattr(found, name)
        assert np.isfinite(greek).all()
        assert greek[has_no_vol] == pytest.approx(getattr(normal, name)[has_no_vol], rel=2e-3)


def test_unknown_dynamics_are_refused():
    quotes, _ = chain(pricing.Bachelier(), 20, np.linspace(-20, 30, 6), 10, "european")
    with pytest.raises(pricing.InvalidInputError, match="dynamics"):
        pricing.analyze_chain(quotes, dynamics="sticky")
