"""The `model` field of a fit.

A fit takes the same models as a price, but any parameter may be left out for the fit to find. So
each schema here is generated from the model's own, and a new model needs nothing in this file.
"""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, create_model
from pydantic.fields import FieldInfo
from typing_extensions import TypeAliasType

from pricing.files.documents.base import Strict
from pricing.files.documents.models import MODEL_SCHEMAS, AdditiveModel, ModelSchema, SplineModel

# These choose a convention or a family, and quotes do not determine them.
NEVER_FITTED = ("shift", "alpha", "formula")


class FitModel(Strict):
    """A model whose given parameters are held, and whose missing ones are fitted."""

    # Generated classes have no source, and searching for it slows start-up.
    model_config = ConfigDict(use_attribute_docstrings=False)
    priced_as: ClassVar[type[ModelSchema]]
    """The schema of the same model in a request for prices."""

    def fixed_parameters(self) -> dict[str, Any]:
        """The parameters that were given, which the fit must not move."""
        parameters = [name for name in self.__dict__ if name != "name"]
        return self.given(*parameters)


def _as_optional(name: str, field: FieldInfo) -> tuple[Any, Any]:
    """The type and the definition of a parameter that keeps its bounds but may be left out."""
    if_left_out = f"stays at {field.default}" if name in NEVER_FITTED else "is fitted"
    description = f"{field.description} Left out, it {if_left_out}."
    # `Annotated` needs one annotation at least, and the parameter may have no bounds.
    bounded: Any = Annotated[field.annotation, Field(), *field.metadata]
    return bounded | None, Field(default=None, description=description)


def _schema_to_fit(schema: type[ModelSchema]) -> type[FitModel]:
    """The model's schema with every parameter optional."""
    name_field = schema.model_fields["name"]
    published = [name for name, field in schema.model_fields.items() if field.description]
    fields: dict[str, Any] = {"name": (name_field.annotation, name_field)}
    for name, field in schema.model_fields.items():
        if name in published and name != "name":
            fields[name] = _as_optional(name, field)
    to_fit = create_model(
        f"{schema.__name__}ToFit", __base__=FitModel, __doc__=schema.__doc__, **fields
    )
    to_fit.priced_as = schema
    return to_fit


class SplineModelToFit(FitModel):
    """A smile that fits the quotes to their tick, with nothing to tune."""

    model_config = ConfigDict(use_attribute_docstrings=True)
    priced_as = SplineModel

    name: Literal["spline"]
    """Selects this model."""
    floor: float | None = None
    """A price with no mass below it, in price units; 0 for a share."""
    one_underlying: bool = False
    """Whether to forbid calendar arbitrage, which a strip of different futures may really show."""


_TO_FIT = {schema: _schema_to_fit(schema) for schema in MODEL_SCHEMAS if schema is not SplineModel}
if TYPE_CHECKING:
    # A type checker cannot follow a union of generated classes.
    ModelToFit = FitModel
    SurfaceModelToFit = FitModel
else:
    _BY_NAME = Field(discriminator="name")
    _ANY = functools.reduce(operator.or_, _TO_FIT.values()) | SplineModelToFit
    ModelToFit = TypeAliasType("ModelToFit", Annotated[_ANY, _BY_NAME])
    SurfaceModelToFit = TypeAliasType(
        "SurfaceModelToFit", Annotated[_TO_FIT[AdditiveModel] | SplineModelToFit, _BY_NAME]
    )
