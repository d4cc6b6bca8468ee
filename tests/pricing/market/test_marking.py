"""Smiles at five points, and marks of them."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import pricing
from pricing.market.skew import PLACES, POINTS
from tests.support import markets
from tests.support.books import MODEL_NAMES, made_up_market

EACH_MODEL = pytest.mark.parametrize("model", MODEL_NAMES)
EACH_VOL_MODEL = pytest.mark.parametrize("vol_model", ["normal", "black"])
SPLINE = made_up_market("spline")
BARE = dataclasses.replace(SPLINE, vols=[])


def five(market, symbol, vol_model="normal"):
    smiles = pricing.market_smiles(market, symbol, vol_model=vol_model)
    return np.array([getattr(smiles, point).item() for point in POINTS])


def calls(market, symbol, strike):
    return pricing.market_price(market, {"symbol": symbol, "is_call": True, "strike": strike})


@EACH_MODEL
@EACH_VOL_MODEL
def test_the_wings_are_where_an_options_own_delta_is_10_and_25(model, vol_model):
    market = made_up_market(model)

    def vol_and_place(strike):
        row = calls(market, "LCJ27", strike)
        vol = getattr(row, f"{vol_model}_vol").item()
        deviation = vol * np.sqrt(row.expiry.item())
        if vol_model == "normal":
            return vol, ndtr((strike - 60.1) / deviation)
        return vol, ndtr(np.log(strike / 60.1) / deviation - deviation / 2)

    strikes = [brentq(lambda strike, d=d: vol_and_place(strike)[1] - d, 35, 95) for d in PLACES]
    strikes[2] = 60.1
    expected = [vol_and_place(strike)[0] for strike in strikes]
    np.testing.assert_allclose(five(market, "LCJ27", vol_model), expected, rtol=1e-9)


def test_by_default_the_smiles_are_those_that_were_fitted():
    fitted = markets.fit(markets.settlements(["LC", "WA", "AO"]))
    expected = [code + month for code in ("LC", "WA", "AO") for month in markets.QUOTED[code][3]]
    assert sorted(pricing.market_smiles(fitted).symbol) == sorted(expected)
    asked = pricing.market_smiles(fitted, ["WAH27", "CLG27", "x", "LNH27"], vol_model="black")
    assert asked.status.tolist() == ["outside_model_domain", *["unknown_symbol"] * 2, "no_vol"]


@EACH_MODEL
@EACH_VOL_MODEL
@pytest.mark.parametrize("symbol", ["LOH27", "LNJ27", "AOF27"])
def test_a_marked_smile_has_its_vols_and_no_arbitrage(model, vol_model, symbol):
    market = made_up_market(model)
    wanted = five(market, symbol, vol_model) * [1.25, 1.16, 1.1, 1.07, 1.08]
    marks = dict(zip(POINTS, wanted, strict=True)) | {"symbol": symbol}
    marked = pricing.mark_market(market, marks, vol_model=vol_model).market
    saved = pricing.load_market(marked.to_dict())
    np.testing.assert_allclose(five(saved, symbol, vol_model), wanted, rtol=1e-6)
    forward = pricing.market_smiles(market, symbol).forward
    price = calls(saved, symbol, forward * np.linspace(0.5, 1.6, 300)).price
    assert np.diff(price).max() <= 0
    assert np.diff(price, 2).min() > -1e-9
    others = ["LOG27", "LCH27", "ONH27", "AOG27"], [60, 60, 3, 60]
    assert calls(saved, *others).price.tolist() == calls(market, *others).price.tolist()


def test_what_a_mark_leaves_out_stays_as_it_was():
    before = five(SPLINE, "LOH27")
    fly = (before[1] + before[3]) / 2

    def after(**marks):
        return five(pricing.mark_market(SPLINE, {"symbol": "LOH27", **marks}), "LOH27")

    assert after(atm=before[2] + 2, put_10=None) == pytest.approx(before + 2)
    assert after(put_25=22.0) == pytest.approx([before[0], 22, *before[2:]])
    assert after(risk_reversal=-1) == pytest.approx(
        [before[0], fly + 0.5, before[2], fly - 0.5, before[4]]
    )


def test_a_mark_keeps_the_shape_between_and_beyond_its_points():
    strike = np.linspace(38, 84, 47)
    before = calls(SPLINE, "LCH27", strike)
    marked = pricing.mark_market(
        SPLINE, {"symbol": "LCH27", "put_10": five(SPLINE, "LCH27")[0] * 1.05}
    )
    change = calls(marked, "LCH27", strike).normal_vol / before.normal_vol
    assert change[strike > 60] == pytest.approx(1, abs=0.003)
    assert change[strike < 48] == pytest.approx(1.05, abs=0.015)

    scaled = dict(zip(POINTS, five(SPLINE, "LCH27") * 1.3, strict=True)) | {"symbol": "LCH27"}
    expected = calls(made_up_market("spline", vol_factor=1.3), "LCH27", strike).price
    found = calls(pricing.mark_market(SPLINE, scaled), "LCH27", strike).price
    np.testing.assert_allclose(found, expected, rtol=1e-7)


@EACH_MODEL
@EACH_VOL_MODEL
def test_marking_an_unchanged_smile_changes_no_price(model, vol_model):
    market, strike = made_up_market(model), np.linspace(30, 100, 71)
    smiles = pricing.market_smiles(market, ["LOH27", "AOG27"], vol_model=vol_model).columns()
    marks = {name: smiles[name] for name in ("symbol", *POINTS, "risk_reversal", "butterfly")}
    marked = pricing.mark_market(market, marks, vol_model=vol_model)
    for symbol in marks["symbol"]:
        expected = calls(market, symbol, strike).price
        np.testing.assert_allclose(calls(marked, symbol, strike).price, expected, rtol=0, atol=1e-4)


def test_a_brokers_run_makes_a_market_through_zero():
    run = {
        "symbol": ["WAG27", "LOH27", "AOG27"],
        "atm": [1.5, 21, 18],
        "risk_reversal": [-0.2, None, -1],
    }
    smiles = pricing.market_smiles(pricing.mark_market(BARE, run), run["symbol"])
    assert smiles.atm == pytest.approx(run["atm"])
    assert smiles.risk_reversal == pytest.approx([-0.2, 0, -1], abs=1e-6)
    assert smiles.butterfly == pytest.approx([0, 0, 0], abs=1e-6)
    flat = pricing.mark_market(BARE, {"symbol": "LOH27", "atm": 0.4}, vol_model="black")
    assert calls(flat, "LOH27", [40, 90]).black_vol.tolist() == [0.4, 0.4]


def test_a_marked_contract_loses_its_settlements_and_no_other_does():
    fitted = markets.fit(markets.settlements(["LC"]), are_settlements=True).market
    marked = pricing.mark_market(fitted, {"symbol": "lch7", "atm": 25}).market
    assert set(marked.settlements.symbol) == set(fitted.settlements.symbol) - {"LCH27"}
    held = {"symbol": ["LCH27", "LCM27"], "quantity": 1, "is_call": True, "strike": 60}
    before, after = (pricing.book_value(held, each).positions for each in (fitted, marked))
    assert (after.basis[0], after.price[1]) == (0, before.price[1])
    again = pricing.mark_market(marked, {"symbol": "LCH27", "atm": 26}).market
    assert len(again.vols) == len(marked.vols)


def test_a_weekly_with_no_vol_follows_its_monthly():
    marked = pricing.mark_market(SPLINE, {"symbol": "LOH27", "atm": 25, "risk_reversal": -1})
    assert five(marked, "LO1G27") == pytest.approx(five(marked, "LOH27"))
    (warning,) = calls(marked, "LO1G27", 60).warnings
    assert (warning.cause, warning.subjects) == ("follows_monthly", ("LO1G27 (LOH27)",))
    own = pricing.mark_market(marked, {"symbol": "LO1G27", "atm": 30})
    assert (five(own, "LO1G27")[2], five(own, "LOH27")[2]) == pytest.approx((30, 25))
    assert not calls(own, "LO1G27", 60).warnings


@pytest.mark.parametrize(
    ("marks", "vol_model", "complaint"),
    [
        ({"put_25": 5, "atm": 20, "call_25": 5}, "normal", "arbitrage"),
        ({"risk_reversal": -30}, "normal", "arbitrage"),
        ({"atm": 35}, "black", "atm is 35"),
        ({"atm": 0.35}, "normal", "atm is 0.35"),
        ({"symbol": "LNJ27", "atm": 0.6}, None, "looks like its Black vol"),
        ({"risk_reversal": -2}, "black", "must be above 0|no plausible"),
        ({"put_25": 22, "butterfly": 3}, "normal", "not both"),
        ({"symbol": "WAG27", "atm": 0.3}, "black", "no Black vol"),
        ({"symbol": "MCOH27", "risk_reversal": 1}, "normal", "give its atm"),
        ({"symbol": "LOZ27", "atm": 20}, "normal", "no price"),
        ({"symbol": "LO", "atm": 20}, "normal", "no listed option contract"),
        ({"symbol": ["LOH27", "LOH7"], "atm": 20}, "normal", "twice"),
    ],
)
def test_marks_that_cannot_be_right_are_refused(marks, vol_model, complaint):
    with pytest.raises(pricing.InvalidInputError, match=complaint):
        pricing.mark_market(SPLINE, {"symbol": "LOH27"} | marks, vol_model=vol_model)


def test_a_weekly_that_is_marked_where_it_stands_does_not_follow_its_marked_monthly():
    marks = {"symbol": ["LOH27", "LO1G27"], "atm": [30, 21]}
    marked = pricing.mark_market(SPLINE, marks)
    assert pricing.market_smiles(marked, marks["symbol"]).atm == pytest.approx([30, 21])


def test_a_normal_vol_that_looks_like_a_black_one_is_taken_once_it_is_said_to_be_normal():
    marked = pricing.mark_market(SPLINE, {"symbol": "LNJ27", "atm": 0.7}, vol_model="normal")
    assert five(marked, "LNJ27")[2] == pytest.approx(0.7)


def test_a_skew_that_leaves_the_far_wings_behind_is_warned_of():
    run = {"symbol": "LOH27", "atm": 0.35, "risk_reversal": -0.05, "butterfly": 0.01}
    humped, new = (
        pricing.mark_market(each, run, vol_model="black")
        for each in (made_up_market("black"), BARE)
    )
    assert [warning.cause for warning in humped.warnings] == ["kinked_smile"]
    assert not new.warnings
