import dataclasses

import numpy as np
import pytest

import pricing
from tests.support.quotes import chain, joined

POSITIVE = np.linspace(4, 50, 24)
NSVH = pricing.Nsvh(rho=0.3, nu=0.9)


@pytest.mark.parametrize(
    ("model", "vol", "held", "strikes"),
    [
        (pricing.Bachelier(), 16, {}, None),
        (pricing.Black(shift=15), 0.4, {"shift": 15}, None),
        (pricing.Displaced(beta=0.35, anchor=18), 0.8, {}, None),
        (pricing.Displaced(beta=0.35, anchor=30), 0.6, {"beta": 0.35}, None),
        (pricing.Arcsinh(scale=21), 0.8, {}, None),
        (pricing.Cev(beta=0.7), 1.6, {}, POSITIVE),
        (pricing.Sabr(beta=0, rho=-0.85, nu=2.2), 16, {}, None),
        (pricing.Sabr(beta=0.8, rho=0.2, nu=0.6), 1.1, {}, POSITIVE),
        (NSVH, 16, {}, None),
        (NSVH, 16, {"rho": 0.3}, None),
        (pricing.Additive(eta=-0.3, k=1.2, alpha=0), 16, {"alpha": 0}, None),
    ],
    ids=str,
)
def test_a_fit_recovers_the_parameters_behind_its_quotes(model, vol, held, strikes):
    quotes = pricing.Quotes(**chain(model, vol, strikes=strikes))
    fit = pricing.calibrate_smile(type(model), quotes, held=held)
    assert fit.converged
    shape = {
        name: value
        for name, value in dataclasses.asdict(model).items()
        if not isinstance(value, str)
    }
    assert {name: getattr(fit.model, name) for name in shape} == pytest.approx(shape, rel=1e-6)
    assert fit.vol == pytest.approx(vol, rel=1e-6)
    np.testing.assert_allclose(fit.fitted_price, quotes.price, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_a_fit_finds_its_start_in_any_units(unit):
    quotes = chain(NSVH, 16 * unit, -3 * unit, strikes=np.linspace(-30, 30, 15) * unit)
    assert pricing.calibrate_smile(
        pricing.Nsvh, pricing.Quotes(**quotes)
    ).model.nu == pytest.approx(0.9)


@pytest.mark.parametrize(
    "kind", [pricing.Bachelier, pricing.Sabr, pricing.Arcsinh, pricing.Additive]
)
def test_match_atm_reproduces_the_price_at_the_money(kind):
    quotes = pricing.Quotes(**chain(NSVH, 16, forward=20))
    fit = pricing.calibrate_smile(kind, quotes, match_atm=True)
    at_money = quotes.strike == 20
    np.testing.assert_allclose(fit.fitted_price[at_money], quotes.price[at_money], rtol=1e-11)
    assert fit.rmse > 1e-4


def test_weights_pull_the_fit():
    quotes = chain(NSVH, 16)
    heavy = quotes["strike"] == 45
    fit = pricing.calibrate_smile(
        pricing.Bachelier, pricing.Quotes(**quotes, weight=1 + 1e8 * heavy)
    )
    np.testing.assert_allclose(fit.fitted_price[heavy], quotes["price"][heavy], atol=1e-4)


def test_bad_quotes_are_listed_and_cost_nothing():
    quotes = chain(NSVH, 16)
    bid, ask = quotes["price"] - 0.1, quotes["price"] + 0.1
    quotes["price"][[1, 4, 7]] = np.nan, 1.0, 9.0
    bid[7], quotes["expiry"][9] = 10.0, -1.0
    fit = pricing.calibrate_smile(
        pricing.Nsvh, pricing.Quotes(**quotes, bid=bid, ask=ask), moneyness_limit=30
    )
    excluded = {
        code: rows.tolist() for code, rows in fit.excluded.items() if code != "in_the_money"
    }
    assert excluded == {
        "missing_value": [1],
        "below_intrinsic": [4],
        "crossed": [7],
        "expired": [9],
        "near_intrinsic": [0, 6, 8],
        "beyond_moneyness_limit": [48, 49],
    }
    assert fit.rmse < 1e-9


def test_black_leaves_out_strikes_below_zero_and_refuses_a_forward_there():
    fit = pricing.calibrate_smile(pricing.Black, pricing.Quotes(**chain(NSVH, 16)))
    assert len(fit.excluded["outside_model_domain"]) == 5
    assert fit.rmse > 0.1
    with pytest.raises(pricing.InvalidInputError, match="bachelier"):
        pricing.calibrate_smile(pricing.Black, pricing.Quotes(**chain(NSVH, 16, forward=-2)))


def test_too_few_quotes_and_too_many_expiries_are_refused():
    with pytest.raises(pricing.InvalidInputError, match="3 or more strikes, and has 2"):
        pricing.calibrate_smile(pricing.Nsvh, pricing.Quotes(**chain(NSVH, 16, strikes=[10, 20])))
    with pytest.raises(pricing.InvalidInputError, match="one expiry"):
        pricing.calibrate_smile(
            pricing.Nsvh, pricing.Quotes(**joined(chain(NSVH, 16), chain(NSVH, 16, expiry=1)))
        )


def test_a_fit_whose_vol_overflows_is_refused():
    quotes = pricing.Quotes(
        strike=[5, 10, 15], is_call=True, price=[2.62, 1.23, 0.54], forward=5e-324, expiry=0.5
    )
    with pytest.raises(pricing.InvalidInputError):
        pricing.calibrate_smile(pricing.Black, quotes)
