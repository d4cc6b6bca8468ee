"""A model, as it is saved and as requests give it.

A new model is one class here and one name in `AnyModel`.
"""

from typing import Annotated, ClassVar, Literal, get_args

from pydantic import FailFast, Field
from pydantic.json_schema import SkipJsonSchema
from typing_extensions import TypeAliasType

from pricing.files.documents.base import Document
from pricing.files.documents.columns import WHOLE, Series, StoredSeries
from pricing.models import base, sabr
from pricing.models.additive import LARGEST_ETA, LARGEST_K, Additive
from pricing.models.arcsinh import Arcsinh
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.models.cev import Cev
from pricing.models.displaced import Displaced
from pricing.models.normal_vol.formulas import Method
from pricing.models.nsvh import Nsvh
from pricing.models.sabr import Sabr
from pricing.models.spline import Spline

SabrFormula = TypeAliasType("SabrFormula", sabr.Formula)
Shift = Annotated[float, Field(description="Added to forward and strike, in price units.")]
Rho = Annotated[float, Field(gt=-1, lt=1, description="The correlation of price and vol.")]
Nu = Annotated[float, Field(ge=0, description="The vol of vol, a decimal per √year.")]


class ModelSchema(Document):
    """A model's name and shape. `GET /v1/models` publishes its `vol_units` and `domain`."""

    builds: ClassVar[type[base.Model]]
    """The library's class, whose arguments are this schema's fields other than `name`."""
    vol_units: ClassVar[str]
    domain: ClassVar[str] = "Any forward and strike."

    def to_model(self) -> base.Model:
        shape = {name: each for name, each in self.__dict__.items() if each is not None}
        del shape["name"]
        return self.builds(**shape)


class BachelierModel(ModelSchema):
    """A normal forward: the market's standard where prices cross zero."""

    builds = Bachelier
    vol_units = "price units per √year"

    name: Literal["bachelier", "normal"]
    """`normal` is another name for it."""
    # Python offers a choice of method, and saves it.
    method: SkipJsonSchema[Method | None] = None


class BlackModel(ModelSchema):
    """Black (1976): the forward plus a shift is lognormal."""

    builds = Black
    vol_units = "a decimal per √year"
    domain = "Forward above −shift. A strike at or below −shift has a price but no implied vol."

    name: Literal["black"]
    """Selects this model."""
    shift: Shift = 0.0


class DisplacedModel(ModelSchema):
    """Displaced Black: beta·F + (1 − beta)·anchor is lognormal."""

    builds = Displaced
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

    builds = Arcsinh
    vol_units = "σ_Y, a decimal per √year"

    name: Literal["arcsinh"]
    """Selects this model."""
    scale: float = Field(default=1.0, gt=0)
    """The size of the normal zone around zero, in price units. 1 is the paper's formula."""


class CevModel(ModelSchema):
    """Constant elasticity of variance: dF = vol·(F + shift)^beta·dW, absorbed at −shift."""

    builds = Cev
    vol_units = "σ_CEV, price units^(1 − beta) per √year"
    domain = BlackModel.domain

    name: Literal["cev"]
    """Selects this model."""
    beta: float = Field(gt=0, lt=1)
    """The elasticity; no units."""
    shift: Shift = 0.0


class SabrModel(ModelSchema):
    """SABR, by either of Hagan's expansions."""

    builds = Sabr
    vol_units = "σ₀, often called alpha: price units^(1 − beta) per √year"
    domain = "Forward and strike above −shift; under the normal formula at beta 0, any."

    name: Literal["sabr"]
    """Selects this model."""
    beta: float = Field(ge=0, le=1)
    """The backbone; no units. 0 is normal, and 1 lognormal."""
    rho: Rho
    nu: Nu
    shift: Shift = 0.0
    formula: SabrFormula = "normal"
    """Which of Hagan's expansions to use; parameters from other systems often mean `lognormal`."""


class NsvhModel(ModelSchema):
    """Hyperbolic normal stochastic vol: an exact, arbitrage-free cousin of SABR at beta 0."""

    builds = Nsvh
    vol_units = "σ₀, price units per √year"

    name: Literal["nsvh"]
    """Selects this model."""
    rho: Rho
    nu: Nu


class AdditiveModel(ModelSchema):
    """Baviera and Massaria's additive Bachelier model: one smile shape for every expiry."""

    builds = Additive
    vol_units = "σ_t, price units per √year"

    name: Literal["additive"]
    """Selects this model."""
    eta: float = Field(ge=-LARGEST_ETA, le=LARGEST_ETA)
    """The skew; no units. Above 0, low strikes have the higher vols."""
    k: float = Field(ge=0, le=LARGEST_K)
    """The curvature; no units. 0 is Bachelier."""
    alpha: float = Field(default=0.5, ge=0, lt=1)
    """The family; no units. 0 is variance gamma, and 0.5 normal inverse Gaussian."""
    formula: SkipJsonSchema[Literal["fourier", "mixture"] | None] = None


class SplineModel(ModelSchema):
    """A fitted surface, free of arbitrage in strike. Keep it whole, as a fit returned it."""

    builds = Spline
    vol_units = "the at-the-money normal vol, price units per √year; it may be left out"

    name: Literal["spline"]
    """Selects this model."""
    version: Annotated[int, WHOLE]
    """Of this format. Every later release reads a version as it was written."""
    knots: StoredSeries
    """Rising values of a standard normal Z."""
    expiry: StoredSeries
    """Rising, in years; the service takes at most 2,000 of them."""
    atm_vol: StoredSeries
    """At each expiry, the at-the-money normal vol, in price units per √year."""
    log_slope: Annotated[list[Series], FailFast()]
    """Expiries × knots: the log of the slope of the price at expiry against Z, up to a constant."""


# The models in which markets quote their vols.
FlatModel = BachelierModel | BlackModel | DisplacedModel
AnyModel = FlatModel | ArcsinhModel | CevModel | SabrModel | NsvhModel | AdditiveModel | SplineModel
SurfaceModel = TypeAliasType(
    "SurfaceModel", Annotated[AdditiveModel | SplineModel, Field(discriminator="name")]
)
Model = TypeAliasType("Model", Annotated[AnyModel, Field(discriminator="name")])
MODEL_SCHEMAS: tuple[type[ModelSchema], ...] = get_args(AnyModel)


class SavedModel(Document):
    model: Model


def schema_of(model: base.Model) -> ModelSchema:
    """A fitted model, in the form that requests take."""
    schema = next(schema for schema in MODEL_SCHEMAS if schema.builds is type(model))
    return schema.model_construct(**model.to_dict())
