import datetime

import pytest

from pricing import InvalidInputError
from pricing.files.tables.dates import find_date_order, read_date, read_month, read_time


@pytest.mark.parametrize(
    "cell",
    [
        "Thu May 14 2020",
        "14MAY20",
        "14th of May, 2020",
        "2020年5月14日",
        "1589414400",
        "14/5/2020 0:00",
        "14 mai 2020",
    ],
)
def test_date_spellings(cell):
    assert read_date(cell, "dmy") == datetime.date(2020, 5, 14)


@pytest.mark.parametrize("cell", ["May 2020", "2020-05", "14 May", "0.25", "31/04/2020", "202005"])
def test_no_part_of_a_date_is_guessed(cell):
    assert read_date(cell, "dmy") is None


def test_one_day_after_the_twelfth_settles_the_order_of_every_date():
    assert find_date_order({"03/04/2020": 2, "21/04/2020": 3}) == "dmy"
    assert find_date_order({"03/04/2020": 2, "04/21/2020": 3}) == "mdy"


def test_a_date_that_reads_two_ways_is_refused_with_its_line():
    with pytest.raises(InvalidInputError, match="line 7") as refusal:
        find_date_order({"03/04/2020": 7})
    assert refusal.value.field == "date_order"


@pytest.mark.parametrize("cell", ["SEP20", "2020-09", "202009", "Sep '20", "9/2020"])
def test_month_spellings(cell):
    assert read_month(cell) == 12 * 2020 + 8


@pytest.mark.parametrize("cell", ["1:30 PM CST", "14:30 ET", "20:30:00+02:00", "1594837800"])
def test_a_summer_time_is_the_same_moment_in_any_zone(cell):
    moment = datetime.datetime(2020, 7, 15, 18, 30, tzinfo=datetime.UTC)
    assert read_time(cell, moment.date()) == moment


@pytest.mark.parametrize("cell", ["14:30", "00:00 UTC", "25:00 UTC"])
def test_a_time_needs_a_zone_and_midnight_is_only_a_date(cell):
    assert read_time(cell, datetime.date(2020, 7, 15)) is None
