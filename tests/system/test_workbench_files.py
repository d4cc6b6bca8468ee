"""Opening files in Book, in Chromium: faults, options, several files, and the next day."""

from functools import partial

import pytest

import pricing
from tests.support.browser import (
    CALLS,
    FLAT_MARKET,
    HEADER,
    NEXT_SETTLEMENTS,
    SETTLEMENTS,
    STRADDLE,
    STRADDLE_VALUE,
    cells,
    choose,
    crude_delta,
    drop,
    enter,
    expect_no_figures,
    money,
    press,
    second_tab,
    settlements_of,
    shown,
    status,
    total,
    visit,
)

pytestmark = pytest.mark.system
ODD = "What,Much\nCLG27,4"


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"mine.csv": STRADDLE}, "needs a market"),
        ({"flat.json": FLAT_MARKET}, "has no positions"),
        ({"notes.txt": "hello"}, "notes.txt: As positions"),
        ({"a.json": FLAT_MARKET, "b.json": FLAT_MARKET}, "one market"),
        ({"monday.csv": SETTLEMENTS, "tuesday.csv": NEXT_SETTLEMENTS}, "of different days"),
        (
            {"a.csv": SETTLEMENTS, "b.csv": SETTLEMENTS.replace("65,0.55", "65,0.7")},
            "LOG27 65 call",
        ),
        ({"a.csv": SETTLEMENTS, "b.csv": SETTLEMENTS.replace(",60.1", ",60.3")}, "CLG27 (60.1 and"),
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


def test_a_faulty_settlement_file_does_not_cost_the_good_ones(straddle, expect):
    tuesday = partial(settlements_of, text=NEXT_SETTLEMENTS)
    undated = tuesday("CL", "WA").replace("2026-12-22,", "").replace("Date,", "")
    files = {"crude.csv": tuesday("CL", "LO"), "gas.csv": tuesday("NG", "LN"), "wa.csv": undated}
    drop(straddle, files | {"calls.csv": CALLS})
    press(straddle, "Go on without it")
    expect(status(straddle)).to_contain_text("on crude.csv + gas.csv, as of 2026-12-22")


def test_one_settlement_files_option_is_not_used_for_the_one_beside_it(book, expect):
    gas = settlements_of("NG", "LN").replace("Settle", "Mine")
    drop(book, {"crude.csv": settlements_of("CL", "LO"), "gas.csv": gas})
    expect_no_figures(book, expect, "gas.csv")
    columns = book.locator(".unread").get_by_label("Columns")
    columns.fill("price:Mine")
    columns.press("Enter")
    expect_no_figures(book, expect, "only if they have the same options")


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
