import json
import re

import jsonschema
import pytest

from app.factory import create_api
from app.openapi_arrays import arrays_only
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


def test_the_committed_document_is_current():
    assert json.loads((ROOT / "openapi.json").read_text()) == DOCUMENT, "run `make openapi`"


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
