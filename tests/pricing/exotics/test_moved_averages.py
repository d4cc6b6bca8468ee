"""One average in many markets, against `asian_price` in each."""

import numpy as np
import pytest

import pricing
from pricing.exotics import lognormal_sum
from pricing.exotics.first_factor import FirstFactor
from pricing.exotics.moved_averages import MovedAverages, average_values

STRIKES = np.array([-5.0, 0, 8, 15, 20, 20, 27, 45, 200])
IS_CALL = np.arange(len(STRIKES)) % 2 == 0


def markets(start):
    """A month of fixings across a roll, at times from before the first to after the last."""
    random = np.random.default_rng(1)
    days = start + np.flatnonzero(np.arange(29) % 7 < 5)
    elapsed = np.array([0, 0, 1, 9.5, 24, 25.5, 27, 40])
    futures = random.uniform(8, 30, (len(elapsed), 2))
    times = np.maximum(days - elapsed[:, None], 0) / 365
    return MovedAverages(times, np.repeat(futures, [14, 7], axis=1))


@pytest.mark.parametrize("start", [1, 200])
@pytest.mark.parametrize(
    ("model", "vol"),
    [(pricing.Bachelier(), 60), (pricing.Black(shift=10), 0.8)]
    + [(pricing.Black(), vol) for vol in (0, 1e-9, 0.35, 1.5, 4)],
)
def test_each_market_has_the_price_that_it_has_alone(model, vol, start):
    averages = markets(start)
    vols = np.outer(np.linspace(1, 0.7, 8), vol * np.array([1, 1, 0.9, 1, 0.8, 0.9, 1, 0.7, 1]))
    found = average_values(model, averages, vols, STRIKES, IS_CALL)
    for market, (times, prices) in enumerate(zip(*averages, strict=True)):
        expected = pricing.asian_price(
            model=model,
            vol=vols[market],
            strike=STRIKES,
            is_call=IS_CALL,
            expiry=times[-1],
            fixing_times=times[times > 0],
            fixing_forwards=prices[times > 0],
            past_fixings=prices[times == 0],
        ).price
        accuracy = 1e-5 * prices.mean() if isinstance(model, pricing.Black) else 1e-12
        np.testing.assert_allclose(found[market], expected, atol=accuracy, equal_nan=False)
        alone = average_values(model, averages.take([market]), vols[[market]], STRIKES, IS_CALL)
        np.testing.assert_allclose(found[market], alone[0], rtol=1e-12, atol=1e-13)


def test_the_first_point_is_used_only_where_it_has_the_stated_accuracy(monkeypatch):
    monkeypatch.setattr(lognormal_sum, "ACCURACY", 1e-6)
    random = np.random.default_rng(2)
    for _ in range(30):
        legs = random.choice([2, 3, 5, 12, 22])
        times = random.choice([1e-4, 0.01, 0.1, 1]) + np.arange(legs) * 1.4 / 365
        amounts = np.where(np.arange(legs) < legs // 2, 1, random.choice([0.05, 1, 1.5, 20]))
        amounts = amounts / amounts.sum()
        # The highest vol that is accepted has the largest error.
        variances = np.geomspace(0.1, 15, 200)[:, None] ** 2 * times
        ladder = FirstFactor.of(np.tile(amounts, (200, 1)), variances)
        highest = np.flatnonzero(ladder.is_enough())[-1:]
        variance = variances[highest[0]]
        strike = np.exp(np.sqrt(variance.mean()) * np.linspace(-3, 4, 15))
        covariance = np.minimum.outer(variance, variance)
        expected = lognormal_sum.lognormal_sum(
            np.ones(legs), amounts, covariance, strike, strike >= 1, np.empty((2, 0, legs))
        ).value
        found = ladder.take(highest).time_values(strike[None])[0]
        accuracy = 1e-8 if legs == 2 else 1e-5
        np.testing.assert_allclose(found, expected, rtol=0, atol=accuracy, equal_nan=False)


@pytest.mark.parametrize("model", [pricing.Bachelier(), pricing.Black(), pricing.Black(shift=3)])
@pytest.mark.parametrize(
    "schedule",
    [
        {"fixing_times": [1]},
        {"fixing_times": np.linspace(0.9, 1, 21)},
        {"fixing_times": np.linspace(0.1, 1, 7), "past_fixings": [60.3, 62.3]},
        {"average_start": 0.5},
    ],
)
def test_with_no_vol_an_averages_vega_is_its_limit(model, schedule):
    terms = {"model": model, "forward": 61.3, "strike": [50, 61.3, 70], "expiry": 1, **schedule}
    terms |= {"is_call": True, "rate": 0.05, "greeks": True}
    still = pricing.asian_price(vol=0, **terms)
    slight = pricing.asian_price(vol=1e-5, **terms)
    np.testing.assert_allclose(still.vega, slight.vega, rtol=1e-4)
    np.testing.assert_allclose(still.delta, slight.delta, rtol=1e-4)
