import datetime
import zoneinfo

import numpy as np
import pandas
import polars
import pytest

import pricing

NEW_YORK = zoneinfo.ZoneInfo("America/New_York")
CLOSE = datetime.datetime(2030, 3, 15, 14, 30, tzinfo=NEW_YORK)
TERMS = {"forward": 60, "strike": 60, "is_call": True}


@pytest.mark.parametrize(
    "later",
    [
        "20300415",
        "2030-04-15",
        datetime.date(2030, 4, 15),
        np.datetime64("2030-04-15"),
        pandas.to_datetime(pandas.Series(["2030-04-15"])),
        polars.Series([datetime.date(2030, 4, 15)]),
    ],
    ids=range(6),
)
def test_dates_are_read_however_they_are_held(later):
    assert pricing.year_fraction("20300315", later) == 31 / 365


@pytest.mark.parametrize(
    "later",
    [CLOSE, "2030-03-15T18:30:00Z", pandas.Series([CLOSE]), polars.Series([CLOSE])],
    ids=range(4),
)
def test_times_keep_their_hours_and_zones(later):
    # Each side is one division of exact numbers, so both round to the same bits.
    assert pricing.year_fraction("2030-03-15T10:00:00-04:00", later) == 4.5 / (24 * 365)


def test_a_change_of_the_clocks_is_not_time_passing():
    before = datetime.datetime(2030, 3, 9, 14, 30, tzinfo=NEW_YORK)
    assert pricing.year_fraction(before, CLOSE) * 365 * 24 == pytest.approx(6 * 24 - 1)


@pytest.mark.parametrize(
    "later",
    [
        20300415,
        31.0,
        "2030-04",
        "15/04/2030",
        "2030-04-15T10:00:00",
        np.datetime64("2030-04"),
        np.datetime64("2030-04-15T10:00"),
        datetime.datetime(2030, 4, 15, 10),
        CLOSE,
        ["2030-04-15", CLOSE],
    ],
    ids=range(10),
)
def test_what_is_neither_a_date_nor_a_matching_time_is_refused(later):
    with pytest.raises(pricing.InvalidInputError, match="date"):
        pricing.year_fraction("2030-03-15", later)


def test_a_null_date_has_no_time():
    np.testing.assert_array_equal(
        pricing.year_fraction("2030-03-15", [None, "2031-03-15"]), [np.nan, 1]
    )


def test_an_option_is_worth_its_last_hours_and_dates_say_that_they_lose_them():
    timed = pricing.Options(**TERMS, valuation_time="2030-03-15T10:00:00-04:00", expiry_time=CLOSE)
    found = pricing.price(pricing.Bachelier(), timed, vol=24)
    assert found.price[0] == pytest.approx(24 * np.sqrt(4.5 / 8760 / (2 * np.pi)))
    assert found.warnings == []
    dated = pricing.Options(**TERMS, valuation_date="2030-03-15", expiry_date="2030-03-15")
    assert "expiry_time" in pricing.price(pricing.Bachelier(), dated, vol=24).warnings[0]
