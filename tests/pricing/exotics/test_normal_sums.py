"""Baskets and Asians."""

import numpy as np
import pytest

import pricing
from tests.oracles import reference

STRIKES = {"strike": [-6, 0], "expiry": 0.5, "is_call": True, "rate": 0.02}
SPREAD = {
    "forwards": [38.5, 42],
    "weights": [1, -1],
    "vols": [24, 21],
    "correlation": [[1, 0.8], [0.8, 1]],
}


def test_a_spread_has_the_variance_with_the_2_that_the_paper_drops():
    found = pricing.basket_price(**SPREAD, **STRIKES)
    vol = np.sqrt(24**2 - 2 * 0.8 * 24 * 21 + 21**2)
    truth = reference.greeks(reference.bachelier, -3.5, -6, 0.5, vol, 0.02, 1)
    assert found.price[0] == pytest.approx(truth["price"], rel=1e-14)
    assert found.deltas[0] == pytest.approx([truth["delta"], -truth["delta"]], rel=1e-14)


def test_a_perfect_hedge_is_worth_its_intrinsic_value():
    hedge = SPREAD | {"vols": [20, 20], "correlation": np.ones((2, 2))}
    found = pricing.basket_price(**hedge, **STRIKES)
    assert found.price == pytest.approx([2.5 * np.exp(-0.01), 0])


@pytest.mark.parametrize(
    ("matrix", "reason"),
    [
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive semi-definite"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], r"symmetric, but entry \[0\]\[1\]"),
        (np.eye(3) / 2, "diagonal"),
        (2 * np.eye(3), "from -1 to 1"),
        ([[1, 0], [0]], "3 by 3"),
    ],
)
def test_an_impossible_correlation_is_refused_with_the_reason(matrix, reason):
    assets = dict.fromkeys(("forwards", "weights", "vols"), np.ones(3))
    with pytest.raises(pricing.InvalidInputError, match=reason):
        pricing.basket_price(**assets, correlation=matrix, **STRIKES)


def test_a_part_fixed_asian_is_a_basket_of_its_fixings():
    times = np.array([0.4, 0.1, 0.5])
    found = pricing.asian_price(forward=-2, vol=20, fixing_times=times, past_fixings=[4], **STRIKES)
    correlation = np.eye(4)
    correlation[1:, 1:] = np.minimum.outer(times, times) / np.sqrt(np.outer(times, times))
    basket = pricing.basket_price(
        forwards=[4, -2, -2, -2],
        weights=[0.25] * 4,
        vols=[0, *(20 * np.sqrt(times / 0.5))],
        correlation=correlation,
        **STRIKES,
    )
    np.testing.assert_allclose(found.price, basket.price, rtol=1e-13)
    np.testing.assert_allclose(found.delta, basket.deltas[:, 1:].sum(axis=1), rtol=1e-13)


@pytest.mark.parametrize("start", [0.2, -0.5])
def test_a_continuous_mean_is_the_limit_of_many_fixings(start):
    times = start + (0.5 - start) * (np.arange(4000) + 0.5) / 4000
    terms = {"forward": -2, "vol": 20, **STRIKES}
    past = {"fixing_times": times[times > 0], "past_fixings": np.full(np.sum(times < 0), 3.0)}
    begun = {"past_average": 3.0} if start < 0 else {}
    found = pricing.asian_price(**terms, average_start=start, **begun).price
    np.testing.assert_allclose(found, pricing.asian_price(**terms, **past).price, rtol=1e-6)


def test_a_fixing_after_expiry_is_refused():
    with pytest.raises(pricing.InvalidInputError, match=r"fixing_times\[1\] must be no later"):
        pricing.asian_price(forward=1, vol=1, fixing_times=[0.1, 0.6], **STRIKES)
