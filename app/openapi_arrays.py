"""The OpenAPI document for Java's and C#'s generators, which lack "a number or an array"."""

from typing import Any

from app.openapi import DESCRIPTION, ONE_OR_MANY

ALWAYS_AN_ARRAY = "an array with one value a row, or with one value that applies to every row"


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    if "enum" in schema and None not in schema["enum"]:
        schema = schema | {"enum": [*schema["enum"], None]}
    return schema | {"type": [schema["type"], "null"]} if "type" in schema else schema


def _as_arrays(node: Any) -> Any:
    if isinstance(node, list):
        return list(map(_as_arrays, node))
    if not isinstance(node, dict):
        return node
    node = {key: each if key == "examples" else _as_arrays(each) for key, each in node.items()}
    if node.get("type") == "number":
        node["format"] = "double"
    elif node.get("type") == "integer":
        node["format"] = "int64" if node.get("exclusiveMaximum", 0) > 2**31 else "int32"
    if branches := node.pop("anyOf", None):
        arrays = [branch for branch in branches if branch.get("type") == "array"]
        node |= arrays[0] if arrays else _or_null(branches[0])
    for name, field in node.get("properties", {}).items():
        # Unless these may be null, Java sends a list that is left out as [], and C# leaves out a 0.
        is_number = field.get("type") in ("number", "integer")
        if name not in node.get("required", ()) and (is_number or "default" not in field):
            field |= _or_null(field)
    return node


def _example_as_arrays(value: Any, schema: dict[str, Any], schemas: dict[str, Any]) -> Any:
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]]
    if "items" in schema:
        items = value if isinstance(value, list) else [value]
        return [_example_as_arrays(each, schema["items"], schemas) for each in items]
    if isinstance(value, dict) and (fields := schema.get("properties")):
        return {key: _example_as_arrays(each, fields[key], schemas) for key, each in value.items()}
    return value


def arrays_only(document: dict[str, Any]) -> dict[str, Any]:
    plain: dict[str, Any] = _as_arrays(document)
    plain["info"]["description"] = DESCRIPTION.replace(ONE_OR_MANY, ALWAYS_AN_ARRAY)
    for item in plain["paths"].values():
        for content in item.get("post", {}).get("requestBody", {}).get("content", {}).values():
            schema, schemas = content["schema"], plain["components"]["schemas"]
            content["examples"] = {
                title: {"value": _example_as_arrays(example["value"], schema, schemas)}
                for title, example in content.get("examples", {}).items()
            }
    return plain
