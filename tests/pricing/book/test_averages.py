"""Average price options in a book, on made-up markets."""

import numpy as np
import pytest

import pricing

MONTHS = [letter + year for year in ("27", "28", "29") for letter in "FGHJKMNQUVXZ"]
FUTURES = ["CL" + month for month in MONTHS[1:27]]
COLLAR = pricing.Positions(
    symbol=["AO" + month for month in MONTHS[:24]] * 2,
    quantity=np.repeat([10, -10], 24),
    strike=np.repeat([50, 70], 24),
    is_call=np.repeat([False, True], 24),
)
MODELS = [
    (pricing.Black(), 0.4),
    (pricing.Bachelier(), 24),
    (pricing.Sabr(beta=0, rho=-0.2, nu=0.5), 24),
]


def market(model, vol):
    return pricing.Market(
        valuation_time="2026-12-21T15:00:00Z",
        rate=0.04,
        futures=pricing.Futures(symbol=FUTURES, price=np.full(len(FUTURES), 60.0)),
        vols=[pricing.Vol(symbol="AO", model=model, vol=vol, of="futures")],
    )


def history(chosen=slice(None)):
    random = np.random.default_rng(1)
    return pricing.Scenarios(
        futures_moves=random.normal(0, 2, (1000, len(FUTURES)))[chosen],
        vol_factor=random.uniform(0.7, 1.4, 1000)[chosen],
        days=random.integers(0, 60, 1000)[chosen],
    )


@pytest.mark.parametrize(("model", "vol"), MODELS)
def test_a_two_year_collar_takes_a_thousand_scenarios_in_half_the_work_limit(model, vol):
    pnl = pricing.book_scenarios(COLLAR, market(model, vol), history(), max_work_seconds=10).pnl
    assert np.isfinite(pnl).all()
    for number in (0, 500, 999):
        alone = pricing.book_scenarios(COLLAR, market(model, vol), history([number])).pnl
        assert pnl[number] == pytest.approx(alone[0], abs=1e-6)


def test_vols_that_need_the_whole_grid_are_charged_for_it():
    with pytest.raises(pricing.InvalidInputError, match="1,000 scenarios"):
        pricing.book_scenarios(COLLAR, market(pricing.Black(), 2.5), history(), max_work_seconds=20)


@pytest.mark.parametrize(("model", "vol"), MODELS)
def test_a_row_with_a_tiny_vol_leaves_its_neighbours_greeks_alone(model, vol):
    def rows(vols):
        calls = pricing.Positions(symbol="AOH27", quantity=1, strike=55, is_call=True, vol=vols)
        return pricing.book_value(calls, market(model, vol)).positions

    alone, together = rows([vol]), rows([vol, 1e-9 * vol])
    np.testing.assert_allclose(together.gamma, [alone.gamma[0], 0], rtol=1e-9, atol=1e-6)
    assert together.delta[0] == pytest.approx(alone.delta[0], rel=1e-12)


@pytest.mark.parametrize(
    ("model", "vega"), [(pricing.Black(), "black_vega"), (pricing.Bachelier(), "normal_vega")]
)
def test_with_no_vol_an_average_at_the_money_has_the_limit_of_its_vega(model, vega):
    calls = pricing.Positions(symbol="AOH27", quantity=1, strike=60, is_call=True, vol=[0, 1e-4])
    still, slight = getattr(pricing.book_value(calls, market(model, 1)).positions, vega)
    assert still == pytest.approx(slight, rel=1e-6)
