import itertools

import numpy as np
import pytest

import pricing
from pricing.vanilla.exercise import AMERICAN_BLOCK_ROWS
from tests.oracles.lattice import american_put
from tests.pricing.vanilla.test_any_input import assert_nans_are_explained, extremes

MODELS = pytest.mark.parametrize(
    ("model", "vol"), [(pricing.Bachelier(), 20.0), (pricing.Black(), 0.5)]
)


def american(**terms):
    return pricing.Options(
        **{"forward": 40, "expiry": 1, "rate": 0.08} | terms, exercise="american"
    )


@MODELS
@pytest.mark.parametrize(("expiry", "rate"), [(1 / 365, 0.15), (0.5, 0.002), (2, 0.06), (5, 0.15)])
def test_puts_are_within_1e_5_deviations_of_a_lattice(model, vol, expiry, rate):
    strikes = 40 * np.exp(0.5 * np.sqrt(expiry) * np.array([-1.5, 0, 0.3, 1.2]))
    options = american(strike=strikes, expiry=expiry, rate=rate, is_call=False)
    truth = [american_put(model.name == "black", 40, k, expiry, vol, rate) for k in strikes]
    found = pricing.price(model, options, vol=vol).price
    np.testing.assert_allclose(found, truth, rtol=0, atol=1e-5 * 20 * np.sqrt(expiry))


@pytest.mark.parametrize(("vol", "expiry", "rate"), [(2.5, 5, 0.1), (0.3, 30, 0.2)])
def test_extreme_terms_take_the_fine_scheme(vol, expiry, rate):
    options = american(strike=42, expiry=expiry, rate=rate, is_call=False)
    truth = american_put(True, 40, 42, expiry, vol, rate, steps=8000)
    found = pricing.price(pricing.Black(), options, vol=vol).price[0]
    assert found == pytest.approx(truth, abs=1e-5 * 40 * vol * np.sqrt(expiry))


def test_a_call_is_a_put_seen_from_the_other_side():
    call = pricing.price(
        pricing.Black(shift=10), american(forward=-2, strike=-4, is_call=True), vol=0.4
    )
    assert call.price[0] == pytest.approx(american_put(True, 6, 8, 1, 0.4, 0.08), abs=3e-5)
    call = pricing.price(
        pricing.Bachelier(), american(forward=-37, strike=-45, is_call=True), vol=20
    )
    assert call.price[0] == pytest.approx(american_put(False, 37, 45, 1, 20, 0.08), abs=2e-4)


@MODELS
def test_it_is_never_under_european_or_intrinsic_and_is_european_without_interest(model, vol):
    random = np.random.default_rng(6)
    terms = {
        "forward": 40,
        "strike": random.uniform(-5, 150, 3000),
        "expiry": random.uniform(0, 2.2, 3000) ** 2,
        "is_call": random.random(3000) < 0.5,
        "rate": random.choice([-0.03, 0, 1e-9, 0.05, 0.15], 3000),
    }
    level = vol * random.choice([0, 0.01, 0.5, 1, 3], 3000)
    early, late = (
        pricing.greeks(model, o, vol=level) for o in (american(**terms), pricing.Options(**terms))
    )
    assert np.all(early.price >= np.maximum(late.price, american(**terms).intrinsic()))
    assert early.ok.all()
    for name in ("price", "delta", "gamma", "theta"):
        np.testing.assert_array_equal(
            *(getattr(each, name)[terms["rate"] <= 0] for each in (early, late))
        )


@MODELS
@pytest.mark.parametrize(("strike", "is_call"), [(25, True), (40, False), (60, False), (70, True)])
def test_greeks_match_wide_differences_of_the_price(model, vol, strike, is_call):
    def value(forward=0.0, level=0.0, expiry=0.0, rate=0.0):
        moved = american(
            forward=40 + forward,
            expiry=1 + expiry,
            rate=0.08 + rate,
            strike=strike,
            is_call=is_call,
        )
        return pricing.price(model, moved, vol=vol + level).price[0]

    found, h, k = (
        pricing.greeks(model, american(strike=strike, is_call=is_call), vol=vol),
        0.2,
        vol / 200,
    )
    expected = {
        "delta": (value(h) - value(-h)) / (2 * h),
        "gamma": (value(h) - 2 * value() + value(-h)) / h**2,
        "vega": (value(level=k) - value(level=-k)) / (2 * k),
        "theta": (value(expiry=-0.01) - value(expiry=0.01)) / 0.02,
        "rho": (value(rate=1e-3) - value(rate=-1e-3)) / 2e-3,
        "vanna": (value(h, k) - value(h, -k) - value(-h, k) + value(-h, -k)) / (4 * h * k),
        "volga": (value(level=k) - 2 * value() + value(level=-k)) / k**2,
    }
    for name, truth in expected.items():
        assert getattr(found, name)[0] == pytest.approx(truth, rel=2e-3, abs=1e-6), name


@MODELS
def test_greeks_are_smooth_up_to_the_boundary(model, vol):
    forward = np.linspace(-5 if model.name == "bachelier" else 10, 45, 2500)
    found = pricing.greeks(model, american(forward=forward, strike=40, is_call=False), vol=vol)
    held = found.gamma > 0
    edge = held.argmax()
    assert edge > 0
    assert np.all(found.delta[:edge] == -1)
    assert held[edge:].all()
    for name in ("delta", "gamma", "vega", "theta", "rho"):
        # The first point is within a bump of the boundary, where the second derivatives jump.
        curve = getattr(found, name)[edge + 1 :]
        assert np.abs(np.diff(curve, 3)).max() < 2e-5 * np.ptp(curve), name
    local = vol if model.name == "bachelier" else vol * forward[edge]
    assert found.gamma[edge] == pytest.approx(2 * 0.08 * (40 - forward[edge]) / local**2, rel=0.01)


@MODELS
def test_a_price_gives_back_its_vol_unless_it_is_in_the_exercise_region(model, vol):
    rows = np.array(
        list(itertools.product(np.linspace(5, 120, 150), [0.01, 1, 5], [0, 0.001, 0.15], [0, 1]))
    )
    options = american(
        strike=rows[:, 0], expiry=rows[:, 1], rate=rows[:, 2], is_call=rows[:, 3] > 0
    )
    prices = pricing.price(model, options, vol=vol).price
    found = pricing.implied_vol(model, options, price=prices)
    excess = prices - options.intrinsic()
    assert set(found.status) == {"ok", "exercise_region"}
    assert np.all(excess[~found.ok] < 1e-12)
    np.testing.assert_allclose(found.vol[excess > 1e-6], vol, rtol=1e-7)


def test_prices_that_no_vol_gives():
    options = american(strike=100, is_call=False)
    found = pricing.implied_vol(pricing.Black(), options, price=[59.9, 60, 60 + 1e-9, 96, 100])
    assert found.status.tolist() == [
        "below_intrinsic",
        "exercise_region",
        "ok",
        "ok",
        "above_maximum",
    ]
    again = pricing.price(pricing.Black(), options, vol=found.vol[2:4]).price
    np.testing.assert_allclose(again, [60, 96], atol=1e-4)


@MODELS
def test_risk_arrays_use_american_prices_and_deltas(model, vol):
    scan = pricing.Scan(price_range=15, vol_range=0)
    found = pricing.risk_arrays(model, american(strike=65, is_call=False), vol=vol, scan=scan)
    moved = pricing.greeks(
        model, american(forward=np.arange(25, 56, 5), strike=65, is_call=False), vol=vol
    )
    assert found.loss[0, 12] == pytest.approx(moved.price[3] - moved.price[0])
    weights = [0.037, 0.111, 0.217, 0.270, 0.217, 0.111, 0.037]
    assert found.composite_delta[0] == pytest.approx(weights @ moved.delta, rel=1e-12)


def test_each_row_of_a_long_book_gets_its_own_scenario_prices_and_status():
    random = np.random.default_rng(0)
    forward, vol = random.uniform([[10], [0.2]], [[60], [0.8]], (2, AMERICAN_BLOCK_ROWS // 8 + 3))

    def priced(move=0.0, vol_move=0.0):
        options = american(forward=forward + 5 * move, strike=40, is_call=False)
        return pricing.price(pricing.Black(), options, vol=vol + 0.1 * vol_move)

    options = american(forward=forward, strike=40, is_call=False)
    scan = pricing.Scan(price_range=5, vol_range=0.1)
    found = pricing.risk_arrays(pricing.Black(), options, vol=vol, scan=scan)
    today = priced().price
    for each in found.scenarios:
        loss = each.weight * (today - priced(each.price_move, each.vol_move).price)
        np.testing.assert_allclose(found.loss[:, each.number - 1], loss, atol=1e-12)
    assert list(found.status) == ["ok" if f > 15 else "outside_model_domain" for f in forward]


@MODELS
def test_any_finite_input_ends_in_a_number_or_a_row_error(model, vol):
    options, amount = extremes("forward", exercise="american")
    priced, greeks = (
        pricing.price(model, options, vol=amount),
        pricing.greeks(model, options, vol=amount),
    )
    found = pricing.implied_vol(model, options, price=amount)
    risk = pricing.risk_arrays(
        model, options, vol=amount, scan=pricing.Scan(price_range=1, vol_range=vol)
    )
    assert_nans_are_explained(priced, priced.price)
    assert_nans_are_explained(found, found.vol)
    assert_nans_are_explained(
        greeks, *(c for c in vars(greeks).values() if np.asarray(c).dtype.kind == "f")
    )
    assert_nans_are_explained(risk, risk.loss, risk.composite_delta)


def test_other_models_and_spots_are_refused():
    with pytest.raises(pricing.InvalidInputError, match="bachelier, black and spline"):
        pricing.price(pricing.Arcsinh(), american(strike=1, is_call=True), vol=1)
    with pytest.raises(pricing.InvalidInputError, match="needs the black model"):
        pricing.price(
            pricing.Bachelier(), american(forward=None, spot=1, strike=1, is_call=True), vol=1
        )


@pytest.mark.parametrize("model", [pricing.Bachelier(), pricing.Black()], ids=str)
@pytest.mark.parametrize(("expiry", "vol"), [(1, 0), (0, 0.3)])
def test_greeks_with_no_vol_or_time_are_their_own_limits(model, expiry, vol):
    def greeks(expiry, vol):
        terms = {"strike": [40, 60, 60, 50, 50], "is_call": [True, True, False, True, False]}
        options = pricing.Options(
            forward=50, expiry=expiry, rate=0.08, exercise="american", **terms
        )
        return pricing.greeks(model, options, vol=vol)

    still, nearly = greeks(expiry, vol), greeks(expiry or 1e-12, vol or 1e-6)
    for name in ("price", "delta", "vega", "rho", "vanna"):
        np.testing.assert_allclose(getattr(still, name), getattr(nearly, name), atol=1e-3)
    np.testing.assert_allclose(still.theta[:3], nearly.theta[:3], atol=1e-9)
