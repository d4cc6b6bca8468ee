"""pydantic's errors, retold in the caller's terms.

A fault's message is a place in the request followed by a complaint, as in "vol[1]" and "must be 0
or more, not -1". Common mistakes, such as a misspelt field, also get advice.
"""

import difflib
import json
import re
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from typing_extensions import TypeAliasType

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.documents.columns import BinaryColumn

# The names and indices that lead from the body to a value.
Location = tuple[int | str, ...]

Schema = TypeVar("Schema", bound=BaseModel)

MOST_FAULTS = 20
# A typo is more similar than this to its field. Another word, as "rebate" is to "rate", is less.
CLOSE_SPELLING = 0.82
# pydantic puts the chosen branch of these unions into an error's location.
TAGGED_UNIONS = ("model", "to", "vol_model", "payoff")
STARTS_LIKE_A_DATE = re.compile(r"\d+[-/]\d")
STARTS_LIKE_A_TIME = re.compile(r"[-\d]{10}[T ]\d")
# Our wording for each of pydantic's types of error.
RULES = {
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "list_type": "must be an array",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "date_type": "must be a date such as 2027-06-16, with no quotes",
    "time_type": "must be a time such as 14:30:00, with no quotes",
    "finite_number": "must be a finite number",
    "greater_than": "must be above {gt:,.15g}",
    "greater_than_equal": "must be {ge:,.15g} or more",
    "less_than": "must be below {lt:,.15g}",
    "less_than_equal": "must be {le:,.15g} or less",
    "literal_error": "must be {expected}",
    "string_pattern_mismatch": "must be a date written as 2020-05-14",
}


def faults_of(failure: ValidationError, request: type[BaseModel]) -> list[InvalidInputError]:
    """The first faults of a body that failed to validate as `request`."""
    errors = failure.errors(include_url=False)[:MOST_FAULTS]
    return [_fault(error, request, "the body") for error in errors]


def validated(schema: type[Schema], document: Any, whole: str) -> Schema:
    """The document, or else its first fault. `whole` is what a message calls all of it."""
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        raise _fault(failure.errors(include_url=False)[0], schema, whole) from None


def _fault(error: ErrorDetails, request: type[BaseModel], whole: str) -> InvalidInputError:
    location = error["loc"]
    place = _path(location) or whole
    message = f"{place} {complaint_of(error, request)}"
    if location and isinstance(location[-1], int):
        return InvalidInputError(message, field=_path(location[:-1]) or None, row=location[-1])
    return InvalidInputError(message, field=_path(location) or None)


def _path(location: Location) -> str:
    """A location as a caller would write it, such as `commodities[0].scan`."""
    path = ""
    for position, step in enumerate(location):
        is_inner_step = 0 < position < len(location) - 1
        if is_inner_step and location[position - 1] in TAGGED_UNIONS:
            continue
        path += f"[{step}]" if isinstance(step, int) else f".{shorten(step)}"
    return path.lstrip(".")


def complaint_of(error: ErrorDetails, request: type[BaseModel]) -> str:
    context = error.get("ctx", {})
    match error["type"]:
        case "missing":
            return "is required"
        case "extra_forbidden":
            return f"is not a field here; {_advice_on_unknown_field(error['loc'], request)}"
        case "union_tag_invalid":
            tag_field = context["discriminator"].strip("'")
            given = _quote(context["tag"])
            return f"must have a {tag_field} from {context['expected_tags']}, not {given}"
        case "union_tag_not_found":
            return f"must have a {context['discriminator']} field"
    rule = RULES[error["type"]].format(**context) if error["type"] in RULES else error["msg"]
    complaint = f"{rule[0].lower()}{rule[1:]}, not {_quote(error['input'])}"
    advice = _advice_on_dates(error)
    return f"{complaint}; {advice}" if advice else complaint


def _quote(value: Any) -> str:
    """The caller's value, short enough for a message."""
    if isinstance(value, BinaryColumn):
        return "a column"
    if isinstance(value, list):
        return "an array"
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, str):
        value = shorten(value)
    return shorten(json.dumps(value, ensure_ascii=False, default=str))


def _advice_on_dates(error: ErrorDetails) -> str | None:
    """Where a date or a time belongs, if one was put in the wrong field."""
    value = error["input"]
    if not isinstance(value, str):
        return None
    if "expiry" in error["loc"] and STARTS_LIKE_A_DATE.match(value):
        return "dates go in expiry_date, with a valuation_date"
    if error["type"] == "string_pattern_mismatch" and STARTS_LIKE_A_TIME.match(value):
        return "times go in expiry_time and valuation_time"
    return None


def _advice_on_unknown_field(location: Location, request: type[BaseModel]) -> str:
    name = shorten(str(location[-1])).lower()
    known_names = _field_names_at(request, location[:-1])
    matches = difflib.get_close_matches(name, known_names, n=1, cutoff=CLOSE_SPELLING)
    return f"did you mean {matches[0]}?" if matches else "leave it out"


def _field_names_at(request: type[BaseModel], location: Location) -> list[str]:
    """The fields of the object at a location. Within a union, several schemas may be candidates."""
    candidates = [request]
    for step in location:
        if isinstance(step, int):
            continue
        nested = [
            schema
            for candidate in candidates
            if step in candidate.model_fields
            for schema in _schemas_in(candidate.model_fields[step].annotation)
        ]
        # A step that is no field is the tag that chose a branch of the union.
        tagged = [candidate for candidate in candidates if _has_tag(candidate, step)]
        candidates = nested or tagged
    return [name for candidate in candidates for name in candidate.model_fields]


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    """The schemas that a type mentions, inside any aliases, unions and lists."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    if isinstance(annotation, TypeAliasType):
        return _schemas_in(annotation.__value__)
    return [schema for argument in get_args(annotation) for schema in _schemas_in(argument)]


def _has_tag(schema: type[BaseModel], tag: str) -> bool:
    return any(tag in get_args(field.annotation) for field in schema.model_fields.values())
