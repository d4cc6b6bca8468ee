"""A saved market keeps its values in every later release.

Never edit or refit `fitted_market.json`. It is made up, and has every field of the format.
"""

import dataclasses
import json
from pathlib import Path

import pytest

import pricing
from tests.support.markets import book_prices

FILE = Path(__file__).parent / "fitted_market.json"
SYMBOL = ["LOH27", "LOZ27", "WAH27", "AOF27", "AOG27", "BZOJ27", "LNH27"]
IS_CALL = [True, False, False, True, False, True, True]
STRIKE = [63, 66, 0, 60, 58, 66, 3.5]
WHEN_SAVED = [1.589728, 11.986425, 0.141309, 0.930849, 1.682762, 2.299800, 0.175106]
NEXT_MORNING = [1.564884, 11.978330, 0.139491, 0.879022, 1.653666, 2.273361, 0.172789]
# A hundredth of the smallest tick here, which leaves room for a better American solver.
TOLERANCE = 1e-5


def test_the_stored_market_opens_whole():
    assert pricing.load_market(FILE).to_dict() == json.loads(FILE.read_text())


def test_the_stored_market_keeps_its_values_over_http(client):
    option_type = ["call" if is_call else "put" for is_call in IS_CALL]
    positions = {"symbol": SYMBOL, "option_type": option_type, "strike": STRIKE, "quantity": 1}
    book = {"market": json.loads(FILE.read_text()), "positions": positions}
    prices = client.post("/v1/book/value", json=book).json()["positions"]["price"]
    assert prices == pytest.approx(WHEN_SAVED, abs=TOLERANCE)


def test_the_stored_smiles_keep_their_values_on_a_later_day():
    market = pricing.load_market(FILE)
    fixings = [*market.fixings, pricing.Fixings(product="CLG27", date="2027-01-06", price=60)]
    later = dataclasses.replace(market, valuation_time="2027-01-07T15:00:00Z", fixings=fixings)
    prices = book_prices(later, SYMBOL, IS_CALL, STRIKE)
    assert prices == pytest.approx(NEXT_MORNING, abs=TOLERANCE)
