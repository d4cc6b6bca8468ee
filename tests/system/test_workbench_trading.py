"""Chain in Chromium: trades, and how a board's market comes to the book."""

import re

import pytest

import pricing
from tests.support.browser import (
    CALLS,
    CLIPPED,
    NEXT_SETTLEMENTS,
    SETTLEMENTS,
    STRADDLE_VALUE,
    call_cell,
    cells,
    download,
    drop,
    enter,
    hold_back,
    money,
    notice,
    open_product,
    press,
    second_tab,
    settlements_of,
    shown,
    status,
    total,
    visit,
)

pytestmark = pytest.mark.system


def ticket(page):
    return page.locator(".ticket")


@pytest.mark.parametrize("width", [1280, 390])
def test_a_large_trades_ticket_is_not_clipped(board, expect, width):
    board.set_viewport_size({"width": width, "height": 800})
    board.get_by_label("A click on a price").select_option("sell")
    board.get_by_label("Lots").fill("5000")
    call_cell(board, 65, "Settle").get_by_role("button").click()
    expect(ticket(board)).to_contain_text("Added −5,000")
    assert ticket(board).locator(".rows").evaluate_all(CLIPPED) == []


def test_a_click_adds_the_trade_and_shows_the_change_that_book_shows(board, expect):
    board.get_by_label("A click on a price").select_option("sell")
    board.get_by_label("Lots").fill("4")
    call_cell(board, 65, "Settle").get_by_role("button").click()
    expect(ticket(board)).to_contain_text("Added −4 LOG27 65 call at 0.55")
    delta_after = cells(board, "The book", "CL delta").nth(1).inner_text()
    margin_after = cells(board, "The book", "Margin").nth(1).inner_text()
    board.reload()
    visit(board, "Book")
    expect(status(board)).to_contain_text("calls.csv: 1; from Chain: 1")
    expect(cells(board, "Greeks by month", "All CL").nth(1)).to_have_text(delta_after)
    expect(total(board, "Margin")).to_have_text(margin_after)


def test_a_double_click_is_one_trade_and_any_trade_can_be_undone(board, expect):
    call_cell(board, 65, "Settle").get_by_role("button").dblclick()
    call_cell(board, 60, "Settle").get_by_role("button").click()
    expect(ticket(board)).to_contain_text("Added +1 LOG27 60 call")
    expect(ticket(board).get_by_role("listitem")).to_have_count(2)
    press(board, "Undo +1 LOG27 65 call")
    expect(ticket(board).get_by_role("listitem")).to_contain_text(["60 call"])


def test_a_bid_sells_unless_it_is_zero_and_a_chain_with_no_product_asks_for_one(chain, expect):
    drop(chain, {"bare.csv": pricing.sample_chain()})
    expect(status(chain)).to_contain_text("bare.csv")
    chain.get_by_label("Show all strikes").check()
    expect(chain.locator(".quotes td:text-is('0.00')").first).to_be_attached()
    assert chain.locator(".quotes button:text-is('0.00')").count() == 0
    chain.locator("[title='Sell at this bid'] button").nth(10).click()
    ticket(chain).get_by_role("button", name="LC", exact=True).click()
    expect(ticket(chain)).to_contain_text("Added −1 LCM30")
    visit(chain, "Book")
    expect(status(chain)).to_contain_text("1 position on LC from bare.csv")


@pytest.mark.parametrize("undoes", [True, False])
@pytest.mark.parametrize("opens_sample_chain", [True, False])
def test_nothing_made_up_stays_when_a_real_chain_is_traded(
    chain, expect, undoes, opens_sample_chain
):
    if opens_sample_chain:
        press(chain, "made-up chain")
        expect(status(chain)).to_contain_text("made-up-chain.csv")
    chain.locator(".quotes td button").first.click()
    expect(ticket(chain)).to_contain_text("Added to the made-up book")
    if undoes:
        press(chain, "Undo")
    open_product(chain, expect, "tuesday.csv", NEXT_SETTLEMENTS, "LO")
    call_cell(chain, 65, "Price").get_by_role("button").click()
    expect(ticket(chain)).to_contain_text("Added +1 LOG27 65 call")
    visit(chain, "Book")
    expect(status(chain)).to_contain_text("Your book: 1 position on tuesday.csv")


def test_a_market_that_came_with_a_trade_goes_once_that_is_undone(chain, expect):
    for name, text in {"monday.csv": SETTLEMENTS, "tuesday.csv": NEXT_SETTLEMENTS}.items():
        open_product(chain, expect, name, text, "LO")
        call_cell(chain, 65, "Price").get_by_role("button").click()
        expect(ticket(chain)).to_contain_text(f"market is now {name}")
        press(chain, "Undo")


def test_a_price_of_another_day_asks_which_day_the_book_is_on(board, expect):
    open_product(board, expect, "tuesday.csv", NEXT_SETTLEMENTS, "LO")
    call_cell(board, 65, "Price").get_by_role("button").click()
    expect(ticket(board)).to_contain_text("This price is of 2026-12-22")
    press(board, "Move the book")
    expect(ticket(board)).to_contain_text("Added +1")
    visit(board, "Book")
    expect(status(board)).to_contain_text("on tuesday.csv, as of 2026-12-22")


def test_a_made_up_price_stays_out_of_the_users_book(straddle, expect):
    visit(straddle, "Chain")
    press(straddle, "made-up chain")
    expect(status(straddle)).to_contain_text("made-up-chain.csv")
    straddle.locator(".quotes td button").first.click()
    expect(ticket(straddle)).to_contain_text("The book was not changed")
    visit(straddle, "Book")
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)


def test_the_ticket_does_not_say_added_when_the_browser_stored_nothing(board, expect):
    board.evaluate("() => { IDBObjectStore.prototype.put = () => { throw new Error('full'); }; }")
    call_cell(board, 65, "Settle").get_by_role("button").click()
    expect(ticket(board).get_by_role("heading").first).to_contain_text("Not stored: +1 LOG27")
    board.reload()
    expect(notice(board)).to_contain_text("does not have a trade from Chain")


def test_one_product_takes_the_chains_surface_and_the_others_keep_theirs(board, expect):
    enter(board, "LOG27 at the money", "25")
    richer = SETTLEMENTS.replace("LO,2027-02,call,65,0.55", "LO,2027-02,call,65,0.56")
    open_product(board, expect, "later.csv", richer, "LO")
    # The book's market has another rate.
    board.get_by_text("How to read later.csv").click()
    enter(board, "Rate", "9%")
    enter(board, "LOH27 at the money", "30")
    expect(board.get_by_role("button", name="Remove 1 typed change")).to_be_visible()
    press(board, "Use this surface")
    expect(shown(board, ".standing > span")).to_contain_text("The book follows")
    visit(board, "Book")
    expect(total(board, "Value")).to_have_text(money(-20 * 560))
    expect(board.locator(".edits")).to_contain_text("Not applied to this market. At the money")
    market = pricing.load_market(download(board, "Save the market"))
    assert {symbol[:2] for symbol in market.settlements.symbol} == {"AO", "LN", "LO", "WA"}
    assert pricing.market_smiles(market, "LOH27").atm[0] == pytest.approx(30)


def test_a_trade_that_the_book_cannot_value_is_not_added(straddle, expect):
    visit(straddle, "Chain")
    open_product(straddle, expect, "tuesday.csv", NEXT_SETTLEMENTS, "LO")
    call_cell(straddle, 65, "Price").get_by_role("button").click()
    press(straddle, "Keep the book’s market")
    expect(ticket(straddle)).to_contain_text(re.compile("not changed.*LOG27"))
    visit(straddle, "Book")
    expect(total(straddle, "Value")).to_have_text(STRADDLE_VALUE)


def test_a_slow_trade_does_not_put_its_market_over_one_that_came_meanwhile(chain, server, expect):
    open_product(chain, expect, "monday.csv", SETTLEMENTS, "LO")
    release = hold_back(
        chain, "book/report", call_cell(chain, 65, "Price").get_by_role("button").click
    )
    other = second_tab(chain, f"{server.url}/#book")
    drop(other, {"calls.csv": CALLS, "tuesday.csv": NEXT_SETTLEMENTS})
    expect(status(other)).to_contain_text("1 position on tuesday.csv")
    release()
    expect(ticket(chain)).to_contain_text("The book was not changed")
    expect(status(other)).to_contain_text("1 position on tuesday.csv")


def test_a_theo_from_before_a_typed_change_is_not_traded(board, expect):
    release = hold_back(board, "market/mark", lambda: enter(board, "LOG27 at the money", "40"))
    call_cell(board, 65, "Theo").get_by_role("button").click()
    release()
    expect(ticket(board)).to_contain_text("The board has moved")
    expect(board.locator("#chain-view [aria-busy=true]")).to_have_count(0)
    theo = call_cell(board, 65, "Theo")
    theo.get_by_role("button").click()
    expect(ticket(board)).to_contain_text(f"Added +1 LOG27 65 call at {float(theo.inner_text()):g}")


def use_surface(page, expect):
    press(page, "Use this surface")
    expect(shown(page, ".standing > span")).to_contain_text("The book follows")


def test_two_surfaces_of_one_day_are_both_kept_before_there_are_positions(chain, expect):
    for name, products in {"crude.csv": ("CL", "LO"), "gas.csv": ("NG", "LN")}.items():
        drop(chain, {name: settlements_of(*products)})
        expect(status(chain)).to_contain_text(name)
        use_surface(chain, expect)
    visit(chain, "Book")
    drop(chain, {"both.csv": CALLS + "y,LNG27,10,call,4,"})
    expect(total(chain, "Value")).to_have_text(money(-20 * 550 + 10 * 1570))


def test_a_surface_leaves_a_settled_future_as_it_was(chain, expect):
    for name, text in {
        "a.csv": SETTLEMENTS,
        "b.csv": SETTLEMENTS.replace(",60.1", ",60.3"),
    }.items():
        open_product(chain, expect, name, text, "LO")
        use_surface(chain, expect)
    expect(chain.get_by_label("CLG27", exact=True)).to_have_value("60.1")


def test_marks_before_and_during_a_surfaces_move_to_the_book_are_kept(board, expect):
    open_product(board, expect, "later.csv", SETTLEMENTS.replace("65,0.55", "65,0.56"), "LO")
    enter(board, "LOG27 at the money", "30")
    expect(board.get_by_role("button", name="Remove 1 typed change")).to_be_visible()
    release = hold_back(board, "market/price", lambda: press(board, "Use this surface"))
    press(board, "Use this surface")
    enter(board, "LOH27 at the money", "25")
    release()
    visit(board, "Book")
    expect(status(board)).to_contain_text("with LO from later.csv and 2 typed changes")


def test_another_tabs_mark_during_a_surfaces_move_to_the_book_is_kept(board, server, expect):
    open_product(board, expect, "later.csv", SETTLEMENTS.replace("65,0.55", "65,0.56"), "LO")
    other = second_tab(board, f"{server.url}/#chain")
    expect(status(other)).to_contain_text("later.csv, LO")
    release = hold_back(board, "market/price", lambda: press(board, "Use this surface"))
    enter(other, "LOH27 at the money", "25")
    expect(board.get_by_role("button", name="Remove 1 typed change")).to_be_visible()
    release()
    visit(board, "Book")
    expect(status(board)).to_contain_text("with LO from later.csv and 1 typed change")


def test_a_surface_that_replaces_a_typed_day_brings_its_own(board, expect):
    visit(board, "Book")
    board.get_by_text("Type a price, vol or fixing").click()
    board.locator("[name='edit.kind']").select_option("time")
    enter(board, "Time", "2026-12-22T19:30:00Z")
    expect(status(board)).to_contain_text("as of 2026-12-22")
    visit(board, "Chain")
    open_product(board, expect, "later.csv", SETTLEMENTS.replace("65,0.55", "65,0.56"), "LO")
    board.on("dialog", lambda question: question.accept())
    use_surface(board, expect)
    visit(board, "Book")
    expect(status(board)).to_contain_text("on later.csv, as of 2026-12-21")
