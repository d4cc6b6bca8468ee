"""The `model` field of a fit, derived from each model's own schema."""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, create_model
from typing_extensions import TypeAliasType

from schemas.common.base import Strict
from schemas.common.models import MODEL_SCHEMAS, AdditiveModel, ModelSchema, SplineModel


class FitModel(Strict):
    """A model whose given parameters are held, and whose missing ones are fitted."""

    # Generated classes have no source, and searching for it slows start-up.
    model_config = ConfigDict(use_attribute_docstrings=False)
    full: ClassVar[type[ModelSchema]]

    def held(self) -> dict[str, Any]:
        return self.given(*(name for name in self.__dict__ if name != "name"))


def _to_fit(full: type[ModelSchema]) -> type[FitModel]:
    """The model's schema with every parameter optional."""
    fields: dict[str, Any] = {
        "name": (full.model_fields["name"].annotation, full.model_fields["name"])
    }
    for name, field in full.model_fields.items():
        if name != "name":
            is_convention = name in ("shift", "alpha", "formula")
            left_out = f"stays at {field.default}" if is_convention else "is fitted"
            described = Field(
                default=None, description=f"{field.description} Left out, it {left_out}."
            )
            fields[name] = (Annotated[field.annotation, Field(), *field.metadata] | None, described)
    partial = create_model(
        f"{full.__name__}ToFit", __base__=FitModel, __doc__=full.__doc__, **fields
    )
    partial.full = full
    return partial


class SplineModelToFit(FitModel):
    """A smile that fits the quotes to their tick, with nothing to tune."""

    model_config = ConfigDict(use_attribute_docstrings=True)
    full = SplineModel

    name: Literal["spline"]
    """Selects this model."""
    floor: float | None = None
    """A price with no mass below it, in price units; 0 for a share."""
    one_underlying: bool = False
    """Whether to forbid calendar arbitrage, which a strip of different futures may really show."""


_TO_FIT = {full: _to_fit(full) for full in MODEL_SCHEMAS if full is not SplineModel}
if TYPE_CHECKING:
    ModelToFit = FitModel
    SurfaceModelToFit = FitModel
else:
    _BY_NAME = Field(discriminator="name")
    _ANY = functools.reduce(operator.or_, _TO_FIT.values()) | SplineModelToFit
    ModelToFit = TypeAliasType("ModelToFit", Annotated[_ANY, _BY_NAME])
    SurfaceModelToFit = TypeAliasType(
        "SurfaceModelToFit", Annotated[_TO_FIT[AdditiveModel] | SplineModelToFit, _BY_NAME]
    )
