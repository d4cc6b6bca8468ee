import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import pricing

# Each model as a map from a Brownian motion with drift to the forward, and back.
MODELS = [
    (pricing.Bachelier(), 22, lambda x: 50 + x, lambda f: f - 50, 22, 0),
    (pricing.Black(), 0.5, lambda x: 50 * np.exp(x), lambda f: np.log(f / 50), 0.5, -0.125),
    (
        pricing.Displaced(beta=0.5, anchor=50),
        0.5,
        lambda x: 100 * np.exp(x) - 50,
        lambda f: np.log((f + 50) / 100),
        0.25,
        -1 / 32,
    ),
]


def barrier_price(model, vol, strike, is_call, barrier, kind, forward=50):
    options = pricing.Options(forward=forward, strike=strike, expiry=1, is_call=is_call)
    return pricing.barrier_price(model, options, vol=vol, barrier=barrier, barrier_type=kind).price


@pytest.mark.parametrize(("model", "vol", "to_price", "to_motion", "deviation", "drift"), MODELS)
def test_all_eight_kinds_match_the_brownian_bridge(
    model, vol, to_price, to_motion, deviation, drift
):
    for barrier, strike, sign in itertools.product([35, 70], [20, 35, 45, 60, 70, 90], [1, -1]):
        level = to_motion(barrier)

        def paid(x, knocks_in, level=level, strike=strike, sign=sign):
            touched = np.exp(min(-2 * level * (level - x) / deviation**2, 0))
            chance = touched if knocks_in else 1 - touched
            return (
                max(sign * (to_price(x) - strike), 0)
                * chance
                * np.exp(-0.5 * ((x - drift) / deviation) ** 2)
            )

        for ending in ("in", "out"):
            ends, kinks = (-12 * deviation, 12 * deviation), [level, to_motion(strike)]
            truth = (
                quad(paid, *ends, args=(ending == "in",), points=kinks)[0] * norm.pdf(0) / deviation
            )
            kind = f"{'down' if barrier < 50 else 'up'}_and_{ending}"
            found = barrier_price(model, vol, strike, sign > 0, barrier, kind)[0]
            assert found == pytest.approx(truth, abs=1e-9)


def test_a_strike_on_the_dead_side_is_not_the_papers_equation_29():
    found = barrier_price(pricing.Bachelier(), 0.5, 0.5, True, 0.8, "down_and_out", forward=1)
    assert found[0] == pytest.approx(0.2933, abs=5e-5)


def test_a_barrier_that_is_breached_or_cannot_be_reached_is_decided():
    options = pricing.Options(forward=50, strike=45, expiry=1, is_call=True)
    vanilla = pricing.price(pricing.Black(), options, vol=0.4).price[0]
    kinds = ["down_and_out", "down_and_in", "up_and_in", "down_and_out", "down_and_in"]
    found = barrier_price(pricing.Black(), 0.4, 45, True, [50, 60, -1, 0, -5], kinds)
    assert found.tolist() == [0, vanilla, vanilla, vanilla, 0]


def test_displaced_barriers_reach_bacheliers():
    terms = [30, 60], [True, False], 40, "down_and_in"
    found = barrier_price(pricing.Displaced(beta=1e-13, anchor=50), 0.4, *terms)
    np.testing.assert_allclose(found, barrier_price(pricing.Bachelier(), 20, *terms), rtol=1e-11)
