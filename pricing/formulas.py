"""Bare formulas: undiscounted European prices and implied vols, with no objects to build.

Numbers give a float, arrays broadcast as in NumPy, and a row with no answer is NaN. `forward`,
`strike` and `price` are in price units, and `expiry` is in years. `is_call` is True or False.

One option goes through its model's own loops, in one compiled call. Arrays go through the model,
and so does an option that the call leaves as NaN, such as one with no time left.

>>> import pricing
>>> round(pricing.formulas.bachelier_price(0.0, 0.0, 0.25, 20.0, True), 4)
3.9894
"""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.options import Options, intrinsic_value
from pricing.models.arcsinh import Arcsinh, one_arcsinh_time_value, one_arcsinh_vol
from pricing.models.bachelier import Bachelier, normal_time_value
from pricing.models.base import Model
from pricing.models.black.model import Black, one_black_time_value
from pricing.models.black.vol import one_black_vol
from pricing.models.normal_vol import normal_deviation
from pricing.numerics.arrays import Column, Flags, Floats, Output
from pricing.numerics.compiler import Kernel, hot_kernel, inline, kernel
from pricing.numerics.single_values import at
from pricing.vanilla.european.vols import time_value_of
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import price as price_of

__all__ = [
    "arcsinh_price",
    "arcsinh_vol",
    "bachelier_price",
    "bachelier_vol",
    "black_price",
    "black_vol",
]

Terms = tuple[ArrayLike, ...]
_BACHELIER, _BLACK = Bachelier(), Black()
_NUMBERS = frozenset({float, int, np.float64, bool, np.bool_})
_FLAGS = frozenset({bool, np.bool_})


@inline
def _price(
    forward: float, strike: float, expiry: float, vol: float, call: bool, time_value: float
) -> float:
    price = intrinsic_value(forward, strike, call) + time_value
    return price if (vol > 0.0) & (expiry > 0.0) & (price < math.inf) else math.nan


@inline
def _vol(time_value: float, vol: float) -> float:
    return vol if time_value > 0.0 and 0.0 < vol < math.inf else math.nan


@kernel
def _bachelier_price(forward: float, strike: float, expiry: float, vol: float, call: bool) -> float:
    time_value = normal_time_value(abs(forward - strike), vol * math.sqrt(expiry))
    return _price(forward, strike, expiry, vol, call, time_value)


@hot_kernel
def _bachelier_prices(
    forward: Column, strike: Floats, expiry: Column, vol: Column, call: Flags, out: Output
) -> int:
    """Counts the rows that it leaves as NaN. `call` may be a single value too."""
    for row in range(len(out)):
        deviation = at(vol, row) * math.sqrt(at(expiry, row))
        out[row] = normal_time_value(abs(at(forward, row) - strike[row]), deviation)
    left = 0
    for row in range(len(out)):
        terms = at(forward, row), strike[row], at(expiry, row), at(vol, row)
        is_call = call[row] if len(call) > 1 else call[0]
        out[row] = _price(*terms, is_call, out[row])
        left += 1 if math.isnan(out[row]) else 0
    return left


@kernel
def _black_price(forward: float, strike: float, expiry: float, vol: float, call: bool) -> float:
    time_value = one_black_time_value(forward, strike, expiry, vol)
    return _price(forward, strike, expiry, vol, call, time_value)


@kernel
def _arcsinh_price(
    forward: float, strike: float, expiry: float, vol: float, call: bool, scale: float
) -> float:
    time_value = one_arcsinh_time_value(forward, strike, expiry, vol, scale)
    return _price(forward, strike, expiry, vol, call, time_value if scale > 0.0 else math.nan)


@kernel
def _bachelier_vol(forward: float, strike: float, expiry: float, price: float, call: bool) -> float:
    time_value = time_value_of(price, forward, strike, call)
    deviation = normal_deviation(abs(forward - strike), time_value)
    return _vol(time_value, deviation / math.sqrt(expiry))


@kernel
def _black_vol(forward: float, strike: float, expiry: float, price: float, call: bool) -> float:
    time_value = time_value_of(price, forward, strike, call)
    return _vol(time_value, one_black_vol(forward, strike, expiry, time_value))


@kernel
def _arcsinh_vol(
    forward: float, strike: float, expiry: float, price: float, call: bool, scale: float
) -> float:
    time_value = time_value_of(price, forward, strike, call)
    return _vol(time_value, one_arcsinh_vol(forward, strike, expiry, time_value, scale))


def _as_given(result: Floats, given: Terms) -> Any:
    """A float, if only numbers were given."""
    return result.item() if result.size == 1 and not any(map(np.ndim, given)) else result


def _one_option(formula: Kernel[..., float], given: Terms) -> float:
    """NaN unless only numbers were given, of any kind."""
    if type(given[1]) in _NUMBERS and type(given[4]) in _FLAGS and {*map(type, given)} <= _NUMBERS:
        # A whole number that is too large for a double is refused with the arrays.
        with contextlib.suppress(TypeError, OverflowError):
            return formula.run(*given)
    return math.nan


def _prices(model: Model, formula: Kernel[..., float], *given: ArrayLike) -> Any:
    if not math.isnan(price := _one_option(formula, given)):
        return price
    forward, strike, expiry, vol, is_call, *_ = given
    options = Options(forward=forward, strike=strike, expiry=expiry, is_call=is_call)
    vol = columns.as_numbers("vol", vol, grid=True)
    return _as_given(price_of(model, options, vol=np.where(vol < 0, np.nan, vol)).price, given)


def _bachelier_chain(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike, is_call: ArrayLike
) -> Floats | None:
    """The prices of ordinary rows in one call, since `Options` takes longer than a chain's formula
    does. None if any row needs more."""
    forward = columns.as_numbers("forward", forward, True)
    strike = columns.as_numbers("strike", strike, True)
    expiry = columns.as_numbers("expiry", expiry, True)
    vol = columns.as_numbers("vol", vol, True)
    flags, has_no_type = columns.as_flags("is_call", is_call, True)
    shapes = {forward.shape, expiry.shape, vol.shape, flags.shape}
    if strike.ndim > 1 or has_no_type is not None or not shapes <= {strike.shape, columns.SINGLE}:
        return None
    out = np.empty(len(strike))
    return None if _bachelier_prices.run(forward, strike, expiry, vol, flags, out) else out


def _vols(model: Model, formula: Kernel[..., float], *given: ArrayLike) -> Any:
    if not math.isnan(vol := _one_option(formula, given)):
        return vol
    forward, strike, expiry, price, is_call, *_ = given
    options = Options(forward=forward, strike=strike, expiry=expiry, is_call=is_call)
    return _as_given(implied_vol(model, options, price=price).vol, given)


# Each function first tests for floats itself, since one more call would cost as much as its formula
# does. For the same reason, `x == x` stands for "x is not NaN".


def bachelier_price(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike, is_call: ArrayLike
) -> Any:
    """The Bachelier price, at a forward and a strike of any sign. `vol` is in price units.

    >>> from pricing import formulas
    >>> round(formulas.bachelier_price(-37.63, -50, 0.06, 66, False), 4)
    2.0656
    >>> formulas.bachelier_price(-37.63, [-50, 0], 0.06, 66, False).round(4).tolist()
    [2.0656, 37.6846]
    """
    if (
        type(forward) is type(strike) is type(expiry) is type(vol) is float
        and type(is_call) is bool
    ):
        price = _bachelier_price.run(forward, strike, expiry, vol, is_call)
        if price == price:
            return price
    elif type(strike) is np.ndarray and strike.ndim:
        prices = _bachelier_chain(forward, strike, expiry, vol, is_call)
        if prices is not None:
            return prices
    return _prices(_BACHELIER, _bachelier_price, forward, strike, expiry, vol, is_call)


def black_price(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike, is_call: ArrayLike
) -> Any:
    """Black's price, at a forward above zero. `vol` is a decimal.

    >>> from pricing import formulas
    >>> formulas.black_price([5, -5], 5, 0.25, 0.8, True).round(4).tolist()
    [0.7926, nan]
    """
    if (
        type(forward) is type(strike) is type(expiry) is type(vol) is float
        and type(is_call) is bool
    ):
        price = _black_price.run(forward, strike, expiry, vol, is_call)
        if price == price:
            return price
    return _prices(_BLACK, _black_price, forward, strike, expiry, vol, is_call)


def arcsinh_price(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    is_call: ArrayLike,
    scale: float = 1.0,
) -> Any:
    """The arcsinh price, at any sign. `vol` is a decimal, and `scale` is in price units.

    >>> from pricing import formulas
    >>> round(formulas.arcsinh_price(-5, 10, 0.5, 0.8, True, scale=20), 4)
    0.7861
    """
    if (
        type(forward) is type(strike) is type(expiry) is type(vol) is type(scale) is float
        and type(is_call) is bool
    ):
        price = _arcsinh_price.run(forward, strike, expiry, vol, is_call, scale)
        if price == price:
            return price
    return _prices(
        Arcsinh(scale=scale), _arcsinh_price, forward, strike, expiry, vol, is_call, scale
    )


def bachelier_vol(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, price: ArrayLike, is_call: ArrayLike
) -> Any:
    """The normal vol of a price, in price units per root year.

    >>> from pricing import formulas
    >>> formulas.bachelier_vol(5, [5, 0], 0.25, 4, True).round(3).tolist()
    [20.053, nan]
    """
    if (
        type(forward) is type(strike) is type(expiry) is type(price) is float
        and type(is_call) is bool
    ):
        vol = _bachelier_vol.run(forward, strike, expiry, price, is_call)
        if vol == vol:
            return vol
    return _vols(_BACHELIER, _bachelier_vol, forward, strike, expiry, price, is_call)


def black_vol(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, price: ArrayLike, is_call: ArrayLike
) -> Any:
    """The Black vol of a price, as a decimal.

    >>> from pricing import formulas
    >>> round(formulas.black_vol(5, 5, 0.25, 0.7926, True), 4)
    0.8
    """
    if (
        type(forward) is type(strike) is type(expiry) is type(price) is float
        and type(is_call) is bool
    ):
        vol = _black_vol.run(forward, strike, expiry, price, is_call)
        if vol == vol:
            return vol
    return _vols(_BLACK, _black_vol, forward, strike, expiry, price, is_call)


def arcsinh_vol(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    price: ArrayLike,
    is_call: ArrayLike,
    scale: float = 1.0,
) -> Any:
    """The arcsinh vol of a price, as a decimal. `scale` is one number, in price units.

    >>> from pricing import formulas
    >>> round(formulas.arcsinh_vol(-5, 10, 0.5, 0.7861, True, scale=20), 4)
    0.8
    """
    if (
        type(forward) is type(strike) is type(expiry) is type(price) is type(scale) is float
        and type(is_call) is bool
    ):
        vol = _arcsinh_vol.run(forward, strike, expiry, price, is_call, scale)
        if vol == vol:
            return vol
    return _vols(Arcsinh(scale=scale), _arcsinh_vol, forward, strike, expiry, price, is_call, scale)
