import numpy as np
import pytest

import pricing
from tests.oracles.guterding import EXAMPLES, bhattacharyya_distance
from tests.support.quotes import chain

NSVH = pricing.Nsvh(rho=-0.4, nu=0.8)


def assert_free_of_arbitrage(fit):
    assert fit.density.min() >= 0
    assert np.trapezoid(fit.density, fit.grid) == pytest.approx(1, abs=1e-13)
    span = np.ptp(fit.grid)
    assert np.trapezoid(fit.grid * fit.density, fit.grid) == pytest.approx(
        fit.forward, abs=1e-13 * span
    )
    smile = fit.smile(np.linspace(fit.grid[0] - span / 9, fit.grid[-1] + span / 9, 7001))
    assert np.diff(smile.call).max() <= 1e-14 * span
    assert np.diff(smile.call, 2).min() >= -1e-14 * span
    parity = fit.discount_factor * (fit.forward - smile.strike)
    np.testing.assert_allclose(smile.call - smile.put, parity, atol=1e-13 * span)


# The paper's own settings give 3e-5 for the first and 5e-5 for the last.
@pytest.mark.parametrize(
    ("name", "bound"), [("normal", 3e-5), ("lognormal", 5e-5), ("three peaks", 5e-5)]
)
def test_the_papers_densities_are_recovered(name, bound):
    example = EXAMPLES[name]
    fit = pricing.calibrate_density(
        example.quotes, grid_min=example.grid_min, grid_max=example.grid_max
    )
    assert abs(bhattacharyya_distance(fit.grid, fit.density, example.density)) < bound
    assert fit.arbitrage == {}
    assert_free_of_arbitrage(fit)


def test_the_papers_arbitrage_is_named_and_removed():
    example = EXAMPLES["arbitrage"]
    fit = pricing.calibrate_density(
        example.quotes, grid_min=example.grid_min, grid_max=example.grid_max
    )
    # The positive part holds more than all the mass, so the distance is negative, as in figure 10.
    assert -0.02 < bhattacharyya_distance(fit.grid, fit.density, example.density) < 0
    assert np.all(example.density(example.quotes.strike[fit.arbitrage["butterfly"]]) < 0)
    assert_free_of_arbitrage(fit)


def test_prices_between_the_strikes_come_out_right_and_mass_reaches_below_zero():
    fit = pricing.calibrate_density(
        pricing.Quotes(**chain(NSVH, 16, 10, strikes=np.arange(2.5, 50, 2.5)))
    )
    options = pricing.Options(
        forward=10, strike=[3.7, 11.1, 26.2], expiry=0.6, is_call=True, rate=0.02
    )
    truth = pricing.price(NSVH, options, vol=16).price
    np.testing.assert_allclose(fit.smile(options.strike).call, truth, atol=1e-3)
    assert fit.mass_below_zero == pytest.approx(0.18, abs=0.03)


def test_a_change_of_units_changes_nothing():
    quotes = chain(NSVH, 16)
    quotes["price"] = quotes["price"].round(2)
    dollars = pricing.calibrate_density(pricing.Quotes(**quotes))
    scaled = {name: 137 * quotes[name] for name in ("strike", "price")}
    other = pricing.calibrate_density(pricing.Quotes(**quotes | scaled))
    assert other.regularization == dollars.regularization
    np.testing.assert_allclose(other.grid / 137, dollars.grid, atol=1e-9)
    np.testing.assert_allclose(other.density * 137, dollars.density, atol=1e-8)


def test_strikes_over_three_orders_of_magnitude_get_an_uneven_grid():
    quotes = pricing.Quotes(**chain(pricing.Black(), 0.45, 1.0, 5.0, np.geomspace(0.035, 28, 21)))
    fit = pricing.calibrate_density(quotes)
    assert np.diff(fit.grid).max() > 50 * np.diff(fit.grid).min()
    assert fit.grid[0] == 0
    np.testing.assert_allclose(fit.fitted_price, quotes.price, atol=1e-5)
    assert_free_of_arbitrage(fit)


def test_without_match_forward_the_mean_follows_the_quotes():
    quotes = chain(NSVH, 16)
    kept = (quotes["strike"] > 18) == quotes["is_call"]
    wrong = pricing.Quotes(
        **{name: each[kept] for name, each in quotes.items()}, forward=18.3, rate=0.02
    )
    assert pricing.calibrate_density(wrong, match_forward=False).mean == pytest.approx(18, abs=0.02)


def test_a_grid_that_misses_the_forward_is_refused():
    with pytest.raises(pricing.InvalidInputError, match="between grid_min and grid_max"):
        pricing.calibrate_density(pricing.Quotes(**chain(NSVH, 16)), grid_min=20)
