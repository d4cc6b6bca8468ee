import numpy as np
import pytest
import QuantLib

import pricing
from tests.oracles.quantlib import days_on, spot_process

KINDS = {"down_and_in": 0, "up_and_in": 1, "down_and_out": 2, "up_and_out": 3}


def ours(kind, spot=100.0, strike=100.0, is_call=True, vol=0.25, rate=0.06, expiry=1.0, **more):
    options = pricing.Options(
        spot=spot, strike=strike, expiry=expiry, is_call=is_call, rate=rate, dividend_yield=0.02
    )
    barrier = 90 if "down" in kind else 115
    return pricing.barrier_price(
        pricing.Black(), options, vol=vol, barrier=barrier, barrier_type=kind, rebate=3, **more
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_call", [True, False])
@pytest.mark.parametrize("strike", [80, 100, 125])
def test_prices_agree_with_quantlib(kind, is_call, strike):
    payoff = QuantLib.PlainVanillaPayoff(1 if is_call else -1, strike)
    option = QuantLib.BarrierOption(
        KINDS[kind], 90 if "down" in kind else 115, 3, payoff, QuantLib.EuropeanExercise(days_on(1))
    )
    option.setPricingEngine(QuantLib.AnalyticBarrierEngine(spot_process(100, 0.06, 0.02, 0.25)))
    assert ours(kind, strike=strike, is_call=is_call).price == pytest.approx(
        option.NPV(), abs=1e-11
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rate", [0.06, -0.03])
def test_greeks_obey_the_pricing_equation_a_hair_from_the_barrier(kind, rate):
    spot = np.array([100, 90 + 1e-9 if "down" in kind else 115 - 1e-9])
    found = ours(kind, spot, rate=rate, greeks=True)
    growth = (
        found.theta + (rate - 0.02) * spot * found.delta + 0.5 * (0.25 * spot) ** 2 * found.gamma
    )
    np.testing.assert_allclose(growth, rate * found.price, atol=1e-5)
    step = 1e-6 if "down" in kind else -1e-6
    np.testing.assert_allclose(
        found.delta, (ours(kind, spot + step, rate=rate).price - found.price) / step, atol=1e-6
    )


@pytest.mark.parametrize("kind", KINDS)
def test_no_vol_is_the_limit_of_a_small_one(kind):
    small, none = ours(kind, spot=110, expiry=2, vol=[0.003, 0]).price
    assert none == pytest.approx(small, abs=1e-3)


def test_a_breached_knock_out_is_its_rebate():
    found = ours("down_and_out", spot=85, greeks=True)
    assert (found.price, found.delta, found.vega, found.theta) == (3, 0, 0, 0)
