"""Facts that hold for every model, however wild the input. Warnings are errors in these tests."""

import itertools

import numpy as np
import pytest

import pricing
from tests.support.catalog import EVERY_MODEL

pytestmark = pytest.mark.parametrize(("model", "vol"), EVERY_MODEL, ids=str)
LEVELS = [-1.7e308, -37.63, -5e-324, 0.0, 1e-300, 1e-9, 40.0, 40.00000000000001, 1e150, 1.7e308]
SIZES = [0.0, 5e-324, 1e-160, 0.3, 30.0, 1e160, 1.7e308]


def extremes(underlying, **more):
    grid = np.array(list(itertools.product(LEVELS, LEVELS, [-1.0, *SIZES], SIZES)))
    level, strike, expiry, amount = grid.T
    random = np.random.default_rng(3)
    options = pricing.Options(
        **{underlying: level} | more,
        strike=strike,
        expiry=expiry,
        is_call=random.random(len(grid)) < 0.5,
        rate=random.choice([0, 0, 0.05, -0.05, 1e300, -1e300], len(grid)),
    )
    return options, amount


def assert_nans_are_explained(result, *columns):
    table = np.column_stack(columns)
    assert not np.isinf(table).any()
    np.testing.assert_array_equal(np.isnan(table).any(axis=1), ~result.ok)


@pytest.mark.parametrize("underlying", ["forward", "spot"])
def test_any_finite_input_ends_in_a_number_or_a_row_error(model, vol, underlying):
    options, amount = extremes(underlying)
    priced = pricing.price(model, options, vol=amount)
    assert_nans_are_explained(priced, priced.price)
    assert np.all(priced.price[priced.ok] >= 0)
    found = pricing.implied_vol(model, options, price=amount)
    assert_nans_are_explained(found, found.vol)
    assert np.all(found.vol[found.ok] >= 0)
    greeks = pricing.greeks(model, options, vol=amount)
    names = "price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"
    assert_nans_are_explained(greeks, *(getattr(greeks, name) for name in names))
    scan = pricing.Scan(
        price_range_relative=0.4, price_range_minimum=0, vol_range=vol, lookahead=0.01
    )
    risk = pricing.risk_arrays(model, options, vol=amount, scan=scan)
    assert_nans_are_explained(
        risk, risk.loss, risk.scan_risk_long, risk.scan_risk_short, risk.composite_delta
    )


def test_every_price_that_is_produced_is_accepted_and_reproduced(model, vol):
    random, rows = np.random.default_rng(4), 4000
    forward = random.uniform(1, 100, rows)
    options = pricing.Options(
        forward=forward,
        strike=forward * np.exp(random.normal(size=rows) * 10 ** random.uniform(-8, 0.5, rows)),
        expiry=10 ** random.uniform(-4, 1, rows),
        is_call=random.random(rows) < 0.5,
        rate=random.uniform(-0.02, 0.2, rows),
    )
    priced = pricing.price(model, options, vol=vol * 10 ** random.uniform(-6, 2, rows))
    found = pricing.implied_vol(model, options, price=priced.price)
    assert set(found.status[priced.ok]) == {"ok"}
    again = pricing.price(model, options, vol=found.vol).price
    allowance = 1e-9 * priced.price + 1e-15 * np.maximum(forward, options.strike) * (
        options.intrinsic() > 0
    )
    assert np.all((np.abs(again - priced.price) <= allowance + 1e-305)[priced.ok])


def test_put_call_parity_holds_through_zero(model, vol):
    forward = max(-5.0, model.floor + 40)
    strike = np.linspace(forward - 30, forward + 30, 25)
    call, put = (
        pricing.price(
            model,
            pricing.Options(forward=forward, strike=strike, expiry=0.7, is_call=side, rate=0.03),
            vol=vol,
        ).price
        for side in (True, False)
    )
    np.testing.assert_allclose(call - put, np.exp(-0.021) * (forward - strike), atol=1e-13)


def test_a_row_does_not_depend_on_its_neighbours(model, vol):
    strike = np.linspace(10, 90, 67)
    options = pricing.Options(forward=40, strike=strike, expiry=0.5, is_call=True, rate=0.03)
    prices = pricing.price(model, options, vol=vol).price
    vols = pricing.implied_vol(model, options, price=prices).vol
    for row in (0, 31, 66):
        alone = options.take(np.array([row]))
        assert pricing.price(model, alone, vol=vol).price[0] == prices[row]
        assert pricing.implied_vol(model, alone, price=prices[row]).vol[0] == vols[row]


def test_no_ok_price_is_outside_the_bounds_that_arbitrage_sets(model, vol):
    random, rows = np.random.default_rng(8), 4000
    forward = random.uniform(1, 100, rows)
    strike, is_call = forward * np.exp(2 * random.normal(size=rows)), random.random(rows) < 0.5
    expiry, level = 10 ** random.uniform(-2, 1.5, rows), vol * 10 ** random.uniform(-1, 1.5, rows)
    options = pricing.Options(forward=forward, strike=strike, expiry=expiry, is_call=is_call)
    most = np.where(is_call, forward, strike) - model.floor
    scan = pricing.Scan(price_range=0, vol_range=0)
    for found in (
        pricing.price(model, options, vol=level),
        pricing.greeks(model, options, vol=level),
        pricing.risk_arrays(model, options, vol=level, scan=scan),
    ):
        inside = (found.price >= options.intrinsic()) & (found.price <= most * (1 + 1e-15))
        assert inside[found.ok].all()
        assert found.ok.mean() > 0.4
