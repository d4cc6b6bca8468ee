import mpmath as mp
import numpy as np
import pytest

import pricing
from pricing.models.base import Model
from tests.oracles import reference
from tests.oracles.reference import out_of_the_money


def smile(model, moneyness):
    options = out_of_the_money(0, moneyness)
    return pricing.convert_vol(model, options, vol=1, to=pricing.Bachelier()).vol


@pytest.mark.parametrize("alpha", [0, 0.1, 0.5, 0.8])
@pytest.mark.parametrize(("eta", "k"), [(0, 1e-4), (-0.13, 0.87), (0.6, 3), (2.5, 0.05), (0, 20)])
def test_the_two_formulas_agree(alpha, eta, k):
    options = out_of_the_money(0, [-6, -1, -1e-9, 0, eta, 0.3, 2, 7])
    fourier, mixture = (
        pricing.price(pricing.Additive(eta=eta, k=k, alpha=alpha, formula=formula), options, vol=1)
        for formula in ("fourier", "mixture")
    )
    np.testing.assert_allclose(fourier.price, mixture.price, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("depth", [0, 12, 150])
def test_the_tail_matches_an_inverse_gaussian_mixture_in_mpmath(depth):
    def integrand(g):
        density = mp.exp(-((g - 1) ** 2) / (1.6 * g)) / mp.sqrt(1.6 * mp.pi * g**3)
        return density * reference.bachelier(mp.mpf(0.3) * (1 - g), depth, g, 1, 1)

    found = pricing.price(pricing.Additive(eta=0.3, k=0.8), out_of_the_money(0, depth), vol=1).price
    with mp.workdps(20):
        ends = [0, 0.1, 1, 4, *range(8, 240, 8)]
        assert mp.quad(lambda g: integrand(g) / found[0], ends) == pytest.approx(1, abs=1e-11)


def test_prices_stay_smooth_as_alpha_nears_1():
    options = out_of_the_money(0, [-3, 0, 1])
    near, nearer = (
        pricing.price(pricing.Additive(eta=0.3, k=1, alpha=alpha), options, vol=1).price
        for alpha in (1 - 1e-7, 1 - 1e-9)
    )
    np.testing.assert_allclose(near, nearer, atol=1e-3)
    np.testing.assert_allclose(
        nearer, pricing.price(pricing.Bachelier(), options, vol=1).price, atol=1e-4
    )


def test_negating_eta_mirrors_the_smile():
    y = np.linspace(-4, 4, 9)
    left, right = pricing.Additive(eta=0.4, k=0.9), pricing.Additive(eta=-0.4, k=0.9)
    np.testing.assert_allclose(smile(left, y), smile(right, -y), rtol=1e-11)


@pytest.mark.parametrize("alpha", [0, 0.5, 0.75])
def test_level_skew_and_curvature_describe_the_smile_at_the_money(alpha):
    model, step = pricing.Additive(eta=-0.4, k=0.9, alpha=alpha), 1e-3
    low, middle, high = smile(model, [-step, 0, step])
    measured = middle, (high - low) / (2 * step), (high - 2 * middle + low) / step**2
    assert model.at_the_money() == pytest.approx(measured, rel=1e-4)


def test_wing_slopes_are_the_limits_of_variance_over_moneyness():
    model = pricing.Additive(eta=0.3, k=0.9, alpha=0)
    near, far = smile(model, [-200, 200]) ** 2, smile(model, [-300, 300]) ** 2
    assert model.wing_slopes() == pytest.approx((far - near) / 100, rel=0.01)


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_analytic_greeks_match_differences(alpha):
    model = pricing.Additive(eta=0.2, k=0.7, alpha=alpha)
    terms = np.full(4, 5.0), np.array([-30.0, 4, 5, 40]), np.full(4, 0.7), np.full(4, 15.0)
    np.testing.assert_allclose(
        model.partials(*terms), Model.partials(model, *terms), rtol=1e-6, atol=1e-8
    )


def test_gamma_on_the_singular_point_of_variance_gamma():
    def at_the_money(k):
        return pricing.greeks(pricing.Additive(eta=0, k=k, alpha=0), out_of_the_money(0, 0), vol=1)

    # The density there is E[1 / sqrt(2 pi G)], which is finite only for k < 2.
    truth = mp.gamma(1 / 1.9 - 0.5) / mp.gamma(1 / 1.9) / mp.sqrt(2 * mp.pi * 1.9)
    assert at_the_money(1.9).gamma[0] == pytest.approx(float(truth), rel=1e-8)
    assert at_the_money(2.5).status.tolist() == ["not_finite"]
    assert at_the_money(2.5).delta[0] == pytest.approx(0.5)
