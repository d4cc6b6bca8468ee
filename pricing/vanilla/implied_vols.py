"""Implied vols: the inverse of `price`. The kind of exercise does the solving."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from pricing.core.arguments import checked
from pricing.core.blocks import in_blocks
from pricing.core.options import Options
from pricing.core.status import RowResult
from pricing.models.base import Model
from pricing.numerics.arrays import Floats
from pricing.vanilla.exercise import pricer_of


@dataclass(kw_only=True)
class VolResult(RowResult):
    """What `implied_vol` and `convert_vol` return: arrays with one value a row.

    Attributes:
        vol: In the units of the model that it is for, per root year; NaN where there is none.
        status: "ok", or why the row has no answer.
        warnings: Sentences about input that looks mistaken.

    >>> import pricing
    >>> options = pricing.Options(forward=5, strike=[5, 0], expiry=0.25, is_call=True)
    >>> result = pricing.implied_vol(pricing.Bachelier(), options, price=4)
    >>> result.vol.round(3).tolist(), result.status.tolist()
    ([20.053, nan], ['ok', 'below_intrinsic'])
    """

    vol: Floats


def implied_vol(model: Model, options: Options, *, price: ArrayLike) -> VolResult:
    """The vol, in the model's own units, that reproduces each price.

    Args:
        model: The model, whose shape is held fixed.
        options: The options' terms.
        price: One value, or one a row: discounted, in the units of the forward and the strike.

    >>> import pricing
    >>> options = pricing.Options(forward=-0.14, strike=-0.5, expiry=0.08, is_call=True)
    >>> pricing.implied_vol(pricing.Bachelier(), options, price=0.4).vol.round(4).tolist()
    [1.4119]
    """
    # For speed, as in `price`, only a call that needs converting goes through `checked`.
    if Model not in type(model).__mro__ or not isinstance(options, Options):
        return _checked_implied_vol(model, options, price=price)
    options, (prices,) = options.broadcast({"price": price})
    pricer = pricer_of(model, options)
    vol, status = in_blocks(pricer.exercise.vols, pricer.block_rows, model, options, prices)
    result = VolResult(vol=vol, status_number=status, warnings=[*options.warnings])
    return result.shaped(options.shape)


_checked_implied_vol = checked(implied_vol)
