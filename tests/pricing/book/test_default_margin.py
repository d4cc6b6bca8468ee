"""A book's margin where ranges and rates are left out."""

import dataclasses
import math

import numpy as np
import pytest

import pricing
from tests.support.books import MODEL_NAMES, chosen, made_up_market, made_up_positions

TWO_DAYS = 2.33 * math.sqrt(2 / 252)
PRICES = {"CLG27": 60, "CLH27": 59.8, "CLJ27": 59.7, "CLZ27": 59, "HOH27": 2.2, "BZH27": 64}
SIX_DOLLARS = {"name": "CL", "scan": {"price_range": 6}}


def market(prices=PRICES, time="2026-12-21T15:00:00Z", model="bachelier", **vols):
    entries = [pricing.Vol(symbol=symbol, model=model, vol=vol) for symbol, vol in vols.items()]
    futures = {"symbol": [*prices], "price": [*prices.values()]}
    return pricing.Market(valuation_time=time, futures=futures, vols=entries)


def book(*lines):
    """Each line is a symbol and a quantity, and for an option its type and its strike."""
    symbol, quantity, is_call, strike = zip(
        *((*line, None, None)[:4] for line in lines), strict=True
    )
    return pricing.Positions(symbol=symbol, quantity=quantity, is_call=is_call, strike=strike)


def only(positions, on, *entries, **settings):
    (commodity,) = pricing.book_margin(positions, on, entries, **settings).commodities
    return commodity


@pytest.mark.parametrize("price", [60, 0, -37.63])
def test_a_range_is_two_days_at_99_percent_at_any_price(price):
    found = only(book(("CLG27", 2)), market({"CLG27": price}, LC=90))
    assert found.requirement == pytest.approx(2000 * TWO_DAYS * 90)
    assert found.used.vol_range_relative == 0.25
    assert found.used.defaults == [
        "price_range",
        "vol_range_relative",
        "short_option_rate",
        "calendar_spread_rate",
    ]


def test_a_month_with_no_option_takes_the_nearest_months_vol():
    held = book(("CLZ27", 1), ("CLG27", 1), ("CLH27", 1), ("CLJ27", 1))
    found = only(held, market(LCG27=30, LCJ27=24, LOG27=31, LO2F27=50, WA=2))
    assert found.used.month == ["CLG27", "CLH27", "CLJ27", "CLZ27"]
    assert found.used.price_range / TWO_DAYS == pytest.approx([31, 31, 24, 24])


@pytest.mark.parametrize(
    ("on", "vol"),
    [
        (market(WA=2), 0.35 * 60),
        (market(AO=45), 45),
        (market(LO2F27=50), 50),
        # Black's vol of a price near zero is no guide to its moves.
        (market({"CLH27": 0.05}, model="black", LC=1.5), 0.35 * 60 / 2),
        (market({"CLH27": 5}, model="black", LC=0.35), 0.35 * 60 / 2),
    ],
)
def test_with_no_monthly_option_the_range_follows_other_options_or_the_usual_vol(on, vol):
    assert only(book(("CLH27", 1)), on).requirement == pytest.approx(1000 * TWO_DAYS * vol)


def test_a_future_with_no_vol_at_all_needs_its_range(tmp_path):
    (tmp_path / "own.toml").write_text(
        '[products.PW]\nkind = "future"\ncalendar = "nymex"\nday = 1\ncontract_size = 5\ntick = 1'
    )
    terms = book(("PWH27", 1)), market({"PWH27": 40})
    with pytest.raises(pricing.InvalidInputError, match="give PW a scan with price_range"):
        only(*terms, products=tmp_path / "own.toml")


def test_with_default_ranges_black_is_scanned_through_zero_at_its_normal_vol():
    puts = book(("LCH27", -10, "put", 8))
    near_zero = market({"CLH27": 10}, model="black", LC=4)
    found = only(puts, near_zero)
    assert 3 * found.used.price_range[0] > 10
    given = {"name": "CL", "scan": {"price_range": found.used.price_range[0]}}
    assert found.loss == pytest.approx(only(puts, near_zero, given, dynamics="normal").loss)
    with pytest.raises(pricing.InvalidInputError, match="outside_model_domain"):
        only(puts, near_zero, given)


@pytest.mark.parametrize("price", [0, 0.05, -3])
def test_a_share_of_a_price_near_zero_is_refused_without_a_minimum(price):
    terms = book(("CLG27", 1)), market({"CLG27": price, "CLH27": 0}, LC=90)
    with pytest.raises(pricing.InvalidInputError, match="price_range_minimum"):
        only(*terms, {"name": "CL", "scan": {"price_range_relative": 0.1}})
    floored = {"name": "CL", "scan": {"price_range_relative": 0.1, "price_range_minimum": 5}}
    assert only(*terms, floored).requirement == 5000


@pytest.mark.parametrize(
    ("lines", "ranges"),
    [
        ([("CLG27", 100), ("CLH27", -100)], 100),
        ([("CLG27", -100), ("CLZ27", 100)], 100 * 10**0.5),
        ([("CLG27", 100), ("CLH27", -200), ("CLJ27", 100)], 100 * 2**0.5),
        ([("CLG27", 100), ("MCLH27", -300)], 30),
        ([("CLG27", 100), ("CLZ27", 100)], 0),
    ],
)
def test_a_calendar_spread_is_charged_its_share_of_the_range(lines, ranges):
    found = only(book(*lines), market(), SIX_DOLLARS)
    assert found.calendar_charge == pytest.approx(0.16 * 6000 * ranges)


def test_a_rate_of_zero_is_used_as_it_is():
    entry = SIX_DOLLARS | {"calendar_spread_rate": 0, "short_option_rate": 0}
    held = book(("CLG27", 100), ("CLZ27", -100), ("LCG27", -100, "call", 300))
    assert only(held, market(LC=20), entry).requirement == pytest.approx(0, abs=1e-6)


def test_far_short_calls_are_charged_a_hundredth_of_the_range():
    found = only(book(("LCG27", -1000, "call", 300)), market(LC=20), SIX_DOLLARS)
    assert found.requirement == pytest.approx(60_000)


@pytest.mark.parametrize(("hedge", "spreads"), [(50, 0), (0, 50), (-50, 100)])
def test_spread_options_net_with_the_futures_that_hedge_them(hedge, spreads):
    short_spread = ("WAG27", 50, "put", 0.25), ("WAG27", -50, "call", 0.25)
    held = book(*short_spread, ("CLG27", hedge), ("CLH27", -hedge))
    found = only(held, market(WA=1.5), SIX_DOLLARS)
    assert found.calendar_charge == pytest.approx(960 * spreads, abs=1e-6)


def test_a_straddle_on_a_spread_is_charged_for_its_gamma_though_it_has_no_delta():
    on = market({"CLG27": 60.25, "CLH27": 60}, WA=1.5)
    straddle = book(("WAG27", -50, "put", 0.25), ("WAG27", -50, "call", 0.25))
    (loss,) = -pricing.book_scenarios(straddle, on, {"spread_move": 0.96}).pnl
    assert only(straddle, on, SIX_DOLLARS).calendar_charge == pytest.approx(loss)


@pytest.mark.parametrize(("symbol", "spread"), [("BVH27", -4.2), ("CHH27", 42 * 2.2 - 59.8)])
def test_an_option_on_two_commodities_is_scanned_once_on_its_own_spread(symbol, spread):
    on = market(BV=7, CH=7)
    found = only(book((symbol, -10, "call", round(spread))), on)
    option = pricing.Options(
        forward=spread,
        strike=round(spread),
        is_call=True,
        valuation_time=on.valuation_time,
        expiry_time=pricing.contract_terms(symbol).expiry_time,
    )
    scan = pricing.Scan(price_range=7 * TWO_DAYS, vol_range_relative=0.25)
    arrays = pricing.risk_arrays("bachelier", option, vol=7, scan=scan, contract_size=1000)
    assert (found.name, found.loss) == (symbol[:2], pytest.approx(-10 * arrays.loss[0]))


def test_an_exercised_crack_is_futures_that_net_with_its_hedges_and_is_paid_for_once():
    on = market(time="2027-02-19T19:30:00Z")
    held = book(("CHH27", 1, "call", 30), ("HOH27", -1), ("CLH27", 1))
    figures = pricing.book_margin(held, on).columns()
    assert figures["scan_risk"] == pytest.approx([0, 0], abs=1e-6)
    assert figures["net_option_value"].sum() == pytest.approx(1000 * (42 * 2.2 - 59.8 - 30))


def test_one_future_is_credited_no_more_than_its_own_range():
    held = book(("LCH27", -100, "call", 60), ("LCH27", -100, "put", 60), ("HOH27", 1))
    credits = [
        {"commodities": ["cl", "HO"], "ratio": [1, 1], "rate": 0.8},
        {"commodities": ["CL", "NG"], "ratio": [1, 1], "rate": 0.8},
    ]
    hedge = -1 if pricing.book_value(held, market(LC=20)).commodities.delta[0] > 0 else 1
    held = dataclasses.replace(held, quantity=[-100, -100, hedge])
    crude = pricing.book_margin(held, market(LC=20), [SIX_DOLLARS], credits=credits).commodities[0]
    assert crude.credit == pytest.approx(4800)


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_margin_scales_with_the_book_and_ignores_its_order_and_flat_positions(model):
    positions, on = made_up_positions(5), made_up_market(model)
    requirement = pricing.book_margin(positions, on).requirement
    doubled = chosen(positions, np.tile(np.arange(40)[::-1], 2))
    assert pricing.book_margin(doubled, on).requirement == pytest.approx(2 * requirement)

    is_april = np.char.endswith(positions.symbol.astype(str), "J27")
    held, flat = np.flatnonzero(~is_april), np.flatnonzero(is_april)
    padded = chosen(positions, np.concatenate([held, flat, flat]))
    padded.quantity[-len(flat) :] *= -1
    expected = pricing.book_margin(chosen(positions, held), on).requirement
    assert pricing.book_margin(padded, on).requirement == pytest.approx(expected)


def test_positions_own_vols_size_the_range_where_the_market_has_none():
    calls = dataclasses.replace(book(("LCH27", -10, "call", 60)), vol=120)
    assert only(calls, market(LC=None)).used.price_range == pytest.approx(TWO_DAYS * 120)


def test_a_range_from_old_vols_is_warned_of_though_no_option_is_held():
    old = pricing.Vol(symbol="LO", model="bachelier", vol=20, as_of="2026-08-01T15:00:00Z")
    found = pricing.book_margin(book(("CLH27", 1)), dataclasses.replace(market(), vols=[old]))
    assert [warning.cause for warning in found.warnings] == ["stale_vols"]


def test_long_spread_options_are_never_charged_more_than_they_are_worth():
    found = only(book(("WAG27", 100, "put", 0.1)), market(WA=0.8), SIX_DOLLARS)
    assert found.risk == pytest.approx(found.net_option_value)


@pytest.mark.parametrize(("symbol", "other"), [("CHH27", "HOH27"), ("BVH27", "BZH27")])
def test_futures_that_hedge_an_option_on_two_commodities_offset_it(symbol, other):
    """A long call and a short put are long the spread, which is long diesel or short Brent."""
    side = 1 if other == "HOH27" else -1
    on = market(CH=15, BV=4)

    def risk(spreads, crude_spreads=None):
        crude = -side * (spreads if crude_spreads is None else crude_spreads)
        options = (symbol, 100, "call", 10), (symbol, -100, "put", 10)
        held = book(*options, (other, side * spreads), ("CLH27", crude))
        figures = pricing.book_margin(held, on).columns()
        return figures["scan_risk"].sum() + figures["calendar_charge"].sum()

    assert risk(-100) == pytest.approx(0, abs=1e-3)
    assert risk(-50) == pytest.approx(risk(0) / 2)
    assert risk(100) > 2 * risk(0)
    # One leg alone is an outright position.
    assert risk(0, crude_spreads=-100) > risk(0)


def test_a_credit_for_a_product_that_has_no_scan_of_its_own_is_refused():
    credit = {"commodities": ["WA", "CL"], "ratio": [1, 1], "rate": 0.5}
    with pytest.raises(pricing.InvalidInputError, match="WA is scanned with its commodity"):
        only(book(("WAG27", 1, "put", 0)), market(WA=1), credits=[credit])
