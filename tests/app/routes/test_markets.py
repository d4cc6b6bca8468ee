"""The two routes that make a market."""

import pytest

import pricing
from app.settings import Settings
from schemas.book import BOOK, MARKET, BookRequest
from schemas.market_fit import MarketFileRequest, MarketFitRequest
from tests.support import markets


def test_a_files_quotes_give_the_same_market_by_either_route_and_in_python(client):
    options = markets.option_lines(markets.settlements(["LN", "WA"]))
    text = markets.settlement_file(markets.futures_lines() + options)
    read = client.post("/v1/market/read", content=text).json()
    request = {name: read["market"][name] for name in ("valuation_time", "futures")}
    fitted = client.post(
        "/v1/market/fit", json=request | {"quotes": read["quotes"], "are_settlements": True}
    ).json()
    assert read["market"] == fitted["market"] == pricing.read_market(text).market.to_dict()
    assert read["excluded"] == fitted["excluded"]

    chosen = client.post("/v1/market/read?products=WA&rate=0.05", content=text).json()
    assert (chosen["products"]["symbol"], chosen["market"]["rate"]) == (["WA"], 0.05)
    both = client.post(
        "/v1/market/read?products=" + ",".join(read["products"]["symbol"]), content=text
    )
    assert both.json()["market"] == read["market"]
    refused = client.post("/v1/market/read?products=NOPE", content=text)
    assert (refused.status_code, refused.json()["faults"][0]["field"]) == (422, "products")


def test_the_futures_and_the_options_may_come_in_two_files(client):
    lines = [markets.futures_lines(), markets.option_lines(markets.settlements(["LN"]))]
    files = [markets.settlement_file(each).encode() for each in lines]
    sizes = f"{len(files[0])},{len(files[1])}"
    apart = client.post(f"/v1/market/read?file_bytes={sizes}", content=b"".join(files))
    whole = client.post("/v1/market/read", content=markets.settlement_file(lines[0] + lines[1]))
    assert apart.json()["market"] == whole.json()["market"]


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ("1,2", "add up to 3, but the body has 4"),
        ("5,-1", "whole numbers"),
        ("4,", "whole numbers"),
        ("٤", "whole numbers"),
        ("4" + ",0" * 10, "11 settlement files are over the limit of 10"),
    ],
)
def test_sizes_that_are_not_those_of_the_body_are_refused(client, sizes, message):
    reply = client.post(f"/v1/market/read?file_bytes={sizes}", content=b"1234")
    (fault,) = reply.json()["faults"]
    assert (reply.status_code, fault["field"]) == (422, "file_bytes")
    assert message in fault["message"]


@pytest.mark.parametrize(("file", "most_lines"), [(b"PAR1", 500), (b"text", 1000)])
def test_only_packed_files_share_the_limits(file, most_lines):
    request = MarketFileRequest(file_bytes="4,4").attach(file * 2)
    request.admit(Settings(max_chain_lines=1000))
    assert request.arguments()["most_lines"] == most_lines


def test_fixings_are_counted_over_all_their_entries():
    fixings = [{"product": "CL", "date": ["2026-12-17", "2026-12-18"], "price": [60, 61]}] * 2
    limits = Settings(max_fixings=3)
    with pytest.raises(pricing.InvalidInputError, match="4 fixings are over the limit of 3"):
        BookRequest(**BOOK | {"market": MARKET | {"fixings": fixings}}).admit(limits)
    (example,) = MarketFitRequest.examples.values()
    with pytest.raises(pricing.InvalidInputError, match="4 fixings"):
        MarketFitRequest(**example, fixings=fixings).admit(limits)
