"""The OpenAPI document, finished for client generators."""

import re
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from app.access import OPEN_PATHS
from app.openapi_queries import describe_get
from app.openapi_replies import get_reply, post_replies
from app.settings import Settings
from app.transport.operations import Operation
from app.transport.problems import MEDIA_TYPE
from schemas.common.columns import NULL_IS_A_VALUE
from schemas.common.problem import Problem

ONE_OR_MANY = "one value, which applies to every row, or an array with one value a row"
DESCRIPTION = f"""Option prices, greeks, implied vols and risk where prices can cross zero.

A *column* is {ONE_OR_MANY}. Results are
arrays in row order. A row with no answer holds `null` and is listed in `errors`, and the other
rows are still answered. Books and margin are different: a total that left out a position would be
wrong, so one position that cannot be valued fails the request. That gets a 422 and a problem
document, as does any request that could not be valid in any market."""
REFUSALS = {
    "408": "The body stopped arriving, or came too slowly.",
    "413": "The body is over the size limit.",
    "415": "The body has a content coding other than gzip, or is in a format that is not taken.",
    "422": "The request is wrong whatever the market, or is over a limit.",
    "503": "The server is busy or stopping. Try again after `Retry-After` seconds.",
}
# Only in words: given a second media type, generated clients would ask for both.
ARROW_NOTE = """It also takes and gives `application/vnd.apache.arrow.stream`: columns under the
JSON fields' names, and the other fields in the query, as `model=black&model.shift=2`, or else as a
JSON object under the schema's metadata key `request`."""
CSV_NOTE = """It also takes and gives `text/csv`: a table whose headings are the JSON fields' names,
with the other fields in the query, as for GET. The reply has the results and `status`, and a column
`warnings` if there are any."""
SENTENCE_END = re.compile(r"\.(?:\s+(?=[A-Z])|$)")
KEY_NOTE = "One of the server's API keys, if it has any; either scheme will do."
REFERENCE = "#/components/schemas/{model}"


def _problem(description: str) -> dict[str, Any]:
    schema = {"$ref": REFERENCE.format(model="Problem")}
    return {"description": description, "content": {MEDIA_TYPE: {"schema": schema}}}


def _tidy_field(field: dict[str, Any]) -> None:
    """Drop what makes generated types clumsy: titles, nested unions, and null for "left out"."""
    field.pop("title", None)
    if "default" in field and field["default"] is None:
        del field["default"]
    if "anyOf" not in field:
        return
    branches = [inner for branch in field.pop("anyOf") for inner in branch.get("anyOf", [branch])]
    branches = [each for place, each in enumerate(branches) if each not in branches[:place]]
    field.update(branches[0] if len(branches) == 1 else {"anyOf": branches})


def _tidy_schema(schema: dict[str, Any]) -> None:
    for name, field in schema.get("properties", {}).items():
        keeps_null = field.pop(NULL_IS_A_VALUE, False) or name in schema.get("required", ())
        if not keeps_null and "anyOf" in field:
            field["anyOf"] = [branch for branch in field["anyOf"] if branch != {"type": "null"}]
        _tidy_field(field)


def _add_security(document: dict[str, Any], required: bool) -> None:
    document["components"]["securitySchemes"] = {
        "ApiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": KEY_NOTE},
        "Bearer": {"type": "http", "scheme": "bearer", "description": KEY_NOTE},
    }
    document["security"] = [{"ApiKey": []}, {"Bearer": []}]
    if not required:
        # An empty requirement is how OpenAPI says that a key is optional.
        document["security"].append({})
    for path, item in document["paths"].items():
        for operation in item.values():
            if path in OPEN_PATHS:
                operation["security"] = []
            else:
                operation["responses"]["401"] = _problem("The API key is missing or wrong.")


def _summarise(route: dict[str, Any]) -> None:
    """The first sentence of a route's docstring is its summary, and the rest its description."""
    first_sentence, *rest = SENTENCE_END.split(route.pop("description"), maxsplit=1)
    route["summary"] = " ".join(first_sentence.split())
    if any(rest):
        route["description"] = rest[0]


def _add_note(route: dict[str, Any], note: str) -> None:
    route["description"] = f"{route.get('description', '')}\n\n{note}".lstrip()


def _add_replies(
    paths: dict[str, Any], operations: Mapping[str, Operation], default_app: FastAPI
) -> None:
    for path, item in paths.items():
        for method, route in item.items():
            for media_type, content in route["responses"]["200"]["content"].items():
                if method == "post":
                    content["examples"] = post_replies(operations[path])
                else:
                    content["examples"] = {"Reply": get_reply(default_app, path, media_type)}


def _describe_post(post: dict[str, Any], operation: Operation) -> None:
    """Add the route's other formats, its refusals and its examples."""
    if operation.request.takes_arrow:
        _add_note(post, ARROW_NOTE)
    if operation.request.for_spreadsheets:
        _add_note(post, CSV_NOTE)
    post["responses"] |= {status: _problem(text) for status, text in REFUSALS.items()}
    post["responses"]["503"]["headers"] = {
        "Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}
    }
    for parameter in post.get("parameters", ()):
        _tidy_schema({"properties": {parameter["name"]: parameter["schema"]}})
    for content in post["requestBody"]["content"].values():
        content["examples"] = {
            title: {"value": body} for title, body in operation.request.examples.items()
        }


def describe(
    app: FastAPI, default_app: FastAPI, operations: Mapping[str, Operation], settings: Settings
) -> dict[str, Any]:
    """`default_app` has the default settings. It gives the replies that are shown."""
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=DESCRIPTION,
        routes=app.routes,
        license_info={"name": "MIT", "identifier": "MIT"},
        separate_input_output_schemas=False,
    )
    schemas = document["components"]["schemas"]
    problem = Problem.model_json_schema(ref_template=REFERENCE)
    schemas |= problem.pop("$defs") | {"Problem": problem}
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for schema in schemas.values():
        _tidy_schema(schema)
    for item in document["paths"].values():
        for route in item.values():
            _summarise(route)
    _add_replies(document["paths"], operations, default_app)
    for path, operation in operations.items():
        post = document["paths"][path]["post"]
        _describe_post(post, operation)
        if operation.request.for_spreadsheets:
            document["paths"][path]["get"] = describe_get(operation, post)
    _add_security(document, required=bool(settings.accepted_keys()))
    return document
