import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr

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


def one_factor_call(amounts, deviations, strike):
    """A call on legs that one normal factor moves, in closed form between the payoff's roots."""

    def gain(z):
        return np.exp(np.multiply.outer(z, deviations) - 0.5 * deviations**2) @ amounts - strike

    z = np.linspace(-12, 12, 2401)
    brackets = np.flatnonzero(np.diff(gain(z) > 0))
    edges = [-12, *(optimize.brentq(gain, z[at], z[at + 1], xtol=1e-14) for at in brackets), 12]
    return sum(
        amounts @ (ndtr(high - deviations) - ndtr(low - deviations))
        - strike * (ndtr(high) - ndtr(low))
        for low, high in itertools.pairwise(edges)
        if gain(0.5 * (low + high)) > 0
    )


def crack(rho, strike, weights=(42, -1)):
    """At correlation 1 this spread has a peak, and crosses a lower positive strike twice."""
    return pricing.basket_price(
        model=BLACK,
        forwards=[2.3, 61.57],
        weights=weights,
        vols=[0.3, 0.55],
        correlation=[[1, rho], [rho, 1]],
        expiry=1,
        strike=strike,
        is_call=True,
        greeks=True,
    )


@pytest.mark.parametrize(
    ("forwards", "weights", "vols", "signs"),
    [
        ([2.3, 61.57], [42, -1], [0.3, 0.35], [1, 1]),
        ([2.3, 61.57], [42, -1], [0.3, 0.55], [1, 1]),
        ([50, 30], [1, -1], [0.3, 0.5], [1, 1]),
        ([50, 30], [1, -1], [0.4, 0.4], [1, 1]),
        ([20, 15], [1, 1], [0.5, 0.4], [1, -1]),
        ([90, 100, 35], [1, -1, 1], [0.3, 0.6, 0.9], [1, 1, 1]),
        ([30, 40, 50, 9], [1, 1, -1, 1], [0.3, 0.2, 0.5, 0.9], [1, -1, 1, 1]),
    ],
)
def test_greeks_at_perfect_correlation_are_those_of_one_factor(forwards, weights, vols, signs):
    forwards, weights, vols, signs = map(np.array, (forwards, weights, vols, signs))
    strikes = [-20, 5, 19, 24, 30, 36, 45, 70]
    found = pricing.basket_price(
        model=BLACK,
        forwards=forwards,
        weights=weights,
        vols=vols,
        correlation=np.outer(signs, signs),
        expiry=1,
        strike=strikes,
        is_call=True,
        greeks=True,
    )

    def calls(forwards=forwards, vols=vols):
        return np.array([one_factor_call(weights * forwards, signs * vols, k) for k in strikes])

    price = calls()
    np.testing.assert_allclose(found.price, price, atol=1e-10)
    for leg, unit in enumerate(np.eye(len(vols))):
        step = 2e-5 * forwards[leg]
        up, down = calls(forwards + step * unit), calls(forwards - step * unit)
        delta, gamma = (up - down) / (2 * step), (up - 2 * price + down) / step**2
        vega = (calls(vols=vols + 1e-6 * unit) - calls(vols=vols - 1e-6 * unit)) / 2e-6
        np.testing.assert_allclose(found.deltas[:, leg], delta, rtol=1e-5, atol=1e-7)
        np.testing.assert_allclose(found.gammas[:, leg], gamma, rtol=1e-3, atol=1e-12 / step**2)
        np.testing.assert_allclose(found.vegas[:, leg], vega, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("gap", [1e-5, 1e-7, 1e-9, 1e-11, 1e-13, 1e-16])
@pytest.mark.parametrize(("limit", "weights"), [(1, (42, -1)), (-1, (4, 0.3))])
def test_greeks_are_continuous_as_correlation_nears_its_limit(gap, limit, weights):
    strikes = [-20, 5, 30, 36, 70]
    near, at = crack(limit * (1 - gap), strikes, weights), crack(limit, strikes, weights)
    for name in ("price", "deltas", "gammas", "vegas", "correlation_risk"):
        np.testing.assert_allclose(
            getattr(near, name), getattr(at, name), rtol=1e-8 + 2e3 * gap, atol=1e-8
        )


@pytest.mark.parametrize("rho", [0.99, 0.9999, 0.999999])
def test_gamma_near_correlation_1_is_right_through_the_spreads_peak(rho):
    z = np.linspace(-9, 9, 200_001)
    first = 96.6 * np.exp(rho * 0.3 * z - 0.5 * (rho * 0.3) ** 2)
    second = 61.57 * np.exp(0.55 * z - 0.5 * 0.55**2)
    rest = 0.3 * (1 - rho * rho) ** 0.5
    strikes = (first - second).max() + 100 * rest * np.array([-12, -8, -4, -1, 0, 1, 3, 9])
    strikes = strikes[strikes > 0]
    d1 = np.log(first / (strikes[:, None] + second)) / rest + 0.5 * rest
    gamma = integrate.trapezoid(stats.norm.pdf(d1) * stats.norm.pdf(z) * first, z) / rest / 2.3**2
    np.testing.assert_allclose(crack(rho, strikes).gammas[:, 0], gamma, rtol=1e-5, atol=1e-6)


def test_legs_that_cancel_exactly_leave_what_remains():
    terms = {"model": BLACK, "expiry": 1, "strike": [-5, 25, 40], "is_call": True, "greeks": True}
    nothing = pricing.basket_price(
        forwards=[50, 50], weights=[1, -1], vols=[0.3, 0.3], correlation=np.ones((2, 2)), **terms
    )
    np.testing.assert_array_equal(nothing.price, [5, 0, 0])
    np.testing.assert_array_equal(nothing.gammas, 0)
    third = pricing.basket_price(
        forwards=[50, 50, 30],
        weights=[1, -1, 1],
        vols=[0.3, 0.3, 0.4],
        correlation=[[1, 1, 0.2], [1, 1, 0.2], [0.2, 0.2, 1]],
        **terms,
    )
    options = pricing.Options(forward=30, strike=terms["strike"], expiry=1, is_call=True)
    alone = pricing.greeks(BLACK, options, vol=0.4)
    np.testing.assert_allclose(third.price, alone.price, atol=1e-5 * 130)
    np.testing.assert_allclose(third.gammas[:, 2], alone.gamma, atol=1e-5)


def dense_put(amounts, covariance, strike, points):
    """Black's formula for the last leg, which is held long, and trapezoids over the others."""
    root = np.linalg.cholesky(covariance)
    shared, own = root[:, :-1], root[-1, -1]
    axes = [np.linspace(min(each.min(), 0) - 6, each.max() + 6, points) for each in shared.T]
    z = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    weights = stats.norm.pdf(z).prod(axis=1) * np.prod([each[1] - each[0] for each in axes])
    legs = amounts * np.exp(z @ shared.T - 0.5 * (shared**2).sum(axis=1))
    level = np.maximum(strike - legs[:, :-1].sum(axis=1), 1e-300)
    d1 = np.log(legs[:, -1] / level) / own + 0.5 * own
    return weights @ (level * ndtr(own - d1) - legs[:, -1] * ndtr(-d1))


def put_on(amounts, vols, correlation, expiry, strike):
    return pricing.basket_price(
        model=BLACK,
        forwards=np.ones(len(vols)),
        weights=amounts,
        vols=vols,
        correlation=correlation,
        expiry=expiry,
        strike=strike,
        is_call=False,
    )


def test_krekels_basket_at_high_vols_is_right_to_1e_5():
    amounts, vols, correlation = np.full(4, 0.25), [0.8, 0.8, 0.8, 1], 0.5 + 0.5 * np.eye(4)
    truth = sampled(amounts, 5 * correlation * np.outer(vols, vols), [1])
    assert put_on(amounts, vols, correlation, 5, 1).price == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_three_legs_of_either_sign_at_high_vols_are_right_to_1e_5(seed):
    random = np.random.default_rng(seed)
    amounts = np.append(random.choice([-1, -1, 1], 2), 1) / 3
    vols = random.uniform(0.4, 1, 2)[[0, 0, 1]]
    rho = random.uniform(0, 0.85)
    correlation = rho + (1 - rho) * np.eye(3)
    for strike in amounts.sum() + np.array([-0.5, 0, 1]):
        truth = dense_put(amounts, 5 * correlation * np.outer(vols, vols), strike, points=300)
        assert put_on(amounts, vols, correlation, 5, strike).price == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_far_strikes_on_closely_correlated_legs_are_right_to_1e_5(seed):
    random = np.random.default_rng(seed)
    amounts = np.append(random.choice([-1, 1], 2), 1) * random.uniform(0.3, 1, 3)
    amounts /= np.abs(amounts).sum()
    vols, signs = random.uniform(0.2, 1.3, 3), random.choice([-1, 1], 3)
    correlation = 0.99 * np.outer(signs, signs) + 0.01 * np.eye(3)
    for strike in amounts.sum() + np.array([-0.4, 0.6]):
        truth = dense_put(amounts, correlation * np.outer(vols, vols), strike, points=600)
        assert put_on(amounts, vols, correlation, 1, strike).price == pytest.approx(truth, abs=1e-5)


def test_a_continuous_average_converges_at_a_high_vol():
    terms = {"model": BLACK, "vol": 1, "expiry": 2, "forward": 1, "strike": 1, "is_call": True}
    discrete = pricing.asian_price(**terms, fixing_times=(np.arange(200) + 0.5) / 100)
    continuous = pricing.asian_price(**terms, average_start=0)
    assert continuous.price == pytest.approx(discrete.price, abs=2e-5)


@pytest.mark.parametrize("seed", range(8))
def test_five_legs_on_two_factors_have_the_mean_of_their_payoff(seed):
    random = np.random.default_rng(seed)
    amounts = random.uniform(0.3, 1, 5) * random.choice([-1, 1], 5)
    amounts /= np.abs(amounts).sum()
    vols, angles = random.uniform(0.2, 0.7, 5), random.uniform(0, 2 * np.pi, 5)
    z = np.linspace(-7, 7, 900)
    first, second = (np.exp(np.outer(z, vols * each(angles))) for each in (np.cos, np.sin))
    totals = (first * amounts * np.exp(-0.5 * vols**2)) @ second.T
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    correlation = np.cos(angles[:, None] - angles)
    for strike in amounts.sum() + np.array([-0.4, -0.1, 0.1, 0.4]):
        truth = weights @ np.maximum(strike - totals, 0) @ weights
        assert put_on(amounts, vols, correlation, 1, strike).price == pytest.approx(truth, abs=1e-5)
