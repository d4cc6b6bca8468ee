"""A book's report: its ladders, breakevens and extremes, held to payoffs worked out by hand."""

import dataclasses
import math

import numpy as np
import pytest

import pricing
from tests.support.books import MODEL_NAMES, PRICES, made_up_market, made_up_positions

# Every made-up position has expired by then.
LONG_AFTER = 400


def market(price=60.0, vol=20.0, **other_futures):
    futures = {"CLG27": price} | other_futures
    return pricing.Market(
        valuation_time="2026-12-21T15:00:00Z",
        rate=0.04,
        futures=pricing.Futures(symbol=[*futures], price=[*futures.values()]),
        vols=[
            pricing.Vol(symbol="LC", model=pricing.Bachelier(), vol=vol),
            pricing.Vol(symbol="WA", model=pricing.Bachelier(), vol=1.5),
            pricing.Vol(symbol="BV", model=pricing.Bachelier(), vol=4),
        ],
    )


def traded(*lines):
    """Each line is a symbol, lots, a type, a strike and a trade price."""
    names = "symbol", "quantity", "option_type", "strike", "trade_price"
    return pricing.Positions(**dict(zip(names, zip(*lines, strict=True), strict=True)))


def ladders(positions, on=None, **settings):
    report = pricing.book_report(positions, on or market(), profit_from="trade_price", **settings)
    return report.ladders


@pytest.mark.parametrize(
    ("lines", "breakevens", "worst", "best"),
    [
        ([(1, "call", 60, 2), (1, "put", 60, 3)], [55, 65], -5000, math.inf),
        ([(-1, "call", 45, 17), (-1, "put", 45, 3)], [25, 65], -math.inf, 20_000),
        ([(1, "call", 55, 7), (-2, "call", 60, 3.5), (1, "call", 65, 1)], [56, 64], -1000, 4000),
        # A price has no floor, so a short put's loss has no bound.
        ([(-1, "put", 10, 0.5)], [9.5], -math.inf, 500),
        ([(-1, "put", 0, 3), (1, "put", -200, 1)], [-2], -198_000, 2000),
        # A costless collar makes nothing between its strikes.
        ([(1, "call", 65, 1), (-1, "put", 55, 1)], [55, 65], -math.inf, math.inf),
        # It touches zero, and does not cross.
        ([(1, "call", 60, 0), (1, "put", 60, 0)], [], 0, math.inf),
        ([(1, "call", 60, 2), (-1, "call", 60, 2)], [], 0, 0),
        # The premium of a far option is lost in rounding.
        ([(-1, "put", -150, 1e-30)], [-150], -math.inf, 0),
        # It crosses at a strike.
        ([(2, "call", 60, 1), (-1, "put", 60, 2)], [60], -math.inf, math.inf),
        # Tenths of lots do not sum to 0 in doubles.
        ([(0.1, "call", 60, 2), (0.2, "call", 60, 2), (-0.3, "call", 62, 1)], [61], -300, 300),
    ],
)
def test_a_structure_has_its_known_breakevens_and_extremes(lines, breakevens, worst, best):
    (ladder,) = ladders(traded(*(("LCG27", *line) for line in lines)))
    assert ladder.breakevens.tolist() == pytest.approx(breakevens)
    assert (ladder.worst_at_expiry, ladder.best_at_expiry) == pytest.approx((worst, best))


def test_a_far_straddle_breaks_even_on_both_sides_in_its_own_future_and_in_the_first():
    straddle = traded(("LCZ27", -1, "call", 45, 5.758), ("LCZ27", -1, "put", 45, 6))
    (ladder,) = ladders(straddle, market(41.9, vol=10, CLZ27=44.0))
    assert (ladder.future, ladder.first_future) == ("CLZ27", "CLG27")
    assert ladder.future_breakevens == pytest.approx([33.242, 56.758])
    assert ladder.breakevens == pytest.approx([33.242 - 2.1, 56.758 - 2.1])
    assert ladder.prices[0] < 33.242 < 56.758 < ladder.prices[-1]


@pytest.mark.parametrize("strike", [-5, -150, -20_000, 900])
def test_a_ladder_goes_beyond_the_books_farthest_strike(strike):
    (ladder,) = ladders(traded(("LCG27", -1, "put", strike, 1), ("LCG27", 1, "call", 61, 1)))
    assert ladder.prices[0] < strike < ladder.prices[-1]
    assert len(ladder.move) < 20
    assert np.isfinite(ladder.pnl).all()


def test_a_ladder_goes_beyond_the_strike_of_an_average_that_is_mostly_fixed():
    days = pricing.load_products().contract("AOF27").fixings
    fixed = [str(fixing.date) for fixing in days[:-2]]
    late = dataclasses.replace(
        market(CLH27=60.0),
        valuation_time=f"{fixed[-1]}T23:00:00Z",
        vols=[pricing.Vol(symbol="AO", model=pricing.Bachelier(), vol=20)],
        fixings=[pricing.Fixings(product="CL", date=fixed, price=[60] * len(fixed))],
    )
    (ladder,) = ladders(traded(("AOF27", -1, "put", 48, 0)), late)
    assert ladder.move[0] < (48 - 60) * len(days) / 2
    assert ladder.at_expiry[0] < 0


@pytest.mark.parametrize(
    ("symbols", "holds"),
    [
        (["LCG27", "LCG27", "CLG27", "MCLG27"], [True]),
        # Each put is bare once the other has expired.
        (["LCG27", "LO1F27"], [False]),
        (["LCG27", "LCH27"], [False, False]),
        (["LCG27", "CLH27"], [False, False]),
        # A move of all months leaves a spread where it was.
        (["WAG27"], [False, True]),
    ],
)
def test_the_extremes_hold_on_any_path_only_if_all_settle_on_one_price_on_one_day(symbols, holds):
    options = [(None, None) if "CL" in symbol else ("put", 55) for symbol in symbols]
    lines = [(symbol, 1, *option, 1) for symbol, option in zip(symbols, options, strict=True)]
    on = market(CLH27=59.5)
    on.vols.append(pricing.Vol(symbol="LO1", model=pricing.Bachelier(), vol=20))
    assert [ladder.holds_on_any_path for ladder in ladders(traded(*lines), on)] == holds


def test_a_spread_ladder_goes_beyond_the_spreads_strike():
    _, ladder = ladders(traded(("WAG27", -1, "put", -8, 0.01)), market(CLH27=59.5))
    assert ladder.move[0] < -8.5
    assert ladder.breakeven_moves == pytest.approx([-8.51])
    assert ladder.worst_at_expiry == -math.inf


def test_an_option_on_two_commodities_is_in_the_ladders_of_both():
    call = traded(("BVH27", 1, "call", -4, 1))
    crude, brent = ladders(call, market(CLH27=60.0, BZH27=64.5))
    assert (crude.commodity, brent.commodity) == ("CL", "BZ")
    assert crude.breakeven_moves == pytest.approx([1.5])
    assert brent.breakeven_moves == pytest.approx([-1.5])


@pytest.mark.parametrize("price", [60.0, -37.63])
def test_a_ladder_through_zero_has_a_rung_there(price):
    settings = pricing.Ladders(through_zero=True, points=50)
    (ladder,) = ladders(traded(("CLG27", 1, None, None, price)), market(price), ladders=settings)
    assert 0 in ladder.prices[ladder.is_rung]
    assert ladder.prices[0] < 0 < ladder.prices[-1]
    assert ladder.is_rung.sum() < 20 < 50 < len(ladder.move)


def scenario_profits(positions, on, ladder, moves, days):
    """By `book_scenarios`, less what the other commodities' positions make as time passes."""
    name = "price_move" if ladder.kind == "price" else "spread_move"
    scenarios = pricing.Scenarios(**{name: moves}, days=days, commodity=ladder.commodity, grid=True)
    products = pricing.load_products()
    is_own = [
        products.contract(each).product.future == ladder.commodity for each in positions.symbol
    ]
    own = dataclasses.replace(positions, quantity=positions.quantity * is_own)
    return pricing.book_scenarios(own, on, scenarios, dynamics="normal").pnl


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize("seed", range(3))
def test_every_ladder_of_a_mixed_book_agrees_with_full_revaluation(model, seed):
    positions, on = made_up_positions(seed), made_up_market(model)
    report = pricing.book_report(positions, on, dynamics="normal")
    assert [each.commodity for each in report.ladders if each.kind == "price"] == ["CL", "NG", "BZ"]
    for ladder in report.ladders:
        days = [*ladder.days, LONG_AFTER]
        expected = scenario_profits(positions, on, ladder, ladder.move, days).reshape(-1, 4)
        assert np.column_stack([ladder.pnl, ladder.at_expiry]) == pytest.approx(expected, abs=0.01)

        grid = np.union1d(np.linspace(-300, 300, 601), np.linspace(-1, 1, 201))
        at_expiry = scenario_profits(positions, on, ladder, grid, LONG_AFTER)
        assert ladder.worst_at_expiry <= at_expiry.min() + 0.01
        assert ladder.best_at_expiry >= at_expiry.max() - 0.01
        crossings = np.diff(np.searchsorted(ladder.breakeven_moves, grid))
        assert (crossings % 2 == 1).tolist() == (np.diff(np.sign(at_expiry)) != 0).tolist()


def test_the_report_holds_the_value_and_the_margin_of_their_own_functions():
    positions, on = made_up_positions(0), made_up_market("spline")
    report = pricing.book_report(positions, on, [], dynamics="normal", greeks="black")
    assert report.value.theta == pricing.book_value(positions, on, dynamics="black").theta
    margin = pricing.book_margin(positions, on, dynamics="normal")
    assert report.margin.requirement == margin.requirement
    assert report.totals.value.sum() == pytest.approx(report.value.value)
    assert pricing.book_report(positions, on).margin is None


def test_relative_moves_are_shares_of_each_months_price():
    futures = pricing.Positions(symbol=["CLG27", "CLJ27"], quantity=[1, -2])
    settings = pricing.Ladders(price_move_relative=[-0.1, 0.5], days=0)
    ladder = pricing.book_report(futures, made_up_market("black"), ladders=settings).ladders[0]
    expected = np.array([-0.1, 0.5]) * 1000 * (PRICES["CLG27"] - 2 * PRICES["CLJ27"])
    assert ladder.pnl.ravel() == pytest.approx(expected)
    assert ladder.at_expiry == pytest.approx(expected)


def test_a_black_book_has_no_value_below_zero_but_still_has_a_payoff():
    puts = pricing.Positions(symbol="LCH27", quantity=-1, is_call=False, strike=-20)
    (ladder,) = pricing.book_report(puts, made_up_market("black")).ladders
    assert ladder.errors["outside_model_domain"].tolist() == [0]
    assert np.isnan(ladder.pnl[0]).all()
    assert ladder.at_expiry[0] == pytest.approx(1000 * (ladder.prices[0] + 20))
    assert ladder.future_breakevens == pytest.approx([-20])


def test_a_profit_from_trade_prices_needs_those_of_the_commodities_that_are_shown():
    positions = pricing.Positions(symbol=["CLG27", "NGH27"], quantity=1, trade_price=[59, None])
    on = made_up_market("black")
    with pytest.raises(pricing.InvalidInputError, match=r"row 1 \(NGH27\): .* trade_price"):
        ladders(positions, on)
    (ladder,) = ladders(positions, on, ladders=pricing.Ladders(commodity="mcl"))
    assert ladder.breakevens == pytest.approx([59])


def test_a_spread_with_no_trade_price_leaves_both_its_commodities_with_no_open_profit():
    positions = traded(("BVH27", 1, "call", -4, None), ("BZH27", 1, None, None, 64))
    report = pricing.book_report(positions, market(CLH27=60.0, BZH27=64.5))
    assert np.isnan(report.totals.open_profit).tolist() == [True, True]


def test_the_route_gives_null_for_no_bound_and_a_margin_only_if_asked(client):
    put = {"symbol": "LCG27", "quantity": -1, "option_type": "put", "strike": 10, "trade_price": 1}
    book = {"market": market().to_dict(), "positions": put, "profit_from": "trade_price"}
    reply = client.post("/v1/book/report", json=book).json()
    (ladder,) = reply["ladders"]
    assert (ladder["worst_at_expiry"], ladder["best_at_expiry"]) == (None, 1000)
    assert ladder["breakevens"] == pytest.approx([9])
    assert reply["margin"] is None
    with_margin = client.post("/v1/book/report", json=book | {"commodities": []}).json()
    assert with_margin["margin"]["requirement"] > 0

    too_many = {"price_move": [*range(2000)], "days": [*range(2000)]}
    refusal = client.post("/v1/book/report", json=book | {"ladders": too_many}).json()
    assert refusal["faults"][0]["field"] == "ladders"


def test_a_shared_scan_fills_only_what_the_entries_leave_out():
    positions = pricing.Positions(symbol=["CLG27", "NGH27", "BZJ27"], quantity=1)
    entries = [pricing.Charges(name="CL", scan=pricing.Scan(price_range=6))]
    shared = pricing.Scan(price_range_relative=0.1, vol_range_relative=0.2)
    margin = pricing.book_margin(positions, made_up_market("black"), entries, scan=shared)
    assert [each.requirement for each in margin.commodities] == pytest.approx([6000, 3250, 6400])
    assert {each.used.vol_range_relative for each in margin.commodities} == {0.2}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scan": pricing.Scan(price_range=6)}, "give commodities too"),
        ({"commodities": [], "scan": pricing.Scan(extreme_multiple=2)}, "only ranges"),
        ({"ladders": {"price_move": 1, "through_zero": True}}, "not both"),
        ({"ladders": {"commodity": "HO"}}, "one of the book's"),
        ({"ladders": {"price_move": []}}, "at least one"),
        ({"ladders": {"price_move": 1, "price_move_relative": 0.1}}, "not both"),
        ({"ladders": {"days": range(90_000)}, "max_work_seconds": 20}, "ladders are over"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(settings, words):
    with pytest.raises(pricing.InvalidInputError, match=words):
        pricing.book_report(made_up_positions(0), made_up_market("black"), **settings)
