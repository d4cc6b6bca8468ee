"""Implied vols."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Floats
from pricing.terms.blocks import in_blocks
from pricing.terms.options import Options
from pricing.terms.status import RowResult
from pricing.vanilla.exercise import pricer_of


@dataclass(kw_only=True)
class VolResult(RowResult):
    vol: Floats


def implied_vol(model: Model, options: Options, *, price: ArrayLike) -> VolResult:
    """The vol, in the model's own units, that reproduces each discounted price."""
    options, (quoted,) = options.broadcast({"price": price})
    pricer = pricer_of(model, options)
    vol, status = in_blocks(pricer.exercise.vols, pricer.block_rows, model, options, quoted)
    result = VolResult(vol=vol, status_number=status, warnings=[*options.warnings])
    return result.shaped(options.shape)
