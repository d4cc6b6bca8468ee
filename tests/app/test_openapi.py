import json

import pytest

from app.factory import create_api
from app.settings import Settings
from tests.servers import ROOT

DOCUMENT = create_api(Settings()).openapi()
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
