"""A made-up table that has nothing to do with options, saved in many ways."""

import gzip
import json

import pytest

from pricing import InvalidInputError
from pricing.files.tables.reader import read_table
from pricing.files.tables.table import Row, TableKind
from pricing.files.tables.text import decode
from tests.support.vendors import parquet, workbook

RECORDS = [{"port": "Sète", "barrels": 1200.5}, {"port": "Cushing", "barrels": -3}]
CSV = "port,barrels\nSète,1200.5\nCushing,-3\n"
FILES = {
    "commas": CSV.encode(),
    "semicolons in a Windows code page": CSV.replace(",", ";").encode("cp1252"),
    "tabs in UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CSV.encode("utf-16-be"),
    "bars and old line ends": CSV.replace(",", " | ").replace("\n", "\r"),
    "spaces": CSV.replace(",", "   "),
    "fixed columns": "port     barrels\n-------  -------\nSète      1200.5\nCushing       -3\n",
    "JSON records": json.dumps(RECORDS),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)),
    "a workbook": workbook(Stocks=RECORDS),
    "Parquet": parquet(RECORDS),
}


class Stocks(TableKind):
    def header_score(self, row, below):
        return int({"port", "barrels"} <= set(row.cells))


def read(data, kind=None, most_lines=1000, sheet=None):
    return read_table(data, kind or Stocks(), most_lines=most_lines, most_bytes=10**5, sheet=sheet)


@pytest.mark.parametrize("name", FILES)
def test_a_table_has_the_same_cells_however_it_is_saved(name):
    table = read(FILES[name])
    assert table.header.cells == ["port", "barrels"]
    assert [row.cells for row in table.body] == [["Sète", "1200.5"], ["Cushing", "-3"]]


@pytest.mark.parametrize("name", ["commas", "JSON records", "JSON lines", "Parquet"])
def test_the_limit_on_lines_counts_the_header_in_every_format(name):
    assert len(read(FILES[name], most_lines=3).body) == 2
    with pytest.raises(InvalidInputError, match="limit of 2"):
        read(FILES[name], most_lines=2)


def test_titles_and_later_sections_are_kept_with_their_lines():
    table = read('Stocks; weekly\n\nport,barrels\n"Port\nArthur",7\nTotal,7\nship,days\n')
    assert [row.line for row in table.above] == [1, 2]
    assert table.body == [
        Row(4, ["Port Arthur", "7"]),
        Row(6, ["Total", "7"]),
        Row(7, ["ship", "days"]),
    ]


def test_a_stray_quote_does_not_swallow_the_rows_after_it():
    table = read('port,barrels\n"Sète,1\n' + "Cushing,2\n" * 20)
    assert [row.cells for row in table.body[1:]] == [["Cushing", "2"]] * 20


def test_a_header_over_two_lines_is_joined_only_if_the_caller_says_how():
    class Stacked(Stocks):
        def joined_header(self, upper, lower):
            return Row(lower.line, [a + b for a, b in zip(upper.cells, lower.cells, strict=True)])

    text = "port,bar\n,rels\nCushing,2\n"
    assert read(text) is None
    assert read(text, Stacked()).body == [Row(3, ["Cushing", "2"])]


def test_the_one_sheet_that_has_the_table_is_chosen_and_named():
    table = read(workbook(Notes=[{"note": "Made up"}], Stocks=RECORDS))
    assert table.chosen_sheet == "Stocks"


def test_the_choice_between_two_sheets_is_the_users():
    data = workbook(Old=RECORDS[:1], New=RECORDS)
    with pytest.raises(InvalidInputError, match="'Old', 'New'"):
        read(data)
    assert len(read(data, sheet="old").body) == 1


@pytest.mark.parametrize(
    ("data", "words"),
    [(gzip.compress(CSV.encode()), "gzip"), (b"<html><table>", "web page"), (b'[{"port":', "JSON")],
    ids=["gzip", "HTML", "cut JSON"],
)
def test_a_file_that_is_no_table_is_refused_by_what_it_is(data, words):
    with pytest.raises(InvalidInputError, match=words):
        read(data)


@pytest.mark.parametrize("name", ["Δ hedge", "€ book", "−5", "Иван", "£5", "½", "Zürich"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_one_word_that_is_not_ascii_is_read_as_it_was_written(name, encoding):
    text = f"id,symbol,qty\n{name},CLG27,1\n".encode(encoding, "replace").decode(encoding)
    assert decode(text.encode(encoding)) == text
