"""A Python client that was generated from the last release's document calls today's server."""

import importlib
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import stored
from tests.support.servers import ROOT, throughzero

pytestmark = pytest.mark.system
PACKAGE = "released_client"
# The changelog asks those who call these to generate their clients again.
REGENERATED = {"list_products"}
OPERATIONS = {
    operation["operationId"]: operation
    for methods in json.loads(stored.OPENAPI)["paths"].values()
    for operation in methods.values()
    # The GET forms of prices give plain text, for spreadsheets.
    if "requestBody" in operation or not operation.get("parameters")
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


@pytest.mark.parametrize(
    ("name", "title"),
    [(name, title) for name in sorted(OPERATIONS.keys() - REGENERATED) for title in examples(name)],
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
