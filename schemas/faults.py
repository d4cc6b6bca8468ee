"""pydantic's errors, retold in the user's terms."""

import difflib
import functools
import re
from typing import Any

import orjson
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pricing.errors import shorten
from schemas.problem import Fault

MOST_FAULTS = 20
# pydantic puts the chosen branch of these unions into an error's location.
TAGGED_UNIONS = ("model", "to", "payoff")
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
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    return shorten(orjson.dumps(shorten(value) if isinstance(value, str) else value).decode())


@functools.cache
def _field_names(request: type[BaseModel]) -> list[str]:
    schema = request.model_json_schema()
    objects = [schema, *schema.get("$defs", {}).values()]
    return sorted({name for each in objects for name in each.get("properties", ())})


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
        others = [each for each in _field_names(request) if each != name]
        near = difflib.get_close_matches(name.lower(), others, n=1, cutoff=0.7)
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
