"""A history's file over HTTP."""

import json

import pytest

import pricing
from app.commands.samples import SAMPLES
from tests.support.servers import throughzero

WIDE = "Made-up\nDate;CLG27;CLH27\n\n18.12.2026;59,72;59,45\n21.12.2026;60,10;59,80\n"


def test_a_vendors_table_becomes_one_row_a_price(client):
    history = client.post("/v1/history/read", content=WIDE).json()["history"]
    assert history["date"] == ["2026-12-18"] * 2 + ["2026-12-21"] * 2
    assert history["symbol"] == ["CLG27", "CLH27"] * 2
    assert history["price"] == [59.72, 59.45, 60.1, 59.8]
    assert history["atm"] == [None] * 4


def test_what_is_read_gives_the_librarys_value_at_risk(client):
    file, saved = SAMPLES / "history.csv", SAMPLES / "market.json"
    history = client.post("/v1/history/read", content=file.read_bytes()).json()["history"]
    held = {"symbol": "LOG27", "quantity": -5, "strike": 60}
    request = {"market": json.loads(saved.read_text()), "history": history}
    request["positions"] = held | {"option_type": "call"}
    expected = pricing.book_value_at_risk(
        pricing.Positions(is_call=True, **held),
        pricing.load_market(saved),
        pricing.read_history(file),
    )
    reply = client.post("/v1/book/value-at-risk", json=request).json()
    assert reply["value_at_risk"] == pytest.approx(expected.value_at_risk, rel=1e-12)


def test_each_price_of_a_wide_table_counts_against_the_limit_on_lines():
    days = "".join(f"2026-12-{day},60,61,62\n" for day in (14, 15, 16, 17))
    with throughzero(max_chain_lines=10) as small, small.client() as client:
        reply = client.post("/v1/history/read", content="Date,CLG27,CLH27,CLJ27\n" + days)
    assert reply.status_code == 422
    assert "12 prices of history" in reply.json()["detail"]
