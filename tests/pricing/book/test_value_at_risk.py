"""Value at risk from history."""

import dataclasses
import datetime
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pricing
from pricing.book import tail
from tests.support.books import MODEL_NAMES, made_up_market, made_up_positions
from tests.support.histories import business_days, curve, history, live, random_rows, smiles

ROWS = random_rows()
HISTORY = history(ROWS)
DAYS = business_days(121)
BLACK = made_up_market("black")
LONG = {"symbol": "CLG27", "quantity": 1}
CALLS = {"symbol": "LOH27", "quantity": -10, "is_call": True, "strike": 62}
POSITIONS = made_up_positions(2, 50)


def risk(positions, rows, market=BLACK, **settings):
    return pricing.book_value_at_risk(positions, market, history(rows), **settings)


def causes(result):
    return {warning.cause: warning for warning in result.warnings}


def test_a_future_takes_the_moves_of_its_rank_and_no_roll_shows():
    """Each contract has a level of its own, and moves by a hundredth of its rank."""
    rows, prices = [], {}
    for day in DAYS:
        for rank, symbol in enumerate(live("CL", day, 5), start=1):
            prices[symbol] = prices.get(symbol, 50 + 3 * len(prices)) + rank / 100
            if rank != 3 or day.day % 2:
                rows.append({"date": day, "symbol": symbol, "price": prices[symbol]})
    for rank, symbol in enumerate(("CLG27", "CLH27", "CLJ27"), start=1):
        found = risk({"symbol": symbol, "quantity": 1}, rows, scaling="none")
        np.testing.assert_allclose(found.scenarios.pnl, 10 * rank)
        assert found.scenarios.date.tolist() == DAYS[1:]


def test_scaling_is_the_move_over_its_forecast_times_todays():
    moves = np.random.default_rng(1).normal(size=120) * np.linspace(0.2, 1, 120)
    variance = [np.mean(moves[:20] ** 2)]
    for move in moves:
        variance.append(0.94 * variance[-1] + 0.06 * move**2)
    deviation = np.sqrt(variance)
    rows = curve("CL", DAYS, 60 + np.cumsum([0, *moves]))
    found = risk(LONG, rows, confidence=0.95, window=60, backtest_days=30)
    scaled = 1000 * (moves / deviation[:-1])
    np.testing.assert_allclose(found.scenarios.pnl, scaled[60:] * deviation[-1], rtol=1e-9)
    worst = np.sort(found.scenarios.pnl)[:3]
    assert (found.value_at_risk, found.expected_shortfall) == pytest.approx(
        (-worst[2], -worst.mean())
    )
    figures = [-np.sort(scaled[day - 60 : day])[2] * deviation[day] for day in range(90, 120)]
    np.testing.assert_allclose(found.backtest.value_at_risk, figures, rtol=1e-9)
    np.testing.assert_allclose(found.backtest.pnl, 1000 * moves[90:], rtol=1e-9)
    assert found.backtest.exceptions == np.sum(-1000 * moves[90:] > figures)
    np.testing.assert_allclose(found.worst_days.pnl, 1000 * np.sort(moves)[:10], rtol=1e-9)


def test_a_move_after_a_still_spell_is_not_scaled_beyond_belief():
    levels = np.full(121, 60.0)
    levels[-2:] = 55
    found = risk(LONG, curve("CL", DAYS, levels))
    today = np.sqrt(0.94 * 0.06 * 5**2)
    assert found.scenarios.pnl.min() == pytest.approx(-1000 * 10 * today)


@pytest.mark.parametrize("model", ["bachelier", "spline"])
def test_a_day_is_the_scenario_of_its_price_move_and_smile_factors(model):
    market, days = made_up_market(model), DAYS[-3:]
    rows = curve("CL", days, [60, 56, 57]) + smiles("LO", days, [20, 24, 21], put_10=[22, 30, 22])
    held = CALLS | {"symbol": ["LOG27", "LOH27", "AOG27"], "strike": [58, 48, 55]}
    found = risk(held, rows, market, confidence=0.5, scaling="none")
    factors = dict.fromkeys(["put_25", "atm", "call_25", "call_10"], (24 / 20, 21 / 24))
    entries = [factors | {"symbol": code, "put_10": [30 / 22, 22 / 30]} for code in ("LO", "AO")]
    moves = {"price_move": [-4, 1], "days": 1, "smile_factors": entries}
    np.testing.assert_allclose(found.scenarios.pnl, pricing.book_scenarios(held, market, moves).pnl)
    assert causes(found)["borrowed_vols"].subjects == ("AO (from LO)",)


@pytest.mark.parametrize("symbol", ["LOH27", "LCH27", "AOG27"])
def test_a_book_on_black_vols_goes_through_zero_with_its_smile(symbol):
    rows = curve("CL", DAYS[-3:], [58, -37, 60])
    held = {"symbol": symbol, "quantity": [-1, 2], "is_call": [False, True], "strike": 55}
    found = risk(held, rows, confidence=0.5, scaling="none", vols="fixed").scenarios.pnl
    tomorrow = dataclasses.replace(BLACK, valuation_time="2027-01-08T15:00:00Z")
    today = pricing.book_value(held, BLACK).value
    expected = [
        pricing.book_value(held | {"strike": 55 - move}, tomorrow).value - today
        for move in (-95, 97)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_model_with_no_price_in_a_scenario_does_not_lose_it():
    sabr = pricing.Vol(symbol="LC", model=pricing.Sabr(beta=1, rho=0, nu=0.5), vol=0.35)
    market = dataclasses.replace(BLACK, vols=[sabr])
    calls = CALLS | {"symbol": "LCH27"}
    found = risk(
        calls,
        curve("CL", DAYS[-3:], [-37, 60, 60]),
        market,
        confidence=0.5,
        scaling="none",
        vols="fixed",
    )
    assert found.value_at_risk == pytest.approx(10_000 * (97 + 60.3 - 62), rel=0.04)


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_every_product_has_a_figure_and_the_shares_add_up(model):
    market, settings = made_up_market(model), {"confidence": 0.95, "backtest_days": 3}
    found = pricing.book_value_at_risk(POSITIONS, market, HISTORY, **settings)
    assert found.commodities.shortfall_share.sum() == pytest.approx(found.expected_shortfall)
    is_gas = np.isin([symbol[:2] for symbol in POSITIONS.symbol], ["NG", "ON", "LN"])
    gas = {name: column[is_gas] for name, column in POSITIONS.columns().items()}
    alone = pricing.book_value_at_risk(gas, market, HISTORY, **settings).value_at_risk
    by_name = dict(zip(found.commodities.name, found.commodities.value_at_risk, strict=True))
    assert by_name["NG"] == pytest.approx(alone)
    with ThreadPoolExecutor(2) as executor:
        shuffled = history([ROWS[row] for row in np.random.default_rng(0).permutation(len(ROWS))])
        sent = pricing.book_value_at_risk(
            POSITIONS, market, shuffled, executor=executor, **settings
        )
    assert sent.scenarios.pnl.tolist() == found.scenarios.pnl.tolist()
    assert sent.backtest.value_at_risk.tolist() == found.backtest.value_at_risk.tolist()


def test_a_fridays_figure_has_the_weekends_decay():
    friday = made_up_market("black", days=1)
    rows = curve("CL", business_days(3, datetime.date(2027, 1, 8)), [60] * 3)
    found = risk(CALLS, rows, friday, confidence=0.5, vols="fixed")
    assert found.horizon_date == "2027-01-11"
    assert found.scenarios.pnl == pytest.approx(
        [pricing.book_scenarios(CALLS, friday, {"days": 3}).pnl.item()] * 2
    )


def test_later_days_weekend_fills_repeats_and_other_products_change_nothing():
    crude = [row for row in ROWS if row["symbol"].startswith("CL")]
    later = curve("CL", [datetime.date(2027, 1, 8)], [6000])
    saturdays = [
        row | {"date": row["date"] + datetime.timedelta(1)}
        for row in crude
        if row["date"].weekday() == 4
    ]
    other = curve("NG", DAYS[::9], np.full(14, 300))
    assert (
        risk(LONG, crude + later + saturdays + crude[:9] + other).value_at_risk
        == risk(LONG, crude).value_at_risk
    )


def test_worst_days_reach_back_before_the_vols_and_beyond_the_window():
    levels = 60 + np.random.default_rng(0).normal(size=121)
    levels[5:] += 25
    rows = curve("CL", DAYS, levels) + smiles("LO", DAYS[-41:], np.full(41, 21))
    found = risk(CALLS, rows, confidence=0.95)
    assert (len(found.scenarios.pnl), found.worst_days.date[0].item()) == (40, DAYS[5])
    assert "LO starts only on" in causes(found)["short_history"]
    with pytest.raises(
        pricing.InvalidInputError, match=r"40 daily moves.*needs 100.*vols to fixed"
    ):
        risk(CALLS, rows)


def test_a_flat_book_needs_no_history_of_what_it_has_closed():
    closed = {"symbol": "NGH27", "quantity": [3, -3]}
    assert risk(closed, curve("CL", DAYS, np.full(121, 60))).value_at_risk == 0


def test_one_commoditys_holiday_does_not_make_a_spread_an_outright():
    levels = 60 + np.cumsum(np.random.default_rng(0).normal(size=121))
    brent = [row for row in curve("BZ", DAYS, levels + 4) if row["date"] not in DAYS[30::40]]
    spread = {"symbol": ["CLJ27", "BZJ27"], "quantity": [1, -1]}
    found = risk(spread, curve("CL", DAYS, levels) + brent, scaling="none")
    np.testing.assert_allclose(found.scenarios.pnl, np.zeros(117), atol=1e-9)


def test_vols_that_end_early_cost_the_futures_none_of_their_moves():
    levels = 60 + 0.1 * np.random.default_rng(0).normal(size=121)
    levels[-1] += 9
    rows = curve("CL", DAYS, levels) + smiles("LO", DAYS[:-3], np.linspace(20, 21, 118))
    found = risk(CALLS, rows)
    assert found.worst_days.date[0].item() == found.scenarios.date[-1].item() == DAYS[-1]


def test_a_product_keeps_its_own_vols_whatever_else_is_asked():
    rows = [row for row in ROWS if row["symbol"][:2] != "WA" or row["date"] >= DAYS[60]]
    puts = {"symbol": "WAH27", "quantity": -10, "is_call": False, "strike": 0}
    plain, tested = (risk(puts, rows, confidence=0.95, backtest_days=days) for days in (0, 40))
    assert plain.value_at_risk == tested.value_at_risk
    assert "borrowed_vols" not in causes(tested)


def test_repeats_fill_in_each_others_wings_in_either_order():
    bare = [{name: row[name] for name in ("date", "symbol", "atm")} for row in ROWS if "atm" in row]
    puts = CALLS | {"is_call": False, "strike": 50}
    figures = {risk(puts, rows).value_at_risk for rows in (ROWS, bare + ROWS, ROWS + bare)}
    assert len(figures) == 1


@pytest.mark.parametrize(("hour", "front_rank"), [(15, 1), (20, 0)])
def test_a_spread_has_risk_on_its_front_months_last_day(hour, front_rank):
    """Until it expires the front month has its own moves, and after that it has none."""
    days, rows, prices = business_days(121, datetime.date(2027, 1, 20)), [], {}
    for day in days:
        for rank, symbol in enumerate(live("CL", day, 4), start=1):
            prices[symbol] = prices.get(symbol, 60) + 0.02 / rank
            rows.append({"date": day, "symbol": symbol, "price": prices[symbol]})
    market = dataclasses.replace(BLACK, valuation_time=f"2027-01-20T{hour}:00:00Z")
    found = risk({"symbol": ["CLG27", "CLH27"], "quantity": [1, -1]}, rows, market, scaling="none")
    np.testing.assert_allclose(found.scenarios.pnl, 20 - 10 if front_rank else -20)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            [
                row
                for row in ROWS
                if row["date"] != DAYS[60] or row["symbol"] not in live("CL", DAYS[60], 2)
            ],
            "beyond_ranks",
        ),
        (curve("CL", DAYS, 75 + np.sin(np.arange(121))), "market_has_moved"),
        (curve("CL", DAYS, 60 + np.sin(np.minimum(np.arange(121), 110))), "still_history"),
        (
            curve(
                "CL", DAYS, 60 + np.sin(np.arange(121)) * np.where(np.arange(121) == 118, 30, 0.1)
            ),
            "large_scaling",
        ),
    ],
)
def test_a_figure_that_may_mislead_says_why(rows, cause):
    assert cause in causes(risk(LONG, rows, confidence=0.95))
    assert not risk(LONG, ROWS, confidence=0.95).warnings


def changed(symbol, day, **values):
    return [row | values if (row["symbol"], row["date"]) == (symbol, day) else row for row in ROWS]


def scaled(code, name, factor):
    return [
        row | {name: row[name] * factor, "put_10": None} if row["symbol"].startswith(code) else row
        for row in ROWS
    ]


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (
            [*ROWS, {"date": DAYS[-2], "symbol": "clh7", "price": 1}],
            "CLH27 on 2027-01-06 has two prices",
        ),
        (
            changed("CLH27", DAYS[-2], price=6010),
            "CLH27 on 2027-01-06 has 6010, which is in other units",
        ),
        (changed("CLH27", DAYS[-2], price=6.01), "CLH27 on 2027-01-06 has 6.01, after"),
        (changed("CLK27", DAYS[-2], price=16.1), "CLK27 on 2027-01-06 has 16.1.*no such move"),
        (
            [
                row
                for row in ROWS
                if "atm" in row
                or row["date"] > DAYS[-4]
                or row["symbol"] in live("CL", row["date"], 1)
                or row["symbol"] in live("CL", DAYS[DAYS.index(row["date"]) + 1], 1)
            ],
            "CLH27 is month 2.*beyond",
        ),
        (changed("CLH27", DAYS[-1], price=0), "CLH27 on 2027-01-07 has 0, after"),
        (scaled("CL", "price", 0.01), "CLG27 .* on 2027-01-07, which is in other units"),
        (changed("LOH27", DAYS[-2], atm=0.35), "LOH27 on 2027-01-06 has 0.35, after"),
        (scaled("LO", "atm", 1 / 60), "LOG27 .* no plausible normal vol"),
        (changed("LOH27", DAYS[-2], atm=None, price=2), "LOH27 on 2027-01-06 has no atm"),
        (
            [row for row in ROWS if row["date"] not in DAYS[-4:-2]],
            "between 2026-12-31 and 2027-01-06, so CLG27",
        ),
        ([row for row in ROWS if row["date"] in DAYS[::2]], "2 days' move for one"),
        (
            [row for row in ROWS if row["date"] < DAYS[-6]],
            "CL ends on 2026-12-29.*not today's risk",
        ),
        (curve("CL", DAYS, np.full(121, 60), months=1), "never taken across a roll"),
        (
            [
                row
                for row in ROWS
                if row["symbol"] in live("CL", row["date"], 5)[2:] or "atm" in row
                if row["symbol"] != "CLH27"
            ],
            "CLH27 is month 2",
        ),
    ],
)
def test_bad_history_is_refused_by_date_and_symbol(rows, complaint):
    with pytest.raises(pricing.InvalidInputError, match=complaint):
        risk(CALLS, rows)


def test_a_spread_is_refused_on_a_history_of_only_its_own_two_months():
    rows = curve("CL", DAYS, 60 + np.sin(np.arange(121)), months=9)
    own = [row for row in rows if row["symbol"] in ("CLG27", "CLH27")]
    spread = {"symbol": ["CLG27", "CLH27"], "quantity": [1, -1]}
    assert len(risk(spread, rows).scenarios.pnl) == 120
    with pytest.raises(pricing.InvalidInputError, match=r"CLG27 is month 1 .* add the months"):
        risk(spread, own)


def test_a_bank_holiday_or_a_late_file_is_only_warned_of():
    found = risk(CALLS, [row for row in ROWS if row["date"] not in (DAYS[50], *DAYS[-2:])])
    assert causes(found).keys() >= {"two_day_move", "history_behind"}


def test_a_backtest_that_is_too_long_is_refused_before_any_work():
    with pytest.raises(pricing.InvalidInputError, match="at most 20"):
        risk(LONG, ROWS, backtest_days=21)
    with pytest.raises(pricing.InvalidInputError, match="over the limit"):
        risk(POSITIONS, ROWS, backtest_days=20, max_work_seconds=0.1)


def test_basels_zones_in_250_days():
    zones = [tail.zone(count, 250, tail.tail_share(0.99)) for count in range(12)]
    assert zones == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    assert tail.zone(0, 1, tail.tail_share(0.99)) == "green"
