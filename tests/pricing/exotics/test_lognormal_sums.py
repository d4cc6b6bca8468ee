import numpy as np
import pytest
from scipy import integrate, stats

import pricing

BLACK = pricing.Black()
STRIKES = np.array([-60.0, -10, 0, 3, 20, 90])


def spread(rho, forwards=(76, 74), vols=(0.35, 0.5), **more):
    return pricing.basket_price(
        model=BLACK,
        forwards=forwards,
        weights=[1, -1],
        vols=vols,
        correlation=[[1, rho], [rho, 1]],
        expiry=2,
        strike=STRIKES,
        is_call=True,
        **more,
    )


def conditioned_on_the_second_leg(z, rho, strike):
    first, second = 0.35 * 2**0.5, 0.5 * 2**0.5
    forward = 76 * np.exp(rho * first * z - 0.5 * (rho * first) ** 2)
    level = strike + 74 * np.exp(second * z - 0.5 * second**2)
    options = pricing.Options(forward=forward, strike=level, expiry=1, is_call=True)
    return pricing.price(BLACK, options, vol=first * (1 - rho * rho) ** 0.5).price * stats.norm.pdf(
        z
    )


@pytest.mark.parametrize("rho", [-1, -0.6, 0, 0.7, 0.95, 0.999, 1])
def test_two_legs_are_right_to_1e_8_of_the_forwards(rho):
    z = np.linspace(-10, 10, 200_001)
    truth = integrate.trapezoid(conditioned_on_the_second_leg(z, rho, STRIKES[:, None]), z)
    np.testing.assert_allclose(spread(rho).price, truth, atol=1e-8 * 150, rtol=0)


def test_greeks_are_the_slopes_of_prices():
    found = spread(0.7, greeks=True)
    for leg, step in enumerate(np.eye(2)):
        up, down = (spread(0.7, [76, 74] + each * step) for each in (0.01, -0.01))
        np.testing.assert_allclose(found.deltas[:, leg], (up.price - down.price) / 0.02, atol=1e-6)
        np.testing.assert_allclose(
            found.gammas[:, leg], (up.deltas - down.deltas)[:, leg] / 0.02, atol=1e-6
        )
        up, down = (spread(0.7, vols=[0.35, 0.5] + each * step).price for each in (1e-4, -1e-4))
        np.testing.assert_allclose(found.vegas[:, leg], (up - down) / 2e-4, atol=1e-3)
    np.testing.assert_allclose(
        found.correlation_risk, (spread(0.7001).price - spread(0.6999).price) / 2e-4, atol=1e-3
    )


def test_a_normal_baskets_greeks_are_the_slopes_of_prices():
    def basket(rho=0.5, vol=20, **more):
        return pricing.basket_price(
            forwards=[5, 3],
            weights=[2, -1],
            vols=[vol, 30],
            correlation=[[1, rho], [rho, 1]],
            expiry=2,
            strike=STRIKES,
            is_call=False,
            rate=0.05,
            **more,
        )

    found = basket(greeks=True)
    np.testing.assert_allclose(
        found.vegas[:, 0], (basket(vol=20.001).price - basket(vol=19.999).price) / 0.002, rtol=1e-6
    )
    np.testing.assert_allclose(
        found.correlation_risk, (basket(0.50001).price - basket(0.49999).price) / 2e-5, rtol=1e-6
    )


def sampled(amounts, covariance, strike):
    """Sobol points on the principal axes, with puts by parity so that the payoff is mild."""
    sizes, axes = np.linalg.eigh(covariance)
    points = stats.norm.ppf(stats.qmc.Sobol(len(amounts), seed=1, bits=50).random_base2(19))
    logs = points @ (axes * np.sqrt(np.maximum(sizes, 0)))[:, ::-1].T - 0.5 * np.diag(covariance)
    total = np.exp(logs) @ amounts
    return [np.maximum(each - total, 0).mean() for each in strike]


@pytest.mark.parametrize("weights", [[2 / 3, 1 / 3, -1], [0.25] * 4, [0.1] * 10])
def test_larger_baskets_are_right_to_1e_5(weights):
    count, weights = len(weights), np.array(weights)
    vols, correlation = np.linspace(0.25, 0.45, count), 0.6 + 0.4 * np.eye(count)
    strike = 100 * weights.sum() + np.array([-25, 0, 20])
    found = pricing.basket_price(
        model=BLACK,
        forwards=[100] * count,
        weights=weights,
        vols=vols,
        correlation=correlation,
        expiry=1,
        strike=strike,
        is_call=False,
    )
    truth = sampled(100 * weights, correlation * np.outer(vols, vols), strike)
    np.testing.assert_allclose(found.price, truth, atol=1e-3 * np.abs(weights).sum(), rtol=0)


TIMES, CURVE = np.linspace(0, 2, 13), np.linspace(62, 55, 13)


def average(model=BLACK, vol=0.6, move=0, passed=0, **more):
    return pricing.asian_price(
        model=model,
        vol=vol,
        fixing_times=np.maximum(TIMES - passed, 0) * (TIMES > 0),
        fixing_forwards=CURVE + move,
        past_fixings=[64],
        expiry=2 - passed,
        strike=[3, 40, 60, 90],
        is_call=False,
        **more,
    )


def test_an_average_across_a_roll_is_right_to_1e_5():
    truth = sampled(
        CURVE / 14, 0.36 * np.minimum.outer(TIMES, TIMES), np.array([3, 40, 60, 90]) - 64 / 14
    )
    np.testing.assert_allclose(average().price, truth, atol=6e-4, rtol=0)


@pytest.mark.parametrize(
    ("model", "vol"), [(BLACK, 0.6), (pricing.Black(shift=20), 0.3), (pricing.Bachelier(), 30)]
)
def test_an_averages_greeks_are_the_slopes_of_prices(model, vol):
    def slope(name, step, of="price"):
        up, down = (
            average(model, **{"vol": vol, "rate": 0.05} | {name: (name == "vol") * vol + each})
            for each in (step, -step)
        )
        return (getattr(up, of) - getattr(down, of)) / (2 * step)

    found = average(model, vol, rate=0.05, greeks=True)
    np.testing.assert_allclose(found.delta, slope("move", 0.1), atol=1e-4)
    np.testing.assert_allclose(found.gamma, slope("move", 0.1, "delta"), atol=1e-5)
    np.testing.assert_allclose(found.vega, slope("vol", vol / 100), rtol=1e-3, atol=1e-9)
    np.testing.assert_allclose(found.theta, slope("passed", 0.01), rtol=1e-3, atol=1e-9)


def test_a_continuous_average_has_linetskys_value():
    # Linetsky (2004), case 7: spot 2, strike 2, rate 5%, vol 50%, two years.
    times = (np.arange(400) + 0.5) / 200
    terms = {"model": BLACK, "vol": 0.5, "expiry": 2, "strike": 2, "is_call": True, "rate": 0.05}
    found = pricing.asian_price(
        **terms, fixing_times=times, fixing_forwards=2 * np.exp(0.05 * times)
    )
    assert found.price == pytest.approx(0.350095219, abs=2e-5)
    flat, continuous = (
        pricing.asian_price(**terms, forward=2, **each).price
        for each in ({"fixing_times": times}, {"average_start": 0})
    )
    assert continuous == pytest.approx(flat, abs=2e-5)


def test_bad_rows_are_null_with_their_reason():
    found = pricing.asian_price(
        model=BLACK,
        forward=[50, -1, 50, 50],
        vol=[0.3, 0.3, None, 9],
        strike=50,
        expiry=1,
        is_call=True,
        fixing_times=[0.5, 1],
    )
    assert found.status.tolist() == ["ok", "outside_model_domain", "missing_value", "not_converged"]
    assert np.isnan(found.price).tolist() == [False, True, True, True]
