"""The four closed-form models against mpmath."""

import numpy as np
import pytest

import pricing
from tests.oracles import reference

CASES = {
    "bachelier": (pricing.Bachelier(), reference.bachelier),
    "black": (pricing.Black(), reference.black),
    "arcsinh": (pricing.Arcsinh(), reference.arcsinh(1)),
}


def vol_errors(name, model=None, count=500):
    default, formula = CASES[name]
    options, vol = reference.wide_grid(name, count, seed=2)
    quoted = reference.prices(formula, options, vol)
    kept = np.flatnonzero(quoted > 1e-300)
    options, vol, quoted = options.take(kept), vol[kept], quoted[kept]
    truths, rounding = reference.vol_truth(formula, options, vol, quoted)
    found = pricing.implied_vol(model or default, options, price=quoted).vol
    return reference.relative_errors(found, truths), rounding


@pytest.mark.parametrize("name", CASES)
def test_prices_keep_their_relative_accuracy_in_the_tails_and_at_tiny_vols(name):
    model, formula = CASES[name]
    options, vol = reference.wide_grid(name, 500, seed=1)
    truth = reference.prices(formula, options, vol)
    kept = truth > 1e-300
    errors = np.abs(pricing.price(model, options, vol=vol).price[kept] / truth[kept] - 1)
    # One rounding of d moves a price by about d² roundings, and d² is about 2 |ln price|.
    assert np.all(errors < 4 * reference.EPSILON * (10 + 2 * np.abs(np.log(truth[kept]))))


@pytest.mark.parametrize("method", ["lfk2026", "lfk2026c"])
def test_normal_implied_vol_is_exact_out_to_37_standard_deviations(method):
    assert vol_errors("bachelier", pricing.Bachelier(method=method))[0].max() < 2e-15


def test_a_normal_implied_vol_is_the_same_however_far_its_chain_reaches():
    def vols_out_to(deviations):
        options = reference.out_of_the_money(0.0, np.arange(0.0, deviations, 0.125))
        quoted = reference.prices(reference.bachelier, options, 1.0)
        return pricing.implied_vol(pricing.Bachelier(), options, price=quoted).vol

    widest = vols_out_to(20)
    np.testing.assert_allclose(widest, 1.0, rtol=2e-15)
    for deviations in (3, 4, 13):
        vols = vols_out_to(deviations)
        np.testing.assert_array_equal(vols, widest[: len(vols)])


def test_choi_kim_kwak_meets_its_published_accuracy():
    options = reference.out_of_the_money(0.0, np.linspace(-7.5, 7.5, 61))
    quoted = reference.prices(reference.bachelier, options, 1.0)
    found = pricing.implied_vol(pricing.Bachelier(method="choi_kim_kwak"), options, price=quoted)
    np.testing.assert_allclose(found.vol, 1.0, rtol=3e-9)


@pytest.mark.parametrize("name", ["black", "arcsinh"])
def test_lognormal_implied_vols_are_exact_or_limited_by_the_price_itself(name):
    errors, rounding = vol_errors(name)
    assert np.all(errors < np.maximum(1e-13, 4 * rounding))


@pytest.mark.parametrize(
    ("name", "quoted"),
    [*((name, tiny) for name in CASES for tiny in (1e-300, 1e-310)), ("bachelier", 5e-324)],
)
def test_time_values_past_the_fit_still_have_their_vol(name, quoted):
    model, formula = CASES[name]
    options = reference.out_of_the_money(1e6, 2e6)
    vol = pricing.implied_vol(model, options, price=quoted).vol[0]
    assert abs(reference.exact(formula, 1e6, 2e6, 1, vol, 1) / quoted - 1) < 1e-11


@pytest.mark.parametrize("beta", [1.0, 0.4, 1e-4, 1e-12, 1e-35, 1e-45])
def test_displaced_keeps_its_digits_as_beta_falls(beta):
    model = pricing.Displaced(beta=beta, anchor=50)
    options = reference.out_of_the_money(40.0, [5.0, 39.0, 40.0, 120.0])
    truth = reference.prices(reference.displaced(beta, 50), options, 0.4)
    np.testing.assert_allclose(pricing.price(model, options, vol=0.4).price, truth, rtol=2e-14)
    np.testing.assert_allclose(
        pricing.implied_vol(model, options, price=truth).vol, 0.4, rtol=1e-14
    )


def test_arcsinh_is_free_of_units_when_its_scale_follows_them():
    dollars = pricing.price(pricing.Arcsinh(), reference.out_of_the_money(3.23, 3.5), vol=0.8)
    cents = pricing.price(pricing.Arcsinh(scale=100), reference.out_of_the_money(323, 350), vol=0.8)
    assert cents.price == pytest.approx(100 * dollars.price, rel=1e-14)
