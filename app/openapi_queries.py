"""The GET form of a route in the OpenAPI document, derived from its POST form."""

from typing import Any

from app.formats.fields import FlatField, flat_fields
from app.formats.text_replies import WARNINGS_HEADER
from app.openapi_replies import query_reply
from app.transport.operations import Operation

DESCRIPTION = """The fields of the POST request as a query, for a spreadsheet's `WEBSERVICE`. A
column is one value, or values between commas, and an empty value is a null. `model` is a model's
name, with its shape in `model.shift` and the like; or it is the model's whole JSON. A date may also
be a spreadsheet's count of days. The query is never logged."""
SETTING_DESCRIPTIONS = {
    "field": "One result, such as `price`, as plain text with one value a line. A row with no "
    "answer gives its code. It may also be `status` or `warnings`.",
    "decimal_mark": "`comma` if numbers are written as 0,35; semicolons then separate a column's "
    "values. `point` says that every comma separates two values.",
    "date_order": "`dmy`, `mdy` or `ymd`, for a date such as 1/2/2020.",
}
# A GET has no body to be refused.
BODY_STATUSES = "408", "413", "415"


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _as_query(body: dict[str, Any]) -> dict[str, str]:
    query = {name: _as_text(value) for name, value in body.items() if name != "model"}
    for name, value in body["model"].items():
        query["model" if name == "name" else f"model.{name}"] = _as_text(value)
    return query


def _parameter(name: str, description: str, is_number: bool = False) -> dict[str, Any]:
    schema = {"type": "number" if is_number else "string"}
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _is_one_number(field: FlatField) -> bool:
    return field.kind == "number" and not field.is_column


def _parameters(operation: Operation, example: dict[str, str]) -> list[dict[str, Any]]:
    required = [
        name for name, field in operation.request.model_fields.items() if field.is_required()
    ]
    parameters = []
    for name, field in flat_fields(operation.request).items():
        if name in ("model.name", "model.version"):
            # The first is `model` itself, and the second is part of a spline's JSON.
            continue
        is_shape = name.startswith("model.")
        description = "Part of the shape; see `GET /v1/models`." if is_shape else field.description
        parameter = _parameter(name, description, _is_one_number(field))
        parameter["required"] = name in required
        if name in example:
            parameter["example"] = example[name]
        parameters.append(parameter)
    parameters.sort(key=lambda parameter: "example" not in parameter)
    return parameters + [_parameter(name, text) for name, text in SETTING_DESCRIPTIONS.items()]


def describe_get(operation: Operation, post: dict[str, Any]) -> dict[str, Any]:
    title, body = next(iter(operation.request.examples.items()))
    query = _as_query(body)
    as_json = query_reply(operation, query)
    first_result = next(iter(as_json["value"]))
    as_text = query_reply(operation, query | {"field": first_result})
    json_schema = post["responses"]["200"]["content"]["application/json"]["schema"]
    success = {
        "description": "JSON; or with `field`, plain text.",
        "headers": {
            WARNINGS_HEADER: {
                "description": "With plain text or CSV: each warning's cause and field, if any.",
                "schema": {"type": "string"},
            }
        },
        "content": {
            "application/json": {"schema": json_schema, "examples": {title: as_json}},
            "text/plain": {
                "schema": {"type": "string"},
                "examples": {f"With field={first_result}": as_text},
            },
        },
    }
    responses = post["responses"] | {"200": success}
    return {
        # A tag of their own keeps these out of the classes that generated clients already have.
        "tags": ["spreadsheets"],
        "summary": f"From a query: {post['summary'][0].lower()}{post['summary'][1:]}",
        "description": DESCRIPTION,
        "operationId": f"{post['operationId']}_by_query",
        "parameters": _parameters(operation, query),
        "responses": {
            status: reply for status, reply in responses.items() if status not in BODY_STATUSES
        },
    }
