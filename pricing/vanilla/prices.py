"""Discounted prices, and the checks of `vol` that every job shares.

A chain of 200 rows is priced in microseconds, and most of them go to Python's own steps. So the
path of ordinary input makes few calls, and statuses are sought only for rows that have no price.
"""

import math
from dataclasses import dataclass
from types import EllipsisType

import numpy as np
from numpy.typing import ArrayLike

from pricing.core.arguments import checked
from pricing.core.blocks import in_blocks
from pricing.core.columns import require_not_negative
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import RowResult, Status, all_ok, first_that_applies
from pricing.core.unusual import DECIMAL_VOL, count_outside, unusual
from pricing.core.warnings import ResultWarning
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.numerics.leftovers import not_finite, pick
from pricing.vanilla.exercise import Pricer, pricer_of

# A column of vols. `...` means that the argument was left out, which only a model with vols of its
# own allows. None also takes the model's own vols, and is otherwise a missing value.
Vols = ArrayLike | EllipsisType | None


@dataclass(kw_only=True)
class PriceResult(RowResult):
    """What `price` returns: arrays with one value a row.

    Attributes:
        price: Discounted, in the units of the forward and the strike; NaN where there is none.
        status: "ok", or why the row has no answer.
        warnings: Sentences about input that looks mistaken.

    >>> import pricing
    >>> options = pricing.Options(forward=[5, -5], strike=5, expiry=0.25, is_call=True)
    >>> result = pricing.price(pricing.Black(), options, vol=0.8)
    >>> result.price.round(4).tolist(), result.status.tolist()
    ([0.7926, nan], ['ok', 'outside_model_domain'])
    """

    price: Floats


def with_vols(
    model: Model, options: Options, vol: Vols, grid: bool = True, **more: ArrayLike
) -> tuple[Options, list[Column]]:
    """`Options.broadcast` of `vol` and then `more`, with the model's own vols if none are given."""
    # For speed, one plain vol skips the broadcasting: it fits any shape.
    if type(vol) is float and grid and not more:
        return options, [np.array((vol,))]
    if vol is ... or vol is None:
        own_vol = model.own_vol(options.given["expiry"])
        if own_vol is not None:
            vol = own_vol if len(own_vol) == 1 else own_vol.reshape(options.shape)
        elif vol is ...:
            raise InvalidInputError("vol is required; only a spline has its own", field="vol")
    return options.broadcast({"vol": vol, **more}, grid)  # type: ignore[dict-item]


def check_input(model: Model, options: Options, vol: Column) -> list[ResultWarning]:
    """Refuse a negative vol, and give the warnings about the input."""
    highest_usual = DECIMAL_VOL.high if model.vol_is_decimal else math.inf
    # For speed, one test clears ordinary vols of both faults.
    if len(vol) == 1:
        is_ordinary = 0 <= vol.item() <= highest_usual
    else:
        is_ordinary = count_outside.run(vol, 0.0, highest_usual) == 0
    if is_ordinary:
        return [*options.warnings]
    require_not_negative("vol", vol)
    return options.warnings + unusual("vol", vol, DECIMAL_VOL._replace(high=highest_usual))


def price_block(pricer: Pricer, options: Options, vol: Column) -> tuple[Floats, Bytes]:
    """The prices of a block of rows, and their statuses."""
    prices, failures = pricer.exercise.prices(pricer.model, options, vol)
    status = all_ok(len(prices))
    if failures:
        failed = not_finite(prices)
        obstacle = pricer.exercise.obstacles(pricer.model, options.take(failed), pick(vol, failed))
        status[failed] = first_that_applies(
            (obstacle > 0, obstacle),
            (np.isnan(prices[failed]), pricer.failure),
            (np.isinf(prices[failed]), Status.NOT_FINITE),
        )
        prices[failed] = np.nan
    return prices, status


def price(model: Model, options: Options, *, vol: Vols = ...) -> PriceResult:
    """The discounted prices of calls and puts, in the units of the forward and the strike.

    Args:
        model: The model, such as `Bachelier()`.
        options: The options' terms.
        vol: One value, or one a row, in the model's own units. A `Spline` needs none.

    >>> import pricing
    >>> options = pricing.Options(forward=-37.63, strike=[-50, 0], expiry=0.06, is_call=False)
    >>> pricing.price(pricing.Bachelier(), options, vol=66).price.round(4).tolist()
    [2.0656, 37.6846]
    """
    # As a decorator, `checked` would slow a short chain, and so would `isinstance` of the
    # abstract `Model`. So only a call that needs converting goes through it.
    if Model not in type(model).__mro__ or not isinstance(options, Options):
        return _checked_price(model, options, vol=vol)
    options, (vols,) = with_vols(model, options, vol)
    warnings = check_input(model, options, vols)
    pricer = pricer_of(model, options)
    prices, status = in_blocks(price_block, pricer.block_rows, pricer, options, vols)
    return PriceResult(price=prices, status_number=status, warnings=warnings).shaped(options.shape)


_checked_price = checked(price)
