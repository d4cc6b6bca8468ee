"""Saved models and markets, held to what the service gives and takes."""

import datetime
import json

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

import pricing
from app.cli import main
from pricing.files.documents.market import Market
from pricing.files.documents.models import Model
from tests.released.test_fitted_market import FILE
from tests.support.catalog import EVERY_MODEL

SMALL = {"valuation_time": "2027-01-06T19:30:00Z", "futures": {"symbol": "CLG27", "price": 60}}


def with_vol(**entry):
    return {"vols": [{"symbol": "LO", "model": {"name": "black"}} | entry]}


@pytest.mark.parametrize("model", [model for model, _ in EVERY_MODEL], ids=lambda model: model.name)
def test_a_saved_model_is_the_same_model_in_python_and_in_the_service(model, tmp_path):
    model.save(tmp_path / "model.json")
    assert pricing.load_model(tmp_path / "model.json") == model
    assert TypeAdapter(Model).validate_python(model.to_dict()).to_model() == model


ONE_EXPIRY = {"name": "spline", "version": 1, "knots": [0, 1], "log_slope": [[0, 0]]}


@pytest.mark.parametrize(
    "change",
    [
        with_vol(vol=0.3) | {"rate": None, "rates": {"expiry": 1, "rate": 0.04}, "fixings": None},
        with_vol(vol=0.3, of=None, as_of=None, model={"name": "black", "shift": None}),
        with_vol(vol=20, model={"name": "normal", "method": "choi_kim_kwak"}),
        with_vol(model=ONE_EXPIRY | {"expiry": 0.1, "atm_vol": 20}),
        with_vol(
            symbol="LCG27",
            vol=20,
            model=pricing.Additive(eta=0.2, k=1, formula="mixture").to_dict(),
        ),
    ],
)
def test_python_the_command_and_the_service_open_the_same_markets(change, client, tmp_path, capsys):
    market = SMALL | change
    symbol = "LCG27" if market["vols"][0]["symbol"] == "LCG27" else "LOG27"
    call = {"symbol": symbol, "quantity": 1, "option_type": "call", "strike": 61}
    expected = pricing.book_value(call, pricing.load_market(market)).value
    assert expected > 100
    reply = client.post("/v1/book/value", json={"market": market, "positions": call})
    assert reply.json()["value"] == pytest.approx(expected)
    (tmp_path / "market.json").write_text(json.dumps(market))
    (tmp_path / "book.csv").write_text(f"symbol,quantity,type,strike\n{symbol},1,call,61")
    assert (
        main(["book", f"{tmp_path}/book.csv", "--market", f"{tmp_path}/market.json", "--json"]) == 0
    )
    assert json.loads(capsys.readouterr().out)["value"]["value"] == pytest.approx(expected)


def test_a_dict_may_hold_arrays_tuples_and_datetimes():
    market = {
        "valuation_time": datetime.datetime(2027, 1, 6, 19, 30, tzinfo=datetime.UTC),
        "futures": {"symbol": ("CLG27",), "price": np.array([60])},
        "fixings": [{"product": "CL", "date": ["2027-01-05"], "price": np.float64(59)}],
    }
    fixings = [{"product": "CL", "date": "2027-01-05", "price": 59}]
    assert pricing.load_market(market) == pricing.load_market(SMALL | {"fixings": fixings})


def test_a_margin_file_that_states_a_contract_size_still_opens():
    entry = {"name": "CL", "contract_size": 1000, "scan": {"price_range": 6}}
    terms = pricing.load_margin(json.dumps({"commodities": [entry]}))
    futures = pricing.Positions(symbol="CLG27", quantity=2)
    assert pricing.book_margin(futures, SMALL, **terms).requirement == pytest.approx(12_000)
    with pytest.raises(pricing.InvalidInputError, match="contract_size is 1000 for CL"):
        pricing.load_margin({"commodities": [entry | {"contract_size": 100}]})


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"valuation_time": "9999-12-31T23:00:00-10:00"}, "valuation_time"),
        (with_vol(vol=0.3, as_of="0001-01-01T00:00:00+10:00"), "vols[0].as_of"),
        ({"futures": {"symbol": ["CLG27", "CLH27"], "price": [1, 2, 3]}}, "futures"),
    ],
)
def test_a_market_whose_fields_make_no_sense_together_is_refused_alike(change, field, client):
    book = {"market": SMALL | change, "positions": {"symbol": "CLG27", "quantity": 1}}
    with pytest.raises(pricing.InvalidInputError) as refusal:
        pricing.book_value(book["positions"], pricing.load_market(book["market"]))
    assert refusal.value.field.endswith(field)
    assert (
        client.post("/v1/book/value", json=book).json()["faults"][0]["field"] == f"market.{field}"
    )


def test_a_market_may_have_a_date_with_no_dashes_and_its_time_in_a_list():
    def with_fixing(date):
        return SMALL | {"fixings": [{"product": "CL", "date": date, "price": 59}]}

    terse = with_fixing("20270105") | {"valuation_time": [SMALL["valuation_time"]]}
    assert pricing.load_market(terse) == pricing.load_market(with_fixing("2027-01-05"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_market_opens_in_any_encoding_that_a_shell_saves(encoding, tmp_path):
    saved = json.loads(FILE.read_text())
    (tmp_path / "market.json").write_text(json.dumps({"market": saved}), encoding=encoding)
    assert pricing.load_market(str(tmp_path / "market.json")).to_dict() == saved


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"rat": 0.04}, "rat"),
        ({"rate": "0.04"}, "rate"),
        ({"rate": True}, "rate"),
        ({"rate": float("nan")}, "rate"),
        ({"valuation_time": "2027-01-06"}, "valuation_time"),
        ({"valuation_time": {}}, "valuation_time"),
        ({"futures": {"symbol": "CLG27"}}, "futures.price"),
        ({"futures": {"symbol": ["CLG27"], "price": ["60"]}}, "futures.price"),
        ({"vols": {}}, "vols"),
        (with_vol(vol=-1), "vols[0].vol"),
        (with_vol(of="mean"), "vols[0].of"),
        (with_vol(as_of=5), "vols[0].as_of"),
        (with_vol(model={"name": "heston"}), "vols[0].model"),
        (with_vol(model={"name": "cev"}), "vols[0].model.beta"),
        (with_vol(model={"name": "cev", "beta": 2}), "vols[0].model.beta"),
        ({"fixings": [{"product": "CL", "date": "x", "price": 1}]}, "fixings[0].date"),
    ],
)
def test_what_the_service_refuses_is_refused_by_name(change, field):
    with pytest.raises(ValidationError):
        Market.model_validate(SMALL | change)
    with pytest.raises(pricing.InvalidInputError) as refusal:
        pricing.load_market(SMALL | change)
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("markte.json", "no file is named"),
        ('{"rate": 1,', "not valid JSON"),
        ('{"rate": 1, "rate": 2}', "'rate' twice"),
        (b"\x1f\x8b", "not text"),
        (b"[]", "must be an object"),
        (5, "a dict, JSON text or a path"),
    ],
)
def test_what_is_no_market_is_refused_clearly(source, words):
    with pytest.raises(pricing.InvalidInputError, match=words):
        pricing.load_market(source)


def test_a_market_that_cannot_be_saved_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "market.json"
    pricing.load_market(SMALL).save(path)
    futures = pricing.Futures(symbol="CLG27", price=float("inf"))
    with pytest.raises(pricing.InvalidInputError, match="infinite"):
        pricing.Market(valuation_time=SMALL["valuation_time"], futures=futures).save(path)
    assert pricing.load_market(path).futures.price == [60]
