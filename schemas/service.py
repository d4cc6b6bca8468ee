"""What the service says of itself: its health and its models.

A model's description is read from its JSON schema, so it cannot differ from what requests accept.
"""

import math
from typing import Any, Self, get_args

from pricing.files.documents.models import MODEL_SCHEMAS, ModelSchema
from pricing.vanilla.cost import PRICES_PER_ROW, price_microseconds
from pricing.vanilla.exercise import AMERICAN_EXERCISE
from schemas.common.base import Reply
from schemas.common.limits import Limits
from schemas.common.workload import row_limit


class HealthReply(Reply):
    """The service is up."""

    status: str
    """`ok`: the kernels are loaded and requests are being served."""
    version: str
    """The release of Throughzero."""


class ModelParameter(Reply):
    """One field of a `model`."""

    name: str
    """The field's name."""
    description: str
    """Its meaning and units."""
    range: str
    """The values that it may take, as an interval."""
    default: float | None = None
    """Its value if left out; absent if the parameter is required."""

    @classmethod
    def of(cls, name: str, schema: dict[str, Any]) -> Self:
        return cls(
            name=name,
            description=schema["description"],
            range=_interval(schema),
            default=schema.get("default"),
        )


def _interval(schema: dict[str, Any]) -> str:
    """A number's bounds, such as "[0, 1)"."""
    if "minimum" in schema:
        low = f"[{schema['minimum']:g}"
    else:
        low = f"({schema.get('exclusiveMinimum', -math.inf):g}"
    if "maximum" in schema:
        high = f"{schema['maximum']:g}]"
    else:
        high = f"{schema.get('exclusiveMaximum', math.inf):g})"
    return f"{low}, {high}"


class ModelChoice(Reply):
    """A field of a `model` that holds one of a few words."""

    name: str
    """The field's name."""
    description: str
    """What it chooses."""
    values: list[str]
    """The words that it may hold."""
    default: str
    """Its value if left out."""


class RowLimits(Reply):
    """The most rows in one request, on this server."""

    price: int
    """Rows of `/v1/price`."""
    greeks: int
    """Rows of `/v1/greeks`."""
    implied_vol: int
    """Rows of `/v1/implied-vol`."""
    risk_arrays: int
    """Rows of `/v1/risk-arrays`."""

    @classmethod
    def of(cls, limits: Limits, microseconds: float) -> Self:
        return cls(**{job: row_limit(limits, job, microseconds) for job in PRICES_PER_ROW})


class ModelDescription(Reply):
    """One model."""

    name: str
    """The value of `model.name` that selects it."""
    aliases: list[str]
    """Other names that select it."""
    description: str
    """What it assumes."""
    vol_units: str
    """What the column `vol` means under it."""
    domain: str
    """Where it has a price."""
    parameters: list[ModelParameter]
    """Its shape."""
    choices: list[ModelChoice]
    """Its fields that hold a word."""
    row_limits: RowLimits
    """The most rows in one request."""
    american_row_limits: RowLimits | None = None
    """The same with American exercise; absent if the model does not offer it."""

    @classmethod
    def of(cls, model: type[ModelSchema], limits: Limits) -> Self:
        schema = model.model_json_schema()
        name, *aliases = get_args(model.model_fields["name"].annotation)
        parameters = []
        choices = []
        for field_name, field in schema["properties"].items():
            if field.get("type") == "number":
                parameters.append(ModelParameter.of(field_name, field))
            elif "$ref" in field:
                definition = schema["$defs"][field["$ref"].split("/")[-1]]
                choices.append(ModelChoice(name=field_name, values=definition["enum"], **field))
        american_row_limits = None
        if model.builds in AMERICAN_EXERCISE:
            american_row_limits = RowLimits.of(limits, price_microseconds(model.builds, True))
        return cls(
            name=name,
            aliases=aliases,
            description=schema["description"],
            vol_units=model.vol_units,
            domain=model.domain,
            parameters=parameters,
            choices=choices,
            row_limits=RowLimits.of(limits, model.builds.microseconds),
            american_row_limits=american_row_limits,
        )


class ModelsReply(Reply):
    """The models that this server offers."""

    models: list[ModelDescription]
    """Every model that `model` accepts."""

    @classmethod
    def of(cls, limits: Limits) -> Self:
        return cls(models=[ModelDescription.of(model, limits) for model in MODEL_SCHEMAS])
