"""Discounted prices, and the status of rows that have none."""

import math
from dataclasses import dataclass
from types import EllipsisType

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.numerics.leftovers import not_finite, pick
from pricing.terms.blocks import in_blocks
from pricing.terms.columns import require_not_negative
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import RowResult, Status, all_ok, first_that_applies
from pricing.terms.unusual import DECIMAL_VOL, count_outside, unusual
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.exercise import Pricer, pricer_of

# Left out, which is `...`, they come from a spline's term structure.
Vols = ArrayLike | EllipsisType | None


@dataclass(kw_only=True)
class PriceResult(RowResult):
    price: Floats


def with_vols(
    model: Model, options: Options, vol: Vols, grid: bool = True, **more: ArrayLike
) -> tuple[Options, list[Column]]:
    """`Options.broadcast` of `vol` and then `more`, with the model's own vols if none are given."""
    if vol is ... or vol is None:
        if (own := model.own_vol(options.given["expiry"])) is not None:
            vol = own if len(own) == 1 else own.reshape(options.shape)
        elif vol is ...:
            raise InvalidInputError("vol is required; only a spline has its own", field="vol")
    return options.broadcast({"vol": vol, **more}, grid)  # type: ignore[dict-item]


def check_input(model: Model, options: Options, vol: Column) -> list[ResultWarning]:
    """Refuse a negative vol, and give the warnings about the input."""
    most = DECIMAL_VOL.high if model.vol_is_decimal else math.inf
    if 0 <= vol.item() <= most if len(vol) == 1 else not count_outside.run(vol, 0.0, most):
        return [*options.warnings]
    require_not_negative("vol", vol)
    return options.warnings + unusual("vol", vol, DECIMAL_VOL._replace(high=most))


def price_block(pricer: Pricer, options: Options, vol: Column) -> tuple[Floats, Bytes]:
    """Prices and their statuses."""
    value, failures = pricer.exercise.prices(pricer.model, options, vol)
    status = all_ok(len(value))
    if failures:
        rows = not_finite(value)
        known = pricer.exercise.obstacles(pricer.model, options.take(rows), pick(vol, rows))
        status[rows] = first_that_applies(
            (known > 0, known),
            (np.isnan(value[rows]), pricer.failure),
            (np.isinf(value[rows]), Status.NOT_FINITE),
        )
        value[rows] = np.nan
    return value, status


def price(model: Model, options: Options, *, vol: Vols = ...) -> PriceResult:
    """Discounted prices. `vol` is a column, in the model's own units."""
    options, (level,) = with_vols(model, options, vol)
    warnings, pricer = check_input(model, options, level), pricer_of(model, options)
    value, status = in_blocks(price_block, pricer.block_rows, pricer, options, level)
    return PriceResult(price=value, status_number=status, warnings=warnings).shaped(options.shape)
