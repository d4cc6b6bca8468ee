"""The fitted market, fixings, margin and products files of 0.3.0 mean what they meant then."""

import json
from pathlib import Path

import pytest

import pricing
from app.cli import main

FOLDER = Path(__file__).parent / "0.3.0"
RELEASED_RISK = {"CL": 22649.986, "NG": 34074.299, "WA": 9208.803}


@pytest.fixture
def report(monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    files = "--market market.json --fixings fixings.csv --products-file products.toml"
    assert main(f"book positions.csv {files} --margin margin.json --json".split()) == 0
    return json.loads(capsys.readouterr().out)


def test_the_stored_book_is_worth_12_869_54(report):
    assert report["value"]["value"] == pytest.approx(12_869.54, abs=0.005)


def test_the_stored_ranges_give_the_released_scan_risks(report):
    commodities = report["margin"]["commodities"]
    assert {each["name"]: each["scan_risk"] for each in commodities} == pytest.approx(RELEASED_RISK)


def test_the_stored_products_keep_their_terms():
    products = pricing.load_products(FOLDER / "products.toml")
    # BZOH27 expires on Tuesday 26 January, and 26 March is Good Friday.
    assert products.contract("BW4F27").underlying == ("BZH27",)
    assert str(products.contract("BW4H27").expiry_date) == "2027-03-25"
    assert list(products.contract("CLNGH27").legs) == [("CLH27", 1), ("NGH27", -10)]
    assert products.contract("WTIOG27").symbol == "LOG27"
