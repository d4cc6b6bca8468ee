"""The market, positions and products files of 0.2.0 mean today what they meant then."""

import json
import math

import pytest

from app.cli import main
from tests.oracles import reference
from tests.released import stored
from tests.support.servers import throughzero


def book(capsys, positions, *flags, market=stored.MARKET):
    files = [positions, "--market", market, "--products-file", stored.PRODUCTS]
    assert main(["book", *map(str, files), *flags]) == 0
    return capsys.readouterr().out


def contract(products, symbol):
    with throughzero(products_file=products) as server, server.client() as client:
        reply = client.post("/v1/contracts", json={"symbol": [symbol]}).json()
    assert reply["errors"] == []
    return {name: column[0] for name, column in reply.items() if column}


def test_the_stored_book_is_worth_15_373(capsys):
    assert "Value 15,373;" in book(capsys, stored.POSITIONS)


def test_each_stored_position_keeps_its_value(capsys):
    valued = json.loads(book(capsys, stored.POSITIONS, "--json"))["value"]
    released = [-11912.12, 6649.90, -2224.24, -444.49, 23304.03, 0]
    assert valued["positions"]["value"] == pytest.approx(released, abs=0.05)


def test_the_desks_own_product_keeps_its_terms():
    terms = {
        # CLG27 ends on Wednesday 20 January, and the Monday before is a holiday.
        "expiry_time": "2027-01-14T19:30:00Z",
        "underlying": ["CLG27"],
        "contract_size": 100,
        "tick": 0.01,
        # The file leaves these two to their defaults.
        "exercise": "european",
        "premium": "up_front",
    }
    found = contract(stored.PRODUCTS, "MCOG27")
    assert {name: found[name] for name in terms} == terms


def test_the_desks_own_product_is_valued_as_a_european_option_on_100_barrels(tmp_path, capsys):
    positions = tmp_path / "positions.csv"
    positions.write_text("symbol,quantity,type,strike\nMCOG27,7,put,70\n")
    market = json.loads(stored.MARKET.read_text())
    market["vols"].append({"symbol": "MCO", "model": {"name": "black"}, "vol": 0.35})
    (tmp_path / "market.json").write_text(json.dumps(market))

    output = book(capsys, positions, "--json", market=tmp_path / "market.json")

    years = (24 + 4.5 / 24) / 365  # From 15:00 on 21 December to 19:30 on 14 January.
    undiscounted = float(reference.exact(reference.black, 60.1, 70, years, 0.35, -1))
    expected = 7 * 100 * math.exp(-0.04 * years) * undiscounted
    assert json.loads(output)["value"]["value"] == pytest.approx(expected, rel=1e-10)


# The stored date is also the one that the rule gives, so only another shows that the line is read.
@pytest.mark.parametrize("date", ["2027-06-16", "2027-06-17"])
def test_the_desks_date_for_a_contract_is_its_expiry(tmp_path, date):
    products = tmp_path / "products.toml"
    products.write_text(stored.PRODUCTS.read_text().replace("2027-06-16", date))
    found = contract(products, "LON27")
    assert found["expiry_time"] == f"{date}T18:30:00Z"
    assert found["underlying"] == ["CLN27"]
    assert found["exercise"] == "american"
