"""The table of early exercise, against the solver, QuantLib and the pricing equation."""

import numpy as np
import pytest
import QuantLib

import pricing
from pricing.numerics.tensor_spline import design_matrix
from pricing.vanilla.american import solved, table
from pricing.vanilla.american.boundary import boundary_depths
from pricing.vanilla.american.premium import unit_premium
from pricing.vanilla.american.unit_puts import NORMAL_LIMIT, UnitPuts
from scripts import fit_american_table
from tests.oracles.quantlib import days_on, spot_process
from tests.support.kernels import callable_from_python

BACHELIER, BLACK = pricing.Bachelier(), pricing.Black()
MODELS = pytest.mark.parametrize("model", [BACHELIER, BLACK], ids=lambda model: model.name)
FORWARD = 50.0
GREEKS = "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"


def american(**terms):
    return pricing.Options(**{"forward": FORWARD} | terms, exercise="american")


def random_terms(model, rows, seed=0):
    """From a third of a day to seven years, and to four deviations either side of the money."""
    random = np.random.default_rng(seed)
    expiry = np.exp(random.uniform(-7, 2, rows))
    black_vol = np.exp(random.uniform(-3, 0.4, rows))
    terms = {
        "strike": FORWARD * np.exp(black_vol * np.sqrt(expiry) * random.uniform(-4, 4, rows)),
        "expiry": expiry,
        "rate": np.exp(random.uniform(-10, -1.6, rows)),
        "is_call": random.random(rows) < 0.5,
    }
    return terms, black_vol if model is BLACK else black_vol * FORWARD


def deviation_of(model, terms, vol):
    """In price units."""
    level = np.maximum(FORWARD, terms["strike"]) if model is BLACK else 1.0
    return level * vol * np.sqrt(terms["expiry"])


def test_the_stored_table_is_the_one_that_the_script_fits():
    """Values are compared, since a corner's coefficient magnifies the rounding of each CPU."""
    stored, fitted = table.black_coefficients(), fit_american_table.fit()
    axes = table.DEVIATION_AXIS, table.INTEREST_AXIS, table.DISTANCE_AXIS
    bases = [design_matrix(axis, np.linspace(axis.low, axis.high, 61)) for axis in axes]
    boundary_gap = bases[0] @ (stored.boundary - fitted.boundary) @ bases[1].T
    share_gap = np.einsum("ia,jb,kc,abc->ijk", *bases, stored.share - fitted.share, optimize=True)
    assert np.abs(boundary_gap).max() < 1e-8
    assert np.abs(share_gap).max() < 1e-8


@MODELS
def test_between_its_nodes_the_table_is_within_1e_8_deviations_of_the_finest_solver(model):
    random, rows = np.random.default_rng(1), 500
    interest = np.exp(random.uniform(np.log(1e-12), np.log(table.MOST_INTEREST), rows))
    interest[::2] = random.uniform(0, table.MOST_INTEREST, rows // 2)
    deviation = np.full(rows, NORMAL_LIMIT)
    if model is BLACK:
        deviation = table.MOST_DEVIATION * random.random(rows) ** 2
    boundary = boundary_depths(interest, deviation, None, fit_american_table.FINE)[-1]
    puts = UnitPuts(boundary - 8 * random.random(rows) ** 2, interest, deviation, np.zeros(rows))
    boundaries, shares = table.flat_coefficients(model is BLACK)
    boundary_at, share_at = map(callable_from_python, (table.boundary_at, table.share_at))
    coordinates = map(callable_from_python(table.interest_coordinate), interest)
    places = [
        table.Place(model is BLACK, *each) for each in zip(deviation, coordinates, strict=True)
    ]
    distance = np.array([boundary_at(boundaries, place) for place in places]) - puts.moneyness
    share = [share_at(shares, *each) for each in zip(places, distance, strict=True)]
    premium = share * fit_american_table.unit_european(puts) * -np.expm1(-interest)
    expected = unit_premium(puts, fit_american_table.FINE).value
    np.testing.assert_allclose(premium, expected, rtol=0, atol=1e-8)
    np.testing.assert_allclose(distance, boundary - puts.moneyness, rtol=0, atol=1e-4)


def test_prices_are_within_1e_7_deviations_of_quantlibs_most_precise_scheme():
    terms, vols = random_terms(BLACK, 40)
    terms["expiry"] = np.ceil(terms["expiry"] * 365) / 365
    engine, expected = QuantLib.QdFpAmericanEngine, []
    for strike, expiry, rate, is_call, vol in zip(*terms.values(), vols, strict=True):
        kind = QuantLib.Option.Call if is_call else QuantLib.Option.Put
        option = QuantLib.VanillaOption(
            QuantLib.PlainVanillaPayoff(kind, strike),
            QuantLib.AmericanExercise(days_on(0), days_on(expiry)),
        )
        process = spot_process(FORWARD, rate, rate, vol)
        option.setPricingEngine(engine(process, engine.highPrecisionScheme()))
        expected.append(option.NPV())
    found = pricing.price(BLACK, american(**terms), vol=vols).price
    assert np.abs((found - expected) / deviation_of(BLACK, terms, vols)).max() < 1e-7


@MODELS
def test_greeks_obey_the_pricing_equation_and_have_their_signs(model):
    """Theta and gamma are separate derivatives of the fit, which was never told of the equation."""
    terms, vol = random_terms(model, 20_000)
    found = pricing.greeks(model, american(**terms), vol=vol)
    local_vol = vol * FORWARD if model is BLACK else vol
    residual = found.theta + 0.5 * local_vol**2 * found.gamma - terms["rate"] * found.price
    is_held = found.gamma > 0
    in_deviations = residual * terms["expiry"] / deviation_of(model, terms, vol)
    assert np.abs(in_deviations[is_held]).max() < 2e-6
    assert np.all(np.abs(found.delta[~is_held]) % 1 == 0)
    assert min(found.gamma.min(), found.vega.min()) >= 0
    # Within a hair of the boundary, the fit's own error can show.
    assert np.abs(found.delta).max() <= 1 + 1e-7


@MODELS
def test_greeks_are_those_that_the_solver_finds_by_bumps(model):
    terms, vol = random_terms(model, 300, seed=2)
    terms["rate"] = np.maximum(terms["rate"], 0.005)
    found = pricing.greeks(model, american(**terms), vol=vol)
    expected = solved.greeks(model, american(**terms), vol)
    for name in GREEKS:
        size = np.abs(expected[name]).mean()
        np.testing.assert_allclose(
            getattr(found, name), expected[name], rtol=1e-3, atol=1e-4 * size
        )


@pytest.mark.parametrize(
    ("model", "name", "ends"),
    [
        (BACHELIER, "rate", (0.17, 0.21)),
        (BLACK, "rate", (0.17, 0.21)),
        (BLACK, "vol", (1.35, 1.65)),
    ],
)
def test_no_jump_shows_where_the_table_hands_over_to_the_solver(model, name, ends):
    terms = {"rate": 0.1, "vol": 0.4 if model is BLACK else 20.0, name: np.linspace(*ends, 4001)}
    options = american(strike=55, expiry=10, is_call=False, rate=terms["rate"])
    found = pricing.greeks(model, options, vol=terms["vol"])
    # A step of any size shows at that size in a fourth difference.
    assert np.abs(np.diff(found.price, 4)).max() < 1e-10
    for greek in ("delta", "gamma", "vega", "theta"):
        curve = getattr(found, greek)
        assert np.abs(np.diff(curve, 4)).max() < 1e-7 * np.abs(curve).max(), greek


@MODELS
def test_vols_come_back_to_the_rounding_of_the_price(model):
    terms, vol = random_terms(model, 20_000, seed=3)
    priced = pricing.greeks(model, american(**terms), vol=vol)
    found = pricing.implied_vol(model, american(**terms), price=priced.price)
    is_exercised = (priced.gamma == 0) & (priced.price > 0)
    assert set(found.status[is_exercised]) == {"exercise_region"}
    has_vega = priced.vega > 1e-100
    rounding = 2e-15 * np.maximum(terms["strike"], FORWARD)[has_vega] / priced.vega[has_vega]
    assert np.all(np.abs(found.vol - vol)[has_vega] < 1e-10 * vol[has_vega] + rounding)


@MODELS
def test_a_rows_result_does_not_depend_on_its_neighbours(model):
    terms, vol = random_terms(model, 64, seed=4)
    # Among them are rows with no vol, with no interest, and beyond the table.
    vol[0], terms["rate"][1], terms["rate"][2], terms["expiry"][2] = 0.0, 0.0, 0.5, 6.0
    together = pricing.greeks(model, american(**terms), vol=vol)
    for row in range(8):
        own_terms = {name: column[row] for name, column in terms.items()}
        alone = pricing.greeks(model, american(**own_terms), vol=vol[row])
        for name in ("price", *GREEKS):
            assert getattr(alone, name)[0] == pytest.approx(getattr(together, name)[row], rel=1e-9)
