import csv
import io
import itertools
import json

import pytest

import pricing
from app.cli import main
from pricing.files.tables.spreadsheet import guard_text, text_in

IDS = ["=1+1", "a;=1+1", "a\t@b", 'a; "+1', "'=1+1", '=A1&"x"', "-x", "5'", "a,=b", "\uff1d1", "m²"]


def formulas_in(text, separator):
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    cells = (cell.lstrip(' "') for row in rows for cell in row)
    return [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_no_short_text_is_a_formula_under_any_separator_and_each_comes_back():
    for letters in itertools.product("=;\t\n'\" a", repeat=4):
        text = "".join(letters)
        file = io.StringIO()
        csv.writer(file).writerow([guard_text(text), guard_text(text), "end"])
        for separator in ",;\t":
            assert not formulas_in(file.getvalue(), separator), text
        assert text_in(guard_text(text)) == text


def test_ids_stay_whole_from_the_positions_file_to_the_csv_and_back(tmp_path):
    assert main(["sample-book", str(tmp_path)]) == 0
    market = tmp_path / "market.json"
    future = json.loads(market.read_text())["futures"]["symbol"][0]
    positions, table = tmp_path / "in.csv", tmp_path / "out.csv"
    with positions.open("w", newline="", encoding="utf-8") as file:
        rows = [[future, 1, "'" + name if name == "'=1+1" else name] for name in IDS]
        csv.writer(file).writerows([["symbol", "quantity", "id"], *rows])
    command = ["book", str(positions), "--market", str(market)]
    assert main([*command, "--csv", str(table)]) == 0

    text = table.read_text(encoding="utf-8")
    written = [row["id"] for row in csv.DictReader(io.StringIO(text))]
    assert written[:2] == ["'=1+1", "a;'=1+1"]
    assert not formulas_in(text, ";")
    assert not formulas_in(text, "\t")
    assert list(pricing.read_positions(positions).positions.id) == IDS
    assert list(pricing.read_positions(table).positions.id) == IDS


@pytest.mark.parametrize(("cell", "name"), [('="007"', "007"), ("'a'", "'a'"), ("", "line 2")])
def test_an_id_loses_only_the_wrapping_that_a_spreadsheet_gave_it(cell, name):
    positions = pricing.read_positions(f"symbol;quantity;id\nCLG27;1;{cell}\n").positions
    assert list(positions.id) == [name]


def test_a_file_that_quotes_with_apostrophes_keeps_none_in_its_ids():
    positions = pricing.read_positions("'symbol','quantity','id'\n'CLG27',1,'=1+1'\n").positions
    assert list(positions.id) == ["=1+1"]
