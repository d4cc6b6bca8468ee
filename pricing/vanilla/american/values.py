"""American prices and greeks: the European ones, and the early exercise premium's."""

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Column, Flags, Floats, Indices
from pricing.numerics.leftovers import count_not_finite
from pricing.numerics.normal import PEAK
from pricing.terms.columns import spread
from pricing.terms.options import Options
from pricing.vanilla.american.premium import EarlyExercise
from pricing.vanilla.european import greeks as european
from pricing.vanilla.european.prices import prices as european_prices

# Relative to the deviation, the vol and the rate. The premium is a smooth formula, with a fixed
# number of iterations, so differences this small carry no grid noise.
BUMP = 2e-4


@np.errstate(all="ignore")
def _raise_prices(model: Model, options: Options, vol: Floats, price: Floats) -> None:
    early, intrinsic = EarlyExercise.of(model, options, vol), options.intrinsic()
    premium, inside = early.premium()
    held = price[early.rows] + np.maximum(premium, 0.0)
    price[early.rows] = np.where(inside, price[early.rows], held)
    np.maximum(price, intrinsic, out=price)


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    price, _ = european_prices(model, options, vol)
    _raise_prices(model, options, spread(vol, len(options)), price)
    return price, count_not_finite(price)


def _exercised(options: Options, price: Floats) -> Flags:
    """The options that are best exercised at once."""
    return np.asarray((price == options.intrinsic()) & (price > 0) & (options.rate > 0))


def _still_at_the_money(options: Options, vol: Floats) -> tuple[Indices, Floats, Floats]:
    """Rows at the money with no vol; their limiting delta, and their price over the European.

    As vol vanishes either model becomes Bachelier's, whose shape depends on rate * expiry alone.
    """
    interest = options.rate * options.expiry
    rows = np.flatnonzero((vol == 0) & (options.forward == options.strike) & (interest > 0))
    one, factor = np.ones(len(rows)), options.discount_factor[rows]
    unit = EarlyExercise(-np.inf, rows, 0 * one, 0 * one, one, one > 0, one, interest[rows])
    moved = [-BUMP * one, 0 * one, BUMP * one]
    (down, middle, up), _ = unit.bumped(moved, [one] * 3, [unit.rate] * 3)
    call_delta = 0.5 * factor + (up - down) / (2 * BUMP)
    delta = np.where(options.is_call[rows], call_delta, -call_delta)
    return rows, delta, 1 + middle / (PEAK * factor)


def _forward_step(early: EarlyExercise) -> Floats:
    reach = np.minimum(early.local_vol * np.sqrt(early.expiry), early.forward - early.floor)
    return np.asarray((early.forward + BUMP * reach) - early.forward)


def _unless_flat(change: Floats, step: Floats) -> Floats:
    """A difference quotient; 0 where the premium is too far away to have moved at all."""
    return np.where(change == 0, 0.0, change / step)


@np.errstate(all="ignore")
def deltas(model: Model, options: Options, vol: Column) -> Floats:
    delta, vol = european.deltas(model, options, vol), spread(vol, len(options))
    early = EarlyExercise.of(model, options, vol)
    step = _forward_step(early)
    moved = [early.forward + step, early.forward - step]
    (up, down), inside = early.bumped(moved, [early.vol] * 2, [early.rate] * 2)
    delta[early.rows] += _unless_flat(up - down, 2 * step)
    exercised = _exercised(options, options.intrinsic()) & (
        (vol == 0) | (options.strike <= model.floor)
    )
    exercised[early.rows] = inside.all(axis=0)
    exercised |= _exercised(options, options.intrinsic()) & (options.expiry == 0)
    delta[exercised] = np.where(options.is_call[exercised], 1.0, -1.0)
    still, limit, _ = _still_at_the_money(options, vol)
    delta[still] = limit
    return delta


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    greeks, vol = european.greeks(model, options, vol), spread(vol, len(options))
    _raise_prices(model, options, vol, greeks["price"])
    exercised = _exercised(options, greeks["price"])
    early = EarlyExercise.of(model, options, np.where(exercised, 0.0, vol))
    step, vol_step = _forward_step(early), BUMP * early.vol
    moves = [(forward, level, 0) for level in (-1, 0, 1) for forward in (-1, 0, 1)] + [
        (0, 0, -1),
        (0, 0, 1),
    ]
    values, _ = early.bumped(
        [early.forward + move[0] * step for move in moves],
        [early.vol + move[1] * vol_step for move in moves],
        [early.rate * (1 + move[2] * BUMP) for move in moves],
    )
    low, middle, high = values[0:3], values[3:6], values[6:9]
    vega = _unless_flat(high[1] - low[1], 2 * vol_step)
    rho = (values[10] - values[9]) / (2 * BUMP * early.rate)
    # The premium depends on time only through vol² T and rate T, and obeys the pricing equation.
    # That gives gamma with no second difference, right up to the boundary.
    ageing = (0.5 * early.vol * vega + early.rate * rho) / early.expiry
    extra = {
        "delta": _unless_flat(middle[2] - middle[0], 2 * step),
        "gamma": _unless_flat(2 * (ageing + early.rate * middle[1]), early.local_vol**2),
        "vega": vega,
        "theta": -ageing,
        "rho": rho,
        "vanna": _unless_flat(high[2] - high[0] - low[2] + low[0], 4 * step * vol_step),
        "volga": _unless_flat(high[1] - 2 * middle[1] + low[1], vol_step**2),
    }
    for name, column in extra.items():
        greeks[name][early.rows] += column
        greeks[name][exercised] = 0.0
    greeks["delta"][exercised] = np.where(options.is_call[exercised], 1.0, -1.0)
    still, limit, rise = _still_at_the_money(options, vol)
    greeks["delta"][still] = limit
    greeks["vega"][still] *= rise
    greeks["vanna"][still] *= rise
    return greeks
