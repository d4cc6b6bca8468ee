"""A Python client that was generated from release 0.2.0's document calls today's server."""

import importlib
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.oracles import reference
from tests.released import stored
from tests.support.servers import ROOT, throughzero

pytestmark = pytest.mark.system
PACKAGE = "released_client"
OPERATIONS = {
    operation["operationId"]: operation
    for methods in json.loads(stored.OPENAPI)["paths"].values()
    for operation in methods.values()
}


def request_content(name):
    """An operation's first kind of body: JSON, or a file. None for a GET."""
    content = OPERATIONS[name].get("requestBody", {}).get("content", {})
    return next(iter(content.values()), None)


def examples(name):
    content = request_content(name)
    if content is None:
        return {"no body": None}
    return {title: example["value"] for title, example in content["examples"].items()}


def first_example(name):
    return next(iter(examples(name).values()))


def class_name(content):
    """The generated class of a body, or None where the body is a file or text."""
    reference = content.get("schema", {}).get("$ref")
    return reference and reference.rpartition("/")[2]


class ReleasedClient:
    def __init__(self, package, session):
        self.package = package
        self.session = session

    def module(self, name):
        return importlib.import_module(f"{self.package.__name__}.{name}")

    def send(self, name, body=None):
        """Call an operation through the generated classes, which parse its reply or raise."""
        arguments = {}
        if isinstance(body, str):
            arguments["body"] = self.module("types").File(io.BytesIO(body.encode()))
        elif body is not None:
            request = getattr(self.module("models"), class_name(request_content(name)))
            arguments["body"] = request.from_dict(body)
        (tag,) = OPERATIONS[name]["tags"]
        return self.module(f"api.{tag}.{name}").sync_detailed(client=self.session, **arguments)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    (folder / "openapi.json").write_bytes(stored.OPENAPI)
    generator = Path(sys.executable).with_name("openapi-python-client")
    config = ROOT / "clients/python/config.yml"
    flags = f"--path openapi.json --output-path {PACKAGE} --meta none --fail-on-warning"
    command = [generator, "generate", "--config", config, *flags.split()]
    subprocess.run(command, cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module(PACKAGE)


@pytest.fixture(scope="module")
def released(package):
    with throughzero(products_file=stored.PRODUCTS) as server:
        session = package.Client(
            server.url, raise_on_unexpected_status=True, httpx_args={"trust_env": False}
        )
        with session:
            yield ReleasedClient(package, session)


def codes(entries):
    return {entry.code: entry.rows for entry in entries}


@pytest.mark.parametrize(
    ("name", "title"), [(name, title) for name in OPERATIONS for title in examples(name)]
)
def test_every_released_example_gets_the_reply_that_the_client_expects(released, name, title):
    reply = released.send(name, examples(name)[title])
    assert reply.status_code == 200, reply.content
    content = next(iter(OPERATIONS[name]["responses"]["200"]["content"].values()))
    if expected := class_name(content):
        assert type(reply.parsed).__name__ == expected
    else:
        assert reply.parsed in (reply.content, reply.content.decode())
    assert not getattr(reply.parsed, "errors", [])


@pytest.mark.parametrize(
    ("name", "wrong", "field"),
    [
        ("price", {"vol": -1}, "vol"),
        ("calibrate_smile", {"moneyness_limit": -1}, "moneyness_limit"),
        ("book_value", {"positions": {"symbol": "NOSUCHG27", "quantity": 1}}, "positions"),
    ],
)
def test_a_refusal_is_a_problem_that_names_its_field(released, name, wrong, field):
    problem = released.send(name, first_example(name) | wrong).parsed
    assert problem.status == 422
    assert problem.faults[0].field.startswith(field)


def test_a_file_that_is_no_chain_is_a_problem(released):
    problem = released.send("read_chain", "name,colour\nplum,purple\n").parsed
    assert problem.status == 422
    assert "strike" in problem.detail


def chain_with_one_bad_quote():
    """Out-of-the-money quotes on a flat normal smile. Row 5 is ten times too dear."""
    strikes = list(range(20, 62, 2))
    signs = [1 if strike > 40.3 else -1 for strike in strikes]
    prices = [
        round(float(reference.exact(reference.bachelier, 40.3, strike, 0.5, 15, sign)), 2)
        for strike, sign in zip(strikes, signs, strict=True)
    ]
    prices[5] *= 10
    types = ["call" if sign > 0 else "put" for sign in signs]
    return {
        "forward": 40.3,
        "expiry": 0.5,
        "strike": strikes,
        "option_type": types,
        "price": prices,
    }


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("calibrate_smile", {"model": {"name": "nsvh"}}),
        ("calibrate_smile", {"model": {"name": "spline"}}),
        ("calibrate_surface", {"model": {"name": "spline"}}),
        ("calibrate_density", {}),
        ("analyze_chain", {}),
    ],
)
def test_a_fit_lists_its_one_bad_quote(released, name, fields):
    fit = released.send(name, chain_with_one_bad_quote() | fields).parsed
    assert codes(fit.excluded)["outlier"] == [5]


def test_an_expiry_with_no_pairs_has_its_code(released):
    quotes = first_example("calibrate_forwards")
    # The last two rows move to expiries of their own, where each lacks its other leg.
    expiries = [*quotes["expiry"][:-2], 1, 2]
    reply = released.send("calibrate_forwards", quotes | {"expiry": expiries})
    assert {error.code for error in reply.parsed.errors} == {"too_few_pairs"}


def test_rows_with_no_vol_have_their_codes(released):
    rows = {
        "model": {"name": "black"},
        "option_type": "call",
        "strike": 50,
        "forward": [60, 60, 60, 60, -37.63, 60],
        "expiry": [1, 1, 1, 1, 1, -1],
        "price": [12, None, 5, 70, 1, 12],
    }
    reply = released.send("implied_vol", rows).parsed
    assert [vol is None for vol in reply.vol] == [False] + [True] * 5
    assert codes(reply.errors) == {
        "missing_value": [1],
        "below_intrinsic": [2],
        "above_maximum": [3],
        "outside_model_domain": [4],
        "expired": [5],
    }


def test_a_scenario_below_zero_under_black_has_its_code(released):
    request = first_example("book_scenarios") | {"dynamics": "model"}
    reply = released.send("book_scenarios", request).parsed
    assert codes(reply.errors) == {"outside_model_domain": [0, 1]}


def test_an_unknown_symbol_has_its_code(released):
    reply = released.send("contracts", {"symbol": ["LOG27", "NOSUCHG27"]}).parsed
    assert codes(reply.errors) == {"unknown_symbol": [1]}


def test_every_listed_product_and_its_contracts_can_be_read(released):
    products = released.send("list_products").parsed.products
    kinds = {product.code: product.kind for product in products}
    expected = {"CL": "future", "MCO": "option", "WA": "calendar_spread", "AO": "average"}
    assert expected.items() <= kinds.items()

    # The client passes over an unknown value in a field that may be null, so these are compared.
    reply = released.send("contracts", {"symbol": [f"{code}H27" for code in kinds]}).parsed
    assert "CL" in reply.product
    assert set(reply.exercise) == {"american", "european", None}
    assert set(reply.premium) - {None} == {"up_front", "futures_style"}
