"""The Book view's figures, in Chromium."""

import re

import pytest

import pricing
from app.commands.samples import SAMPLES
from tests.support.browser import (
    FLAT_MARKET,
    HEADER,
    SETTLEMENTS,
    STRADDLE,
    STRADDLE_PRICE,
    STRADDLE_VALUE,
    cells,
    download,
    drop,
    enter,
    money,
    notice,
    shown,
    status,
    total,
)

pytestmark = pytest.mark.system
HISTORY = (SAMPLES / "history.csv").read_text()


def test_dropped_files_give_the_librarys_value_and_so_does_the_saved_market(book, expect):
    held = HEADER + "oil,LOG27,-20,call,65,\ngas,LNH27,10,put,3,\n"
    drop(book, {"held.csv": held, "today.csv": SETTLEMENTS})
    expect(status(book)).to_contain_text("2 positions on today.csv")
    saved = download(book, "Save the market")
    positions = pricing.Positions(
        symbol=["LOG27", "LNH27"], quantity=[-20, 10], is_call=[True, False], strike=[65, 3]
    )
    expected = pricing.book_value(positions, pricing.load_market(saved))
    expect(total(book, "Value")).to_have_text(money(expected.value))
    gas_vega = cells(book, "Vega by month", "LNH27").nth(1)
    expect(gas_vega).to_have_text(money(expected.contracts.black_vega[1]))
    drop(book, {"saved.json": saved})
    expect(status(book)).to_contain_text("on saved.json")
    expect(total(book, "Value")).to_have_text(money(expected.value))


def test_a_straddle_breaks_even_at_its_strike_plus_and_minus_its_price(straddle, expect):
    # The gas option's decay must not move crude's breakevens.
    drop(straddle, {"more.csv": STRADDLE + "gas,LNG27,50,call,3.5,0.2"})
    expect(straddle.get_by_label("Ladders of").locator("option")).to_have_text(["CL", "NG"])
    note = straddle.locator(".ladder .note").first
    expect(note).to_contain_text(f"at {60 - STRADDLE_PRICE:.3f} and {60 + STRADDLE_PRICE:.3f}.")
    straddle.get_by_label("From trade prices").check()
    expect(note).to_contain_text(
        "at 56.27 and 63.73. The worst is −37,300, and the gain has no bound"
    )


def test_a_ladder_reaches_a_strike_far_below_zero(book, expect):
    drop(book, {"far.csv": HEADER + "x,LCG27,-1,put,-150,0.5", "flat.json": FLAT_MARKET})
    expect(status(book)).to_contain_text("1 position on")
    book.get_by_label("From trade prices").check()
    expect(book.locator(".ladder .note").first).to_contain_text("at −150.5. The loss has no bound")
    low, _ = book.locator(".ladder .chart").first.evaluate("n => n.layout.xaxis.range")
    assert low < -150


def test_a_book_keeps_its_value_when_its_margin_is_refused(straddle, expect):
    straddle.get_by_label("CL range").fill("0.01%")
    expect(total(straddle, "Margin")).to_have_text("No figure")
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)


def test_the_chart_opens_near_the_money_and_one_click_takes_it_through_zero(straddle, expect):
    expect(cells(straddle, "CL price ladder", "60").first).to_have_text("0")
    low, high = straddle.locator(".ladder .chart").first.evaluate("n => n.layout.xaxis.range")
    assert 40 < low < 60 < high < 80
    straddle.get_by_label("Through zero").check()
    payoff = 10_000 * (60 - STRADDLE_PRICE)
    expect(cells(straddle, "CL price ladder", "0").last).to_have_text(money(payoff))


def test_black_has_no_profit_below_zero_until_normal_vols_are_kept(book, expect):
    drop(book, {"gas.csv": HEADER + "x,LNG27,1,put,3.5,", "flat.json": FLAT_MARKET})
    expect(status(book)).to_contain_text("1 position on")
    book.get_by_label("Through zero").check()
    below_zero = cells(book, "NG price ladder", "−1.5").first
    expect(below_zero).to_have_text("–")
    expect(book.locator(".ladder .note").first).to_contain_text("Normal vols go through zero")
    book.locator("[name=dynamics]").select_option("normal")
    expect(below_zero).to_have_text(re.compile(r"4\d,\d{3}"))


def test_a_calendar_spread_shows_in_the_spread_ladder_and_not_the_price_ladder(book, expect):
    spread = HEADER + "near,CLG27,5,,,\nfar,CLH27,-5,,,"
    drop(book, {"spread.csv": spread, "flat.json": FLAT_MARKET})
    expect(cells(book, "CL spread ladder", "+1")).to_have_text(["5,000"])
    expect(cells(book, "CL price ladder", "70")).to_have_text(["0"])


def test_a_book_and_its_market_can_be_typed(book, expect):
    book.get_by_text("Type or paste positions").click()
    book.locator("[name='typed.typed']").fill("LCG27 10 call 60\nLCG27 10 put 60")
    book.get_by_text("Type a price, vol or fixing").click()
    edits = {
        "time": {"time": "2026-12-21T19:30:00Z"},
        "price": {"symbol": "clg27", "value": "60"},
        "normal": {"symbol": "LC", "value": "20"},
    }
    for kind, fields in edits.items():
        book.locator("[name='edit.kind']").select_option(kind)
        for name, text in fields.items():
            book.locator(f"[name='edit.{name}']").fill(text)
        book.get_by_role("button", name="Put it in the market").click()
    for _ in range(2):
        expect(total(book, "Value")).to_have_text(STRADDLE_VALUE)
        book.reload()
    book.locator("[name='typed.typed']").fill("LCG27 10 call 60\nXXG27 1")
    expect(notice(book)).to_contain_text("Line 2")


def test_ids_and_file_names_are_only_ever_text(book, expect):
    markup = "<img src=x onerror=boom()>"
    held = HEADER + f"{markup},CLG27,1,,,\n{markup},AAPL,1,,,"
    drop(book, {f"{markup}.csv": held, f"{markup}.json": FLAT_MARKET})
    expect(book.get_by_role("region", name="Blotter")).to_contain_text(markup)
    expect(book.locator(".cautions")).to_contain_text(f"Lines skipped in {markup}.csv: 1")
    assert book.locator("main img").count() == 0


def test_a_blotter_of_thousands_is_paged_filtered_and_sorted(book, expect):
    lines = [f"deal {row},LCG27,{row},call,{50 + row % 20}," for row in range(1, 5001)]
    drop(book, {"large.csv": HEADER + "\n".join(lines), "flat.json": FLAT_MARKET})
    rows = book.locator(".blotter tbody tr")
    expect(rows).to_have_count(100)
    book.get_by_role("button", name="Next").click()
    expect(rows.first).to_contain_text("deal 101")
    for _ in range(2):
        book.get_by_role("button", name="Lots").click()
    expect(rows.first).to_contain_text("deal 5000")
    book.get_by_label("Filter by").fill("deal 4321")
    expect(rows).to_have_count(1)


def test_accounts_and_settlements_are_shown_as_the_report_gives_them(book, expect):
    held = "account,symbol,quantity,type,strike\nOil,LOG27,-20,call,65\nGas,LNH27,10,put,3\n"
    drop(book, {"held.csv": held, "today.csv": SETTLEMENTS})
    calls = pricing.Positions(symbol="LOG27", quantity=-20, is_call=True, strike=65)
    alone = pricing.book_margin(calls, pricing.read_market(SETTLEMENTS).market)
    # The calls settled at 0.55, and are for 1,000 barrels each.
    expect(cells(book, "Accounts", "Oil").first).to_have_text("−11,000")
    expect(cells(book, "Accounts", "Oil").nth(4)).to_have_text(money(alone.requirement))
    price_range = alone.commodities[0].used.price_range[0]
    expect(cells(book, "ranges and rates", "CL").first).to_have_text(f"{price_range:.3g}*")
    expect(cells(book, "Settlements furthest", "LOG27 65 call").nth(1)).to_have_text("0.5500")
    expect(book.get_by_role("region", name="Blotter")).to_contain_text("Settled at")


def test_a_dropped_history_gives_the_librarys_value_at_risk_and_backtest(straddle, expect):
    expect(straddle.locator(".value-at-risk")).to_contain_text("needs a history")
    held = HEADER + "x,LOG27,-20,call,65,\ny,NGG27,2,,,\n"
    drop(straddle, {"held.csv": held, "today.csv": SETTLEMENTS, "past.csv": HISTORY})
    given = (
        pricing.read_positions(held).positions,
        pricing.read_market(SETTLEMENTS).market,
        pricing.read_history(HISTORY),
    )
    risk = pricing.book_value_at_risk(*given, backtest_days=100)
    expect(total(straddle, "Value at risk")).to_have_text(money(risk.value_at_risk))
    expect(total(straddle, "Backtest")).to_contain_text(f"{risk.backtest.exceptions} exception")
    enter(straddle, "Confidence", "95%")
    risk = pricing.book_value_at_risk(*given, confidence=0.95)
    expect(total(straddle, "Expected shortfall")).to_have_text(money(risk.expected_shortfall))


def test_a_history_with_no_vols_asks_before_it_holds_them_fixed(straddle, expect):
    futures = [line for line in HISTORY.splitlines() if not re.search(",(LO|LN|WA|AO)", line)]
    drop(straddle, {"futures.csv": "\n".join(futures)})
    expect(shown(straddle, ".value-at-risk > .notice")).to_contain_text("set “Vols” to fixed")
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)
    straddle.locator(".value-at-risk [name=vols]").select_option("fixed")
    expect(total(straddle, "Value at risk")).to_be_visible()
