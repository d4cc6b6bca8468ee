import datetime
import decimal
import json

import numpy as np
import pyarrow
import pytest

from tests.app.test_openapi import EXAMPLES
from tests.arrow import HEADERS, MEDIA_TYPE, stream, table_of

FIELDS = {"model": {"name": "bachelier"}, "forward": -3, "vol": 20}
COLUMNS = {"strike": [-5, 0, 5], "option_type": ["put", "call", "put"], "expiry": [1, -1, 2]}
ROUTES = "/v1/price", "/v1/greeks", "/v1/implied-vol", "/v1/convert-vol", "/v1/risk-arrays"


def post(client, columns, fields=FIELDS, path="/v1/price", **options):
    return client.post(path, content=stream(columns, fields, **options), headers=HEADERS)


@pytest.fixture
def prices(client):
    return client.post("/v1/price", json=FIELDS | COLUMNS).json()["price"]


@pytest.mark.parametrize(
    ("path", "body"), [each.values[::2] for each in EXAMPLES if each.values[0] in ROUTES]
)
def test_every_result_has_the_bits_of_json(client, path, body):
    columns = {name: value for name, value in body.items() if isinstance(value, list)}
    table = table_of(
        post(client, columns, {k: v for k, v in body.items() if k not in columns}, path)
    )
    found = table.to_pydict() | json.loads(table.schema.metadata[b"reply"])
    assert set(found.pop("status")) == {"ok"}
    assert found | {"errors": []} == client.post(path, json=body).json()


@pytest.mark.parametrize(
    "change",
    [
        *({"strike": pyarrow.array([-5, 0, 5], kind)} for kind in ("int8", "int64", "float32")),
        {"strike": pyarrow.array(np.array([-5, 0, 5], np.float16))},
        {"strike": [decimal.Decimal(text) for text in ("-5.0", "0.0", "5.0")]},
        {"strike": pyarrow.array([-5.0, 0, 5]).dictionary_encode()},
        {"option_type": pyarrow.array(COLUMNS["option_type"], "large_string")},
        {"option_type": pyarrow.array(COLUMNS["option_type"], "string_view")},
        {"option_type": pyarrow.DictionaryArray.from_arrays([2, 0, 2], ["call", "future", "put"])},
        {"option_type": None, "is_call": [False, True, False]},
        {"__index_level_0__": [7, 8, 9]},
    ],
    ids=range(11),
)
@pytest.mark.parametrize("options", [{}, {"rows_a_batch": 2, "compression": "zstd"}], ids=str)
def test_any_ordinary_type_is_read_in_any_batches(client, prices, change, options):
    columns = {name: each for name, each in (COLUMNS | change).items() if each is not None}
    found = table_of(post(client, columns, **options))
    assert found.to_pydict() == {"price": prices, "status": ["ok", "expired", "ok"]}
    assert pyarrow.types.is_dictionary(found["status"].type)


@pytest.mark.parametrize(
    "kind", ["date32", "timestamp[ns]", pyarrow.timestamp("s", "Asia/Tokyo")], ids=str
)
def test_dates_and_zoned_times_are_read(client, prices, kind):
    days = pyarrow.array([datetime.datetime(2030 + years, 1, 1) for years in (0, -2, 1)]).cast(kind)
    unit, start = (
        ("date", "2029-01-01") if isinstance(kind, str) else ("time", "2029-01-01T00:00:00Z")
    )
    columns = {
        "strike": COLUMNS["strike"],
        "option_type": COLUMNS["option_type"],
        f"expiry_{unit}": days,
    }
    found = post(client, columns, FIELDS | {f"valuation_{unit}": start})
    assert table_of(found)["price"].to_pylist() == prices


def test_nulls_scan_columns_and_no_rows(client):
    fields = {"model": FIELDS["model"], "forward": 0, "scan": {"vol_range": 1}}
    columns = COLUMNS | {"vol": [None, 20.0, 20.0], "scan.price_range": [1, 2, 3]}
    found = table_of(post(client, columns, fields, "/v1/risk-arrays")).to_pydict()
    assert found["status"] == ["missing_value", "expired", "ok"]
    assert found["loss"][0] == [None] * 16
    empty = pyarrow.table(columns).slice(0, 0)
    assert table_of(post(client, empty, fields, "/v1/risk-arrays")).num_rows == 0


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"strike": [1, None, 3]}, "strike[1] must be a number, not null"),
        ({"strike": [1, 2, float("inf")]}, "strike[2] must be a finite"),
        ({"strike": ["1", "2", "3"]}, "strike[0] must be a number"),
        ({"strike": [[1], [2], [3]]}, "column of numbers"),
        ({"option_type": ["put", "C", None]}, "option_type[1] must be 'call' or 'put'"),
        ({"annuity": [1, 2, 0]}, "annuity[2] must be above 0"),
        ({"exercise": ["american"] * 3}, "not a column"),
        ({"vol": [1, 2, 3]}, "vol is given twice"),
        ({"is_call": [True] * 3}, "option_type is given twice"),
    ],
)
def test_faults_are_named_as_in_json(client, columns, words):
    assert words in post(client, COLUMNS | columns).json()["detail"]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"strike": pyarrow.nulls(10**9)}, "rows are over"),
        ({str(n): np.zeros(10**6) for n in range(9)}, "once decompressed"),
    ],
    ids=["rows", "bytes"],
)
def test_a_small_stream_that_unpacks_past_the_limits_is_refused(client, columns, words):
    assert words in post(client, columns, compression="zstd").json()["detail"]


def test_a_stream_that_is_cut_short_is_refused(client):
    body = stream(COLUMNS, FIELDS)[:-20]
    assert "not a whole Arrow" in client.post("/v1/price", content=body, headers=HEADERS).text
    assert client.post("/v1/margin", content=body, headers=HEADERS).status_code == 415


@pytest.mark.parametrize(
    ("arrow", "accept", "gives_arrow"),
    [
        (True, "*/*", True),
        (True, "application/json", False),
        (False, MEDIA_TYPE, True),
        (False, f"application/json, {MEDIA_TYPE}", False),
        (False, f"application/json;q=0.5, {MEDIA_TYPE}", True),
        (True, f"{MEDIA_TYPE};q=0, */*", False),
    ],
)
def test_accept_chooses_the_reply(client, arrow, accept, gives_arrow):
    body = stream(COLUMNS, FIELDS) if arrow else json.dumps(FIELDS | COLUMNS)
    headers = {"Accept": accept} | (HEADERS if arrow else {})
    kind = client.post("/v1/price", content=body, headers=headers).headers["content-type"]
    assert kind == (MEDIA_TYPE if gives_arrow else "application/json")
