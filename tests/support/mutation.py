"""Seeded mutations of working requests and files.

`python -m tests.support.mutation KIND COUNT SEED` runs many more than the tests do. The kinds are
listed at the end of this file.
"""

import copy
import functools
import random
import sys
import time
import urllib.parse
import warnings

import jsonschema
import orjson
import pyarrow
from pydantic import ValidationError

import pricing
from app.factory import OPERATIONS, create_api
from app.formats.fields import flat_fields
from app.formats.media import ARROW, CSV, JSON
from app.formats.query import SETTINGS as QUERY_SETTINGS
from app.settings import Settings
from pricing.files.documents.faults import faults_of
from schemas.files import FileRequest
from tests.pricing.files.chains.test_reader import FILES
from tests.support import markets
from tests.support.arrow import stream
from tests.support.brokers import BROKERS
from tests.support.vendors import LAYOUTS, PACKED, report

SETTINGS = Settings.model_construct()
DOCUMENT = create_api(SETTINGS).openapi()
FILE_ROUTES = {
    path for path, operation in OPERATIONS.items() if issubclass(operation.request, FileRequest)
}
HISTORIES = {
    "wide": "Date;CLG27;CLH27\n18.12.2026;59,72;59,45\n21.12.2026;60,10;59,80\n",
    "long": "date,symbol,price,put_25,atm\n2026-12-21,CLG27,60.1,,\n2026-12-21,LOG27,,22,21\n",
    "months": "Trade Date,Product,Month,Settle\n20 Apr 2020,CL,MAY20,-37.63\n",
}
NUMBERS = [
    0,
    -1,
    1,
    0.5,
    2,
    1e-9,
    1 - 1e-16,
    5e-324,
    1e-300,
    1e9,
    1e90,
    -1e90,
    1e160,
    1.7e308,
    -1.7e308,
]
MODELS = [
    {"name": "bachelier"},
    {"name": "black", "shift": 60},
    {"name": "displaced", "beta": 0.3, "anchor": 50},
    {"name": "arcsinh", "scale": 3},
    {"name": "cev", "beta": 0.5, "shift": 60},
    {"name": "sabr", "beta": 0.5, "rho": 0.2, "nu": 0.5, "shift": 60},
    {"name": "sabr", "beta": 0.5, "rho": -0.4, "nu": 0.5, "shift": 60, "formula": "lognormal"},
    {
        "name": "spline",
        "version": 1,
        "knots": [-1, 1],
        "expiry": [1],
        "atm_vol": [9],
        "log_slope": [[0, 1]],
    },
    {"name": "nsvh", "rho": 0.2, "nu": 0.5},
    {"name": "additive", "eta": 0.2, "k": 0.5, "alpha": 0.3},
]
WORDS = {
    "exercise": "american",
    "method": "approximate",
    "transform": "log",
    "match_forward": False,
    "one_underlying": True,
    "convention": "black",
    "greeks": True,
    "pays": "asset",
    "dynamics": "normal",
    "units": "raw",
}
WORDS |= {"match_atm": True, "compare": True, "grid_points": 20, "singular_values": 4}
PIECES = [*b',;\t"\n\r -.0/:(', b"\0", b"\xff", "٣²".encode(), b"strike", b"Call", b"put", b"1e308"]
PIECES += [b"9" * 50, b"0001-01-01", b"Expiry: 1/2/2020", b"bid,ask", b"A200230C00000001", b"\n\n"]
PIECES += [b"[]", b"{}", b"null", b"'4", b"SEP30", b"--- ---\n", b"25:61 +99:99", b"(9999d)"]
QUERY_NAMES = [*flat_fields(OPERATIONS["/v1/greeks"].request), *QUERY_SETTINGS]
QUERY_VALUES = [*NUMBERS, "", "null", "nan", "1e999", "0,5", "1;2", "C", "black", "american", "٣"]
QUERY_VALUES += ["comma", "dmy", "delta", "warnings", "1/2/2020", "2020-05-14T10:00:00+01:00", "{"]
QUERY_VALUES += [orjson.dumps(model).decode() for model in MODELS]
OPTION_TABLES = {
    "plain": "strike,option_type,vol,expiry\n-5,put,20,0.5\n0,C,,1\n,p,35,2\n",
    "german": "Optionen\r\nStrike;Option Type;Vol;Expiry Date;Valuation Date;Exercise\r\n"
    "-5,5;Put;20,5;14.05.2020;20.04.2020;american\r\n1.000,5;Call;9;17.06.2020;20.04.2020;american",
    "records": '[{"strike": 1, "option_type": "c", "vol": 2.5, "expiry": 1, "rate": 0.01}]',
}


def _fields(path):
    reference = DOCUMENT["paths"][path]["post"]["requestBody"]["content"]["application/json"]
    return list(
        DOCUMENT["components"]["schemas"][reference["schema"]["$ref"].split("/")[-1]]["properties"]
    )


def _change_a_value(holder, chance):
    key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    value, roll = holder[key], chance.random()
    starts_with_number = isinstance(value, list) and value and isinstance(value[0], int | float)
    # An earlier change may have put a number at the head of a list of objects.
    is_numbers = starts_with_number and not any(isinstance(each, dict | str) for each in value)
    if is_numbers and roll < 0.4:
        factor = chance.choice(NUMBERS[:13])
        holder[key] = [each and max(min(each * factor, 1e308), -1e308) for each in value]
    elif isinstance(value, dict | list) and value and roll < 0.9:
        _change_a_value(value, chance)
    elif not isinstance(value, str):
        holder[key] = chance.choice([*NUMBERS, None, []])


def mutated_request(chance):
    path = chance.choice([path for path in OPERATIONS if path not in FILE_ROUTES])
    body = copy.deepcopy(chance.choice(list(OPERATIONS[path].request.examples.values())))
    fields = _fields(path)
    if "model" in fields and "model" not in body and chance.random() < 0.5:
        body["model"] = MODELS[1]
    if "market" in body:
        chance.choice(body["market"]["vols"])["model"] = copy.deepcopy(chance.choice(MODELS))
    for name in ("model", "to"):
        if name in body and body[name]["name"] != "additive":
            model = chance.choice(MODELS)
            kept = [
                key
                for key in model
                if key == "name"
                or "calibrate" not in path
                or (chance.random() < 0.4 and "knots" not in model)
            ]
            body[name] = {key: model[key] for key in kept}
    for _ in range(chance.randint(1, 3)):
        name = chance.choice(fields)
        if name in WORDS or (name not in body and chance.random() < 0.5):
            body[name] = WORDS.get(name, chance.choice(NUMBERS))
        else:
            _change_a_value(body, chance)
    return path, orjson.dumps(body)


def mutated_chain(chance):
    # Each packed file starts a process, so they are few.
    files = PACKED if chance.random() < 0.005 else chance.choice([FILES, LAYOUTS, LAYOUTS])
    return "/v1/chains/read", _mutated_file(files, chance)


def mutated_positions(chance):
    return "/v1/book/read", _mutated_file(BROKERS, chance)


@functools.cache
def _settlement_files():
    files = {"report": report()}
    for code in ("LC", "LO", "WA", "AO"):
        quotes = markets.settlements([code])
        lines = markets.futures_lines()[:4] + markets.option_lines(quotes)[:40]
        files[code] = markets.settlement_file(lines)
    return files | {"futures": markets.settlement_file(markets.futures_lines()[:9])}


def mutated_settlements(chance):
    files = LAYOUTS if chance.random() < 0.2 else _settlement_files()
    file = _mutated_file(files, chance)
    if chance.random() < 0.8:
        return "/v1/market/read", file
    other = _mutated_file(files, chance)
    return "/v1/market/read", file + other, JSON, b"file_bytes=%d,%d" % (len(file), len(other))


def mutated_history(chance):
    return "/v1/history/read", _mutated_file(HISTORIES, chance)


def _mutated_file(files, chance):
    data = chance.choice(list(files.values()))
    data = bytearray(data if isinstance(data, bytes) else data.encode())
    for _ in range(chance.randint(1, 6)):
        start, other = chance.randint(0, len(data)), chance.randint(0, len(data))
        piece = chance.choice([*PIECES, b"", b"", data[other : other + chance.randint(1, 60)]])
        data[start : start + chance.choice([0, 0, 1, 3, 12])] = (
            [piece] if isinstance(piece, int) else piece
        )
    return bytes(data)


@functools.cache
def _arrow_streams():
    kinds, fields = ["put", "call", "put"], {"model": MODELS[0], "forward": 1}
    numbers = {"strike": pyarrow.array([1, 2, 3], "int16"), "vol": [1.0, None, 3.0]}
    dated = {"expiry_date": pyarrow.array([9, 8, 7], "date32")}
    return [
        stream(
            numbers | dated | {"option_type": column},
            fields | {"valuation_date": "1970-01-01"},
            2,
            how,
        )
        for column in (
            kinds,
            pyarrow.array(kinds).dictionary_encode(),
            pyarrow.array(kinds, "string_view"),
        )
        for how in (None, "lz4", "zstd")
    ]


def mutated_arrow(chance):
    data = bytearray(chance.choice(_arrow_streams()))
    for _ in range(chance.choice([1, 1, 2, 6])):
        size = chance.choice([1, 1, 4, 8])
        start = chance.randrange(0, len(data) - size, size)
        value = chance.choice(
            [0, 1, 2, -1, 2 ** (8 * size - 1) - 1, chance.getrandbits(chance.choice([4, 8 * size]))]
        )
        data[start : start + size] = (value % 256**size).to_bytes(size, "little")
    return "/v1/greeks", bytes(data), ARROW


def _mutated_query(fields, chance):
    fields = dict(fields)
    for _ in range(chance.randint(0, 2)):
        name = chance.choice([*fields, *fields, *QUERY_NAMES])
        fields[name] = ",".join(map(str, chance.choices(QUERY_VALUES, k=chance.choice([1, 1, 2]))))
    query = urllib.parse.urlencode(fields)
    return _mutated_file({"query": query}, chance) if chance.random() < 0.2 else query.encode()


def mutated_query(chance):
    path, level = chance.choice([("/v1/greeks", "vol"), ("/v1/implied-vol", "price")])
    fields = {"model": "bachelier", "forward": -2, "strike": "-5,1.5", "expiry": 0.5}
    return path, b"", None, _mutated_query(fields | {"option_type": "P", level: 9}, chance)


def mutated_table(chance):
    table = _mutated_file(OPTION_TABLES, chance)
    query = b"model=normal&forward=1"
    if chance.random() < 0.3:
        table = chance.choice(list(OPTION_TABLES.values())).encode()
        query = _mutated_query({"model": "normal", "forward": 1}, chance)
    return "/v1/greeks", table, CSV, query


def is_answered(path, body, sent=JSON, query=b""):
    """False for a clean refusal. Anything but that or a reply within the schema raises."""
    operation = OPERATIONS[path]
    try:
        admitted = operation.read(body, query, SETTINGS, sent)
    except pricing.InvalidInputError:
        return False
    except ValidationError as failure:
        return not faults_of(failure, operation.request)
    try:
        if sent in (CSV, None):
            operation.answer(admitted, wanted=CSV).download.whole().decode()
            admitted.field = None
        reply = orjson.loads(operation.answer(admitted).download.whole())
    except pricing.InvalidInputError:
        return False
    schema = DOCUMENT["paths"][path]["post"]["responses"]["200"]["content"]["application/json"][
        "schema"
    ]
    jsonschema.Draft202012Validator(schema | {"components": DOCUMENT["components"]}).validate(reply)
    return True


if __name__ == "__main__":
    warnings.simplefilter("error")
    mutate, chance = (
        {
            "requests": mutated_request,
            "chains": mutated_chain,
            "positions": mutated_positions,
            "settlements": mutated_settlements,
            "histories": mutated_history,
            "arrow": mutated_arrow,
            "queries": mutated_query,
            "tables": mutated_table,
        }[sys.argv[1]],
        random.Random(sys.argv[3]),
    )
    answered, seen = 0, set()
    for _ in range(int(sys.argv[2])):
        case, started = mutate(chance), time.perf_counter()
        try:
            answered += is_answered(*case)
            if time.perf_counter() - started > 10:
                raise TimeoutError
        except Exception as error:
            if (kind := (case[0], repr(error)[:90])) not in seen:
                seen.add(kind)
                print(kind, *case[1:])
    print(f"{answered} answered, {len(seen)} kinds of failure")
