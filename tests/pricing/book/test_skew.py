"""Skew risk: moves of a smile's five points, the vega at each, and explain's split of vol."""

import numpy as np
import pytest
from scipy.special import ndtr

import pricing
from pricing.market.skew import PLACES, POINTS
from tests.support.books import MODEL_NAMES, made_up_market, made_up_positions

EACH_MODEL = pytest.mark.parametrize("model", MODEL_NAMES)
POSITIONS = made_up_positions(5, 60)
PRODUCTS = "LO", "LC", "AO", "BZO", "ON", "LN", "WA", "7A"


def entry(symbol, factors):
    return dict(zip(POINTS, factors, strict=True)) | {"symbol": symbol}


def pnl(positions, market, *entries, **moves):
    return pricing.book_scenarios(positions, market, {"smile_factors": entries, **moves}).pnl


@EACH_MODEL
def test_five_equal_factors_are_a_vol_factor(model):
    market, moves = made_up_market(model), {"price_move_relative": [0, -0.1], "days": [0, 9]}
    entries = [entry(code, [1.2] * 5) for code in PRODUCTS]
    expected = pnl(POSITIONS, market, vol_factor=1.2 * 1.1, **moves)
    assert pnl(POSITIONS, market, *entries, vol_factor=1.1, **moves) == pytest.approx(expected)
    # A skew that is next to nothing takes the longer way, and must come to the same.
    entries = [each | {"put_10": 1.2 + 1e-10} for each in entries]
    assert pnl(POSITIONS, market, *entries, vol_factor=1.1, **moves) == pytest.approx(expected)


@pytest.mark.parametrize(("symbol", "model"), [("LCH27", "black"), ("LOH27", "spline")])
def test_each_option_takes_the_factor_at_its_own_delta_after_the_move(symbol, model):
    factors = np.array([1.3, 1.18, 1.1, 1.05, 1.15])
    rows = {"symbol": symbol, "is_call": False, "strike": np.arange(40.0, 72, 2)}
    moved = pricing.market_price(made_up_market(model, -4, 1.1), rows)
    place = ndtr((rows["strike"] - moved.forward) / (moved.normal_vol * np.sqrt(moved.expiry)))
    vol = moved.normal_vol * np.exp(np.interp(place, PLACES, np.log(factors / 1.1)))
    terms = {"forward": 56.3, "strike": rows["strike"], "expiry": moved.expiry, "is_call": False}
    terms |= {"rate": 0.04, "exercise": "american" if symbol == "LOH27" else "european"}
    market = made_up_market(model)
    gain = (
        pricing.price("bachelier", terms, vol=vol).price - pricing.market_price(market, rows).price
    )
    found = pnl(rows | {"quantity": 1}, market, entry(symbol, factors), price_move=-4)
    assert found == pytest.approx([1000 * gain.sum()], rel=1e-9)


def test_a_contracts_entry_overrides_its_products_and_a_weekly_takes_its_monthlys():
    market = made_up_market("spline")
    entries = {"symbol": "LO", "put_25": 1.2}, {"symbol": "LOH27", "call_25": 1.2}
    for symbol, own in (("LOG27", 0), ("LOH27", 1), ("LO1G27", 1)):
        strangle = {"symbol": symbol, "quantity": 1, "is_call": [False, True], "strike": [58, 63]}
        assert pnl(strangle, market, *entries) == pnl(strangle, market, entries[own]) > 0


def test_in_a_grid_the_entries_move_together():
    entries = [{"symbol": code, "put_10": [1, 1.1, 1.2]} for code in ("LO", "OH")]
    moves = {"smile_factors": entries, "price_move_relative": [0, 0.1], "grid": True}
    found = pricing.book_scenarios(POSITIONS, made_up_market("black"), moves)
    assert found.scenarios.smile_factors_row.tolist() == [0, 1, 2, 0, 1, 2]
    assert [each.subjects for each in found.warnings if each.cause == "smile_not_held"] == [("OH",)]
    for wrong in ({"symbol": "CL"}, {"symbol": "LO", "atm": 0}, {"symbol": "LO", "atm": 110}):
        with pytest.raises(pricing.InvalidInputError, match=r"smile_factors\[0\]"):
            pnl(POSITIONS, made_up_market("black"), wrong)


@EACH_MODEL
def test_smile_vega_is_the_slope_in_each_points_factor(model):
    market = made_up_market(model)
    contracts = pricing.book_value(POSITIONS, market).contracts
    np.testing.assert_allclose(contracts.smile_vega.sum(axis=1), contracts.relative_vega)
    bumps = 1 + 1e-5 * np.hstack([np.eye(5), -np.eye(5)])
    for symbol, vegas in zip(contracts.symbol, contracts.smile_vega, strict=True):
        up, down = pnl(POSITIONS, market, entry(symbol, bumps)).reshape(2, 5)
        # Black's American and average options are not quite Bachelier's at the same normal vol.
        room = (5e-3 if model == "black" else 1e-4) * np.abs(vegas).max()
        np.testing.assert_allclose(vegas, 0.01 * (up - down) / 2e-5, rtol=0, atol=room)


@EACH_MODEL
def test_a_rise_in_every_vol_is_all_level(model):
    later = made_up_market(model, price_move=0.2, vol_factor=1.15, days=1)
    explained = pricing.book_explain(POSITIONS, made_up_market(model), later).positions
    np.testing.assert_allclose(explained.vol_level, explained.vol, rtol=1e-7, atol=1e-6)
    np.testing.assert_allclose(explained.vol_shape, 0, atol=1e-4)


def test_a_marked_skew_is_nearly_all_shape_but_for_a_position_with_its_own_vol():
    market = made_up_market("spline")
    later = pricing.mark_market(market, {"symbol": "LOH27", "risk_reversal": -2}).market
    collar = {
        "symbol": "LOH27",
        "quantity": [10, -10],
        "is_call": [True, False],
        "strike": [65, 56],
    }
    explained = pricing.book_explain(collar, market, later)
    assert explained.vol_level == pytest.approx(0, abs=0.01)
    # A mark joins its points smoothly, and a move joins them by straight lines.
    assert explained.vol_shape == pytest.approx(explained.vol, rel=0.09)
    parts = explained.vol_level, explained.vol_shape, explained.vol_other, explained.basis
    assert sum(parts) == pytest.approx(explained.vol)
    own = pricing.book_explain(collar | {"vol": 21}, market, later)
    assert (own.vol_level, own.vol_shape, own.vol_other) == (0, 0, own.vol)
