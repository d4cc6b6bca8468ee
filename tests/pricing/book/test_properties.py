"""What must hold of any book, tried on seeded ones with every kind of product."""

import dataclasses

import numpy as np
import pytest

import pricing
from tests.support.books import MODEL_NAMES, PRICES, chosen, made_up_market, made_up_positions

pytestmark = pytest.mark.parametrize("model", MODEL_NAMES)
SEEDS = pytest.mark.parametrize("seed", range(3))
LEVELS = np.array([*PRICES.values()])
SIZES = np.array([10_000 if each.startswith("NG") else 1000 for each in PRICES])
CHARGES = [
    pricing.Charges(
        name=name,
        scan=pricing.Scan(price_range=price_range, vol_range_relative=0.2, lookahead=1 / 365),
        calendar_spread_rate=300,
        short_option_rate=40,
    )
    for name, price_range in {"CL": 6, "NG": 0.4, "BZ": 6}.items()
]


def worth(positions, market):
    """The options' value, and the futures at their prices; from nothing but today's prices."""
    size = np.where([each[:2] in ("NG", "ON", "LN") for each in positions.symbol], 10_000, 1000)
    return pricing.book_value(positions, market).positions.price @ (size * positions.quantity)


def profits(positions, market, dynamics="model", **moves):
    scenarios = pricing.Scenarios(**moves)
    return pricing.book_scenarios(positions, market, scenarios, dynamics=dynamics).pnl


@SEEDS
def test_each_futures_delta_and_gamma_are_the_slopes_of_the_books_worth(model, seed):
    positions, steps = made_up_positions(seed), 5e-5 * LEVELS
    found = pricing.book_value(positions, made_up_market(model)).futures
    today = worth(positions, made_up_market(model))
    up, down = (
        np.array([worth(positions, made_up_market(model, move)) for move in np.diag(side * steps)])
        for side in (1, -1)
    )
    np.testing.assert_allclose(found.delta, (up - down) / (2 * steps * SIZES), atol=5e-3)
    curvature = (up - 2 * today + down) / (steps**2 * SIZES)
    np.testing.assert_allclose(found.gamma, curvature, rtol=3e-3, atol=3e-3)


@SEEDS
def test_relative_vega_is_the_slope_of_the_worth_in_all_vols(model, seed):
    positions = made_up_positions(seed)
    up, down = (worth(positions, made_up_market(model, vol_factor=each)) for each in (1.001, 0.999))
    found = pricing.book_value(positions, made_up_market(model))
    assert found.relative_vega == pytest.approx((up - down) * 5, rel=1e-4, abs=0.05)


@SEEDS
def test_a_days_scenario_lies_between_the_thetas_at_its_two_ends(model, seed):
    # Between 20:00 UTC and 19:00 the next day no average fixes, so theta changes smoothly.
    start, length = 5 / 24, 23 / 24
    positions = made_up_positions(seed)
    first, last = (
        pricing.book_value(positions, made_up_market(model, days=days)).positions.theta
        for days in (start, start + length)
    )
    (decay,) = profits(positions, made_up_market(model, days=start), days=length)
    curvature = np.abs(first - last).sum()
    assert decay / length == pytest.approx((first + last).sum() / 2, abs=0.05 * curvature)


@SEEDS
@pytest.mark.parametrize("days", [0, 3])
def test_a_scenario_is_the_change_in_worth_on_the_moved_market(model, seed, days):
    positions, today = made_up_positions(seed), made_up_market(model)
    move = np.random.default_rng(seed).normal(0, 0.03, len(LEVELS)) * LEVELS
    expected = worth(positions, made_up_market(model, move, 1.2, days)) - worth(positions, today)
    found = profits(positions, today, futures_moves=[move], vol_factor=1.2, days=days)
    assert found == pytest.approx(expected, abs=1e-4)


@SEEDS
def test_the_explained_parts_sum_to_the_change_in_worth(model, seed):
    positions, today = made_up_positions(seed), made_up_market(model)
    later = made_up_market(model, -0.02 * LEVELS, vol_factor=1.1, days=2, rate=0.05)
    found = pricing.book_explain(positions, today, later)
    assert found.pnl == pytest.approx(worth(positions, later) - worth(positions, today), abs=1e-6)
    assert found.time + found.price + found.vol + found.rate == pytest.approx(found.pnl, abs=1e-6)
    assert found.time == pytest.approx(profits(positions, today, days=2)[0], abs=1e-6)


def every_total(positions, model):
    """The figures of the four routes that do not depend on how the positions are listed."""
    today, later = made_up_market(model), made_up_market(model, 0.01 * LEVELS, 0.9, days=9)
    value = pricing.book_value(positions, today)
    explained = pricing.book_explain(positions, today, later)
    margin = pricing.book_margin(positions, today, CHARGES)
    moves = {"futures_moves": np.outer([-0.1, 0.1], LEVELS), "days": [1, 20]}
    return np.hstack(
        [
            [value.value, value.theta, value.relative_vega],
            value.futures.delta,
            value.futures.gamma,
            profits(positions, today, **moves),
            profits(positions, today, "normal", **moves),
            [explained.time, explained.price, explained.vol],
            *[values for name, values in margin.columns().items() if name != "name"],
        ]
    )


def test_the_order_of_positions_changes_nothing(model):
    positions, order = made_up_positions(3), np.random.default_rng(0).permutation(40)
    reordered = chosen(positions, order)
    np.testing.assert_allclose(
        every_total(reordered, model), every_total(positions, model), rtol=1e-9, atol=1e-6
    )
    first, second = (
        pricing.book_value(each, made_up_market(model)).positions.value
        for each in (positions, reordered)
    )
    np.testing.assert_allclose(second, first[order], rtol=1e-11)


def test_a_position_may_be_split_into_a_long_and_a_short_one(model):
    positions = made_up_positions(4)
    twice = chosen(positions, np.tile(np.arange(40), 2))
    split = dataclasses.replace(twice, quantity=twice.quantity * np.repeat([3, -2], 40))
    np.testing.assert_allclose(
        every_total(split, model), every_total(positions, model), rtol=1e-9, atol=1e-6
    )


def test_a_books_scenarios_are_the_sum_of_its_halves(model):
    positions, moves = made_up_positions(5), {"futures_moves": np.outer([-0.2, 0.05], LEVELS)}
    whole, first, second = (
        profits(chosen(positions, rows), made_up_market(model), **moves)
        for rows in (slice(None), slice(17), slice(17, None))
    )
    # A lognormal average is within 1e-5 of its price level, on a grid that its strikes share.
    np.testing.assert_allclose(first + second, whole, atol=5.0 if model == "black" else 1e-6)
