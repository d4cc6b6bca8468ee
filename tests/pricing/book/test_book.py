import dataclasses
import datetime

import numpy as np
import pytest

import pricing

NOW = datetime.datetime(2027, 1, 7, 15, tzinfo=datetime.UTC)
PRICES = np.array([60.6, 60.3, 60.1])
SPLINE = pricing.Spline(
    knots=[-1, 0, 2], expiry=[0.02, 0.3], atm_vol=[25, 19], log_slope=[[0.3, 0, 0.2]] * 2
)
MODELS = {
    "black": (pricing.Black(), 0.35),
    "normal": (pricing.Bachelier(), 21),
    "spline": (SPLINE, None),
}
POSITIONS = pricing.Positions(
    symbol=["LOG27", "LCH27", "WAG27", "AOF27", "AOG27", "CLH27"],
    quantity=[17, -7, -40, 12, -8, -6],
    is_call=[True, False, False, True, False, None],
    strike=[62, 55, 0.25, 60, 57, None],
)


def market(model="black", prices=PRICES, days=0, factor=1, rate=0.04):
    kind, vol = MODELS[model]
    vols = [
        pricing.Vol(symbol=each, model=kind, vol=vol and vol * factor, as_of=NOW)
        for each in ("LO", "LC", "AO")
    ]
    dates = np.arange("2027-01-04", "2027-02-01", dtype="datetime64[D]")
    # Fixings after today are made at the market's own prices, as in a scenario.
    fixed = np.where(
        dates < np.datetime64("2027-01-07"),
        59.0,
        np.where(dates <= np.datetime64("2027-01-20"), *prices[:2]),
    )
    return pricing.Market(
        valuation_time=NOW + datetime.timedelta(days=days),
        rate=rate,
        futures=pricing.Futures(symbol=["CLG27", "CLH7", "CLJ2027"], price=prices),
        vols=[*vols, pricing.Vol(symbol="WA", model=pricing.Bachelier(), vol=1.7 * factor)],
        fixings=[
            pricing.Fixings(product="CL", date=dates, price=fixed),
            pricing.Fixings(product="CLH27", date="2027-01-19", price=prices[1]),
        ],
    )


def pnl(today, dynamics="model", positions=POSITIONS, **moves):
    return pricing.book_scenarios(
        positions, today, pricing.Scenarios(**moves), dynamics=dynamics
    ).pnl


def test_prices_are_those_of_the_plain_functions():
    found = pricing.book_value(POSITIONS, market())
    years = pricing.year_fraction(NOW, ["2027-01-14T19:30:00Z", "2027-01-19T19:30:00Z"])
    call = pricing.Options(
        forward=60.6, strike=62, expiry=years[0], is_call=True, rate=0.04, exercise="american"
    )
    spread = pricing.Options(forward=0.3, strike=0.25, expiry=years[1], is_call=False, rate=0.04)
    assert found.positions.value[0] == pytest.approx(
        17_000 * pricing.price(pricing.Black(), call, vol=0.35).price[0]
    )
    assert found.positions.price[2] == pytest.approx(
        pricing.price(pricing.Bachelier(), spread, vol=1.7).price[0]
    )
    assert (found.positions.value[5], found.futures.symbol[1]) == (0, "CLH27")


@pytest.mark.parametrize("model", MODELS)
def test_greeks_predict_small_moves(model):
    found, step = pricing.book_value(POSITIONS, today := market(model)), 0.003
    up, down = (pnl(today, futures_moves=each * np.eye(3)) for each in (step, -step))
    np.testing.assert_allclose(found.futures.delta, (up - down) / (2000 * step), atol=5e-3)
    np.testing.assert_allclose(
        found.futures.gamma, (up + down) / (1000 * step**2), rtol=2e-3, atol=1e-3
    )
    assert found.relative_vega == pytest.approx(
        np.diff(pnl(today, vol_factor=[0.999, 1.001]))[0] * 5, abs=0.01
    )
    assert found.theta == pytest.approx(pnl(today, days=1e-3)[0] * 1e3, rel=2e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("days", [0, 5, 20])
def test_a_scenario_is_just_another_market(model, days):
    explained = pricing.book_explain(POSITIONS, market(model), market(model, PRICES - 4, days))
    assert pnl(market(model), price_move=-4, days=days) == pytest.approx(explained.pnl, abs=1e-6)
    assert (explained.vol, explained.rate) == (0, 0)


def test_each_cause_of_a_profit_lands_in_its_own_part():
    for name, change in {
        "time": {"days": 0.1},
        "price": {"prices": PRICES + 1},
        "vol": {"factor": 1.1},
        "rate": {"rate": 0.05},
    }.items():
        found = pricing.book_explain(POSITIONS, market(), market(**change))
        assert getattr(found, name) == pytest.approx(found.pnl) != 0


def test_below_zero_black_has_no_value_but_normal_dynamics_and_payoffs_do():
    found = pricing.book_scenarios(POSITIONS, market(), pricing.Scenarios(price_move=[-98, 0]))
    assert found.status.tolist() == ["outside_model_domain", "ok"]
    assert np.isnan([found.value_at_risk, found.expected_shortfall]).all()
    assert np.isfinite(pnl(market(), "normal", price_move=-98)).all()
    # Once all has expired only today's prices matter, which restating must keep.
    assert pnl(market(), price_move=-98, days=90) == pytest.approx(
        pnl(market(), "normal", price_move=-98, days=90), abs=1e-3
    )


def test_the_count_of_worst_losses_is_exact():
    long = pricing.Positions(symbol="CLG27", quantity=1)
    found = pricing.book_scenarios(
        long, market(), pricing.Scenarios(price_move=-np.arange(1, 101.0)), confidence=0.97
    )
    assert (found.value_at_risk, found.expected_shortfall) == pytest.approx((98_000, 99_000))


def test_a_large_american_book_is_the_sum_of_its_halves():
    strike, moves = np.linspace(40, 80, 300), {"price_move": np.linspace(-9, 9, 130)}
    whole, *halves = (
        pnl(
            market(),
            positions=pricing.Positions(
                symbol="LOH27", quantity=1, is_call=False, strike=each, vol=each / 150
            ),
            **moves,
        )
        for each in (strike, strike[:70], strike[70:])
    )
    np.testing.assert_allclose(whole, sum(halves), rtol=1e-10)


def test_margin_agrees_with_that_of_plain_positions():
    scan = pricing.Scan(price_range=6, vol_range_relative=0.2, lookahead=0.003)
    rates = {"name": "CL", "scan": scan, "calendar_spread_rate": 300, "short_option_rate": 40}
    positions = pricing.Positions(
        symbol=["LOG27", "CLH27"], quantity=[-9, 4], is_call=[True, None], strike=[61, None]
    )
    options = pricing.Options(
        forward=60.6,
        strike=61,
        valuation_time=NOW,
        expiry_time="2027-01-14T19:30:00Z",
        is_call=True,
        rate=0.04,
        exercise="american",
    )
    plain = pricing.Commodity(
        **rates,
        contract_size=1000,
        options=pricing.OptionPositions(
            model=pricing.Black(), options=options, vol=0.35, quantity=-9, month="G"
        ),
        futures=pricing.FuturePositions(forward=60.3, quantity=4, month="H"),
    )
    found = pricing.book_margin(positions, market(), [pricing.Charges(**rates)]).columns()
    for name, expected in list(pricing.margin([plain]).columns().items())[1:]:
        np.testing.assert_allclose(found[name], expected, rtol=1e-9)


def test_every_position_that_cannot_be_valued_is_named():
    positions = pricing.Positions(
        symbol=["XXG27", "LOF27", "LOZ27", "7AG27", "AOF27", "CLG27"],
        quantity=1,
        is_call=True,
        strike=60,
        id=["a", "b", "c", "d", "e", None],
    )
    with pytest.raises(pricing.InvalidInputError) as caught:
        pricing.book_value(positions, dataclasses.replace(market(), fixings=[]))
    for part in (
        "6 of 6",
        "'a' (XXG27): the symbol",
        "'b' (LOF27): it has expired",
        "'c' (LOZ27): market.futures has no price for CLZ27",
        "'d' (7AG27): market.vols",
        "'e' (AOF27): market.fixings has no CL price for 2027-01-04, 2027-01-05, 2027-01-06",
        "row 5 (CLG27): a future has no",
    ):
        assert part in str(caught.value)


def test_positions_are_read_as_spreadsheets_save_them():
    text = "My book\r\nContract;Side;Lots;C/P;Strike;Vol;Desk\r\n"
    text += "LOG27;Sell;1.200;C;62,5;35%;x\r\nCLG27;B;3;F;;;x\r\n"
    file = pricing.read_positions(text.encode("utf-16"))
    found, warnings = file.positions, file.warnings
    assert (found.quantity, found.strike[0], found.vol[0], found.is_call) == (
        [-1200, 3],
        62.5,
        0.35,
        [True, None],
    )
    assert (found.id, warnings) == (["line 3", "line 4"], ["These columns were not read: Desk."])
    with pytest.raises(pricing.InvalidInputError, match="line 2: '5s' is no quantity"):
        pricing.read_positions("symbol,quantity\nCLG27,5s")


def test_an_average_that_expires_after_its_last_fixing_is_only_paid_later():
    delays = np.arange(0, 50_000)
    last_fixing = datetime.datetime(2027, 1, 29, 19, 30, tzinfo=datetime.UTC)
    expiries = [last_fixing + datetime.timedelta(minutes=each) for each in delays.tolist()]
    positions = pricing.Positions(
        symbol="AOF27", quantity=1, is_call=True, strike=60, expiry_time=expiries
    )
    price = pricing.book_value(positions, market("normal")).positions.price
    np.testing.assert_allclose(price, price[0] * np.exp(-0.04 * delays / (365 * 1440)), rtol=1e-13)


def test_a_book_that_would_take_too_long_is_refused_with_the_scenarios_that_fit():
    moves = pricing.Scenarios(price_move=np.linspace(-5, 5, 5000))
    with pytest.raises(pricing.InvalidInputError, match=r"5,000 scenarios .* limit of [1-9]00;"):
        pricing.book_scenarios(POSITIONS, market(), moves, max_work_seconds=1)
    own_vols = pricing.Positions(
        symbol="AOG27", quantity=1, is_call=True, strike=60, vol=np.linspace(0.3, 0.4, 20_000)
    )
    with pytest.raises(pricing.InvalidInputError, match="estimated seconds"):
        pricing.book_value(own_vols, market(), max_work_seconds=20)


def test_scenarios_list_their_moves_with_days_varying_fastest():
    scenarios = pricing.Scenarios(price_move=[-1, 2], vol_factor=1.5, days=[0, 73], grid=True)
    futures = pricing.Positions(symbol="CLG27", quantity=1)
    table = pricing.book_scenarios(futures, market(), scenarios).scenarios
    assert table.price_move.tolist() == [-1, -1, 2, 2]
    assert table.days.tolist() == [0, 73, 0, 73]


@pytest.mark.parametrize("symbol", ["LOH27", "AOG27"])
@pytest.mark.parametrize("model", MODELS)
def test_a_black_vol_is_one_whatever_the_markets_model(model, symbol):
    terms = {"symbol": symbol, "quantity": 1, "is_call": True, "strike": 62}
    mixed = pricing.Positions(**terms, vol=[0.35, None, None], vol_model=["black", None, "black"])
    under_black, under_model = (
        pricing.book_value(pricing.Positions(**terms), market(each)).value
        for each in ("black", model)
    )
    found = pricing.book_value(mixed, market(model)).positions.value
    assert found == pytest.approx([under_black, under_model, under_model])
