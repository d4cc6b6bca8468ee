"""The `model` field. A new model is one class here and one name in `AnyModel`."""

from typing import Annotated, ClassVar, Literal, get_args

from pydantic import Field
from typing_extensions import TypeAliasType

import pricing
from schemas.base import Strict

Shift = Annotated[float, Field(description="Added to forward and strike, in price units.")]


class ModelSchema(Strict):
    builds: ClassVar[type[pricing.Model]]
    vol_units: ClassVar[str]
    domain: ClassVar[str] = "Any forward and strike."
    microseconds: ClassVar[float] = 0.03
    """A generous cost of one price, which sets the model's row limits."""

    def to_model(self) -> pricing.Model:
        return self.builds(**{key: value for key, value in self.__dict__.items() if key != "name"})


class BachelierModel(ModelSchema):
    """A normal forward: the market's standard where prices cross zero."""

    builds = pricing.Bachelier
    vol_units = "price units per √year"

    name: Literal["bachelier", "normal"]
    """`normal` is another name for it."""


class BlackModel(ModelSchema):
    """Black (1976): the forward plus a shift is lognormal."""

    builds = pricing.Black
    vol_units = "a decimal per √year"
    domain = "Forward above −shift. A strike at or below −shift has a price but no implied vol."

    name: Literal["black"]
    """Selects this model."""
    shift: Shift = 0.0


class DisplacedModel(ModelSchema):
    """Displaced Black: beta·F + (1 − beta)·anchor is lognormal."""

    builds = pricing.Displaced
    vol_units = "σ_D, a decimal per √year"
    domain = "beta·F + (1 − beta)·anchor above 0."

    name: Literal["displaced"]
    """Selects this model."""
    beta: float = Field(ge=0, le=1)
    """No units. 0 is Bachelier with a vol of vol·anchor, and 1 is Black."""
    anchor: float
    """A typical level of the forward, in price units; above 0 if beta is 0."""


class ArcsinhModel(ModelSchema):
    """Nagy (2026): asinh(F / scale) is normal, like Bachelier near zero and Black far from it."""

    builds = pricing.Arcsinh
    vol_units = "σ_Y, a decimal per √year"

    name: Literal["arcsinh"]
    """Selects this model."""
    scale: float = Field(default=1.0, gt=0)
    """The size of the normal zone around zero, in price units. 1 is the paper's formula."""


AnyModel = BachelierModel | BlackModel | DisplacedModel | ArcsinhModel
Model = TypeAliasType("Model", Annotated[AnyModel, Field(discriminator="name")])
MODEL_SCHEMAS: tuple[type[ModelSchema], ...] = get_args(AnyModel)
