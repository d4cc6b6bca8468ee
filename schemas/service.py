"""What the service says of itself: its health and its models."""

from typing import Any, Self, get_args

from pricing.vanilla.cost import AMERICAN_MICROSECONDS, PRICES_PER_ROW
from pricing.vanilla.exercise import AMERICAN_EXERCISE
from schemas.common.base import Reply
from schemas.common.limits import Limits
from schemas.common.models import MODEL_SCHEMAS, ModelSchema
from schemas.common.workload import row_limit


class HealthReply(Reply):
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
        low = f"[{schema['minimum']:g}" if "minimum" in schema else None
        high = f"{schema['maximum']:g}]" if "maximum" in schema else None
        low = low or f"({schema.get('exclusiveMinimum', float('-inf')):g}"
        high = high or f"{schema.get('exclusiveMaximum', float('inf')):g})"
        description, default = schema["description"], schema.get("default")
        return cls(name=name, description=description, range=f"{low}, {high}", default=default)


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
        fields = {key: value for key, value in schema["properties"].items() if key != "name"}
        shape = {key: value for key, value in fields.items() if value.get("type") == "number"}
        choices = [
            ModelChoice(
                name=key, **value, values=schema["$defs"][value["$ref"].split("/")[-1]]["enum"]
            )
            for key, value in fields.items()
            if "$ref" in value
        ]
        american = model.builds in AMERICAN_EXERCISE
        return cls(
            name=name,
            aliases=aliases,
            description=schema["description"],
            vol_units=model.vol_units,
            domain=model.domain,
            parameters=[ModelParameter.of(key, value) for key, value in shape.items()],
            choices=choices,
            row_limits=RowLimits.of(limits, model.builds.microseconds),
            american_row_limits=RowLimits.of(limits, AMERICAN_MICROSECONDS) if american else None,
        )


class ModelsReply(Reply):
    models: list[ModelDescription]
    """Every model that `model` accepts."""

    @classmethod
    def of(cls, limits: Limits) -> Self:
        return cls(models=[ModelDescription.of(model, limits) for model in MODEL_SCHEMAS])
