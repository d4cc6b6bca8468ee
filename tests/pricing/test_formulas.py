"""The bare formulas, against QuantLib and against `price` and `implied_vol`."""

import itertools
import math

import numpy as np
import pytest
import QuantLib

import pricing
from pricing import formulas

MODELS = {
    "bachelier": (pricing.Bachelier(), {}),
    "black": (pricing.Black(), {}),
    "arcsinh": (pricing.Arcsinh(scale=20), {"scale": 20.0}),
}
EACH_MODEL = pytest.mark.parametrize("name", MODELS)


def one_by_one(function, *columns, **shape):
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([function(*row, **shape) for row in rows])


def test_one_options_price_and_vol_are_quantlibs():
    call = QuantLib.Option.Call
    normal = QuantLib.bachelierBlackFormula(call, -5.0, -8.0, 20 * math.sqrt(0.5))
    black = QuantLib.blackFormula(call, 65.0, 60.0, 0.3 * math.sqrt(0.5))
    assert formulas.bachelier_price(-8.0, -5.0, 0.5, 20.0, True) == pytest.approx(normal, 1e-13)
    assert formulas.black_price(60.0, 65.0, 0.5, 0.3, True) == pytest.approx(black, 1e-13)
    assert formulas.bachelier_vol(-8.0, -5.0, 0.5, normal, True) == pytest.approx(20, 1e-13)
    assert formulas.black_vol(60.0, 65.0, 0.5, black, True) == pytest.approx(0.3, 1e-13)


@EACH_MODEL
def test_numbers_and_arrays_give_what_price_and_implied_vol_do(name):
    model, shape = MODELS[name]
    random, rows = np.random.default_rng(0), 1500
    forward, expiry = random.uniform(5, 80, rows), np.exp(random.uniform(-6, 2, rows))
    vol = np.exp(random.uniform(-3, 0.5, rows))
    strike = forward * np.exp(vol * np.sqrt(expiry) * random.uniform(-9, 9, rows))
    vol, is_call = vol * (forward if name == "bachelier" else 1), strike > forward
    options = pricing.Options(forward=forward, strike=strike, expiry=expiry, is_call=is_call)
    price = pricing.price(model, options, vol=vol).price
    implied = pricing.implied_vol(model, options, price=price).vol
    for job, level, expected in (("price", vol, price), ("vol", price, implied)):
        function, terms = (
            getattr(formulas, f"{name}_{job}"),
            (forward, strike, expiry, level, is_call),
        )
        for found in (function(*terms, **shape), one_by_one(function, *terms, **shape)):
            np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-300)


@EACH_MODEL
def test_at_every_edge_one_option_has_the_answer_of_a_row(name):
    model, shape = MODELS[name]
    prices = -5.0, 0.0, 5.0, 60.0, math.inf, math.nan
    levels = -1.0, 0.0, 1e-9, 0.3, 5.0, 55.0, 70.0, math.inf, math.nan
    grid = itertools.product(prices, prices, (-1.0, 0.0, 0.5, math.nan), levels, (True, False))
    forward, strike, expiry, level, is_call = terms = list(map(np.array, zip(*grid, strict=True)))
    options = pricing.Options(forward=forward, strike=strike, expiry=expiry, is_call=is_call)
    expected = {
        "price": pricing.price(model, options, vol=np.where(level < 0, np.nan, level)).price,
        "vol": pricing.implied_vol(model, options, price=level).vol,
    }
    for job, answers in expected.items():
        function = getattr(formulas, f"{name}_{job}")
        np.testing.assert_allclose(function(*terms, **shape), answers, rtol=1e-9)
        np.testing.assert_allclose(one_by_one(function, *terms, **shape), answers, rtol=1e-9)


@pytest.mark.parametrize("function", [getattr(formulas, name) for name in formulas.__all__])
def test_any_numbers_give_a_float_and_arrays_broadcast(function):
    one = function(60.0, 65.0, 1.0, 2.0, True)
    for terms in ((60, 65, 1, 2, True), (np.float64(60), 65, np.float32(1), 2, np.True_)):
        assert type(function(*terms)) is float
        assert function(*terms) == pytest.approx(one)
    assert function(60.0, 65.0, 1.0, 2.0, "put") != pytest.approx(one)
    assert function(60.0, np.array([65.0]), 1.0, 2.0, True).shape == (1,)
    assert function(60.0, np.empty(0), 1.0, 2.0, True).shape == (0,)
    grid = function(60.0, np.array([[65.0], [70.0]]), [1.0, 2.0, 3.0], 2.0, True)
    assert (grid.shape, grid[0, 0]) == ((2, 3), pytest.approx(one))
    for wrong in (
        (60.0, "65", 1.0, 2.0, True),
        (60.0, 65.0, 1.0, 2.0, -1),
        (10**400, 65, 1, 2, True),
    ):
        with pytest.raises(pricing.InvalidInputError):
            function(*wrong)
    with pytest.raises(pricing.InvalidInputError, match="same length"):
        function(60.0, np.ones(3), 1.0, np.ones(2), True)
