"""What a desk's own file can state, and what it is told when wrong. Its products are made up."""

import datetime
import re
from pathlib import Path

import pytest

import pricing
from pricing.files.product_overlay import FIRST_PRODUCTS

REQUIRED = "calendar = 'nymex'\ncontract_size = 100\ntick = 0.01\n"


@pytest.fixture
def load(tmp_path):
    def load_text(text):
        path = tmp_path / "desk.toml"
        path.write_text(text)
        return pricing.load_products(path)

    return load_text


def entry(code, kind, *lines):
    """Its own lines start at the file's third."""
    return "\n".join([f"[products.{code}]", f"kind = '{kind}'", *lines, REQUIRED])


def test_the_manuals_file_states_weeklies_a_spread_a_spelling_and_a_date(load):
    manual = (Path(__file__).parents[3] / "docs/contracts.md").read_text("utf-8")
    products = load(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert products.contract("BW2F27").underlying == ("BZH27",)
    assert products.contract("BW5F27").underlying == ("BZJ27",)
    assert list(products.contract("C321H27").legs) == [("RBH27", 28), ("HOH27", 14), ("CLH27", -1)]
    assert products.contract("WTION27").expiry_date == datetime.date(2027, 6, 17)


def test_the_shipped_products_keep_the_rules_of_a_desks_file(load):
    assert load("") == pricing.load_products()


def test_a_quarterly_future_has_serial_options_and_an_average_that_skips_months(load):
    products = load(
        entry("Q", "future", "months = 'HMUZ'", "day = 15")
        + entry("QO", "option", "underlying = 'Q'", "underlying_months = 'HMUZ'", "day = 10")
        + entry("QA", "average", "underlying = 'Q'", "day = 31")
        + entry("QS", "calendar_spread", "underlying = 'Q'", "months_apart = 3")
    )
    assert products.contract("QF27") is None
    assert products.contract("QSF27") is None
    assert products.contract("QOF27").underlying == ("QH27",)
    assert products.contract("QAH27").underlying == ("QH27", "QM27")


def test_an_option_on_a_micro_takes_the_full_futures_price_and_the_micros_date(load):
    contract = load(entry("X", "option", "underlying = 'MCL'")).contract("XG27")
    assert (contract.product.future, contract.underlying) == ("CL", ("CLG27",))
    assert contract.expiry_date == datetime.date(2027, 1, 19)


def test_a_complete_entry_takes_nothing_from_a_product_that_shipped_later(load):
    products = load(
        entry("MCL", "future", "day = 19")
        + entry("WB", "calendar_spread", "underlying = 'CL'")
        + entry("LO1", "option", "underlying = 'CL'")
        + entry("LNE", "option", "underlying = 'CL'")
        + entry("SR3", "option", "underlying = 'CL'")
    )
    assert products.contract("MCLG27").legs[0].future == "MCLG27"
    assert products.contract("WBG27").underlying == ("CLG27", "CLH27")
    assert products.terms["LO1"].exercise == "european"
    assert products.contract("LNEG27").underlying == ("CLG27",)
    assert products.contract("S3OH27") is None


@pytest.mark.parametrize("code", sorted(set(pricing.load_products().terms) - set(FIRST_PRODUCTS)))
def test_any_code_that_shipped_later_may_be_a_desks_own_future(load, code):
    # 15 February 2027 is a holiday.
    assert load(entry(code, "future", "day = 15")).contract(f"{code}G27").expiry_date.day == 12


def test_a_complete_entry_for_a_first_product_still_inherits(load):
    assert load(entry("LO", "option")).terms["LO"].exercise == "american"
    assert load(entry("WA", "average")).terms["WA"].settlement == "cash"


def test_one_weeklys_keys_win_over_those_of_its_five(load):
    products = load("[products.LO2]\ntick = 2\n[products.'LO{week}']\ntick = 1")
    assert [products.terms[code].tick for code in ("LO1", "LO2", "LO")] == [1, 2, 0.01]


def test_a_desk_opens_and_closes_days(load):
    products = load("[calendars.nymex]\nopen = [2027-01-18]\nclosed = [2025-01-09]")
    days = map(datetime.date.fromisoformat, ["2027-01-18", "2025-01-09", "2018-12-05"])
    assert [products.calendars["nymex"].is_open(day) for day in days] == [True, False, True]


def test_a_stated_date_may_be_25_months_either_side_of_its_contract(load):
    products = load("[dates]\nLOG27 = 2025-01-01\nLNEG27 = 2029-03-31")
    assert [products.contract(each).expiry_date.year for each in ("LOG27", "LNG27")] == [2025, 2029]


ON_CL = "underlying = 'CL'"
FRIDAY = "weekday = 'friday'"
HO_LEG = "{future = 'HO', weight = 42}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[dates]\nLOG27 = 2024-12-31", "line 2: .* near its month"),
        ("[dates]\nLOG27 = 2029-04-01", "line 2: .* near its month"),
        ("[dates]\nLO5G27 = 2027-02-26", "line 2: .* is no contract"),
        ("[calendars.nymex]\nclosed = [2027-01-04]\nopen = [2027-01-04]", "line 3: .* also closed"),
        ("[products.LO]\nspellings = ['LNE']", "line 2: .* already names LN"),
        ("[products.LO]\nspellings = ['lo x']", "line 2: .* capitals and digits"),
        ("[products.LO]\nstrike_scale = 0", "line 2: .* above 0"),
        ("[products.LO]\nmonths_apart = 2", 'line 2: .* kind = "calendar_spread"'),
        ("[products.LO]\nmonths = ''", "line 2: .* month letters"),
        ("[products.LO]\nunderlying_months = 'HMUZ'", "line 2: .* needs day"),
        ("[products.LO]\nsettlement = 'barrels'", "line 2: .* 'delivery' or 'cash'"),
        ("[products.LO]\ncommodity = 'NG'", "line 2: .* is not a field"),
        ("[products.AO]\nsettlement = 'delivery'", "line 2: .* must be cash"),
        ("[products.CL]\noption = 'ON'", "line 2: .* an option on this future"),
        ("[products.WA]\nmonths_apart = 0", "line 2: .* 1 or more"),
        ("[products.S0]\nmonths_ahead = 1\n[products.SR3]\nmonths = 'HMUZ'", "lists only HMUZ"),
        ("\n[products.'LO{week}']\nfollows = 'LO1'", "line 3: .* a monthly option on CL"),
        ("\n[products.'LO{week}']\nweek = 1", "line 3: .* given by the heading"),
        (entry("X", "weekly", ON_CL, FRIDAY, "week = 1"), "line 1: .* needs follows"),
        (entry("X", "weekly", ON_CL, "follows = 'LO'"), "line 1: .* needs week and weekday"),
        (entry("X", "option", ON_CL, FRIDAY), "line 4: .* goes with week"),
        (entry("X", "option", ON_CL, FRIDAY, "week = 5"), "line 5: .* only for a weekly"),
        (entry("X", "option", ON_CL, FRIDAY, "week = 1", "day = 3"), "line 4: .* with day"),
        (entry("X", "option", ON_CL, "expires_with = 'LO'"), "line 4: .* must name a future"),
        (entry("X", "spread"), "line 1: .* needs legs"),
        (entry("X", "spread", f"legs = [{HO_LEG}]"), "line 3: .* two legs or more"),
        (entry("X", "spread", f"legs = [{HO_LEG}, {HO_LEG}]"), "line 3: .* twice"),
        (entry("X", "spread", "legs = ['HO', 'CL']"), "line 3: .* must be an object"),
        (entry("X", "spread", "legs = [{future = 'CL', weight = nan}]"), "line 3: .* finite"),
        (entry("X", "spread", f"legs = [{HO_LEG}, {{future = 'CL', weight = 0}}]"), "than 0"),
        ("[products.LO]\nday = true", "line 2: .* whole number"),
        ("[products.LO]\ntick = 1" + "0" * 400, "line 2: .* number"),
        ("[calendars.nymex]\nclosed = [2027-01-04T10:00:00]", "line 2: .* a date"),
        (entry("X", "spread", "legs = [{future = 'LO', weight = 1}]"), "line 3: .* a future"),
        # Each of these would have a date that depends on itself.
        (entry("X", "future", "underlying = 'X'"), "line 3: .* prices of its own"),
        (entry("X", "future", "expires_with = 'X'"), "line 3: .* not for a future"),
        (
            entry("X", "future", "underlying = 'Y'") + entry("Y", "future", "underlying = 'X'"),
            "line 3: .* prices of its own",
        ),
    ],
)
def test_a_misused_key_is_named_with_its_line(load, text, message):
    with pytest.raises(pricing.InvalidInputError, match=message):
        load(text)
