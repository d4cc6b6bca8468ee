"""What desks get wrong in their quotes, and what each fit then does."""

import numpy as np
import pytest

import pricing
from tests.support.quotes import chain, joined

NSVH = pricing.Nsvh(rho=-0.3, nu=0.6)
STRIKES = np.arange(20.0, 62.0, 2.0)
FITS = {
    "smile": lambda quotes: pricing.calibrate_smile(pricing.Nsvh, quotes),
    "surface": pricing.calibrate_surface,
    "density": pricing.calibrate_density,
}


def settled(strikes=STRIKES, expiry=0.5, rate=0.02):
    quotes = chain(NSVH, 15, 40.3, expiry, strikes, rate)
    return quotes | {"price": quotes["price"].round(2)}


def only(quotes, kept):
    return {name: column[kept] for name, column in quotes.items()}


def outside(quotes):
    return only(quotes, quotes["is_call"] == (quotes["strike"] > 40.3))


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize(("strike", "factor"), [(20, 10), (30, 10), (30, 0.1), (42, 0.1), (60, 10)])
def test_a_mistyped_quote_is_left_out_and_listed(fit, paired, strike, factor):
    quotes, given = (
        (settled(), {}) if paired else (outside(settled()), {"forward": 40.3, "rate": 0.02})
    )
    clean = fit(pricing.Quotes(**quotes, **given))
    (row,) = np.flatnonzero((quotes["strike"] == strike) & (quotes["is_call"] == (strike > 40.3)))
    quotes["price"][row] = round(factor * quotes["price"][row], 2)
    found = fit(pricing.Quotes(**quotes, **given))
    assert "outlier" not in clean.excluded
    assert found.excluded["outlier"].tolist() == [row]
    assert f"row {row}" in found.warnings[0]
    others = quotes["strike"] != strike
    np.testing.assert_allclose(found.fitted_price[others], clean.fitted_price[others], atol=0.03)


@pytest.mark.parametrize(("row", "code"), [(3, "outlier"), (2, "parity_outlier")])
def test_where_only_parity_is_broken_the_smile_says_which_leg_is_wrong(row, code):
    quotes = settled(np.arange(26.0, 60.0, 6.0))
    quotes["price"][row] += 0.3
    assert FITS["smile"](pricing.Quotes(**quotes)).excluded[code].tolist() == [row]


def test_one_bad_pair_in_three_does_not_move_the_forward():
    quotes = settled([30, 40, 50])
    quotes["price"][2] /= 10
    assert pricing.calibrate_forwards(pricing.Quotes(**quotes)).forward == pytest.approx(
        40.3, abs=0.01
    )


def test_a_lone_put_at_intrinsic_value_is_not_taken_for_time_value():
    lone = {
        "strike": [90.0, 95],
        "expiry": [0.5] * 2,
        "is_call": [False] * 2,
        "price": [49.7, 54.7],
    }
    fit = pricing.calibrate_density(pricing.Quotes(**joined(settled(), lone)))
    assert fit.excluded["near_intrinsic"].tolist() == [42, 43]
    assert fit.rmse < 0.004


def test_european_calls_alone_keep_their_low_strikes():
    quotes = settled(rate=0.08)
    calls = pricing.Quotes(**only(quotes, quotes["is_call"]), forward=40.3, rate=0.08)
    assert FITS["smile"](calls).excluded == {}


@pytest.mark.parametrize("fit", [*FITS.values(), pricing.calibrate_forwards])
@pytest.mark.parametrize("given", [{}, {"rate": 0.02}, {"forward": 40.3}])
@pytest.mark.parametrize(
    ("name", "factor", "slope"),
    [("price", 50, "49.5"), ("price", 0.1, "0.099"), ("strike", 1e3, "0.00099")],
)
def test_prices_in_other_units_than_strikes_are_refused(fit, given, name, factor, slope):
    quotes = settled()
    with pytest.raises(pricing.InvalidInputError, match=f"parity.*falls by {slope}"):
        fit(pricing.Quotes(**quotes | {name: factor * quotes[name]}, **given))


def test_calls_and_puts_the_wrong_way_round_are_refused():
    quotes = settled()
    with pytest.raises(pricing.InvalidInputError, match="wrong way round"):
        FITS["smile"](pricing.Quotes(**quotes | {"is_call": ~quotes["is_call"]}))


def test_one_expiry_that_breaks_parity_does_not_cost_the_others():
    broken = settled(STRIKES[::2], expiry=1.0)
    quotes = pricing.Quotes(**joined(settled(), broken | {"price": 100 * broken["price"]}))
    assert pricing.calibrate_forwards(quotes).status.tolist() == ["ok", "parity_broken"]
    fit = pricing.calibrate_surface(quotes)
    assert (len(fit.slices.expiry), len(fit.excluded["parity_broken"])) == (1, 22)


@pytest.mark.parametrize(
    "quotes", [settled(rate=-0.25), settled([39, 41], 0.02)], ids=["implausible", "ill determined"]
)
def test_a_doubtful_parity_rate_is_questioned(quotes):
    assert "give rate" in pricing.calibrate_forwards(pricing.Quotes(**quotes)).warnings[0]


def test_a_given_forward_that_parity_contradicts_is_questioned():
    fit = FITS["smile"](pricing.Quotes(**settled(), forward=42, rate=0.02))
    assert "which has a forward of 40.29" in fit.warnings[0]


def test_a_parameter_that_is_best_on_its_bound_is_set_to_it():
    steep = pricing.Quotes(**chain(pricing.Nsvh(rho=-0.2, nu=0.5), 15, 40, strikes=STRIKES))
    flat = pricing.calibrate_smile(pricing.Displaced, steep)
    assert (flat.model.beta, flat.model.floor) == (0, -np.inf)
    assert "beta" not in " ".join(flat.warnings)
    (warning,) = pricing.calibrate_smile(pricing.Cev, steep).warnings
    assert "beta ended at 0.0001" in warning


def test_a_sabr_smile_with_a_negative_density_says_so():
    model, strikes = pricing.Sabr(beta=0, rho=-0.6, nu=2.5), np.arange(-20.0, 90.0, 5.0)
    quotes = outside(chain(model, 10, 40.3, 2.0, strikes))
    fit = pricing.calibrate_smile(
        pricing.Sabr, pricing.Quotes(**quotes, forward=40.3, rate=0.02), held=vars(model)
    )
    assert any("fitted smile holds arbitrage" in warning for warning in fit.warnings)


def test_mass_below_zero_that_no_quote_calls_for_is_warned_of():
    def warnings(model, vol, **grid):
        quotes = pricing.Quotes(**chain(model, vol, 20, 2.0, np.arange(15.0, 50.0, 2.5)))
        return " ".join(pricing.calibrate_density(quotes, **grid).warnings)

    assert "no quote calls for" in warnings(pricing.Bachelier(), 9, grid_min=-40)
    assert warnings(pricing.Bachelier(), 9, grid_min=0) == ""
    assert warnings(pricing.Bachelier(), 40) == ""


@pytest.mark.parametrize("power", [1, 2, 3])
def test_weights_over_many_orders_of_magnitude_leave_the_density_sound(power):
    quotes = chain(pricing.Black(), 0.25, 1.0, 5.0, np.geomspace(0.035, 28, 21))
    quotes = only(quotes, quotes["is_call"] == (quotes["strike"] > 1))
    weighted = pricing.Quotes(**quotes, forward=1, rate=0.02, weight=quotes["price"] ** -power)
    vols = pricing.calibrate_density(weighted).smile([0.5, 1, 2]).black_vol.vol
    np.testing.assert_allclose(vols, 0.25, atol=1e-3)


def test_too_few_quotes_names_the_parameter_to_hold():
    with pytest.raises(pricing.InvalidInputError, match="hold beta, by"):
        pricing.calibrate_smile(pricing.Sabr, pricing.Quotes(**settled([30, 40, 50])))
