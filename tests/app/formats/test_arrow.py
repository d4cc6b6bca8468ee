import datetime
import decimal
import json
import random

import numpy as np
import pandas
import polars
import pyarrow
import pytest
from pyarrow import compute

from app.formats.arrow import decode_arrow
from app.settings import Settings
from schemas.core import PriceRequest
from tests.app.test_openapi import EXAMPLES
from tests.support.arrow import HEADERS, MEDIA_TYPE, stream, table_of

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
        {"option_type": compute.run_end_encode(pyarrow.array(COLUMNS["option_type"]))},
        {"strike": compute.run_end_encode(pyarrow.array(COLUMNS["strike"]))},
        {"option_type": None, "is_call": [False, True, False]},
        {"__index_level_0__": [7, 8, 9]},
    ],
    ids=range(13),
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
        ({"rate": [0, None, 0]}, "rate[1] must be a number, not null"),
        ({"strike": [1, 2, float("inf")]}, "strike[2] must be a finite"),
        ({"strike": ["1", "2", "3"]}, "strike[0] must be a number"),
        ({"strike": [[1], [2], [3]]}, "column of numbers"),
        ({"option_type": ["put", "cap", None]}, "option_type[1] must be 'call' or 'put'"),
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


def read(columns, **options):
    body = stream(columns, {}, **options)
    return dict(decode_arrow(body, PriceRequest, Settings.model_construct())[1])


@pytest.mark.parametrize("kind", ["date32", "timestamp[ms]", "string", "string_view"])
@pytest.mark.parametrize("dictionaries", ["none", "shared", "one a batch"])
def test_a_million_rows_of_250_dates_in_a_databases_batches_are_250_values(kind, dictionaries):
    days = 22_000 + np.arange(10**6, dtype=np.int32) % 250
    dates = pyarrow.array(days).cast("date32")
    dates = (dates.cast("string") if kind == "string_view" else dates).cast(kind)
    if dictionaries == "shared":
        dates = dates.dictionary_encode()
    batches = [dates[start : start + 2048] for start in range(0, len(dates), 2048)]
    if dictionaries == "one a batch":
        batches = [batch.dictionary_encode() for batch in batches]
    found = read({"expiry_date": pyarrow.chunked_array(batches)})["expiry_date"]
    assert len(found.deciding_values()) == 250
    assert (np.array(found.words, "datetime64[D]")[found.values].astype(int) == days).all()


@pytest.mark.parametrize("deltas", [False, True])
@pytest.mark.parametrize("values", [["a", "b", None, "c"], [1.5, 2.5, None, 3.5]], ids=str)
def test_dictionaries_may_grow_or_be_replaced_and_hold_nulls(values, deltas):
    coded = pyarrow.DictionaryArray.from_arrays
    batches = [
        coded([1, None, 0], values[:2]),
        coded([3, 2], values),
        coded([0, 3], values[::-1]),
    ]
    found = read({"x": pyarrow.chunked_array(batches)}, emit_dictionary_deltas=deltas)["x"]
    assert found.as_list() == [values[place] for place in (1, 2, 0, 3, 2, 3, 0)]


def test_only_values_that_rows_hold_count_towards_the_limit(client):
    texts = pyarrow.array(np.arange(100_001)).cast("string")
    two_used = pyarrow.DictionaryArray.from_arrays([7, 100_000], texts)
    assert read({"x": two_used})["x"].as_list() == ["7", "100000"]
    refusal = post(client, {"expiry_date": texts}, rows_a_batch=2048).json()["detail"]
    assert "100,001 different values of expiry_date" in refusal


def test_an_index_cannot_reach_into_the_next_batchs_dictionary(client):
    batches = [
        pyarrow.DictionaryArray.from_arrays([index], [word], safe=False)
        for index, word in ((1, "put"), (0, "call"))
    ]
    reply = post(client, {"option_type": pyarrow.chunked_array(batches)})
    assert "outside its dictionary" in reply.json()["detail"]


def test_a_large_dictionary_that_grows_with_every_batch_is_refused(client):
    values = pyarrow.array(np.arange(200_200.0))
    batches = [pyarrow.DictionaryArray.from_arrays([0], values[: 200_000 + n]) for n in range(200)]
    reply = post(client, {"strike": pyarrow.chunked_array(batches)}, emit_dictionary_deltas=True)
    assert "bytes of growing dictionaries" in reply.json()["detail"]


def test_a_databases_infinite_date_is_refused(client):
    columns = {"strike": [1], "option_type": ["put"]}
    columns["expiry_date"] = pyarrow.array([2**31 - 1], "date32")
    reply = post(client, columns, FIELDS | {"valuation_date": "2029-01-01"})
    assert reply.json()["faults"][0]["field"] == "expiry_date"


@pytest.mark.parametrize(("bits", "precision"), [(32, 9), (64, 18), (128, 38), (256, 76)])
def test_a_decimal_of_any_width_and_scale_is_its_nearest_double(bits, precision):
    chance = random.Random(bits)
    integers = [chance.randrange(10 ** chance.randint(1, precision)) for _ in range(300)]
    # Ties between doubles, and values whose lowest word alone looks small.
    integers += [0, 5005, 2**53, 2**53 + 1, 2**53 + 3, 2**63, 2**64 - 1, 2**64 + 1, 2**128 + 1]
    integers = [sign * each for each in integers if each < 10**precision for sign in (1, -1)]
    data = b"".join(each.to_bytes(bits // 8, "little", signed=True) for each in integers)
    for scale in range(-5, precision + 1):
        kind = getattr(pyarrow, f"decimal{bits}")(precision, scale)
        decimals = pyarrow.Array.from_buffers(kind, len(integers), [None, pyarrow.py_buffer(data)])
        expected = [float(f"{each}e{-scale}") for each in integers]
        assert read({"x": decimals[1:]})["x"].as_list() == expected[1:], scale


def test_a_decimal_of_an_absurd_scale_is_refused(client):
    decimals = pyarrow.array([5], pyarrow.decimal128(38, 0)).view(pyarrow.decimal128(38, 400))
    assert post(client, {"strike": decimals}, FIELDS).status_code == 422


@pytest.mark.parametrize("scale", [2, 18, 30])
@pytest.mark.parametrize("encode", [lambda column: column, compute.dictionary_encode])
def test_decimals_keep_their_nulls_across_batches(scale, encode):
    values = [decimal.Decimal("50.05"), None, decimal.Decimal("-0.07")]
    column = encode(pyarrow.array(values, pyarrow.decimal128(38, scale)))
    assert read({"x": column}, rows_a_batch=2)["x"].as_list() == [50.05, None, -0.07]
    assert read({"x": column[:0]})["x"].as_list() == []


def test_a_decimal_strike_at_the_forward_expires_at_the_money(client):
    fields = FIELDS | {"forward": 50.05, "expiry": 0, "option_type": "call"}
    reply = post(client, {"strike": [decimal.Decimal("50.05")]}, fields, "/v1/greeks")
    assert table_of(reply)["delta"].to_pylist() == [0.5]


@pytest.mark.parametrize(
    "indexed",
    [
        lambda frame: frame.set_axis([9, 2, 4]),
        lambda frame: frame.rename_axis("row"),
        lambda frame: frame.assign(trade=["a", "b", "c"]).set_index("trade"),
        lambda frame: frame.set_axis(pandas.period_range("2030", periods=3, name="day")),
        lambda frame: frame.set_index("expiry"),
        lambda frame: frame.set_index("expiry", drop=False),
        lambda frame: frame.drop(columns="strike").set_axis(
            pandas.RangeIndex(-5, 10, 5, name="strike")
        ),
        lambda frame: frame.set_index("strike", drop=False),
        lambda frame: frame.assign(desk="oil").set_index(["desk", "option_type", "strike"]),
        lambda frame: frame.astype({"option_type": "category"}),
    ],
)
def test_a_pandas_index_counts_only_if_it_has_a_fields_name(client, prices, indexed):
    found = table_of(post(client, indexed(pandas.DataFrame(COLUMNS))))
    assert found["price"].to_pylist() == prices


def test_an_index_that_no_longer_matches_its_table_is_refused(client):
    frame = pandas.DataFrame({"expiry": [1, 2, 3]}, pandas.RangeIndex(-5, 10, 5, name="strike"))
    assert "reset_index()" in post(client, pyarrow.table(frame).slice(1)).json()["detail"]


@pytest.mark.parametrize("metadata", ["{", "[]", '{"index_columns": 1}'])
def test_damaged_pandas_metadata_is_refused(client, metadata):
    table = pyarrow.table(COLUMNS, metadata={"pandas": metadata})
    assert post(client, table).status_code == 422


@pytest.mark.parametrize("text", [polars.String, polars.Categorical, polars.Enum(["call", "put"])])
def test_a_polars_frame_is_read(client, prices, text):
    frame = polars.DataFrame(COLUMNS).cast({"option_type": text, "strike": polars.Decimal(9, 2)})
    assert table_of(post(client, frame, rows_a_batch=2))["price"].to_pylist() == prices
