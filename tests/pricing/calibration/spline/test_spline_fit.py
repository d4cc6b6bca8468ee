import numpy as np
import pytest

import pricing
from tests.support.quotes import chain, joined

NSVH = pricing.Nsvh(rho=-0.4, nu=0.8)
STRIKES = np.arange(-10.0, 50.0)


def settled(vol=16, expiry=0.6, strikes=STRIKES, model=NSVH):
    quotes = chain(model, vol, 18.0, expiry, strikes)
    return quotes | {"price": quotes["price"].round(2)}


def fit(quotes, **settings):
    return pricing.calibrate_surface(pricing.Quotes(**quotes), kind=pricing.Spline, **settings)


def prices(model, strike, expiry):
    options = pricing.Options(
        forward=18, strike=strike, expiry=expiry, is_call=np.greater(strike, 18)
    )
    return pricing.price(model, options).price


def test_rounded_quotes_are_fitted_to_their_tick_and_the_strikes_between_come_out_right():
    found = fit(settled(strikes=STRIKES[::2]))
    assert (found.inside > 0.9, found.converged, found.warnings) == (True, True, [])
    options = pricing.Options(forward=18, strike=STRIKES, expiry=0.6, is_call=STRIKES > 18)
    truth = pricing.price(NSVH, options, vol=16).price
    np.testing.assert_allclose(prices(found.model, STRIKES, 0.6), truth, atol=0.006)


@pytest.mark.parametrize(
    ("model", "vol", "floor"),
    [(pricing.Bachelier(), 9, None), (pricing.Black(), 0.5, None), (pricing.Black(), 0.5, 0)],
)
def test_flat_quotes_give_their_model_back(model, vol, floor):
    found = fit(chain(model, vol, strikes=np.arange(8.0, 36.0, 3.0)), floor=floor)
    options = pricing.Options(forward=18, strike=np.linspace(6, 45, 40), expiry=0.6, is_call=True)
    vols = pricing.convert_vol(found.model, options, to=model).vol
    # Past the quotes, the fit leans a little towards normal tails.
    np.testing.assert_allclose(vols, vol, rtol=0.01)
    np.testing.assert_allclose(vols[5:25], vol, rtol=1e-4)
    # Black's own left tail ends at 0. With no floor the fit's may not, and that shows between the
    # two lowest quotes.
    has_other_tail = isinstance(model, pricing.Black) and floor is None
    assert vols[4] == pytest.approx(vol, rel=3e-4 if has_other_tail else 1e-4)


def test_a_change_of_units_changes_nothing():
    quotes = settled()
    other = fit(quotes | {name: 137 * quotes[name] for name in ("strike", "price")})
    np.testing.assert_allclose(other.fitted_price / 137, fit(quotes).fitted_price, atol=1e-8)


def test_a_thin_expiry_borrows_its_shape():
    found = fit(joined(settled(expiry=0.5), settled(strikes=[15, 21]), settled(expiry=0.7)))
    assert found.warnings == []
    options = pricing.Options(forward=18, strike=[-8, 44], expiry=0.6, is_call=[False, True])
    np.testing.assert_allclose(
        prices(found.model, [-8, 44], 0.6), pricing.price(NSVH, options, vol=16).price, atol=0.01
    )


def test_no_mass_lies_below_a_floor():
    quotes = settled(7, strikes=STRIKES[STRIKES > 8])
    free, floored = fit(quotes), fit(quotes, floor=0)
    # `prices` uses a forward of 18, and the law moves with the forward.
    floor = 18 - floored.slices.forward[0]
    # The law ends on the floor itself, as a sum over the knots in which each term rounds by about
    # 4e-15, the last bit of the forward. A put struck below that doubt is worth exactly nothing.
    below = floor - 1e-12
    assert prices(floored.model, below, 0.6) == 0
    assert prices(free.model, below, 0.6) > 0.01
    assert floored.inside > 0.9


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6])
def test_on_one_underlying_no_two_expiries_cross(seed):
    random, expiries = np.random.default_rng(seed), [0.3, 0.35, 0.5, 1.0]
    parts = [
        settled(
            random.uniform(11, 15),
            expiry,
            STRIKES[random.integers(20) :: 3],
            pricing.Nsvh(rho=random.uniform(-0.6, 0.6), nu=random.uniform(0.2, 1.2)),
        )
        for expiry in expiries
    ]
    found = fit(joined(*parts), one_underlying=True)
    strike = 18 + np.sinh(np.linspace(-8, 8, 801))[:, None]
    # Rounded, or 1 and 0.9999999999999999 would be two expiries that differ by rounding alone.
    expiry = np.union1d(expiries, np.linspace(0.1, 1.3, 25).round(2))
    assert np.diff(prices(found.model, strike, expiry)).min() > -1e-14
    assert np.diff(prices(fit(joined(*parts)).model, strike, expiry)).min() < -1e-6


def test_order_costs_quotes_that_are_in_order_nothing():
    assert (
        fit(
            joined(*(settled(expiry=t, strikes=STRIKES[15:45]) for t in (0.5, 0.55, 0.6))),
            one_underlying=True,
        ).inside
        > 0.9
    )


@pytest.mark.parametrize("kind", [pricing.Sabr, pricing.Spline])
def test_vols_are_fitted_as_vols_however_far_out(kind):
    strike = np.array([-200, -100, -50, 0, 50, 100, 200.0])
    options = pricing.Options(forward=0, strike=strike, expiry=0.1, is_call=True)
    vols = pricing.convert_vol(
        pricing.Sabr(beta=0, rho=0.2, nu=0.5), options, vol=20, to=pricing.Bachelier()
    ).vol
    quotes = pricing.Quotes(
        forward=0, strike=strike, expiry=0.1, vol=vols, vol_model=pricing.Bachelier()
    )
    np.testing.assert_allclose(pricing.calibrate_smile(kind, quotes).fitted_vol, vols, rtol=1e-4)


@pytest.mark.parametrize("fitter", [pricing.calibrate_surface, pricing.calibrate_density])
def test_the_other_fits_take_vols_too(fitter):
    options = pricing.Options(forward=18, strike=STRIKES[::4], expiry=0.6, is_call=True)
    vols = pricing.convert_vol(
        pricing.Additive(eta=0.2, k=0.7), options, vol=16, to=pricing.Bachelier()
    ).vol
    quotes = pricing.Quotes(
        forward=18, strike=STRIKES[::4], expiry=0.6, vol=vols, vol_model=pricing.Bachelier()
    )
    np.testing.assert_allclose(fitter(quotes).fitted_vol, vols, rtol=2e-3)


def american(model, vol):
    terms = {
        name: column
        for name, column in chain(model, vol, 40, 1.5, np.arange(10.0, 90.0, 2.5)).items()
        if name != "price"
    }
    found = pricing.price(
        model, pricing.Options(**terms, forward=40, rate=0.05, exercise="american"), vol=vol
    )
    return pricing.Quotes(**terms, price=found.price.round(2), exercise="american")


@pytest.mark.parametrize(
    ("model", "vol"), [(pricing.Bachelier(), 12), (pricing.Black(), 0.3)], ids=str
)
def test_american_quotes_give_their_rate_and_vol(model, vol):
    quotes = american(model, vol)
    curve = pricing.calibrate_forwards(quotes)
    assert (curve.forward[0], curve.rate[0]) == pytest.approx((40, 0.05), abs=2e-3)
    found = pricing.calibrate_smile(type(model), quotes)
    assert found.vol == pytest.approx(vol, rel=1e-3)
    assert len(found.excluded["exercise_region"])
    np.testing.assert_allclose(found.fitted_price, quotes.price, atol=0.012)


def test_a_chain_in_one_call_from_bids_and_asks_alone():
    quotes = chain(NSVH, 16, strikes=STRIKES[::2])
    mid = quotes.pop("price")
    found = pricing.analyze_chain(pricing.Quotes(**quotes, bid=mid - 0.02, ask=mid + 0.02))
    outside = quotes["is_call"] == (quotes["strike"] > 18)
    assert np.all(
        (found.normal_vol_bid < found.fitted_normal_vol)
        & (found.fitted_normal_vol < found.normal_vol_ask)
    )
    assert set(found.columns()["vol_status"][quotes["strike"] <= 0]) == {"outside_model_domain"}
    truth = pricing.greeks(NSVH, pricing.Options(**quotes, forward=18, rate=0.02), vol=16)
    np.testing.assert_allclose(found.delta[outside], truth.delta[outside], atol=3e-3)
    wings = pricing.strike(
        NSVH, delta=[0.25, -0.25], forward=18, expiry=0.6, vol=16, convention="normal"
    ).strike
    options = pricing.Options(forward=18, strike=wings, expiry=0.6, is_call=True)
    call, put = pricing.convert_vol(NSVH, options, vol=16, to=pricing.Bachelier()).vol
    assert found.slices.risk_reversal[0] == pytest.approx(call - put, abs=0.02)
