"""A generated client throws on a value that its enum lacks, so a released reply gains none."""

import json
import shutil
import subprocess
from collections import defaultdict

import pytest

from tests.released import stored
from tests.support.servers import ROOT


def enum_values(document, schema, place):
    """Each (place, value) that a schema lists, whatever its components are called."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        schema = document["components"]["schemas"][name]
    for value in schema.get("enum", []):
        yield place, value
    if "const" in schema:
        yield place, schema["const"]
    for branch in schema.get("anyOf", []) + schema.get("oneOf", []) + schema.get("allOf", []):
        yield from enum_values(document, branch, place)
    if "items" in schema:
        yield from enum_values(document, schema["items"], f"{place}[]")
    for name, field in schema.get("properties", {}).items():
        yield from enum_values(document, field, f"{place}.{name}")


def reply_schemas(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            for status, reply in operation["responses"].items():
                for content in reply.get("content", {}).values():
                    yield f"{method} {path} {status} ", content.get("schema", {})


def reply_enums(document):
    enums = defaultdict(set)
    for reply, schema in reply_schemas(document):
        for place, value in enum_values(document, schema, reply):
            enums[place].add(value)
    return enums


def gained_values(document):
    released, today = reply_enums(json.loads(stored.OPENAPI)), reply_enums(document)
    return {
        (place, value)
        for place, known in released.items()
        for value in today[place] - known
        # A reply names a new model only to a caller who asked for that model.
        if not place.endswith("model.name")
    }


def test_no_released_reply_has_gained_an_enum_value(client):
    assert gained_values(client.get("/openapi.json").json()) == set()


def test_a_new_code_would_be_noticed():
    document = json.loads(stored.OPENAPI)
    document["components"]["schemas"]["RowErrorCode"]["enum"].append("new_code")
    assert ("post /v1/price 200 .errors[].code", "new_code") in gained_values(document)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_stored_document_is_the_one_that_was_released():
    command = ["git", "show", f"{stored.LAST_RELEASE}:openapi.json"]
    history = subprocess.run(command, cwd=ROOT, capture_output=True)
    if history.returncode != 0:
        pytest.skip(
            f"{stored.LAST_RELEASE} cannot be read here, as in a shallow clone or an archive"
        )
    assert history.stdout == stored.OPENAPI
