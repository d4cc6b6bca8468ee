"""The spline against smiles whose truth is known, where quotes are noisy, wrong or only bounds."""

import numpy as np
import pytest
from scipy.stats import norm

import pricing

# Mixtures of lognormals on a forward of 100: each part's weight, mean and total vol.
SKEWED = [(0.8, 103, 0.11), (0.2, 88, 0.28)]
TWO_PEAKS = [(0.5, 88, 0.08), (0.5, 112, 0.07)]
EXPIRY = 0.25


def mixture_calls(parts, strike):
    calls = 0
    for weight, mean, vol in parts:
        d2 = np.log(mean / strike) / vol - vol / 2
        calls += weight * (mean * norm.cdf(d2 + vol) - strike * norm.cdf(d2))
    return calls


def mixture_density(parts, strike):
    return sum(
        weight * norm.pdf(np.log(mean / strike) / vol - vol / 2) / (strike * vol)
        for weight, mean, vol in parts
    )


def normal_values(strike, forward, deviation):
    """Bachelier's out-of-the-money prices."""
    depth = np.abs(strike - forward) / deviation
    return deviation * (norm.pdf(depth) - depth * norm.sf(depth))


def analyzed(strike, forward, **quotes):
    terms = {"forward": forward, "rate": 0, "expiry": EXPIRY, "is_call": strike > forward}
    return pricing.analyze_chain(pricing.Quotes(strike=strike, **terms, **quotes))


def fitted_values(found, strike):
    forward = found.slices.forward[0]
    is_call = np.greater(strike, forward)
    options = pricing.Options(forward=forward, strike=strike, expiry=EXPIRY, is_call=is_call)
    return pricing.price(found.model, options).price


def subjects(found, cause):
    return [name for each in found.warnings if each.cause == cause for name in each.subjects]


def tail_growths(model):
    """The slope of ln g', read outwards, at the left end and the right."""
    log_slope = model.log_slope[0]
    return np.array([log_slope[0] - log_slope[1], log_slope[-1] - log_slope[-2]])


@pytest.mark.parametrize("floor", [None, 0])
@pytest.mark.parametrize("parts", [SKEWED, TWO_PEAKS], ids=["skewed", "two peaks"])
@pytest.mark.parametrize("seed", range(4))
def test_a_tenth_of_a_vol_point_of_noise_stays_out_of_gamma(seed, parts, floor):
    strike = np.arange(70.0, 136.0, 2.0)
    terms = {"forward": 100, "strike": strike, "expiry": EXPIRY}
    options = pricing.Options(**terms, is_call=True)
    vol = pricing.implied_vol(pricing.Black(), options, price=mixture_calls(parts, strike)).vol
    vol += np.random.default_rng(seed).normal(0, 0.001, len(strike))
    quotes = pricing.Quotes(**terms, vol=vol, vol_model=pricing.Black())
    gamma = pricing.analyze_chain(quotes, floor=floor).gamma
    density = mixture_density(parts, strike)
    in_body = density > 0.3 * density.max()
    np.testing.assert_allclose(gamma[in_body], density[in_body], rtol=0.25)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("share_of_value", [0.3, 0.6, 0.8, 0.9])
def test_a_cheap_end_quote_does_not_wall_off_the_tail(side, share_of_value):
    distance = np.append(np.arange(-25.0, 15.5, 0.5), 17.5)
    strike = 20 + side * distance
    price = normal_values(strike, 20, 14.5)
    price[-1] *= share_of_value
    found = analyzed(strike, 20, price=price.round(2))
    far_strike = 20 + side * np.array([30.0, 40.0])
    shares_of_truth = fitted_values(found, far_strike) / normal_values(far_strike, 20, 14.5)
    assert np.all(shares_of_truth > [0.25, 0.01])
    assert tail_growths(found.model).min() >= 0
    if share_of_value < 0.7:
        assert found.excluded["outlier"].tolist() == [len(strike) - 1]


@pytest.mark.parametrize("seed", range(10))
def test_rounding_alone_makes_no_end_quote_an_outlier_and_no_quote_a_miss(seed):
    random = np.random.default_rng(seed)
    strike = np.sort(random.choice(np.arange(50.0, 160.0, 0.5), 25, replace=False))
    price = mixture_calls(SKEWED, strike) - np.maximum(100 - strike, 0)
    found = analyzed(strike, 100, price=price.round(2))
    assert subjects(found, "outliers") + subjects(found, "missed_quotes") == []


@pytest.mark.parametrize("side", [-1, 1])
def test_a_run_at_the_minimum_tick_is_not_carried_on_beyond_the_quotes(side):
    strike = 20 + side * np.arange(-15.0, 80.0)
    truth = normal_values(strike, 20, 8)
    found = analyzed(strike, 20, price=np.maximum(truth.round(2), 0.01))
    np.testing.assert_allclose(found.fitted_price, truth, atol=0.011)
    assert found.fitted_price[-1] < 0.006
    assert fitted_values(found, 20 + side * 1000.0) < 5e-4
    assert fitted_values(found, 20 + side * 1e5) < 1e-12


def test_an_ask_with_no_bid_does_not_lift_a_worthless_wing():
    strike = np.arange(5.0, 100.0)
    truth = normal_values(strike, 20, 8)
    bid = np.maximum(np.floor(truth * 20) / 20, 0)
    found = analyzed(strike, 20, bid=bid, ask=bid + 0.05)
    assert found.fitted_price[strike > 60].max() < 1e-3
    assert found.inside > 0.95


def test_a_dear_end_quote_does_not_make_a_tail_that_never_decays():
    strike = np.append(np.arange(5.0, 36.0), 45.0)
    price = normal_values(strike, 20, 8)
    price[-1] = 0.9 * price[-2]
    found = analyzed(strike, 20, price=price.round(2))
    assert tail_growths(found.model).max() < 2
    assert fitted_values(found, 1e5) < 1e-6


@pytest.mark.parametrize("fitter", ["surface", "smile"])
def test_a_miss_of_a_few_ticks_is_ordinary(fitter):
    strike = np.arange(5.0, 36.0, 0.5)
    price = normal_values(strike, 20, 14.5).round(2)
    # Seven ticks is under 2% of the at-the-money price, so this is no outlier.
    price[strike == 15] += 0.07
    quotes = pricing.Quotes(
        strike=strike, price=price, is_call=strike > 20, forward=20, rate=0, expiry=EXPIRY
    )
    if fitter == "surface":
        found = pricing.calibrate_surface(quotes, kind=pricing.Spline)
    else:
        found = pricing.calibrate_smile(pricing.Spline, quotes)
    assert subjects(found, "missed_quotes") == []
    assert abs(found.fitted_price[20] - price[20]) > 0.03


def test_quotes_that_are_missed_by_much_are_named():
    strike = np.arange(5.0, 36.0, 0.5)
    # Too many are stale to be left out as outliers.
    price = normal_values(strike, 20, 14.5).round(2) + 0.3 * (strike % 1.5 == 0)
    found = analyzed(strike, 20, price=price)
    named = {int(name.split("row ")[1][:-1]) for name in subjects(found, "missed_quotes")}
    is_missed = (np.abs(found.fitted_price - price) > 0.07) & (found.columns()["status"] == "used")
    assert named >= set(np.flatnonzero(is_missed)) != set()


@pytest.mark.parametrize(
    ("months", "percents"),
    [([3, 12], [65.6, 68.0, 69.5, 71.2, 74.0]), ([5, 7], [69.8, 69.9, 70.0, 70.1, 70.2])],
)
def test_between_flat_expiries_the_smile_is_as_far_from_flat_as_the_manual_says(months, percents):
    expiry = np.repeat(months, 25) / 12
    total_vol = 0.7 * np.sqrt(expiry)
    strike = 100 * np.exp(total_vol * np.tile(np.linspace(-3, 3, 25), 2) - total_vol**2 / 2)
    black = pricing.Black()
    quotes = pricing.Quotes(strike=strike, expiry=expiry, vol=0.7, vol_model=black, forward=100)
    model = pricing.calibrate_surface(quotes, kind=pricing.Spline).model
    options = pricing.Options(forward=100, strike=[40, 70, 100, 150, 300], expiry=0.5, is_call=True)
    vols = pricing.convert_vol(model, options, to=black).vol
    np.testing.assert_allclose(100 * vols, percents, atol=0.06)
