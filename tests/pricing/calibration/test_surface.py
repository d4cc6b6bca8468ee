import numpy as np
import pytest

import pricing
from tests.support.quotes import chain, joined

MODEL = pricing.Additive(eta=-0.2, k=0.7)
EXPIRIES = (0.25, 0.5, 1.5)


def surface(models, vols, rates=(0.02,) * 3, **options):
    parts = zip(models, vols, (-5, 10, 20), EXPIRIES, rates, strict=True)
    quotes = joined(*(chain(*part[:4], rate=part[4]) for part in parts))
    return pricing.calibrate_surface(pricing.Quotes(**quotes), **options)


def test_the_cascade_recovers_a_surface():
    fit = surface([MODEL] * 3, [26, 21, 15])
    assert (fit.model.eta, fit.model.k) == pytest.approx((-0.2, 0.7), rel=1e-7)
    np.testing.assert_allclose(fit.slices.vol, [26, 21, 15], rtol=1e-7)
    assert fit.warnings == []


def test_it_is_exact_at_the_money_even_when_the_model_is_wrong():
    smile = pricing.Nsvh(rho=0.5, nu=1.0)
    fit = surface([smile] * 3, [20] * 3, k=0.1)
    options = pricing.Options(
        forward=[-5, 10, 20], strike=[-5, 10, 20], expiry=EXPIRIES, is_call=True
    )
    fitted = pricing.price(fit.model, options, vol=fit.slices.vol).price
    np.testing.assert_allclose(fitted, pricing.price(smile, options, vol=20).price, rtol=1e-11)
    assert fit.model.k == 0.1
    assert fit.rmse > 0.01


def test_distress_and_falling_variance_are_warned_of():
    distress, calendar = surface([MODEL] * 3, [40, 21, 10]).warnings
    assert "distressed" in distress
    assert "from 0.5 years to 1.5 years" in calendar
    assert (distress.cause, calendar.cause) == ("distressed_expiry", "falling_variance")
    assert len(calendar.subjects) == 2


def test_a_first_rate_unlike_the_others_is_no_distress():
    assert surface([MODEL] * 3, [26, 21, 15], rates=(0.05, 0.02, 0.02)).warnings == []


def test_the_levy_comparison_recovers_a_levy_surface():
    models = [pricing.Additive(eta=0.3 * np.sqrt(t), k=0.4 / t) for t in EXPIRIES]
    found = surface(models, [20] * 3, compare=True)
    levy, by_slice = found.comparisons.levy, found.comparisons.slice_by_slice
    assert np.ravel(list(levy.parameters.values())) == pytest.approx([20, 0.3, 0.4], rel=1e-6)
    assert by_slice.parameters["k"] == pytest.approx(0.4 / np.array(EXPIRIES), rel=1e-6)
    assert found.rmse > 0.01


def test_the_logistic_comparison_recovers_a_logistic_surface():
    strike, expiry = (each.ravel() for each in np.meshgrid(np.linspace(-20, 30, 11), EXPIRIES))
    width = 9 * expiry**0.3
    call = width * np.log1p(np.exp((5 - strike) / width))
    quotes = pricing.Quotes(
        strike=strike, expiry=expiry, is_call=True, price=call, forward=5, rate=0
    )
    logistic = pricing.calibrate_surface(quotes, compare=True).comparisons.logistic
    assert np.ravel(list(logistic.parameters.values())) == pytest.approx([9, 0.3], rel=1e-7)


def test_an_expiry_with_one_pair_borrows_a_rate():
    quotes = joined(chain(MODEL, 20), chain(MODEL, 18, 22, 1.0, [25]))
    fit = pricing.calibrate_surface(pricing.Quotes(**quotes))
    assert fit.slices.forward[1] == pytest.approx(22)
    assert fit.slices.discount_factor[1] == pytest.approx(np.exp(-0.02))
