"""Chain in Chromium: a file's fits, the board and its marks."""

import csv
import io
import json
import math
import re
import subprocess

import pytest

import pricing
from app.commands.samples import SAMPLES
from tests.support.browser import (
    CALLS,
    NEXT_SETTLEMENTS,
    SETTLEMENTS,
    call_cell,
    choose,
    download,
    drop,
    enter,
    flat_chain,
    hold_back,
    money,
    notice,
    open_product,
    press,
    second_tab,
    shown,
    status,
    total,
    visit,
)
from tests.support.servers import ROOT

pytestmark = pytest.mark.system
WTI = ROOT.parent / "shared/data/wti/wti_chain_2020-04-21.csv"


def test_the_sample_chain_shows_mass_below_zero_and_its_bad_quotes(chain, expect):
    press(chain, "made-up chain")
    expect(chain.get_by_text("% below zero")).to_be_visible()
    expect(chain.get_by_text("The bid is above the ask. −5 put")).to_be_visible()
    # No listed contract expires on this day, so it has a table and no board.
    chain.get_by_label("Expiry", exact=True).select_option("2031-04-16")
    expect(total(chain, "Forward")).to_have_text("27")


@pytest.mark.skipif(not WTI.exists(), reason="real quotes are not part of the repository")
def test_a_real_wti_chain_can_be_opened(chain, expect):
    chain.get_by_label("Open a chain file").set_input_files(WTI)
    expect(total(chain, "Forward")).to_contain_text("11.569")
    expect(chain.get_by_text("% below zero")).to_be_visible()
    expect(chain.locator("#chain-view [name=expiry] option")).to_have_count(9)


def test_a_files_text_is_only_ever_text(chain, expect):
    markup = "<img src=x onerror=boom()>"
    text = pricing.sample_chain() + f"2030-04-22,2030-05-16,{markup},1,1,1,1"
    choose(chain, "Open a chain file", f"it's {markup}.csv", text)
    expect(status(chain)).to_contain_text(markup)
    expect(chain.locator("#chain-view .notes")).to_contain_text(markup)
    assert chain.locator("main img").count() == 0
    command = chain.locator("#chain-view pre").first.text_content()
    words = subprocess.check_output(
        command.replace("curl", "printf '%s\\n'", 1), shell=True, text=True
    )
    assert words.splitlines()[-1] == f"@it's {markup}.csv"


def test_a_file_that_does_not_say_enough_hides_the_old_figures_and_asks_for_all(chain, expect):
    drop(chain, {"bare.csv": "type,strike,price\nC,1,2\nC,2,1.5"})
    expect(chain.locator("#chain-view .error")).to_have_count(3)
    expect(chain.locator(".quotes")).to_be_hidden()


def test_a_date_that_is_typed_for_one_file_does_not_apply_to_the_next(chain, expect):
    undated = pricing.sample_chain().replace("valuation_date", "other")
    for _ in range(2):
        drop(chain, {"undated.csv": undated})
        date = chain.locator("#chain-view").get_by_label("Valuation date")
        expect(date).to_have_accessible_description("The file has no such date. Enter it.")
        expect(date).to_have_value("")
        date.fill("2030-04-23")
        date.press("Tab")
        expect(status(chain)).to_contain_text("of 2030-04-23")


def test_what_is_typed_for_one_product_does_not_apply_to_the_next(chain, expect):
    open_product(chain, expect, "monday.csv", SETTLEMENTS, "LN")
    chain.get_by_text("How to read monday.csv").click()
    enter(chain, "Expiry date", "2027-01-26")
    enter(chain, "Rate", "9%")
    expiries = chain.locator("#chain-view [name=expiry] option")
    expect(expiries).to_have_text(["2027-01-26"])
    chain.locator("[name=listed]").select_option("LO")
    expect(expiries).to_have_text(["2027-01-14", "2027-02-17", "2027-03-17"])
    expect(chain.locator("#chain-view").get_by_label("Rate", exact=True)).to_have_value("")
    chain.locator("[name=listed]").select_option("LN")
    expect(expiries).to_have_text(["2027-01-26"])
    visit(chain, "Price")
    chain.reload()
    visit(chain, "Chain")
    expect(expiries).to_have_text(["2027-01-26"])


def test_an_unreadable_file_does_not_replace_the_chain(chain, expect):
    drop(chain, {"flat.csv": flat_chain()})
    expect(status(chain)).to_contain_text("flat.csv")
    for go_back in (chain.reload, lambda: press(chain, "Go back to flat.csv")):
        drop(chain, {"notes.txt": "hello"})
        expect(notice(chain)).to_contain_text("notes.txt could not be read")
        go_back()
        expect(status(chain)).to_contain_text("flat.csv")


def test_a_settlement_report_that_is_refused_whole_still_offers_its_products(chain, expect):
    lines = [
        "        FINAL POST-CLEARING PRICES AS OF 12/21/26 06:00 PM (CST)",
        "MTH/                 ---- DAILY ---                        PT",
        "STRIKE     OPEN      HIGH      LOW       LAST      SETT    CHGE",
        "LN FEB27 Made-up gas options CALL",
        "3500       ----      ----      ----      ----     .2500    UNCH",
        "LO FEB27 Made-up crude options CALL",
        "6000       ----      ----      ----      ----      2.10    UNCH",
    ]
    drop(chain, {"report.txt": "\n".join(lines)})
    expect(notice(chain).get_by_role("button")).to_contain_text(["LN", "LO"])


def test_black_vols_come_with_blacks_greeks(chain, expect):
    # At the money, Bachelier's delta is one half, and Black's is N(0.8 / 2) = 0.655.
    drop(chain, {"flat.csv": flat_chain()})
    expect(status(chain)).to_contain_text("flat.csv")
    expect(call_cell(chain, 60, "Delta")).to_have_text("0.50")
    chain.get_by_label("Vols and greeks").select_option("black")
    expect(call_cell(chain, 60, "Delta")).to_have_text("0.66")


@pytest.mark.parametrize(
    ("vols", "heading", "vega"),
    [
        ("normal", "vega_per_1_of_normal_vol", 1 / math.sqrt(2 * math.pi)),
        ("black", "vega_per_point_of_black_vol", 0.6 * math.exp(-0.08) / math.sqrt(2 * math.pi)),
    ],
)
def test_the_download_has_the_screens_vega_with_its_units_and_date(
    chain, expect, vols, heading, vega
):
    chain.get_by_label("Vols and greeks").select_option(vols)
    drop(chain, {"flat.csv": flat_chain()})
    expect(status(chain)).to_contain_text("flat.csv")
    expect(call_cell(chain, 60, "Vega")).to_have_text(f"{vega:.3f}")
    table = download(chain, "table as CSV")
    row = next(row for row in csv.DictReader(io.StringIO(table)) if row["strike"] == "60")
    assert float(row[heading]) == pytest.approx(vega, rel=1e-3)
    assert row["valuation_date"] == "2029-01-01"
    drop(chain, {"again.csv": table})
    expect(status(chain)).to_contain_text("again.csv: 38 quotes of 2029-01-01")


def test_the_download_has_the_expiries_that_are_not_on_the_board(chain, expect):
    press(chain, "made-up chain")
    expect(shown(chain, ".board-months")).to_be_visible()
    expect(status(chain)).to_contain_text("made-up-chain.csv")
    table = download(chain, "table as CSV")
    rows = list(csv.DictReader(io.StringIO(table)))
    assert len(rows) == len(pricing.read_chain(pricing.sample_chain()).strike)
    unlisted = next(row for row in rows if row["expiry_date"] == "2031-04-16")
    assert float(unlisted["forward"]) == pytest.approx(27, abs=0.01)
    drop(chain, {"again.csv": table})
    expect(status(chain)).to_contain_text(f"again.csv, LO: {len(rows)} quotes")


def test_a_downloaded_surface_has_its_forwards_and_gives_back_the_quotes(chain, expect):
    drop(chain, {"flat.csv": flat_chain()})
    expect(status(chain)).to_contain_text("flat.csv")
    surface = download(chain, "surface as JSON")
    slices = json.loads(surface)["slices"]
    call = pricing.Options(
        forward=slices["forward"], expiry=slices["expiry"], strike=60, is_call=True
    )
    (price,) = pricing.price(pricing.load_model(surface), call).price
    assert price == pytest.approx(60 * math.erf(0.4 / math.sqrt(2)), abs=1e-3)


def test_a_boards_surface_opens_as_a_market(board, expect):
    surface = download(board, "surface as JSON")
    visit(board, "Book")
    drop(board, {"surface.json": surface})
    expect(status(board)).to_contain_text("1 position on surface.json")


def test_a_typed_future_reprices_the_board_and_the_book(board, expect):
    market = pricing.read_market(SETTLEMENTS).market.to_dict()
    market["futures"]["price"][market["futures"]["symbol"].index("CLG27")] = 63
    calls = pricing.Positions(symbol="LOG27", quantity=-20, is_call=True, strike=65)
    expected = pricing.book_value(calls, pricing.load_market(market))
    # A pause in the typing is enough.
    board.get_by_label("CLG27", exact=True).fill("63")
    expect(call_cell(board, 65, "Theo")).to_have_text(f"{expected.positions.fitted_price[0]:.2f}")
    visit(board, "Book")
    expect(total(board, "Value")).to_have_text(money(expected.value))
    visit(board, "Chain")
    enter(board, "CLG27", "")
    expect(board.get_by_label("CLG27", exact=True)).to_have_value("60.1")


@pytest.mark.parametrize(
    ("vols", "typed", "marks"),
    [
        ("normal", {"at the money": "25"}, {"atm": 25}),
        (
            "normal",
            {"risk reversal": "-1", "butterfly": "0.4"},
            {"risk_reversal": -1, "butterfly": 0.4},
        ),
        ("black", {"at the money": "40"}, {"atm": 0.4}),
    ],
)
def test_the_smile_and_the_book_follow_a_mark(board, expect, vols, typed, marks):
    market = pricing.read_market(SETTLEMENTS).market
    marked = pricing.mark_market(
        market, pricing.SmileMarks(symbol="LOG27", **marks), vol_model=vols
    )
    calls = pricing.Positions(symbol="LOG27", quantity=-20, is_call=True, strike=65)
    expected = pricing.book_value(calls, marked.market)
    board.get_by_label("Vols and greeks").select_option(vols)
    expect(board.get_by_role("region", name=f"go back. {vols}")).to_be_visible()
    for name, text in typed.items():
        enter(board, f"LOG27 {name}", text)
    (vol,) = (
        100 * expected.positions.black_vol if vols == "black" else expected.positions.normal_vol
    )
    expect(call_cell(board, 65, "Theo vol")).to_have_text(f"{vol:.2f}")
    expect(shown(board, ".smile").get_by_text("Before your changes")).to_be_visible()
    visit(board, "Book")
    expect(total(board, "Value")).to_have_text(money(expected.value))


def test_a_mark_that_no_smile_can_have_is_refused_and_changes_nothing(board, expect):
    before = call_cell(board, 65, "Theo").inner_text()
    enter(board, "LOG27 butterfly", "-30")
    expect(board.locator(".refused-entry")).to_contain_text("This was not applied")
    expect(call_cell(board, 65, "Theo")).to_have_text(before)
    visit(board, "Book")
    expect(status(board)).to_contain_text("on monday.csv, as of")


def test_a_black_vol_that_is_refused_is_explained_in_the_boards_units(board, expect):
    board.get_by_label("Vols and greeks").select_option("black")
    expect(board.get_by_role("region", name="go back. black")).to_be_visible()
    enter(board, "LOG27 at the money", "0.37")
    expect(board.locator(".refused-entry")).to_contain_text(re.compile("vol is 0.37%.*typed as 35"))


def test_a_black_mark_leaves_the_rest_of_a_smile_that_was_marked_in_normal_vols(board, expect):
    enter(board, "LOG27 at the money", "30")
    enter(board, "LOG27 risk reversal", "-2")
    expect(board.get_by_role("button", name="Remove 2 typed changes")).to_be_visible()
    board.get_by_label("Vols and greeks").select_option("black")
    expect(board.get_by_role("region", name="go back. black")).to_be_visible()
    reversal = board.get_by_label("LOG27 risk reversal")
    before = reversal.input_value()
    enter(board, "LOG27 at the money", "40")
    expect(board.get_by_label("LOG27 at the money")).to_have_value("40")
    expect(call_cell(board, 60, "Theo vol")).to_contain_text("40.")
    expect(reversal).to_have_value(before)

    visit(board, "Book")
    drop(board, {"again.csv": SETTLEMENTS})
    expect(board.get_by_role("button", name="Apply it again")).to_have_count(2)
    press(board, "Apply it again")
    visit(board, "Chain")
    expect(board.get_by_label("LOG27 at the money")).to_have_value("40")


def test_emptying_a_figure_of_the_markets_own_brings_it_back(board, expect):
    enter(board, "CLG27", "")
    expect(board.get_by_label("CLG27", exact=True)).to_have_value("60.1")


def test_an_option_with_no_settlement_has_a_theo(book, expect):
    drop(book, {"gap.csv": SETTLEMENTS.replace("2026-12-21,LO,2027-02,call,65,0.55\n", "")})
    visit(book, "Chain")
    expect(status(book)).to_contain_text("gap.csv")
    expect(call_cell(book, 65, "Settle")).to_have_text("–")
    expect(call_cell(book, 65, "Theo")).to_have_text("0.55")


def test_a_market_of_flat_vols_has_a_board_too(straddle, expect):
    visit(straddle, "Chain")
    straddle.locator("[name=listed]").select_option("LC")
    expect(straddle.get_by_role("region", name="LCG27 on 2026-12-21")).to_be_visible()
    expect(call_cell(straddle, 60, "Theo")).to_have_text(
        f"{20 * math.sqrt(12 / 365 / math.pi):.2f}"
    )


@pytest.mark.parametrize("terms", [{"product": "SPY"}, {"forward": 600}])
def test_a_shares_options_are_not_offered_as_crude_oils(chain, expect, terms):
    # LOG27 expires on this day too.
    drop(chain, {"shares.csv": flat_chain(day="2026-01-14", expiry="2027-01-14", **terms)})
    expect(shown(chain, ".standing > *")).to_have_text(re.compile("Only a listed product"))
    assert chain.locator(".quotes button").count() == 0


def test_every_product_of_a_settlement_file_has_a_board(chain, expect):
    open_product(chain, expect, "monday.csv", (SAMPLES / "settlements.csv").read_text(), "AO")
    for product in ("AO", "WA", "LN"):
        chain.locator("[name=listed]").select_option(product)
        expect(chain.get_by_role("region", name=re.compile(f"{product}.27 on"))).to_be_visible()


def test_an_input_that_is_left_does_not_undo_a_later_change(board, server, expect):
    future = board.get_by_label("CLG27", exact=True)
    future.fill("63")
    other = second_tab(board, f"{server.url}/#chain")
    press(other, "Remove 1 typed change")
    expect(future).not_to_have_class("typed")
    future.press("Tab")
    expect(future).to_have_value("60.1")


def test_a_file_that_book_reads_otherwise_has_a_board_of_its_own(board, expect):
    open_product(board, expect, "monday.csv", SETTLEMENTS, "LO")
    standing = shown(board, ".standing > span")
    expect(standing).to_contain_text("The book follows")
    visit(board, "Book")
    board.locator(".market").get_by_text("How to read it").click()
    enter(board, "Rate", "20%")
    expect(board.locator("#book-view .notes")).to_contain_text("The rates are from: given")
    visit(board, "Chain")
    expect(standing).to_contain_text("The book is not on this file’s market")


def test_a_mark_is_kept_at_hand_when_book_opens_the_same_file(chain, expect):
    open_product(chain, expect, "monday.csv", SETTLEMENTS, "LO")
    enter(chain, "LOG27 at the money", "30")
    expect(chain.get_by_role("button", name="Remove 1 typed change")).to_be_visible()
    visit(chain, "Book")
    drop(chain, {"calls.csv": CALLS, "monday.csv": SETTLEMENTS})
    expect(status(chain)).to_contain_text("on monday.csv, as of")
    visit(chain, "Chain")
    press(chain, "Apply 1 earlier change again")
    expect(chain.get_by_label("LOG27 at the money")).to_have_value("30")


def test_a_mark_that_another_tabs_market_overtakes_is_said_to_be_dropped(board, server, expect):
    release = hold_back(board, "market/mark", lambda: enter(board, "LOG27 at the money", "40"))
    other = second_tab(board, f"{server.url}/#book")
    drop(other, {"tuesday.csv": NEXT_SETTLEMENTS})
    expect(status(other)).to_contain_text("on tuesday.csv, as of")
    release()
    expect(board.get_by_text("Its market changed while")).to_be_in_viewport()
    expect(status(other)).to_contain_text("on tuesday.csv, as of")
