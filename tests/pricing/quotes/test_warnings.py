"""The warnings of a long strip of made-up quotes, and how they name its expiries."""

import numpy as np
import pytest

import pricing
from tests.support.quotes import chain, joined

TODAY = np.datetime64("2030-01-01")
DATES = TODAY + 30 * np.arange(1, 25)


def strip():
    """Six well quoted expiries, and then 18 with one call-put pair and one more call each."""
    expiries = []
    for number, date in enumerate(DATES):
        years = float(pricing.year_fraction(TODAY, date))
        # Every other expiry has a low vol, so that total variance often falls.
        vol = 4.0 if number % 2 else 8.0
        if number < 6:
            quotes = chain(pricing.Bachelier(), vol, expiry=years, strikes=np.arange(14.0, 23.0))
        else:
            quotes = chain(pricing.Bachelier(), vol, expiry=years, strikes=[19, 21])
            quotes = {name: column[:3] for name, column in quotes.items()}
        expiries.append(quotes | {"expiry_date": np.full(len(quotes["strike"]), date)})
    return joined(*expiries)


def dated(columns):
    return pricing.Quotes(**columns | {"expiry": None}, valuation_date=TODAY)


def test_thin_months_and_falling_variance_are_ordinary_in_a_strip_of_futures():
    assert pricing.analyze_chain(dated(strip())).warnings == []


def test_on_one_underlying_falling_variance_is_warned_of_once_and_by_date():
    warnings = pricing.analyze_chain(dated(strip()), one_underlying=True).warnings
    (falling,) = (warning for warning in warnings if warning.cause == "falling_variance")
    assert f"from {DATES[0]} to {DATES[1]}" in falling


def test_a_run_of_expiries_never_spans_one_that_is_not_meant():
    quotes = dated(strip())
    meant = quotes.live_expiries()[[0, 1, 2, 4, 6, 7]].tolist()
    assert quotes.expiry_names.in_brief(meant) == [
        "2030-01-31 to 2030-04-01",
        "2030-05-31",
        "2030-07-30 to 2030-08-29",
    ]
    assert quotes.expiry_names.in_brief(meant[:3]) == ["2030-01-31", "2030-03-02", "2030-04-01"]


@pytest.mark.parametrize(
    ("timing", "name"),
    [
        ({"expiry": 0.25}, "0.25 years"),
        ({"valuation_date": "2030-01-01", "expiry_date": "2030-04-01"}, "2030-04-01"),
        (
            {"valuation_time": "2030-01-01T12:00:00Z", "expiry_time": "2030-04-01T14:30:00-04:00"},
            "2030-04-01T18:30:00Z",
        ),
    ],
)
def test_an_expiry_is_named_in_the_form_that_it_was_given(timing, name):
    quotes = pricing.Quotes(strike=[20, 22], is_call=True, price=[1.0, 0.5], forward=18, **timing)
    (warning,) = pricing.calibrate_smile(pricing.Bachelier, quotes).warnings
    assert (warning.cause, warning.subjects) == ("fallback_rate", (name,))


def test_a_chain_file_gives_its_dates_to_its_quotes(tmp_path):
    file = tmp_path / "chain.csv"
    file.write_text("expiry,strike,type,price\n2030-04-01,20,call,1\n2030-04-01,20,put,3\n")
    quotes = pricing.read_chain(file, valuation_date="2030-01-01").to_quotes()
    assert quotes.expiry_name(quotes.expiry[0]) == "2030-04-01"
