"""Price and Risk, and what all the workbench's views share, in Chromium."""

import json
import re
import subprocess

import pytest

import pricing
from app.commands.samples import SAMPLES
from tests.support.browser import (
    CLIPPED,
    HEADER,
    SETTLEMENTS,
    drop,
    enter,
    hold_back,
    notice,
    press,
    shown,
    status,
    total,
    visit,
)
from tests.support.servers import throughzero

pytestmark = pytest.mark.system


def answer_to_command(page):
    command = page.locator("section:visible pre").first.text_content()
    return json.loads(subprocess.check_output(command + " -s --noproxy '*'", shell=True))


def amount(card):
    return float(card.inner_text().replace(",", "").replace("−", "-"))


def test_it_opens_on_april_2020_with_black_ending_at_zero(page, server, expect):
    page.goto(server.url)
    expect(page.get_by_text("Black ends here")).to_be_visible()
    traces = page.locator("#price-view .chart").evaluate("node => node.data.slice(0, 3)")
    lowest = {
        t["name"]: min(x for x, y in zip(t["x"], t["y"], strict=True) if y is not None)
        for t in traces
    }
    assert lowest["Bachelier"] == lowest["Arcsinh"] < -37.63
    assert 0 < lowest["Black"] < 0.001


def test_the_curl_command_gives_the_number_on_the_card(page, server, expect):
    page.goto(server.url)
    expect(total(page, "Bachelier")).to_be_visible()
    (price,) = answer_to_command(page)["price"]
    expect(total(page, "Bachelier")).to_have_text(f"{price:.3f}")


@pytest.mark.parametrize(("side", "sign"), [("short", 1), ("long", -1)])
def test_risks_command_gives_the_losses_that_are_drawn(page, server, expect, side, sign):
    page.goto(f"{server.url}/#risk?side={side}")
    expect(page.get_by_text("worst", exact=True).first).to_be_visible()
    bars = page.locator("#risk-view .chart").evaluate("node => node.data[0].y")
    assert answer_to_command(page)["loss"] == [bars]
    # In the first scenario, only the vol rises.
    assert sign * bars[0] > 0


def test_an_error_appears_beside_its_field_in_the_pages_words(page, server, expect):
    page.goto(server.url)
    scale = page.locator("#price-view [name='arcsinh.scale']")
    scale.fill("-1")
    expect(scale).to_have_accessible_description("It must be above 0, not -1")
    expect(notice(page)).to_be_in_viewport()
    scale.fill("5")
    expect(page.locator("#price-view .error")).to_have_count(0)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("rate=4", "4% or 400%"),
        ("bachelier.vol=35%25", "not a percentage"),
        ("leader=black&black.vol=35", "35%, with its sign"),
        ("expiry=30", "30d for days"),
        ("expiry=CLZ35", "is a future"),
        ("expiry=AOZ35", "is an average"),
    ],
)
def test_what_could_mean_two_things_is_refused(page, server, expect, typed, message):
    page.goto(f"{server.url}/#price?{typed}")
    expect(notice(page)).to_contain_text(message)


def test_a_price_range_with_a_percent_sign_is_a_share_of_the_price(page, server, expect):
    page.goto(f"{server.url}/#risk?forward=60&strike=60&bachelier.vol=20&price_range=10%25")
    put = pricing.Options(forward=60, strike=60, expiry=22 / 365, is_call=False)
    scan = pricing.Scan(price_range=6, vol_range=5)
    arrays = pricing.risk_arrays(pricing.Bachelier(), put, vol=20, scan=scan, contract_size=1000)
    expect(total(page, "Bachelier")).to_have_text(f"{arrays.scan_risk_short[0]:,.1f}")


def test_a_contract_brings_its_size_whatever_was_typed_for_the_last(page, server, expect):
    terms = "forward=3.5&strike=3.5&bachelier.vol=2&price_range=0.5&valuation_date=2026-12-21"
    page.goto(f"{server.url}/#risk?{terms}&expiry=36d&exercise=american&contract_size=1")
    one_unit = amount(total(page, "Bachelier"))
    enter(page, "Expiry or contract", "ONG27")
    expect(shown(page, ".status")).to_contain_text("36 days to expiry")
    expect(shown(page, ".status")).to_contain_text("10,000 units")
    assert amount(total(page, "Bachelier")) == pytest.approx(10_000 * one_unit, rel=1e-4)


def test_a_futures_style_premium_is_not_discounted(page, server, expect):
    terms = "forward=60&strike=70&bachelier.vol=20&rate=10%25&valuation_date=2026-01-26"
    page.goto(f"{server.url}/#price?{terms}&expiry=BZOH27")
    put = pricing.Options(forward=60, strike=70, expiry=1, is_call=False)
    (price,) = pricing.price(pricing.Bachelier(), put, vol=20).price
    expect(total(page, "Bachelier")).to_have_text(f"{price:.5g}")
    page.locator("#price-view [name=measure]").select_option("rho")
    expect(total(page, "Bachelier")).to_have_text("0")


def test_at_expiry_a_model_that_follows_gives_the_intrinsic_value(page, server, expect):
    page.goto(f"{server.url}/#price?forward=60&strike=70&expiry=0&black.vol=35%25")
    expect(total(page, "Bachelier")).to_have_text("10")


@pytest.mark.parametrize("other", ["Black", "Bachelier"])
def test_choosing_one_model_does_not_change_anothers_figures(page, server, expect, other):
    page.goto(f"{server.url}/#risk?forward=-37.63&option_type=call")
    expect(shown(page, ".card")).to_have_count(3)
    risk = total(page, "Arcsinh").inner_text()
    page.locator("#risk-view").get_by_role("checkbox", name=other).uncheck()
    expect(shown(page, ".card")).to_have_count(2)
    expect(total(page, "Arcsinh")).to_have_text(risk)


def test_linked_vols_give_one_price_and_a_link_restores_the_inputs(page, server, expect):
    page.goto(server.url)
    typed = {"forward": "60", "strike": "60", "valuation_date": "2026-12-21", "expiry": "LCG27"}
    for name, text in (typed | {"black.vol": "35%"}).items():
        page.locator(f"#price-view [name='{name}']").fill(text)
    options = pricing.Options(forward=60, strike=60, expiry=24 / 365, is_call=False)
    (price,) = pricing.price(pricing.Black(), options, vol=0.35).price
    for _ in range(2):
        expect(page.locator("#price-view .card strong")).to_have_text([f"{price:.5g}"] * 3)
        page.reload()
    page.get_by_label("Solve for vol").fill(f"{price * 2}")
    black_vol = page.locator("#price-view [name='black.vol']")
    expect(black_vol).to_have_value(re.compile(r"70\.0\d*%"))


def test_the_vol_that_a_link_gives_leads_the_others(page, server, expect):
    page.goto(f"{server.url}/#price?forward=60&strike=60&expiry=1&black.vol=80%25")
    # At the money, Black's price is 60 × (2 N(0.4) − 1).
    for model in ("Black", "Bachelier"):
        expect(total(page, model)).to_have_text("18.651")


def test_a_price_with_no_vol_leaves_no_vol_on_the_page(page, server, expect):
    page.goto(f"{server.url}/#price?forward=60&strike=70&price=12")
    vol = page.locator("#price-view [name='bachelier.vol']")
    expect(vol).to_have_value(re.compile(r"\d"))
    for price in ("9", "nine"):
        enter(page, "Solve for vol from a price", price)
        expect(vol).to_have_value("")
        enter(page, "Solve for vol from a price", "12")
        expect(vol).to_have_value(re.compile(r"\d"))


def test_a_late_reply_does_not_bring_back_an_earlier_prices_vol(page, server, expect):
    page.goto(f"{server.url}/#price?forward=60&strike=60&expiry=1&arcsinh=false&black=false")
    release = hold_back(page, "implied-vol", lambda: page.get_by_label("Solve for vol").fill("4"))
    page.get_by_label("Solve for vol").fill("8")
    # At the money, the vol is the price × √(2π / T).
    vol = page.locator("#price-view [name='bachelier.vol']")
    expect(vol).to_have_value("20.053")
    release()
    expect(vol).to_have_value("20.053")
    expect(total(page, "Bachelier")).to_have_text("8")


@pytest.mark.parametrize("view", ["price", "risk"])
def test_an_lo_contract_is_american_unless_the_form_says_otherwise(page, server, expect, view):
    page.goto(f"{server.url}/#{view}?forward=60&strike=80&expiry=LOZ35")
    command = page.locator(f"#{view}-view pre").first
    expect(command).to_contain_text('"exercise":"american"')
    page.locator(f"#{view}-view [name=exercise]").select_option("european")
    expect(command).to_contain_text('"exercise":"european"')
    expect(page.get_by_text("LOZ35 is american, but is priced here as european")).to_be_visible()


@pytest.mark.parametrize(
    ("files", "view", "text"),
    [
        ({"held.csv": HEADER + "x,CLG27,1,,,", "today.csv": SETTLEMENTS}, "book", "on today.csv"),
        ({"quotes.csv": pricing.sample_chain()}, "chain", "quotes.csv"),
    ],
)
def test_a_file_dropped_on_the_first_view_opens_where_it_belongs(
    page, server, expect, files, view, text
):
    page.goto(server.url)
    drop(page, files)
    expect(status(page)).to_contain_text(text)
    assert page.url.endswith(f"#{view}")


def test_risk_is_reached_by_keyboard(page, server, expect):
    page.goto(server.url)
    for key in ("Tab", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_text("no price in scenario 16")).to_be_visible()


def test_no_figure_is_clipped_at_1280_pixels_and_every_view_fits_a_phone(page, server, expect):
    held = "Account,Id,Symbol,Quantity,Type,Strike,Trade price\n"
    held += "Crude options,A deal's long name,LOG27,-2000,call,65,0.8\nGas,b,LNH27,1500,put,3,0.1\n"
    page.goto(f"{server.url}/#book")
    history = (SAMPLES / "history.csv").read_text()
    drop(page, {"held.csv": held, "today.csv": SETTLEMENTS, "past.csv": history})
    expect(status(page)).to_contain_text("today.csv")
    for view in ("Book", "Chain", "Price", "Risk"):
        visit(page, view)
        if view == "Chain":
            press(page, "made-up chain")
            expect(status(page)).to_contain_text("made-up-chain.csv")
        page.set_viewport_size({"width": 1280, "height": 800})
        expect(shown(page, ".chart svg").first).to_be_visible()
        expect(page.locator("section:visible [aria-busy=true]")).to_have_count(0)
        assert shown(page, ".rows").evaluate_all(CLIPPED) == []
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_an_error_is_brought_into_view_on_a_phone(book, expect):
    book.set_viewport_size({"width": 390, "height": 500})
    drop(book, {"notes.txt": "hello"})
    expect(book.get_by_role("heading", name="could not be used")).to_be_in_viewport()


def test_a_service_that_did_not_answer_can_be_tried_again(page, server, expect):
    page.route("**/v1/greeks", lambda route: route.abort(), times=1)
    page.goto(server.url)
    press(page, "Try again")
    expect(page.get_by_text("Black ends here")).to_be_visible()


def test_it_works_with_an_api_key(page, expect):
    with throughzero(api_keys="secret") as guarded:
        page.goto(guarded.url)
        expect(page.get_by_label("API key")).to_be_focused()
        page.keyboard.type("secret\n")
        expect(page.get_by_text("Black ends here")).to_be_visible()
        assert "secret" not in page.locator("#price-view").inner_text()


def test_swagger_ui_loads_from_this_host(page, server, expect):
    page.goto(f"{server.url}/docs")
    expect(page.get_by_text("/v1/risk-arrays")).to_be_visible()
