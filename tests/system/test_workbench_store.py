"""The workbench's store in Chromium: files, days, tabs, late replies, and what is kept."""

import json

import pytest

import pricing
from tests.support.browser import (
    FLAT_MARKET,
    HEADER,
    NEXT_SETTLEMENTS,
    RESTORE_STORAGE,
    SAVE_STORAGE,
    SETTLEMENTS,
    STRADDLE,
    STRADDLE_VALUE,
    cells,
    choose,
    drop,
    enter,
    hold_back,
    money,
    notice,
    press,
    second_tab,
    settlements_of,
    shown,
    status,
    total,
    visit,
)
from tests.support.servers import ROOT

pytestmark = pytest.mark.system
RELEASED = ROOT / "tests/released"
CALLS = HEADER + "x,LOG27,-20,call,65,\n"
ODD = "What,Much\nCLG27,4"


def expect_no_figures(page, expect, reason):
    expect(notice(page)).to_contain_text(reason)
    expect(shown(page, ".card")).to_have_count(0)


def crude_delta(page):
    return cells(page, "Greeks by month", "All CL").nth(1)


def restore(page, server, kept):
    page.goto(f"{server.url}/health")
    page.evaluate(RESTORE_STORAGE, json.dumps(kept))
    page.goto(f"{server.url}/{kept['address']}")


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"mine.csv": STRADDLE}, "needs a market"),
        ({"flat.json": FLAT_MARKET}, "has no positions"),
        ({"notes.txt": "hello"}, "notes.txt: As positions"),
        ({"a.json": FLAT_MARKET, "b.json": FLAT_MARKET}, "one market"),
        ({"monday.csv": SETTLEMENTS, "tuesday.csv": NEXT_SETTLEMENTS}, "of different days"),
        ({"far.csv": HEADER + "far,CLZ29,1,,,", "flat.json": FLAT_MARKET}, "CLZ29"),
    ],
)
def test_the_sample_never_fills_a_gap_in_the_users_book(book, expect, files, reason):
    drop(book, files)
    expect_no_figures(book, expect, reason)


@pytest.mark.parametrize(
    ("bad", "good", "then"),
    [
        (HEADER + "x,XXG27,1,,,", FLAT_MARKET.replace("12-21", "12-22"), "2 positions on good.csv"),
        (
            NEXT_SETTLEMENTS.replace("Settle\n", "Unknown\n"),
            HEADER + "x,CLG27,1,,,",
            "1 position on flat",
        ),
    ],
    ids=["positions", "market"],
)
def test_an_error_stays_until_it_is_dealt_with(straddle, server, expect, bad, good, then):
    drop(straddle, {"bad.csv": bad})
    expect_no_figures(straddle, expect, "bad.csv")
    drop(straddle, {"good.csv": good})
    expect(shown(straddle, ".slots")).to_contain_text("good.csv")
    expect_no_figures(straddle, expect, "bad.csv")
    straddle.reload()
    expect_no_figures(straddle, expect, "bad.csv")
    expect_no_figures(second_tab(straddle, f"{server.url}/#chain"), expect, "bad.csv")
    press(straddle, "Go on without it")
    expect(status(straddle)).to_contain_text(then)


@pytest.mark.parametrize(
    "products", [[("CL", "LO"), ("NG", "LN")], [("CL", "NG"), ("LO",), ("LN",)]]
)
def test_settlement_files_that_come_together_make_one_market(book, expect, products):
    files = {f"{''.join(each)}.csv": settlements_of(*each) for each in products}
    drop(book, files | {"both.csv": CALLS + "y,LNG27,10,call,4,"})
    # They settled at 0.55 a barrel and 0.157 an MMBtu.
    expect(total(book, "Value")).to_have_text(money(-20 * 550 + 10 * 1570))
    book.reload()
    book.locator(".market").get_by_text("How to read it").click()
    enter(book, "Rate", "20%")
    expect(book.locator("#book-view .notes")).to_contain_text("The rates are from: given")
    expect(status(book)).to_contain_text(" + ".join(files))


def test_a_corrected_settlement_file_joins_the_market_that_it_came_with(book, expect):
    gas = settlements_of("NG", "LN")
    files = {"crude.csv": settlements_of("CL", "LO"), "gas.csv": gas.replace("Settle", "Unknown")}
    drop(book, files | {"both.csv": CALLS + "y,LNG27,10,call,4,"})
    expect_no_figures(book, expect, "gas.csv")
    drop(book, {"gas.csv": gas})
    expect(status(book)).to_contain_text("2 positions on crude.csv + gas.csv")


def test_a_symbol_may_be_typed_with_a_short_year(straddle, expect):
    straddle.get_by_text("Type a price, vol or fixing").click()
    straddle.get_by_label("Future", exact=True).fill("clg7")
    enter(straddle, "Price", "63")
    expect(cells(straddle, "Greeks by month", "CLG27").first).to_have_text("63")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_market_opens_as_windows_saves_it(book, expect, encoding):
    drop(book, {"mine.csv": STRADDLE})
    choose(book, "Open settlements or a market", "flat.json", FLAT_MARKET, encoding)
    expect(total(book, "Value")).to_have_text(STRADDLE_VALUE)


def test_a_faulty_positions_file_is_not_taken_for_a_market(straddle, expect):
    marks = "Date,Symbol,Quantity,Multiplier,Settle\n2026-12-22,CLG27,3,500,61\n"
    drop(straddle, {"marks.csv": marks})
    expect_no_figures(straddle, expect, "multiplier")


def test_a_file_is_read_with_no_option_that_was_not_given(straddle, expect):
    sent = []
    straddle.on("request", lambda request: sent.append(request.url))
    drop(straddle, {"today.csv": SETTLEMENTS})
    expect(shown(straddle, ".market")).to_contain_text("today.csv")
    visit(straddle, "Chain")
    drop(straddle, {"quotes.csv": pricing.sample_chain()})
    expect(status(straddle)).to_contain_text("quotes.csv")
    readings = {url.split("/v1/")[1] for url in sent if "/read" in url and "book/" not in url}
    assert readings == {"market/read", "chains/read"}


def test_a_files_options_are_its_own(straddle, expect):
    for _ in range(2):
        choose(straddle, "Open a positions file", "odd.csv", ODD)
        expect_no_figures(straddle, expect, "odd.csv")
        columns = straddle.locator(".unread").get_by_label("Columns")
        columns.fill("symbol:What,quantity:Much")
        columns.press("Enter")
        expect(crude_delta(straddle)).to_have_text("4.00")
    drop(straddle, {"mine.csv": STRADDLE})
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)


def test_a_corrected_file_is_added_to_those_that_it_came_with(straddle, expect):
    drop(straddle, {"one.csv": HEADER + "x,CLG27,1,,,", "two.csv": ODD})
    expect_no_figures(straddle, expect, "two.csv")
    drop(straddle, {"two.csv": HEADER + "y,CLG27,4,,,"})
    expect(crude_delta(straddle)).to_have_text("5.00")


def test_a_file_that_is_opened_again_after_a_wrong_option_is_counted_once(straddle, expect):
    drop(straddle, {"one.csv": HEADER + "x,CLG27,1,,,", "two.csv": HEADER + "y,CLG27,4,,,"})
    expect(crude_delta(straddle)).to_have_text("5.00")
    straddle.locator(".positions").get_by_text("How to read it").last.click()
    enter(straddle, "Columns", "symbol:Nowhere")
    expect_no_figures(straddle, expect, "two.csv")
    drop(straddle, {"two.csv": HEADER + "y,CLG27,6,,,"})
    expect(crude_delta(straddle)).to_have_text("7.00")


def test_a_market_that_follows_a_wrong_option_takes_nothing_that_was_typed(book, expect):
    drop(book, {"positions.csv": CALLS, "settlements.csv": SETTLEMENTS})
    visit(book, "Chain")
    enter(book, "CLG27", "70")
    visit(book, "Book")
    expect(status(book)).to_contain_text("1 typed change")
    book.locator(".market").get_by_text("How to read it").click()
    enter(book, "Rate", "high")
    expect_no_figures(book, expect, "settlements.csv")
    drop(book, {"settlements.csv": NEXT_SETTLEMENTS})
    expect(status(book)).to_contain_text("on settlements.csv, as of 2026-12-22")


def test_what_was_typed_over_the_sample_is_kept_at_hand(book, expect):
    visit(book, "Chain")
    enter(book, "CLG27", "70")
    expect(book.get_by_role("button", name="Remove 1 typed change")).to_be_visible()
    visit(book, "Book")
    drop(book, {"mine.csv": STRADDLE, "flat.json": FLAT_MARKET})
    expect(total(book, "Value")).to_have_text(STRADDLE_VALUE)
    press(book, "Apply it again")
    expect(cells(book, "Greeks by month", "CLG27").first).to_have_text("70")


def test_nothing_that_was_typed_on_monday_applies_on_tuesday(book, expect):
    drop(book, {"positions.csv": CALLS, "settlements.csv": SETTLEMENTS})
    expect(status(book)).to_contain_text("as of 2026-12-21")
    book.locator(".market").get_by_text("How to read it").click()
    enter(book, "Valuation date", "2026-12-21")
    enter(book, "Rate", "20%")
    expect(book.locator("#book-view .notes")).to_contain_text("The rates are from: given")
    visit(book, "Chain")
    enter(book, "CLG27", "70")
    enter(book, "LOG27 at the money", "35")
    book.locator(".quotes td button").first.click()
    expect(book.locator(".ticket")).to_contain_text("Added")
    visit(book, "Book")
    expect(status(book)).to_contain_text("2 typed changes")

    drop(book, {"positions.csv": CALLS, "settlements.csv": NEXT_SETTLEMENTS})
    expect(status(book)).to_contain_text("on settlements.csv, as of 2026-12-22")
    press(book, "Remove 1 trade")
    market = pricing.read_market(NEXT_SETTLEMENTS).market
    tuesday = pricing.book_value(pricing.read_positions(CALLS).positions, market)
    expect(total(book, "Value")).to_have_text(money(tuesday.value))
    expect(total(book, "Decay")).to_have_text(money(tuesday.decay))
    press(book, "Apply it again")
    expect(cells(book, "Greeks by month", "CLG27").first).to_have_text("70")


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
