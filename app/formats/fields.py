"""A request's fields by the flat names that a query or a table gives them, such as `model.shift`.

Text does not say whether it is a number or a date, so each field's type is looked up here. The
types are read from the request's own schema, so a new field needs no entry.
"""

import difflib
import functools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from pricing import InvalidInputError
from pricing.core.errors import shorten
from pricing.files.documents.faults import CLOSE_SPELLING
from schemas.common.base import Request

Schema = dict[str, Any]
Kind = Literal["number", "date", "time", "text", "object"]


class FlatField(NamedTuple):
    kind: Kind
    """What one of its values is."""
    is_column: bool
    """Whether it takes a value for each row."""
    description: str


def _alternatives(schema: Schema, definitions: Schema) -> Iterator[Schema]:
    """Each plain type that a schema allows, through its references and unions."""
    if "$ref" in schema:
        yield from _alternatives(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    elif branches := schema.get("anyOf") or schema.get("oneOf"):
        for branch in branches:
            yield from _alternatives(branch, definitions)
    elif schema.get("type") != "null":
        yield schema


def _kind_of(schema: Schema) -> Kind:
    if schema["type"] in ("number", "integer"):
        return "number"
    if schema["type"] == "object":
        return "object"
    formats: dict[str, Kind] = {"date": "date", "date-time": "time"}
    return formats.get(schema.get("format", ""), "text")


def _flatten(holder: Schema, definitions: Schema) -> Iterator[tuple[str, FlatField]]:
    for name, schema in holder["properties"].items():
        alternatives = list(_alternatives(schema, definitions))
        singles = [each for each in alternatives if each["type"] != "array"]
        if not singles:
            # A spline's arrays have no flat form. The whole model is given as JSON.
            continue
        kind = _kind_of(singles[0])
        is_column = len(singles) < len(alternatives)
        yield name, FlatField(kind, is_column, schema.get("description", ""))
        if kind == "object":
            for single in singles:
                for inner_name, field in _flatten(single, definitions):
                    yield f"{name}.{inner_name}", field


@functools.cache
def flat_fields(request: type[Request]) -> Mapping[str, FlatField]:
    schema = request.model_json_schema()
    return dict(_flatten(schema, schema.get("$defs", {})))


def closest_name(name: str, known: Collection[str]) -> str | None:
    """The known name that this one is, or is a slip for; `shift` is one for `model.shift`."""
    name = shorten(name).lower()
    matches = difflib.get_close_matches(name, known, n=1, cutoff=CLOSE_SPELLING)
    matches += [each for each in known if each.endswith((f".{name}", f"_{name}"))]
    return matches[0] if matches else None


def unknown_field(name: str, known: Collection[str], place: str) -> InvalidInputError:
    """The refusal of a name in a `place` such as "the query"."""
    closest = closest_name(name, known)
    advice = f"did you mean {closest}?" if closest else "leave it out"
    message = f"{shorten(name)!r} in {place} is not a field here; {advice}"
    return InvalidInputError(message, field=shorten(name))


def given_twice(name: str) -> InvalidInputError:
    return InvalidInputError(f"{shorten(name)} is given twice", field=shorten(name))


def put_fields(document: dict[str, Any], values: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Add values to a request's document by their flat names. None may replace another."""
    for name, value in values:
        outer_name, dot, inner_name = name.partition(".")
        holder = document.setdefault(outer_name, {}) if dot else document
        key = inner_name if dot else name
        if not isinstance(holder, dict):
            raise InvalidInputError(f"{shorten(outer_name)} must be an object", field=outer_name)
        if isinstance(holder.get(key), dict) and isinstance(value, dict):
            # `model.shift` came before `model`.
            put_fields(holder[key], value.items())
        elif key in holder:
            raise given_twice(name)
        else:
            holder[key] = value
    return document
