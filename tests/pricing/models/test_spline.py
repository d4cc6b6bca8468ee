import dataclasses
import itertools
import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

import pricing
from tests.oracles.reference import EPSILON
from tests.support.catalog import SPLINE

STORED = json.loads(Path(__file__).with_name("spline_version_1.json").read_text())


def quantile(log_slope):
    """A curve of mean 0, from the definition alone; and its slope."""
    knots = STORED["knots"]

    def piece(z):
        place = min(max(sum(z >= knot for knot in knots) - 1, 0), len(knots) - 2)
        bend = (mp.mpf(log_slope[place + 1]) - log_slope[place]) / (
            mp.mpf(knots[place + 1]) - knots[place]
        )
        return (lambda u: mp.exp(log_slope[place] + bend * (u - knots[place]))), bend

    def level(z):
        ends = sorted([0, z, *(knot for knot in knots if min(0, z) < knot < max(0, z))])
        pieces = ((*piece((a + b) / 2), a, b) for a, b in itertools.pairwise(ends))
        return mp.sign(z) * sum((slope(b) - slope(a)) / bend for slope, bend, a, b in pieces)

    mean = mp.quad(
        lambda z: level(z) * mp.npdf(z), [-20, -8, *knots, 8, 20], method="gauss-legendre"
    )
    return lambda z: level(z) - mean


def option(curve, level):
    z = mp.findroot(
        lambda z: curve(z) - level,
        (-30, 30),
        solver="bisect",
        tol=1e-34,
        maxsteps=200,
        verify=False,
    )
    side = 1 if level >= 0 else -1
    ends = [z + side * step / (1 + abs(z)) for step in (0, 1, 3, 8, 20, 50)]
    ends += [knot for knot in STORED["knots"] if side * (knot - z) > 0]
    paid = mp.quad(
        lambda u: abs(curve(u) - level) * mp.npdf(u) / mp.npdf(z),
        sorted(ends),
        method="gauss-legendre",
    )
    return paid * mp.npdf(z)


@pytest.mark.parametrize(("expiry", "share"), [(0.1, 0), (0.49, 0.4), (3, 1)])
def test_a_stored_spline_means_what_its_definition_says(client, expiry, share):
    with mp.workdps(20):
        curves = list(map(quantile, STORED["log_slope"]))
        scales = [
            vol * mp.sqrt(years / (2 * mp.pi)) / option(curve, 0)
            for vol, years, curve in zip(STORED["atm_vol"], STORED["expiry"], curves, strict=True)
        ]
        stretch = mp.sqrt(expiry / mp.mpf(min(max(expiry, 0.25), 1)))

        def mixed(z):
            return stretch * (
                (1 - share) * scales[0] * curves[0](z) + share * scales[1] * curves[1](z)
            )

        levels = [float(mixed(z)) for z in (-14, -1, 0.1, 2, 9)]
        truth = [float(option(mixed, level)) for level in levels]
    kinds = ["call" if level >= 0 else "put" for level in levels]
    body = {"model": STORED, "forward": 0, "strike": levels, "expiry": expiry, "option_type": kinds}
    np.testing.assert_allclose(
        client.post("/v1/price", json=body).json()["price"], truth, rtol=2e-12
    )


@pytest.mark.parametrize("deviation", [0, 0.3, 2.5])
def test_straight_log_slopes_are_bachelier_and_black_to_the_end_of_their_tails(deviation):
    z = np.linspace(-35, 35, 141)
    flat, vol = (pricing.Black(), deviation) if deviation else (pricing.Bachelier(), 1.0)
    strike = np.exp(deviation * z - deviation**2 / 2) if deviation else 1 + z
    # Next to a lognormal's floor, a level's last digit is a long way in z.
    options = pricing.Options(
        forward=1, strike=strike[(strike > 1e-3) | (deviation == 0)], expiry=1, is_call=True
    )
    options = pricing.Options(
        forward=1, strike=options.strike, expiry=1, is_call=options.strike > 1
    )
    at_money = pricing.Options(forward=1, strike=1, expiry=1, is_call=True)
    normal = pricing.convert_vol(flat, at_money, vol=vol, to=pricing.Bachelier()).vol
    knots = np.array([-3, -1, 0.5, 2])
    spline = pricing.Spline(knots=knots, expiry=[1], atm_vol=normal, log_slope=[deviation * knots])
    expected = pricing.price(flat, options, vol=vol).price
    errors = np.abs(pricing.price(spline, options).price - expected)
    # One rounding of z moves a price by z² roundings, which is 3e-13 at the end of a tail.
    from_z = 5e-12 * expected
    # A level rounds as the forward of 1 does, and that moves a price by its chance of exercise.
    from_level = 16 * EPSILON * pricing.digital_price(flat, options, vol=vol).price
    np.testing.assert_array_less(errors, from_z + from_level)


@pytest.mark.parametrize("seed", range(12))
def test_any_surface_is_convex_and_within_its_bounds_at_every_expiry(seed):
    random = np.random.default_rng(seed)
    log_slope = np.cumsum(random.normal(0, random.choice([0.1, 0.7]), (3, 21)), axis=1)
    model = pricing.Spline(
        knots=np.linspace(-4, 4, 21), expiry=[0.1, 0.5, 2], atm_vol=[3, 2, 2], log_slope=log_slope
    )
    strike = np.linspace(-25, 25, 2001)[:, None]
    options = pricing.Options(
        forward=0, strike=strike, expiry=random.uniform(0, 3, 9), is_call=True
    )
    found = pricing.greeks(model, options)
    assert found.ok.all()
    assert np.diff(found.price, 2, axis=0).min() > -1e-12
    slopes = np.diff(found.price, axis=0) / 0.025
    assert np.all((-found.delta[:-1] - 1e-10 <= slopes) & (slopes <= -found.delta[1:] + 1e-10))


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_greeks_are_the_slopes_of_the_price(exercise):
    def priced(function, forward=0.0, vol=0.0, time=0.0):
        terms = {"strike": [-12, -3, 4, 15], "is_call": [False, True, False, True], "rate": 0.08}
        options = pricing.Options(forward=forward, expiry=2 - time, exercise=exercise, **terms)
        return function(SPLINE, options, vol=18 + vol)

    found = priced(pricing.greeks)
    for name, of, along in (
        *(("delta", "price", "forward"), ("vega", "price", "vol"), ("theta", "price", "time")),
        *(("gamma", "delta", "forward"), ("vanna", "delta", "vol"), ("volga", "vega", "vol")),
    ):
        up, down = (getattr(priced(pricing.greeks, **{along: step}), of) for step in (1e-3, -1e-3))
        np.testing.assert_allclose(getattr(found, name), (up - down) / 2e-3, rtol=2e-4, atol=2e-6)


def test_an_american_option_is_bacheliers_at_the_smiles_normal_vol():
    terms = {"forward": 0, "strike": [-12, 4, 15], "expiry": 0.7, "is_call": False, "rate": 0.08}
    normal = pricing.convert_vol(
        SPLINE, pricing.Options(**terms), vol=20, to=pricing.Bachelier()
    ).vol
    options = pricing.Options(**terms, exercise="american")
    found = pricing.price(SPLINE, options, vol=20).price
    np.testing.assert_allclose(
        found, pricing.price(pricing.Bachelier(), options, vol=normal).price, rtol=1e-13
    )
    np.testing.assert_allclose(
        pricing.implied_vol(SPLINE, options, price=found).vol, 20, rtol=1e-10
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "version must be 1"),
        ({"knots": [0, 1, 1, 2, 3]}, r"knots\[2\] must be above the one before"),
        ({"expiry": [0, 1]}, r"expiry\[0\] must be from"),
        ({"atm_vol": [1]}, "atm_vol has 1"),
        ({"log_slope": [[0] * 5]}, "2 by 5"),
        ({"log_slope": [[0] * 5, [0] * 4]}, "unequal"),
        ({"log_slope": [[0] * 5, [0, 0, 0, 0, 30]]}, "in a tail"),
    ],
)
def test_a_malformed_spline_is_refused_with_the_reason(change, words):
    with pytest.raises(pricing.InvalidInputError, match=words):
        dataclasses.replace(SPLINE, **change)


def test_only_a_spline_may_leave_out_its_vol(client):
    terms = {"forward": 0, "strike": 0, "expiry": 1, "option_type": "call"}
    assert (
        "vol is required"
        in client.post("/v1/price", json=terms | {"model": {"name": "black"}}).text
    )
    held = terms | {"model": STORED, "quantity": -1, "month": "a"}
    book = {
        "name": "a",
        "contract_size": 1,
        "scan": {"price_range": 1, "vol_range": 1},
        "options": held,
    }
    (found,) = client.post("/v1/margin", json={"commodities": [book]}).json()["commodities"]
    assert found["net_option_value"] == pytest.approx(-18 / np.sqrt(2 * np.pi))
