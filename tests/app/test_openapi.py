import json
import re

import jsonschema
import pytest

from app.factory import create_api
from app.openapi_arrays import arrays_only
from app.openapi_replies import NOTE
from app.settings import Settings
from tests.support.servers import ROOT

DOCUMENT = create_api(Settings()).openapi()
ARRAYS = arrays_only(DOCUMENT)
EXAMPLES = [
    pytest.param(path, media_type, example["value"], id=f"{path} {title}")
    for path, item in DOCUMENT["paths"].items()
    if "post" in item
    for media_type, content in item["post"]["requestBody"]["content"].items()
    for title, example in content["examples"].items()
]


@pytest.mark.parametrize(("path", "media_type", "body"), EXAMPLES)
def test_every_example_works(client, path, media_type, body):
    reply = client.post(path, **{"json" if media_type == "application/json" else "content": body})
    assert reply.status_code == 200, reply.text
    assert reply.json().get("errors", []) == []


def test_every_field_has_a_description():
    bare = [
        f"{name}.{field}"
        for name, schema in DOCUMENT["components"]["schemas"].items()
        for field, details in schema.get("properties", {}).items()
        if not details.get("description")
    ]
    assert bare == []


def test_every_post_route_has_an_example():
    posts = {path for path, item in DOCUMENT["paths"].items() if "post" in item}
    assert posts == {example.values[0] for example in EXAMPLES}


def _roughly(node, is_reply=False):
    """The node, with the numbers of its example replies allowed to differ as CPUs do.

    Rounding alone cannot make them equal, since a number may lie on either side of a last digit.
    """
    if isinstance(node, dict):
        is_reply = is_reply or node.get("description") == NOTE
        return {key: _roughly(each, is_reply) for key, each in node.items()}
    if isinstance(node, list):
        return [_roughly(each, is_reply) for each in node]
    return pytest.approx(node, rel=2e-3, abs=1e-4) if is_reply and type(node) is float else node


def test_the_committed_document_is_current():
    committed = json.loads((ROOT / "openapi.json").read_text())
    assert committed == _roughly(DOCUMENT), "run `make openapi`"


ROUTES = [
    pytest.param(route, id=f"{method} {path}")
    for path, item in DOCUMENT["paths"].items()
    for method, route in item.items()
]


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_has_a_summary_and_a_reply_that_fits_its_schema(route):
    assert len(route["summary"].split()) > len(route["operationId"].split("_")) + 2
    for content in route["responses"]["200"]["content"].values():
        schema = content["schema"] | {"components": DOCUMENT["components"]}
        assert content["examples"]
        for example in content["examples"].values():
            assert example["value"]
            jsonschema.Draft202012Validator(schema).validate(example["value"])


@pytest.mark.parametrize("path", ["/v1/price", "/v1/greeks", "/v1/implied-vol"])
def test_the_reply_that_is_shown_is_what_the_example_query_gets(client, path):
    route = DOCUMENT["paths"][path]["get"]
    query = {each["name"]: each["example"] for each in route["parameters"] if "example" in each}
    [shown] = route["responses"]["200"]["content"]["application/json"]["examples"].values()
    assert client.get(path, params=query).json() == _roughly(shown)["value"]


def test_the_arrays_only_document_has_no_unions_of_number_and_array(client):
    arrays = client.get("/openapi-arrays.json").json()
    schemas = json.dumps(arrays["components"]["schemas"])
    assert "anyOf" not in schemas
    assert len(re.findall(r'"type": \[?"number"', schemas)) == schemas.count('"format": "double"')
    assert arrays["paths"].keys() == DOCUMENT["paths"].keys()


@pytest.mark.parametrize(("path", "media_type", "body"), EXAMPLES)
def test_an_example_in_arrays_fits_that_document_and_means_the_same(client, path, media_type, body):
    content = ARRAYS["paths"][path]["post"]["requestBody"]["content"][media_type]
    originals = DOCUMENT["paths"][path]["post"]["requestBody"]["content"][media_type]["examples"]
    title = next(title for title, each in originals.items() if each["value"] == body)
    example = content["examples"][title]["value"]
    schema = content["schema"] | {"components": ARRAYS["components"]}
    jsonschema.Draft202012Validator(schema).validate(example)
    form = "json" if media_type == "application/json" else "content"
    assert client.post(path, **{form: example}).json() == client.post(path, **{form: body}).json()
