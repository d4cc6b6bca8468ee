"""A board of listed options, and the part of a market that it needs."""

import dataclasses
import json

import numpy as np
import pytest

import pricing
from tests.support import markets
from tests.support.books import MODEL_NAMES, made_up_market, made_up_positions

EACH_MODEL = pytest.mark.parametrize("model", MODEL_NAMES)
POSITIONS = made_up_positions(3, 60)
ROWS = {name: getattr(POSITIONS, name) for name in ("symbol", "is_call", "strike")}
BLACK = made_up_market("black")


@pytest.fixture(scope="module")
def fitted():
    return markets.fit(markets.settlements(), are_settlements=True).market


@EACH_MODEL
@pytest.mark.parametrize("dynamics", ["model", "black"])
def test_a_row_is_one_unit_of_a_books_position(model, dynamics):
    market = made_up_market(model)
    board = pricing.market_price(market, ROWS, dynamics=dynamics)
    book = pricing.book_value(POSITIONS, market, dynamics=dynamics).positions
    lots = POSITIONS.quantity
    units = lots * pricing.contract_terms(POSITIONS.symbol).contract_size
    sizes = dict.fromkeys(["price", "normal_vol", "black_vol"], 1)
    sizes |= dict.fromkeys(["delta", "gamma", "black_delta"], lots)
    sizes |= dict.fromkeys(["theta", "normal_vega", "black_vega"], units)
    assert board.ok.all()
    for name, size in sizes.items():
        np.testing.assert_allclose(getattr(board, name) * size, getattr(book, name), rtol=1e-12)


def test_each_row_gets_the_first_fault_that_applies_and_the_others_stand():
    rows = [
        ("LOG27", True, 65, "ok"),
        ("XXG27", True, None, "unknown_symbol"),
        ("CLG27", True, 65, "unknown_symbol"),
        ("LOG7 C6500", False, None, "unknown_symbol"),
        ("LOG7 C6500", None, 64, "unknown_symbol"),
        ("LOG7 C6500", True, 65, "ok"),
        ("LOF27", True, None, "expired"),
        ("LOZ27", None, 60, "missing_value"),
        ("LOZ27", True, 60, "no_future"),
        ("MCOH27", True, 60, "no_vol"),
        ("AOF27", True, 60, "no_fixings"),
    ]
    symbol, is_call, strike, status = zip(*rows, strict=True)
    options = {"symbol": symbol, "is_call": is_call, "strike": strike}
    board = pricing.market_price(dataclasses.replace(BLACK, fixings=[]), options)
    assert tuple(board.status) == status
    assert np.isfinite(board.price).tolist() == board.ok.tolist()
    assert board.price[0] == board.price[5]
    assert board.forward[9] == 60.3


def test_a_model_with_no_price_below_zero_fails_only_its_own_rows():
    prices = np.array(BLACK.futures.price) - [98, 0, 0, 0, 0, 0]
    market = dataclasses.replace(BLACK, futures={"symbol": BLACK.futures.symbol, "price": prices})
    board = pricing.market_price(market, {"symbol": ["LOG7 P500", "LOH7 P5500", "WAG7 P-25"]})
    assert board.status.tolist() == ["outside_model_domain", "ok", "ok"]
    assert np.isnan([board.price[0], board.delta[0], board.normal_vega[0]]).all()


@EACH_MODEL
def test_the_vols_of_a_quote_at_the_price_are_the_rows_own(model):
    market = made_up_market(model)
    board = pricing.market_price(market, ROWS)
    quoted = pricing.market_price(market, ROWS | {"bid": board.price, "ask": -1.0})
    has_time_value = np.abs(board.delta) < 0.99
    vols = quoted.bid_normal_vol[has_time_value], board.normal_vol[has_time_value]
    np.testing.assert_allclose(*vols, rtol=1e-6)
    vols = quoted.bid_black_vol[has_time_value], board.black_vol[has_time_value]
    np.testing.assert_allclose(*vols, rtol=1e-6)
    assert np.isnan(quoted.ask_normal_vol).all()
    assert quoted.ok.all()


def test_quotes_need_no_vols_and_only_what_is_asked_for_is_given():
    bare = dataclasses.replace(BLACK, vols=[])
    row = {"symbol": "LOH27", "is_call": False, "strike": 70}
    row["bid"] = pricing.market_price(BLACK, row).price
    board = pricing.market_price(bare, row, fields=["bid_black_vol"])
    assert (board.bid_black_vol, board.price, *board.status) == (pytest.approx([0.35]), None, "ok")
    everything = pricing.market_price(bare, row)
    assert (everything.bid_black_vol, *everything.status) == (pytest.approx([0.35]), "no_vol")
    with pytest.raises(pricing.InvalidInputError, match="loss, which needs scan"):
        pricing.market_price(bare, row, fields=["loss"])


@pytest.mark.parametrize(
    ("symbol", "size", "rate", "exercise"),
    [
        ("LOH27", 1000, 0.04, "american"),
        ("LNJ27", 10_000, 0.04, "european"),
        ("BZOJ27", 1000, 0, "american"),
    ],
)
def test_a_risk_array_has_its_contracts_size_exercise_and_premium(symbol, size, rate, exercise):
    scan = pricing.Scan(price_range_relative=[0.1, 0.4], vol_range=[0.05, 2], lookahead=0.01)
    forward = pricing.market_price(BLACK, {"symbol": symbol}).forward
    rows = {"is_call": [True, False], "strike": forward * [1.1, 1.2]}
    board = pricing.market_price(BLACK, rows | {"symbol": symbol}, scan=scan)
    terms = {"forward": forward, "expiry": board.expiry, "rate": rate, "exercise": exercise}
    vol = 0.6 if symbol == "LNJ27" else 0.35
    arrays = pricing.risk_arrays("black", rows | terms, vol=vol, scan=scan, contract_size=size)
    np.testing.assert_allclose(board.loss, arrays.loss, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(board.composite_delta, arrays.composite_delta, rtol=1e-9)
    assert board.status.tolist() == arrays.status.tolist() == ["ok", "outside_model_domain"]


@pytest.mark.parametrize("of", ["futures", "average"])
def test_an_averages_risk_array_moves_the_fixings_that_are_still_to_come(of):
    market = dataclasses.replace(
        BLACK, vols=pricing.Vol(symbol="AO", model="black", vol=0.3, of=of)
    )
    row = {"symbol": "AOF27", "is_call": True, "strike": [60, 61]}
    board = pricing.market_price(market, row, scan={"price_range": 6, "vol_range_relative": 0.2})
    for loss, strike in zip(board.loss[:, 10], row["strike"], strict=True):
        held = row | {"strike": strike, "quantity": 1}
        up = pricing.book_scenarios(held, market, {"price_move": 6, "vol_factor": 1.2})
        assert -loss == pytest.approx(up.pnl.item(), rel=1e-9)


def test_a_spread_at_zero_has_no_relative_range_and_does_not_blank_the_board():
    market = dataclasses.replace(BLACK, futures={"symbol": ["CLH27", "CLJ27"], "price": [60, 60]})
    scan = {"price_range_relative": 0.1, "vol_range_relative": 0.2}
    board = pricing.market_price(market, {"symbol": ["WAH7 C25", "LOH7 C6500", None]}, scan=scan)
    assert board.status.tolist() == ["missing_value", "ok", "unknown_symbol"]
    assert np.isfinite(board.loss).all(axis=1).tolist() == [False, True, False]
    assert board.price[0] > 0
    assert pricing.select_market(market, "LOH7 C6500").market.futures.symbol == ["CLH27"]


def test_a_selected_market_gives_the_same_board_now_and_later(fitted):
    for symbol in ("LOM27", "LOU27", "LO1G27", "WAH27", "CHN27", "AOF27", "S3OG27", "CLZ27"):
        selected = pricing.select_market(fitted, symbol)
        forward = pricing.market_price(fitted, {"symbol": symbol}).forward
        row = (
            {"symbol": symbol}
            if symbol[:2] == "CL"
            else {"symbol": symbol, "is_call": True, "strike": forward + 0.1}
        )
        assert len(json.dumps(selected.market.to_dict())) < 4500
        assert len(selected.market.futures.symbol) <= 2
        for time in (markets.TIME, "2027-01-07T03:00:00Z"):
            whole, small = (
                pricing.market_price(dataclasses.replace(each, valuation_time=time), row)
                for each in (fitted, selected.market)
            )
            assert small.ok.all()
            for name in whole.columns().keys() - {"status"}:
                np.testing.assert_allclose(getattr(small, name), getattr(whole, name), rtol=1e-12)


def test_a_product_selects_all_its_months_and_may_keep_their_settlements(fitted):
    selected = pricing.select_market(fitted, ["LN", "XX", "LOF27"], keep_settlements=True)
    market = selected.market
    assert selected.status.tolist() == ["ok", "unknown_symbol", "expired"]
    assert {symbol[:2] for symbol in market.futures.symbol} == {"NG"}
    assert set(market.settlements.symbol) == {"LNH27", "LNJ27", "LNF28"}
    held = {"symbol": "LNJ27", "quantity": 3, "is_call": True, "strike": 3.25}
    assert pricing.book_value(held, selected).value == pricing.book_value(held, fitted).value
    assert pricing.select_market(fitted, "LN").market.settlements is None


def test_a_market_that_is_changed_in_place_is_not_taken_for_its_earlier_self():
    symbols, prices, settled = ["CLG27", "CLH27"], [60.0, 59.0], np.array([1.0])
    time = BLACK.valuation_time
    settlements = {
        "as_of": time,
        "symbol": "LOG27",
        "is_call": True,
        "strike": 60,
        "price": settled,
    }
    market = dataclasses.replace(
        BLACK, futures={"symbol": symbols, "price": prices}, settlements=settlements
    )
    held = {
        "symbol": ["LOG27", "CLG27"],
        "quantity": 1,
        "is_call": [True, None],
        "strike": [60, None],
    }
    assert pricing.book_value(held, market).positions.price.tolist() == [1, 60]
    symbols.reverse()
    settled[0] = 2
    assert pricing.book_value(held, market).positions.price.tolist() == [2, 59]
