"""The workbench's store in Chromium: tabs, late replies, and what the browser keeps."""

import json

import pytest

from tests.support.browser import (
    CALLS,
    FLAT_MARKET,
    HEADER,
    NEXT_SETTLEMENTS,
    RESTORE_STORAGE,
    SAVE_STORAGE,
    STRADDLE,
    STRADDLE_VALUE,
    cells,
    crude_delta,
    drop,
    enter,
    expect_no_figures,
    hold_back,
    press,
    second_tab,
    shown,
    status,
    total,
    visit,
)
from tests.support.servers import ROOT

pytestmark = pytest.mark.system
RELEASED = ROOT / "tests/released"


def restore(page, server, kept):
    page.goto(f"{server.url}/health")
    page.evaluate(RESTORE_STORAGE, json.dumps(kept))
    page.goto(f"{server.url}/{kept['address']}")


def test_two_tabs_show_the_same_figures(straddle, server, expect):
    before = total(straddle, "Margin").inner_text()
    straddle.get_by_label("each option keeps").select_option("black")
    enter(straddle, "Vol range", "50%")
    enter(straddle, "CL range", "2")
    expect(cells(straddle, "ranges and rates", "CL").first).to_have_text("2")
    margin = total(straddle, "Margin").inner_text()
    assert margin != before
    other = second_tab(straddle, f"{server.url}/#book")
    expect(total(other, "Margin")).to_have_text(margin)
    expect(crude_delta(other)).to_have_text(crude_delta(straddle).inner_text())
    drop(other, {"later.csv": HEADER + "x,CLG27,1,,,"})
    expect(total(straddle, "Value")).to_have_text("0")


def test_two_tabs_follow_as_typed_positions_come_and_go(straddle, server, expect):
    tabs = [straddle, second_tab(straddle, f"{server.url}/#book")]
    press(straddle, "Remove mine.csv")
    straddle.get_by_text("Type or paste positions").click()
    for lots in range(1, 7):
        writer, remover = tabs[lots % 2 - 1], tabs[lots % 2]
        writer.locator("textarea").fill(f"CLG27 {lots}")
        expect(crude_delta(remover)).to_have_text(f"{lots}.00")
        remover.locator("textarea").fill("")
        for tab in tabs:
            expect_no_figures(tab, expect, "has no positions")


def test_trades_from_two_tabs_at_once_are_all_kept(straddle, server, expect):
    tabs = [second_tab(straddle, f"{server.url}/#chain?listed=LC") for _ in range(2)]
    for tab in tabs:
        expect(tab.locator(".quotes td button").first).to_be_visible()
    for tab in tabs:
        tab.locator(".quotes td button").evaluate_all("all => all.slice(0, 3).map(b => b.click())")
    expect(status(straddle)).to_contain_text("from Chain: 6")


def test_a_file_that_is_read_late_does_not_replace_a_newer_one(straddle, expect):
    slow = {"slow.csv": HEADER + "x,CLG27,7,,,"}
    release = hold_back(straddle, "book/read", lambda: drop(straddle, slow))
    expect_no_figures(straddle, expect, "Working")
    drop(straddle, {"fast.csv": HEADER + "x,CLG27,2,,,"})
    expect(shown(straddle, ".unread")).to_contain_text("fast.csv")
    release()
    expect(crude_delta(straddle)).to_have_text("2.00")


def test_a_late_report_does_not_replace_a_newer_one(straddle, expect):
    slow = {"slow.csv": HEADER + "x,CLG27,7,,,"}
    release = hold_back(straddle, "book/report", lambda: drop(straddle, slow))
    expect_no_figures(straddle, expect, "Working")
    drop(straddle, {"fast.csv": HEADER + "x,CLG27,2,,,"})
    expect(crude_delta(straddle)).to_have_text("2.00")
    release()
    expect(cells(straddle, "CL price ladder", "61").first).to_have_text("2,000")
    expect(crude_delta(straddle)).to_have_text("2.00")


def test_a_late_board_does_not_replace_a_newer_one(page, server, expect):
    page.goto(f"{server.url}/#chain")
    expect(status(page)).to_contain_text("made-up")
    release = hold_back(page, "market/select", lambda: enter(page, "CLG27", "50"))
    enter(page, "CLG27", "70")
    # In the money by 10, with little time value left.
    call = page.locator(".quotes tr:has(th:text-is('60')) td button").nth(1)
    expect(call).to_contain_text("10.")
    release()
    expect(page.locator("#chain-view [aria-busy=true]")).to_have_count(0)
    expect(call).to_contain_text("10.")


def test_a_slow_made_up_market_does_not_replace_the_users(page, server, expect):
    page.goto(f"{server.url}/#price")
    drop(page, {"calls.csv": CALLS})
    expect_no_figures(page, expect, "needs a market")
    release = hold_back(page, "market/read", lambda: press(page, "Use the made-up market"))
    drop(page, {"tuesday.csv": NEXT_SETTLEMENTS})
    expect(status(page)).to_contain_text("on tuesday.csv")
    release()
    expect(page.get_by_text("Its market changed while")).to_be_visible()
    expect(status(page)).to_contain_text("on tuesday.csv")


def test_a_busy_service_is_not_taken_for_a_book_with_no_margin(straddle, expect):
    straddle.route("**/v1/book/report", lambda request: request.fulfill(status=503), times=1)
    drop(straddle, {"later.csv": HEADER + "x,CLG27,1,,,"})
    press(straddle, "Try again")
    expect(cells(straddle, "ranges and rates", "CL").first).to_be_visible()


def test_a_button_that_gets_no_answer_says_so(book, expect):
    visit(book, "Chain")
    book.route("**/v1/chains/sample", lambda request: request.abort(), times=1)
    press(book, "made-up chain")
    expect(book.get_by_text("The service did not answer")).to_be_in_viewport()
    press(book, "made-up chain")
    expect(status(book)).to_contain_text("made-up-chain.csv")
    expect(book.get_by_text("The service did not answer")).to_have_count(0)


def test_one_failed_reading_of_the_storage_loses_nothing(straddle, expect):
    straddle.add_init_script("""
        const { transaction } = IDBDatabase.prototype;
        IDBDatabase.prototype.transaction = () => {
            IDBDatabase.prototype.transaction = transaction;
            throw new Error("busy");
        };""")
    straddle.reload()
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)


def test_what_a_later_release_kept_is_named_and_left_whole(straddle, server, expect):
    kept = json.loads(straddle.evaluate(SAVE_STORAGE))
    kept["records"]["desk"]["format"] += 1
    restore(straddle, server, kept)
    expect(straddle.get_by_text("A later release has stored this book")).to_be_in_viewport()
    assert json.loads(straddle.evaluate(SAVE_STORAGE))["records"] == kept["records"]


def test_an_old_bookmark_undoes_no_later_setting(straddle, server, expect):
    bookmark = f"{server.url}/#book?dynamics=black"
    second_tab(straddle, bookmark)
    dynamics = straddle.get_by_label("each option keeps")
    expect(dynamics).to_have_value("black")
    dynamics.select_option("normal")
    tab = second_tab(straddle, bookmark)
    expect(total(tab, "Value")).to_have_text(STRADDLE_VALUE)
    expect(tab.get_by_label("each option keeps")).to_have_value("normal")


def test_a_book_that_the_browser_lost_is_named_and_has_no_figures(straddle, server, expect):
    kept = json.loads(straddle.evaluate(SAVE_STORAGE))
    restore(straddle, server, kept | {"records": {}})
    expect_no_figures(straddle, expect, "does not have mine.csv; flat.json")
    drop(straddle, {"mine.csv": STRADDLE, "flat.json": FLAT_MARKET})
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)


def test_a_browser_that_stores_nothing_says_so_before_and_after_a_reload(page, server, expect):
    page.add_init_script("indexedDB.open = () => { throw new Error('refused'); }")
    page.goto(f"{server.url}/#book")
    drop(page, {"mine.csv": STRADDLE, "flat.json": FLAT_MARKET})
    expect(total(page, "Value")).to_have_text(STRADDLE_VALUE)
    expect(page.get_by_text("could not store your latest changes")).to_be_in_viewport()
    page.reload()
    expect_no_figures(page, expect, "could not be restored")


def test_a_book_that_is_cleared_leaves_nothing_in_the_browser(straddle, expect):
    straddle.on("dialog", lambda question: question.accept())
    press(straddle, "Clear, and open the sample")
    expect(status(straddle)).to_contain_text("made-up sample")
    kept = straddle.evaluate(SAVE_STORAGE)
    assert list(json.loads(kept)["records"]) == ["desk"]
    assert "mine.csv" not in kept


def test_what_release_0_3_kept_opens_whole_with_the_figures_that_it_showed(page, server, expect):
    """That release's own page wrote this storage, and showed these figures."""
    restore(page, server, json.loads((RELEASED / "0.3.0/browser.json").read_text()))
    for tab in (page, second_tab(page, f"{server.url}/#book")):
        expect(status(tab)).to_contain_text("(odd.csv: 3; typed: 1; from Chain: 1) on monday.csv")
        expect(total(tab, "Value")).to_have_text("−5,127")
        expect(crude_delta(tab)).to_have_text("−0.60")
        expect(cells(tab, "Margin: the risk", "NG").first).to_have_text("−1,200")
        expect(cells(tab, "ranges and rates", "CL").first).to_have_text("7.5")
    page.reload()
    visit(page, "Chain")
    expect(status(page)).to_contain_text("monday.csv, LO")
    expect(page.locator("#chain-view").get_by_label("Rate", exact=True)).to_have_value("3%")
    assert "trades" not in json.loads(page.evaluate(SAVE_STORAGE))["records"]


def test_a_part_that_release_0_3_had_lost_is_still_named(page, server, expect):
    kept = json.loads((RELEASED / "0.3.0/browser.json").read_text())
    del kept["records"]["files"]
    restore(page, server, kept)
    expect_no_figures(page, expect, "does not have odd.csv")


def test_what_release_0_4_kept_opens_whole_with_the_figures_that_it_showed(page, server, expect):
    restore(page, server, json.loads((RELEASED / "0.4.0/browser.json").read_text()))
    book = "(odd.csv: 2; typed: 1; from Chain: 1) on crude.csv + gas.csv and 2 typed changes"
    expect(status(page)).to_contain_text(book)
    for title, figure in {"Value": "14,917", "Margin": "81,961", "Value at risk": "8,735"}.items():
        expect(total(page, title)).to_have_text(figure)
    expect(crude_delta(page)).to_have_text("−5.39")
    visit(page, "Chain")
    expect(page.get_by_label("LNG27 at the money")).to_have_value("2.5")
    expect(page.locator("#chain-view").get_by_label("Rate", exact=True)).to_have_value("3%")
