"""What structures share: their result, and how its rows are settled."""

from dataclasses import dataclass

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Bytes, Floats
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.greeks import settle
from pricing.vanilla.prices import PriceResult


@dataclass(kw_only=True)
class StructureResult(PriceResult):
    """Greeks are raw: per price unit of the underlying, per 1.0 of vol and per year that passes."""

    delta: Floats | None = None
    gamma: Floats | None = None
    vega: Floats | None = None
    theta: Floats | None = None


def leg_model(model: Model | None) -> Bachelier | Black:
    """The model of the prices that a basket or an average adds up."""
    if model is None or isinstance(model, Bachelier | Black):
        return model or Bachelier()
    raise InvalidInputError(
        f"model must be bachelier or black here, not {model.name}", field="model"
    )


def settled(model: Model, options: Options, vol: Floats, found: dict[str, Floats]) -> Bytes:
    """Each row's status, for results that have rows on their last axis and the price first."""
    known = obstacles(Bachelier(), options, vol)
    failure = Status.NOT_CONVERGED if isinstance(model, Black) else Status.NOT_FINITE
    return settle(
        tuple(row for each in found.values() for row in np.atleast_2d(each)), known, failure
    )
