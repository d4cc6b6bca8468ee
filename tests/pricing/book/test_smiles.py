"""Each contract keeps its own smile, and its own rate, as days pass."""

import dataclasses
import datetime

import numpy as np
import pytest

import pricing
from tests.support.books import NOW, made_up_market

SYMBOLS = {"LN": ["LNH27", "LNJ27"], "ON": ["ONH27", "ONJ27"]}
YEARS = pricing.year_fraction(NOW, pricing.contract_terms(SYMBOLS["LN"]).expiry_time)
# Made up: March gas has twice April's vol, and a smile that April lacks.
SHAPES = [[0.3, 0, 0.5], [0, 0, 0]]
PRODUCTS = pytest.mark.parametrize("product", SYMBOLS)


def spline(expiry=YEARS):
    return pricing.Spline(knots=[-1, 0, 1], expiry=expiry, atm_vol=[2.4, 1.2], log_slope=SHAPES)


def market(product, days=0, model=None, as_of=NOW, **more):
    return pricing.Market(
        valuation_time=NOW + datetime.timedelta(days=days),
        futures=pricing.Futures(symbol=["NGH27", "NGJ27"], price=[3.25, 3.0]),
        vols=[pricing.Vol(symbol=product, model=model or spline(), as_of=as_of)],
        **more or {"rate": 0.04},
    )


def april_puts(product):
    return pricing.Positions(symbol=product + "J27", quantity=100, is_call=False, strike=[2.5, 3.3])


@PRODUCTS
def test_april_stays_at_its_own_flat_vol_when_it_is_as_near_as_march_was(product):
    flat = pricing.Market(
        valuation_time=NOW,
        rate=0.04,
        futures=market(product).futures,
        vols=[pricing.Vol(symbol=product, model=pricing.Bachelier(), vol=1.2)],
    )
    moves = pricing.Scenarios(days=[1, 30, 30], price_move=[0, 0, -0.4], vol_factor=[1, 1, 1.3])
    found, expected = (
        pricing.book_scenarios(april_puts(product), each, moves) for each in (market(product), flat)
    )
    np.testing.assert_allclose(found.pnl, expected.pnl, rtol=1e-9)
    greeks, flat_greeks = (
        pricing.book_value(april_puts(product), each).positions.columns()
        for each in (market(product), flat)
    )
    for name in ("value", "delta", "gamma", "vega", "theta", "normal_vol", "black_vega"):
        np.testing.assert_allclose(greeks[name], flat_greeks[name], rtol=1e-8)


@PRODUCTS
def test_an_old_surface_is_applied_by_contract_and_explains_as_time_alone(product):
    positions = pricing.Positions(symbol=SYMBOLS[product], quantity=50, is_call=True, strike=3.5)
    found = pricing.book_explain(positions, market(product), market(product, days=20))
    (decay,) = pricing.book_scenarios(positions, market(product), pricing.Scenarios(days=20)).pnl
    assert (found.time, found.price, found.vol) == pytest.approx((decay, 0, 0), abs=1e-6)


@pytest.mark.parametrize(("days", "causes"), [(7, []), (7.1, ["stale_vols"])])
def test_vols_that_are_over_a_week_old_are_warned_of(days, causes):
    warnings = pricing.book_value(april_puts("LN"), market("LN", days=days)).warnings
    assert [warning.cause for warning in warnings] == causes


@pytest.mark.parametrize(
    ("hours", "causes"),
    [(-35, []), (35, []), (37, ["between_smiles"]), (-37, ["beyond_smiles"])],
)
def test_a_smile_within_36_hours_is_the_contracts_own_and_any_other_is_warned_of(hours, causes):
    shifted = spline(YEARS + np.array([0, hours / 24 / 365]))
    found = pricing.book_value(april_puts("LN"), market("LN", model=shifted))
    assert [warning.cause for warning in found.warnings] == causes
    assert all("LNJ27" in warning for warning in found.warnings)
    if not causes:
        assert found.positions.normal_vol == pytest.approx([1.2, 1.2])


def test_rate_times_time_is_linear_along_a_curve_and_the_rate_is_flat_beyond_it():
    positions = pricing.Positions(symbol=SYMBOLS["LN"], quantity=1, is_call=True, strike=3.0)
    curve = pricing.Rates(expiry=[0.15, 0.5], rate=[0.06, 0.02])
    discounted, plain = (
        pricing.book_value(positions, market("LN", **rates)).positions.price
        for rates in ({"rates": curve}, {"rate": 0.0})
    )
    april_interest = 0.009 + (0.01 - 0.009) * (YEARS[1] - 0.15) / 0.35
    assert -np.log(discounted / plain) == pytest.approx([0.06 * YEARS[0], april_interest])
    rolled = pricing.book_explain(
        positions, market("LN", rates=curve), market("LN", days=10, rates=curve)
    )
    assert (rolled.price, rolled.vol) == pytest.approx((0, 0), abs=1e-9)
    assert rolled.rate != 0


def quoted_on_the_average(vol, days=0):
    plain = made_up_market("bachelier", days=days)
    entry = pricing.Vol(symbol="AO", model=pricing.Bachelier(), vol=vol, of="average", as_of=NOW)
    return dataclasses.replace(plain, vols=[entry])


@pytest.mark.parametrize("symbol", ["AOF27", "AOG27"])
def test_a_vol_on_the_average_is_a_europeans_and_ages_as_the_average_does(symbol):
    """Under Bachelier an average is normal, so a quoted vol must do all that the futures' does."""
    positions = pricing.Positions(
        symbol=symbol, quantity=10, is_call=[True, False], strike=[61, 58]
    )
    exact = made_up_market("bachelier")
    fixings = pricing.load_products().contract(symbol).fixings
    times = np.maximum(pricing.year_fraction(NOW, [fixing.time for fixing in fixings]), 0)
    vol = 21 * np.sqrt(np.minimum.outer(times, times).mean() / times[-1])
    quoted, expected = (
        pricing.book_value(positions, each) for each in (quoted_on_the_average(vol), exact)
    )
    assert quoted.value == pytest.approx(expected.value, rel=1e-12)
    assert quoted.theta == pytest.approx(expected.theta, rel=1e-5)
    assert quoted.futures.delta == pytest.approx(expected.futures.delta, rel=1e-5, abs=1e-9)
    assert quoted.positions.gamma == pytest.approx(expected.positions.gamma, rel=1e-5)
    moves = pricing.Scenarios(days=[3, 15, 40, 60], price_move=[0, 2, -1, 3])
    found, by_futures = (
        pricing.book_scenarios(positions, each, moves)
        for each in (quoted_on_the_average(vol), exact)
    )
    np.testing.assert_allclose(found.pnl, by_futures.pnl, rtol=1e-9)
    later = pricing.book_value(positions, quoted_on_the_average(vol, days=15)).value
    assert later == pytest.approx(
        pricing.book_value(positions, made_up_market("bachelier", days=15)).value
    )


def test_a_spline_that_is_dated_wrongly_is_refused_or_warned_of():
    undated = market("LN", days=31, as_of=None)
    with pytest.raises(pricing.InvalidInputError, match="as_of"):
        pricing.book_explain(april_puts("LN"), market("LN"), undated)
    next_day = market("LN", days=1, as_of=None)
    assert pricing.book_explain(april_puts("LN"), market("LN"), next_day).vol == 0
    from_the_future = market("LN", as_of=NOW + datetime.timedelta(days=31))
    found = pricing.book_value(april_puts("LN"), from_the_future)
    assert "as_of_after_market" in [warning.cause for warning in found.warnings]
