"""A book's tables, moves and dynamics, against revaluation by hand."""

import dataclasses

import numpy as np
import pytest
from scipy.stats import norm

import pricing
from tests.support.books import MODEL_NAMES, NOW, PRICES, chosen, made_up_market, made_up_positions

MODELS = pytest.mark.parametrize("model", MODEL_NAMES)
LEVELS = np.array([*PRICES.values()])
COMMODITY = np.array([symbol[:2] for symbol in PRICES])
POSITIONS = made_up_positions(0)


def profits(market, positions=POSITIONS, dynamics="model", **moves):
    return pricing.book_scenarios(positions, market, pricing.Scenarios(**moves), dynamics=dynamics)


@MODELS
def test_commodity_greeks_are_the_slopes_as_all_its_months_move(model):
    market = made_up_market(model)
    found = pricing.book_value(POSITIONS, market).commodities
    assert found.name.tolist() == ["CL", "NG", "BZ"]
    for name, delta, gamma in zip(*found.columns().values(), strict=True):
        step, size = (2e-4, 10_000) if name == "NG" else (3e-3, 1000)
        up, down = profits(market, commodity=name, price_move=[step, -step]).pnl
        assert delta == pytest.approx((up - down) / (2 * step * size), abs=2e-3)
        assert gamma == pytest.approx((up + down) / (step**2 * size), rel=3e-3)


@MODELS
@pytest.mark.parametrize(
    ("name", "kind", "bump"), [("normal", pricing.Bachelier(), 1), ("black", pricing.Black(), 0.01)]
)
def test_a_positions_equivalent_vol_gives_its_price_and_its_vega_the_slope(model, name, kind, bump):
    market = made_up_market(model)
    table = pricing.book_value(POSITIONS, market).positions.columns()
    rows = np.flatnonzero(np.isfinite(table[f"{name}_vol"]))
    has_none = {symbol[:2] for symbol in np.delete(POSITIONS.symbol, rows)}
    assert has_none == {"CL", "NG", "BZ"} | ({"WA", "7A"} if name == "black" else set())
    flat = dataclasses.replace(
        market, vols=[pricing.Vol(symbol=entry.symbol, model=kind) for entry in market.vols]
    )
    at_own_vols = dataclasses.replace(chosen(POSITIONS, rows), vol=table[f"{name}_vol"][rows])
    restated = pricing.book_value(at_own_vols, flat).positions
    # An average's Black vol, from another model, takes the mean of its fixings as lognormal.
    is_rough = np.array([name == "black" and each[:2] == "AO" for each in at_own_vols.symbol])
    tolerance = np.where(is_rough, 1e-2, 1e-5)
    assert np.all(np.abs(restated.price / table["price"][rows] - 1) < tolerance)
    assert np.all(np.abs(restated.vega * 100 * bump / table[f"{name}_vega"][rows] - 1) < tolerance)


@MODELS
def test_contracts_sum_their_positions(model):
    found = pricing.book_value(POSITIONS, made_up_market(model))
    assert found.contracts.symbol.tolist() == [
        symbol for symbol in dict.fromkeys(POSITIONS.symbol) if symbol not in PRICES
    ]
    for name in ("value", "theta", "relative_vega"):
        assert getattr(found.contracts, name).sum() == pytest.approx(getattr(found, name))


@MODELS
@pytest.mark.parametrize("dynamics", ["normal", "black"])
def test_greeks_under_other_dynamics_are_the_slopes_of_its_scenarios(model, dynamics):
    market, steps = made_up_market(model), 5e-5 * LEVELS
    found = pricing.book_value(POSITIONS, market, dynamics=dynamics)
    up, down = (
        profits(market, dynamics=dynamics, futures_moves=np.diag(side * steps)).pnl
        for side in (1, -1)
    )
    sizes = np.where(COMMODITY == "NG", 10_000, 1000)
    np.testing.assert_allclose(found.futures.delta, (up - down) / (2 * steps * sizes), atol=5e-3)
    # Once all has expired only today's prices matter, which restating must keep.
    assert profits(market, dynamics=dynamics, days=400).pnl == pytest.approx(
        profits(market, days=400).pnl, abs=0.5
    )


def test_black_dynamics_give_blacks_delta_and_a_negative_strike_keeps_its_normal_one():
    puts = pricing.Positions(symbol="LCH27", quantity=1, is_call=False, strike=[55, -5])
    market = made_up_market("bachelier", vol_factor=4)
    plain, found = (
        pricing.book_value(puts, market, dynamics=each).positions for each in ("model", "black")
    )
    years = pricing.year_fraction(
        market.valuation_time, pricing.contract_terms("LCH27").expiry_time
    )
    option = pricing.Options(forward=60.3, strike=55, expiry=years, is_call=False, rate=0.04)
    vol = pricing.implied_vol(pricing.Black(), option, price=plain.price[0]).vol
    assert found.delta[0] == pytest.approx(
        pricing.greeks(pricing.Black(), option, vol=vol).delta[0]
    )
    assert found.delta[1] == plain.delta[1] < 0
    assert np.isnan([found.black_vol[1], found.black_vega[1]]).all()


def test_relative_and_spread_moves_are_moves_of_each_future():
    market = made_up_market("bachelier", price_move=np.where(COMMODITY == "BZ", -70, 0))
    months_after_first = np.array([0, 1, 2, 0, 1, 0])
    found = profits(market, price_move_relative=[-0.1, 0.2], spread_move=[0.05, -0.02], grid=True)
    table = found.scenarios
    assert table.spread_move.tolist() == [0.05, -0.02] * 2
    by_hand = np.outer(table.price_move_relative, np.abs(market.futures.price))
    by_hand -= np.outer(table.spread_move, months_after_first)
    np.testing.assert_allclose(found.pnl, profits(market, futures_moves=by_hand).pnl, rtol=1e-12)


def test_one_commodity_moves_its_own_futures_and_vols_alone():
    market, moves = made_up_market("black"), {"price_move": 0.2, "vol_factor": 1.3}
    is_gas = np.array([symbol[:2] in ("NG", "ON", "LN") for symbol in POSITIONS.symbol])
    found = profits(market, commodity="NG", **moves)
    assert found.pnl == pytest.approx(profits(market, chosen(POSITIONS, is_gas), **moves).pnl)
    assert found.warnings == []
    assert [warning.cause for warning in profits(market, **moves).warnings] == ["unlike_prices"]
    with pytest.raises(pricing.InvalidInputError, match=r"one of the market's \(CL, NG, BZ\)"):
        profits(market, commodity="HO")


def test_a_book_of_spread_options_alone_is_warned_that_no_scenario_moves_them():
    puts = pricing.Positions(symbol="WAG27", quantity=-100, is_call=False, strike=0.25)
    (warning,) = profits(made_up_market("black"), puts, price_move=[-5, 5]).warnings
    assert "spread_move" in warning
    moved = profits(made_up_market("black"), puts, spread_move=[-1, 1])
    assert (moved.pnl.min() < -50_000, moved.warnings) == (True, [])


@MODELS
def test_delta_explains_a_small_move_and_gamma_is_half_its_square(model):
    market, move = made_up_market(model), np.where(COMMODITY == "CL", 0.02, 0)
    greeks = pricing.book_value(POSITIONS, market).commodities
    found = pricing.book_explain(POSITIONS, market, made_up_market(model, move))
    assert found.delta == pytest.approx(1000 * greeks.delta[0] * 0.02, rel=1e-5)
    assert found.gamma == pytest.approx(500 * greeks.gamma[0] * 0.02**2, rel=0.02)


@pytest.mark.parametrize(("gas_price", "gas_profit"), [(3.2, 500), (None, np.nan)])
def test_open_profit_is_since_the_trades_and_is_never_a_part_of_the_book(gas_price, gas_profit):
    positions = pricing.Positions(
        symbol=["CLG27", "MCLH27", "NGH27"], quantity=[2, -30, 1], trade_price=[60, 61, gas_price]
    )
    found = pricing.book_value(positions, made_up_market("black"))
    profits = [2000 * 0.6, 3000 * 0.7, gas_profit]
    assert found.positions.open_profit == pytest.approx(profits, nan_ok=True)
    assert found.open_profit == pytest.approx(sum(profits), nan_ok=True)
    assert found.futures.delta[:2] == pytest.approx([2, -3])


@pytest.mark.parametrize("model", ["black", "bachelier", "spline"])
def test_decay_is_the_profit_of_a_day_in_which_nothing_moves(model):
    positions = made_up_positions(3)
    found = pricing.book_value(positions, made_up_market(model))
    tomorrow = pricing.book_scenarios(positions, made_up_market(model), {"days": 1})
    assert found.decay == pytest.approx(tomorrow.pnl[0])
    assert found.contracts.decay.sum() == pytest.approx(found.decay)
    assert pricing.book_value(positions, made_up_market(model), units="raw").decay == found.decay


def test_on_the_last_day_a_straddle_decays_by_its_premium_though_theta_is_far_more():
    market = made_up_market("black", days=7 + 4 / 24)
    straddle = pricing.Positions(symbol="LOG27", quantity=100, is_call=[1, 0], strike=60.6)
    found = pricing.book_value(straddle, market)
    assert found.decay == pytest.approx(-found.value)
    assert found.theta < -20 * found.value


def test_black_delta_is_n_of_d1_at_the_strikes_own_black_vol():
    calls = pricing.Positions(symbol="LCJ27", quantity=10, is_call=True, strike=[50, 60, 75])
    found = pricing.book_value(calls, made_up_market("spline", rate=0))
    years = pricing.year_fraction(NOW, pricing.contract_terms("LCJ27").expiry_time)
    deviation = found.positions.black_vol * np.sqrt(years)
    expected = 10 * norm.cdf(np.log(60.1 / np.array([50, 60, 75])) / deviation + deviation / 2)
    assert found.positions.black_delta == pytest.approx(expected)
    assert found.futures.black_delta.sum() == pytest.approx(expected.sum())
    assert np.abs(found.positions.delta - expected).min() > 0.01


@pytest.mark.parametrize(("count", "has_figure"), [(3, False), (99, False), (100, True)])
def test_value_at_risk_at_99_percent_needs_a_hundred_scenarios(count, has_figure):
    long = pricing.Positions(symbol="CLG27", quantity=1)
    found = profits(made_up_market("black"), long, price_move=np.linspace(-5, 5, count))
    expected = 5000 if has_figure else np.nan
    assert [found.value_at_risk, found.expected_shortfall] == pytest.approx(
        [expected] * 2, nan_ok=True
    )


@pytest.mark.parametrize("code", pricing.load_products().terms)
def test_every_listed_product_works_in_every_route(code):
    products = pricing.load_products()
    contract = next(filter(None, (products.contract(f"{code}{month}28") for month in "HMUZFJKNQV")))
    legs = contract.futures_needed_at(np.datetime64("2027-01-07"))
    futures = [products.contract(symbol).product for symbol in legs]
    prices = [future.usual_price for future in futures]
    weights = [leg.weight for leg in contract.legs] or [1 / len(legs)] * len(legs)
    vol = futures[0].usual_price * futures[0].usual_black_vol * abs(weights[0])
    is_future = contract.product.is_future

    def market(day, factor):
        return pricing.Market(
            valuation_time=f"2027-01-{day:02}T15:00:00Z",
            rate=0.04,
            futures=pricing.Futures(symbol=legs, price=np.multiply(prices, factor)),
            vols=[]
            if is_future
            else [pricing.Vol(symbol=code, model=pricing.Bachelier(), vol=vol)],
        )

    terms = {} if is_future else {"is_call": True, "strike": np.dot(weights, prices)}
    positions = pricing.Positions(symbol=contract.symbol, quantity=-3, **terms)
    value = pricing.book_value(positions, market(7, 1))
    assert value.warnings == []
    assert -3.001 < value.positions.delta[0] < -1.3
    moved = profits(market(7, 1), positions, price_move_relative=0.01, days=1).pnl[0]
    assert pricing.book_explain(positions, market(7, 1), market(8, 1.01)).pnl == pytest.approx(
        moved
    )
    name = code if contract.product.is_spread else contract.product.future
    scan = pricing.Scan(price_range=0.1 * vol, vol_range_relative=0)
    margin = pricing.book_margin(positions, market(7, 1), [pricing.Charges(name=name, scan=scan)])
    by_delta = 0.1 * vol * contract.product.contract_size * -value.positions.delta[0]
    assert margin.commodities[0].scan_risk == pytest.approx(by_delta, rel=0.25)


@pytest.mark.parametrize(
    ("symbols", "moves", "causes"),
    [
        (["BVH27"], {"price_move": 5}, ["spreads_do_not_move"]),
        (["BVH27"], {"price_move": 5, "commodity": "BZ"}, []),
        (["CLH27", "NGH27"], {"spread_move": 0.5}, ["unlike_prices"]),
        (["CLH27", "SR3H27"], {"price_move_relative": -0.1}, ["unlike_vols"]),
        (["CLH27", "NGH27"], {"price_move_relative": -10}, ["unusual_value"]),
    ],
)
def test_moves_that_do_not_suit_a_book_are_warned_of(symbols, moves, causes):
    market = pricing.Market(
        valuation_time="2027-01-07T15:00:00Z",
        futures=pricing.Futures(
            symbol=["CLH27", "BZH27", "NGH27", "SR3H27"], price=[60, 64, 3, 96]
        ),
        vols=[pricing.Vol(symbol="BV", model=pricing.Bachelier(), vol=4)],
    )
    terms = {"is_call": True, "strike": -4} if symbols == ["BVH27"] else {}
    found = profits(market, pricing.Positions(symbol=symbols, quantity=-100, **terms), **moves)
    assert [warning.cause for warning in found.warnings] == causes


def test_a_percentage_is_no_vol_for_a_spread_option():
    read = pricing.read_positions("symbol,quantity,type,strike,vol\nWAG27,-100,call,0.2,35%\n")
    with pytest.raises(pricing.InvalidInputError, match="a spread has no Black vol"):
        pricing.book_value(read, made_up_market("black"))
