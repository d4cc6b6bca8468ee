"""pydantic's errors, retold in the user's terms."""

import difflib
import re
from typing import Any, get_args

import orjson
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pricing.terms.errors import shorten
from schemas.common.columns import Packed
from schemas.common.problem import Fault

MOST_FAULTS = 20
# A slip of the finger scores above this; another word, as "rebate" is to "rate", below.
CLOSE_SPELLING = 0.82
# pydantic puts the chosen branch of these unions into an error's location.
TAGGED_UNIONS = ("model", "to", "vol_model", "payoff")
RULES = {
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "list_type": "must be an array",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "finite_number": "must be a finite number",
    "greater_than": "must be above {gt:,.15g}",
    "greater_than_equal": "must be {ge:,.15g} or more",
    "less_than": "must be below {lt:,.15g}",
    "less_than_equal": "must be {le:,.15g} or less",
    "literal_error": "must be {expected}",
    "string_pattern_mismatch": "must be a date written as 2020-05-14",
}


def _quote(value: Any) -> str:
    if isinstance(value, Packed):
        return "a column"
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    return shorten(orjson.dumps(shorten(value) if isinstance(value, str) else value).decode())


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    inner = [annotation.__value__] if hasattr(annotation, "__value__") else get_args(annotation)
    return [schema for each in inner for schema in _schemas_in(each)]


def _has_tag(schema: type[BaseModel], tag: str) -> bool:
    return any(tag in get_args(field.annotation) for field in schema.model_fields.values())


def _fields_at(request: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    """The fields of the object at an error's location."""
    schemas = [request]
    for part in location:
        if isinstance(part, str):
            fields = [each.model_fields[part] for each in schemas if part in each.model_fields]
            inner = [schema for field in fields for schema in _schemas_in(field.annotation)]
            schemas = inner or [each for each in schemas if _has_tag(each, part)]
    return [name for schema in schemas for name in schema.model_fields]


def _place(location: tuple[int | str, ...]) -> str:
    place = ""
    for position, part in enumerate(location):
        is_branch = 0 < position < len(location) - 1 and location[position - 1] in TAGGED_UNIONS
        if not is_branch:
            place += f"[{part}]" if isinstance(part, int) else f".{shorten(part)}"
    return place.lstrip(".")


def _complaint(error: ErrorDetails, request: type[BaseModel]) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "missing":
        return "is required"
    if kind == "extra_forbidden":
        name = shorten(str(error["loc"][-1]))
        fields = _fields_at(request, error["loc"][:-1])
        near = difflib.get_close_matches(name.lower(), fields, n=1, cutoff=CLOSE_SPELLING)
        return f"is not a field here; {f'did you mean {near[0]}?' if near else 'leave it out'}"
    if kind == "union_tag_invalid":
        tag = context["discriminator"].strip("'")
        return f"must have a {tag} from {context['expected_tags']}, not {_quote(context['tag'])}"
    if kind == "union_tag_not_found":
        return f"must have a {context['discriminator']} field"
    rule = RULES[kind].format(**context) if kind in RULES else error["msg"]
    complaint = f"{rule[0].lower()}{rule[1:]}, not {_quote(value)}"
    if "expiry" in error["loc"] and isinstance(value, str) and re.match(r"\d+[-/]\d", value):
        return f"{complaint}; dates go in expiry_date, with a valuation_date"
    if kind == "string_pattern_mismatch" and re.match(r"[-\d]{10}[T ]\d", value):
        return f"{complaint}; times go in expiry_time and valuation_time"
    return complaint


def faults_of(failure: ValidationError, request: type[BaseModel]) -> list[Fault]:
    faults = []
    for error in failure.errors(include_url=False)[:MOST_FAULTS]:
        location = error["loc"]
        row = location[-1] if location and isinstance(location[-1], int) else None
        faults.append(
            Fault(
                message=f"{_place(location) or 'the body'} {_complaint(error, request)}",
                field=_place(location if row is None else location[:-1]) or None,
                row=row,
            )
        )
    return faults
