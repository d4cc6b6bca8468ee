"""The pages, in Chromium. The Book view has a file of its own."""

import json
import re
import subprocess

import pytest

import pricing
from app.commands.samples import SAMPLES
from tests.support.servers import ROOT, throughzero

pytestmark = pytest.mark.system
WTI = ROOT.parent / "shared/data/wti/wti_chain_2020-04-21.csv"


def upload(page, name, text):
    page.get_by_label("Chain file").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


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
    command = page.locator("#price-view pre").first.text_content()
    (price,) = json.loads(subprocess.check_output(command + " -s --noproxy '*'", shell=True))[
        "price"
    ]
    expect(page.locator("#price-view .card strong").first).to_have_text(f"{price:.3f}")


def test_an_error_appears_beside_its_field_and_goes_when_mended(page, server, expect):
    page.goto(server.url)
    scale = page.locator("#price-view [name=scale]")
    scale.fill("-1")
    expect(scale).to_have_accessible_description("model.scale must be above 0, not -1")
    scale.fill("5")
    expect(page.locator("#price-view .error")).to_have_count(0)


def test_the_risk_view_is_reached_by_keyboard_and_fits_a_narrow_window(page, server, expect):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(server.url)
    for key in ("Tab", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#risk-view .chart").get_by_text("worst")).to_be_visible()
    expect(page.get_by_text("no price in scenario 16")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_sample_shows_mass_below_zero_and_its_bad_quotes(page, server, expect):
    page.goto(f"{server.url}/#chain")
    expect(page.get_by_text("% below zero")).to_be_visible()
    expect(page.get_by_text("The bid is above the ask. −5 put")).to_be_visible()
    page.locator("#chain-view [name=expiry]").select_option("2031-04-16")
    expect(page.locator("#chain-view .card strong").first).to_have_text("27")


@pytest.mark.skipif(not WTI.exists(), reason="real quotes are not part of the repository")
def test_a_real_wti_chain_can_be_uploaded(page, server, expect):
    page.goto(f"{server.url}/#chain")
    page.get_by_label("Chain file").set_input_files(WTI)
    expect(page.locator("#chain-view .card strong").first).to_contain_text("11.569")
    expect(page.get_by_text("% below zero")).to_be_visible()
    expect(page.locator("#chain-view [name=expiry] option")).to_have_count(9)


def test_a_files_text_is_only_ever_text(page, server, expect):
    markup = "<img src=x onerror=boom()>"
    page.goto(f"{server.url}/#chain")
    upload(
        page,
        f"it's {markup}.csv",
        pricing.sample_chain() + f"2030-04-22,2030-05-16,{markup},1,1,1,1",
    )
    expect(page.locator("#chain-view .status")).to_contain_text(markup)
    expect(page.locator("#chain-view .notes")).to_contain_text(markup)
    assert page.locator("main img").count() == 0
    command = page.locator("#chain-view pre").first.text_content()
    words = subprocess.check_output(
        command.replace("curl", "printf '%s\\n'", 1), shell=True, text=True
    )
    assert words.splitlines()[-1] == f"@it's {markup}.csv"


def test_a_file_with_no_date_asks_for_it_beside_the_field(page, server, expect):
    page.goto(f"{server.url}/#chain")
    upload(page, "undated.csv", pricing.sample_chain().replace("valuation_date", "other"))
    date = page.locator("#chain-view [name=valuation_date]")
    expect(date).to_have_accessible_description("The file has no such date. Enter it here.")
    date.fill("2030-04-23")
    date.press("Tab")
    expect(page.locator("#chain-view .status")).to_contain_text("on 2030-04-23")


def test_linked_vols_give_one_price_and_a_link_restores_the_inputs(page, server, expect):
    page.goto(server.url)
    typed = {"forward": "60", "strike": "60", "valuation_date": "2026-12-21", "expiry": "LCG27"}
    for name, text in typed.items():
        page.locator(f"#price-view [name={name}]").fill(text)
    page.locator("#price-view [data-key='black.vol']").fill("35%")
    options = pricing.Options(forward=60, strike=60, expiry=24 / 365, is_call=False)
    (price,) = pricing.price(pricing.Black(), options, vol=0.35).price
    for _ in range(2):
        expect(page.locator("#price-view .card strong")).to_have_text([f"{price:.5g}"] * 3)
        page.reload()
    page.get_by_label("Solve for vol").fill(f"{price * 2}")
    expect(page.locator("#price-view [data-key='black.vol']")).to_have_value(
        re.compile(r"70\.0\d*%")
    )


def test_a_failed_upload_hides_the_old_numbers_and_asks_for_all_at_once(page, server, expect):
    page.goto(f"{server.url}/#chain")
    expect(page.locator("#chain-view table")).to_be_visible()
    upload(page, "bare.csv", "type,strike,price\nC,1,2\nC,2,1.5")
    expect(page.locator("#chain-view .error")).to_have_count(3)
    expect(page.locator("#chain-view table")).to_be_hidden()


def test_the_table_and_the_surface_download(page, server, expect):
    page.goto(f"{server.url}/#chain?vols=black&axis=delta")
    saved = {}
    for name in ("CSV", "JSON"):
        with page.expect_download() as download:
            page.get_by_role("button", name=name).click()
        saved[name] = download.value.path().read_text()
    assert "fitted_black_vol" in saved["CSV"].splitlines()[0]
    assert json.loads(saved["JSON"])["name"] == "spline"


@pytest.mark.parametrize("view", ["price", "risk"])
def test_an_lo_contract_is_american_unless_the_form_says_otherwise(page, server, expect, view):
    page.goto(f"{server.url}/#{view}?forward=60&strike=80&expiry=LOZ35")
    command = page.locator(f"#{view}-view pre").first
    expect(command).to_contain_text('"exercise":"american"')
    page.locator(f"#{view}-view [name=exercise]").select_option("european")
    expect(command).to_contain_text('"exercise":"european"')
    expect(page.get_by_text("LOZ35 is american, but is priced here as european")).to_be_visible()


def test_black_vols_come_with_blacks_greeks(page, server, expect):
    # At the money, Bachelier's delta is one half, and Black's is N(0.8 / 2) = 0.655.
    strikes = list(range(30, 125, 5))
    lines = ["valuation_date,expiry,type,strike,price"]
    for option_type in ("call", "put"):
        options = pricing.Options(
            forward=60, strike=strikes, expiry=1, is_call=option_type == "call"
        )
        prices = pricing.price(pricing.Black(), options, vol=0.8).price
        for strike, price in zip(strikes, prices, strict=True):
            lines.append(f"2029-01-01,2030-01-01,{option_type},{strike},{price:.4f}")
    page.goto(f"{server.url}/#chain")
    upload(page, "flat.csv", "\n".join(lines))
    call_delta = page.locator(".quotes tr:has(th:text-is('60')) td").first
    expect(call_delta).to_have_text("0.50")
    page.get_by_label("Vols and greeks").select_option("black")
    expect(call_delta).to_have_text("0.66")


def test_a_file_of_several_products_offers_a_picker_and_survives_a_reload(page, server, expect):
    page.goto(f"{server.url}/#chain")
    page.get_by_label("Chain file").set_input_files(SAMPLES / "settlements.csv")
    picker = page.locator("[name=picker]")
    expect(picker).to_have_accessible_description(re.compile("Choose one"))
    expect(page.locator("#chain-view .cards")).to_be_hidden()
    picker.select_option("LN")
    forward = page.locator("#chain-view .card strong").first
    expect(forward).to_have_text("3.65")
    page.get_by_role("link", name="Price").click()
    page.reload()
    page.get_by_role("link", name="Chain").click()
    expect(forward).to_have_text("3.65")
    expect(picker).to_have_value("LN")


def test_a_settlement_report_that_is_refused_whole_still_offers_its_products(page, server, expect):
    lines = [
        "        FINAL POST-CLEARING PRICES AS OF 12/21/26 06:00 PM (CST)",
        "MTH/                 ---- DAILY ---                        PT",
        "STRIKE     OPEN      HIGH      LOW       LAST      SETT    CHGE",
        "LN FEB27 Made-up gas options CALL",
        "3500       ----      ----      ----      ----     .2500    UNCH",
        "LO FEB27 Made-up crude options CALL",
        "6000       ----      ----      ----      ----      2.10    UNCH",
    ]
    page.goto(f"{server.url}/#chain")
    upload(page, "report.txt", "\n".join(lines))
    expect(page.locator("[name=picker] option")).to_contain_text(["Choose", "LN", "LO"])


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
